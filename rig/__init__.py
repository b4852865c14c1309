"""The hardware-in-the-loop rig: it plays drives into a device, real or virtual, and checks it.

What we keep working is in the `__all__` of `replay`, `bench`, `scoreboard`, `plans`, `serve`,
`drives` and `waveforms`. None is imported here, so that reading a drive log loads no VISA or HDL
package.
"""
