"""A table's bytes, out of whatever they were compressed or archived in."""
