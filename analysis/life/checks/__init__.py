"""What one fitted law may hide: a wrong shape, groups that differ, and several modes of failure."""
