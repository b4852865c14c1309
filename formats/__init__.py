"""What the parts agree on: profile, frames, readings log and tables."""
