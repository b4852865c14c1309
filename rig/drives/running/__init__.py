"""Whether an engine ran, where its samples are stale or missing."""
