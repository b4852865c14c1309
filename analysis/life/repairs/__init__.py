"""A repair log as a process in time: whether repairs speed up, and when an overhaul pays."""
