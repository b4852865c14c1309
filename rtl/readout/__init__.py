"""Showing the saved totals: arithmetic, LCD and UART."""
