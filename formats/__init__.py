"""What the parts agree on: profile, frames, readings log and tables."""

# Modules, each with an `__all__` of its own. None is imported until it is asked for.
__all__ = ["errors", "frames", "journal", "profile", "readings"]
