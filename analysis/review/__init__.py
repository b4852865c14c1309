"""From a fleet's folder of exports to a decision, a due list and alarms."""

from .result import Review
from .review import review_folder

__all__ = ["Review", "review_folder"]
