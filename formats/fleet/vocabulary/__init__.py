"""The roles and units of columns, and the words by which tables show them."""
