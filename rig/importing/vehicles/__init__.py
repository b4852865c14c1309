"""Whose a file is, where no column says."""
