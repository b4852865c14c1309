"""What each command's `--json` prints: a table of keys, from which docs/json.md is written too."""
