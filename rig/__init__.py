"""The hardware-in-the-loop rig: it plays drives into a device, real or virtual, and checks it.

The calls that we keep working are `replay.replay` and `bench.open_bench`; `docs/bench.md` shows
them. They are not imported here, so that reading a drive log loads no VISA or HDL package.
"""
