"""JSON and Parquet, whose columns have names and whose values have types, as records."""
