"""A closer look than a review gives: at each export, and at one vehicle."""
