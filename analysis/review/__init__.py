"""From a fleet's folder of exports to a decision, a due list and alarms."""

from .due_files import write_due_csv, write_due_ical
from .result import Review
from .review import review_folder
from .starter import start_folder

__all__ = ["Review", "review_folder", "start_folder", "write_due_csv", "write_due_ical"]
