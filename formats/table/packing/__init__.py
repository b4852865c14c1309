"""A table's bytes, out of whatever they were packed in; and the choice among several tables."""
