"""How many reserve units of each element to carry."""

from revmeter.analysis.spares.allocation import Allocation, Element, allocate_spares
from revmeter.analysis.spares.table import read_elements

__all__ = ["Allocation", "Element", "allocate_spares", "read_elements"]
