"""One engine's remaining life, from its own readings and the fleet's law."""

from revmeter.analysis.remaining.fleet import RemainingLives, remaining_lives
from revmeter.analysis.remaining.forecast import RemainingLife, remaining_life
from revmeter.analysis.remaining.process import WearProcess

__all__ = ["RemainingLife", "RemainingLives", "WearProcess", "remaining_life", "remaining_lives"]
