"""Instrument drivers, behind the two roles that the rig needs: generator and supply."""
