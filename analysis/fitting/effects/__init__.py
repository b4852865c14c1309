"""The hierarchical model: the logarithm of a rate is a sum of period, engine and fill effects."""
