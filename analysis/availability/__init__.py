"""A vehicle's availability, from the failures and repairs of its subsystems."""

from revmeter.analysis.availability.markov import Availability, Subsystem, vehicle_availability
from revmeter.analysis.availability.table import read_subsystems

__all__ = ["Availability", "Subsystem", "read_subsystems", "vehicle_availability"]
