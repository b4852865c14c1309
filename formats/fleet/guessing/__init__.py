"""Roles for the columns that the user did not name. A name proposes, and the values must agree."""
