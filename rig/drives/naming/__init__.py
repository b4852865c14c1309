"""Which of a log's names is which quantity, and in what unit."""
