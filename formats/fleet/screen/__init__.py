"""Finding the readings that cannot be right: meters out of order, and slips of the hand."""
