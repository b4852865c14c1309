"""The checkers of a device test: expected values, the scoreboard, and the journal's rules."""
