"""The hardware-in-the-loop rig: it plays drives into a device, real or virtual, and checks it."""

# Not imported here, so that reading a drive log loads no VISA or HDL package.
__all__ = [
    "bench",
    "drives",
    "field",
    "importing",
    "plans",
    "replay",
    "scoreboard",
    "selftest",
    "serve",
    "waveforms",
]
