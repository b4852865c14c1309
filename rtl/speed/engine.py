"""The signatures of the engine input: the stored set-up coming in, and events going out."""

from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

from revmeter.formats.setup import FIELD_BITS

STALL_MS = 2000
GAP_BITS = STALL_MS.bit_length()
PULSES_BITS = FIELD_BITS["milli_pulses"]
# Room for 16 s of a 60-tooth wheel at 8000 rpm; the longest wait, a boot, is under 0.5 s.
WAITING_BITS = 18

SETUP = wiring.Signature({"word": Out(data.StructLayout(FIELD_BITS)), "known": Out(1)})
"""The stored set-up. It is `known` once the journal has been read, and zero before that."""

ENGINE = wiring.Signature(
    {
        "edge": Out(1),
        "glitch": Out(1),
        "started": Out(1),
        "ran_ms": Out(GAP_BITS),
        "behind": Out(1),
        "overflow": Out(1),
    }
)
"""A strobe for each edge to count, each rejected pulse and each start. `ran_ms` is running time to
add, and zero in the cycles between. While `behind`, edges from the boot are still to come;
`overflow` strobes when one is lost."""
