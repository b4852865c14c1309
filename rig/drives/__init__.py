"""Drive logs: what an engine did over time, read from a logger's file or simulated."""

from revmeter.rig.drives.drive import Drive, write_drive
from revmeter.rig.drives.reading import read_drive
from revmeter.rig.drives.simulated import CLIMATES, DUTIES, simulate_drive

__all__ = ["CLIMATES", "DUTIES", "Drive", "read_drive", "simulate_drive", "write_drive"]
