"""The virtual bench: SCPI servers on loopback whose outputs drive the pins of the twin."""
