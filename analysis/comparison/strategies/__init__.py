"""The strategies that a fleet could follow, what each costs, and which to advise."""
