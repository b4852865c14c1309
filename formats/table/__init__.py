"""The one tolerant reader of users' tables, and a CSV writer that is safe for spreadsheets."""

from revmeter.formats.table.reading import read_table
from revmeter.formats.table.table import Table
from revmeter.formats.table.writing import write_csv

__all__ = ["Table", "read_table", "write_csv"]
