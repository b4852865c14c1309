"""Workbooks (xlsx, xlsb, xls, ods) as records, after a check that their sheets fit in memory."""
