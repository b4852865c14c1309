"""From wear measurements to service intervals."""
