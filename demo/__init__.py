"""The whole loop on a simulated fleet."""
