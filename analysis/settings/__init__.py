"""What a fleet's owner has written down or decided: the jobs, and the rules that were adopted."""
