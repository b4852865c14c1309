"""What the self-test looks at, and the likely cause of each failure.

The wire plays the ADC's select pin into the tach pin: a pulse of 22 µs every 8 ms.
"""

import statistics
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate, combinations, pairwise

from revmeter.formats.errors import SetupError
from revmeter.formats.frames import Frame
from revmeter.formats.profile import REVOLUTIONS_PER_KM, Profile

from ..bench.site import Progress
from ..clock import Clock
from ..field.link import FRAME_PERIOD_S, POLL_S, DeviceLink
from ..instruments.session import Unsupported
from ..measurement import Measurement
from ..plans.pin_steps import heartbeat_flashes, km_of_last_service, red_led_measurements
from .hands import SELECT_PULSE_US, Hands

SELECT_PERIOD_MS = 8
EDGES_PER_S = 2 * 1000 // SELECT_PERIOD_MS

_LISTENING_S = 10.5
_FEWEST_FRAMES = 4
# A USB adapter and a busy computer time a frame to some 30 ms, which is 0.3 % of the listening.
_CLOCK_TOLERANCE_PERCENT = 1.0
_LONGEST_COUNT_S = 90
_WIRE = "Pmod 1A's pins 1 and 7"


@dataclass(frozen=True)
class Finding:
    """`found` is said if every measurement passes, and otherwise `cause`."""

    found: str
    cause: str
    measurements: tuple[Measurement, ...]


class Checks:
    """Call them in this order. One that cannot be made raises `Unsupported`."""

    def __init__(
        self,
        link: DeviceLink,
        clock: Clock,
        hands: Hands | None,
        profile: Profile,
        progress: Progress,
    ) -> None:
        self._link, self._clock, self._profile, self._progress = link, clock, profile, progress
        self._hands_if_any = hands
        self._heard: list[tuple[float, Frame]] = []
        self._unwired = ""
        self._counts = False

    def clock(self) -> Finding:
        """The frames that the device sends unasked, against the computer's clock."""
        if self._hands_if_any:
            try:
                self._hands.set_wire(True)
            except Unsupported as reason:
                self._unwired = str(reason)
        self._listen()
        period_s = _period_s([time_s for time_s, _ in self._heard])
        error = None if period_s is None else round(100 * (FRAME_PERIOD_S / period_s - 1), 2)
        measured = Measurement.near(
            "clock error", error, 0, within=_CLOCK_TOLERANCE_PERCENT, unit="%"
        )
        if error is None:
            cause = (
                "the frames are too irregular to time the clock by: another program may have the "
                "port open, or the cable is bad"
            )
        else:
            cause = (
                f"the clock runs {abs(error):.1f} % {'fast' if error > 0 else 'slow'}: the board's "
                "oscillator is not 12 MHz, or the bitstream was built for another clock"
            )
        return Finding(
            f"within {_CLOCK_TOLERANCE_PERCENT:g} % of the computer's", cause, (measured,)
        )

    def flash(self) -> Finding:
        frame = self._link.read(settled=False)
        if not (frame.memory_fault or frame.sequence):
            raise Unsupported("the device has had nothing to save yet")
        return Finding(
            f"record {frame.sequence} was written and read back",
            "the flash does not keep what is written: it is write-protected or faulty, or a "
            "program holds the board's first serial port open",
            (Measurement.flag("memory fault", frame.memory_fault, False),),
        )

    def count(self) -> Finding:
        """Compare the edges with the device's running time, which the clock check has tested."""
        frame = self._link.read(settled=False)
        self._require_countable(frame)
        first = self._heard[0][1] if self._heard else frame
        edges, run_ms = frame.edges - first.edges, frame.run_ms - first.run_ms
        if not run_ms:
            cause = f"no pulses arrive: the jumper wire is missing, or is not on {_WIRE}"
            if frame.profile_digest != self._profile.digest:
                cause += f", or the bitstream's profile filters out pulses of {SELECT_PULSE_US} µs"
            return Finding("", cause, (Measurement.flag("pulses arrive", False, True),))
        # Totals are kept in the profile's edges, whatever the set-up.
        scale = frame.pulses_per_rev / (frame.input_pulses_per_rev or frame.pulses_per_rev)
        expected = round(run_ms / 1000 * EDGES_PER_S * scale)
        # Either reading may fall within a pulse.
        measured = Measurement.near("edges", edges, expected, within=round(2 * scale) + 1)
        self._counts = True
        return Finding(
            f"{edges} edges in {run_ms / 1000:.3f} s",
            f"{edges} edges for {expected}: the jumper wire is loose, or is not on {_WIRE}",
            (measured,),
        )

    def green_led(self) -> Finding:
        frame = self._link.read(settled=False)
        expected = heartbeat_flashes(frame, counting=frame.rpm > 0)
        seen = self._hands.green_flashes()
        return Finding(
            f"{seen} flashes a second",
            f"{seen} flashes a second, not {expected}: the LED is faulty, or the bitstream is an "
            "older one with no heartbeat; flash it again",
            (Measurement.near("green flashes", seen, expected),),
        )

    def red_led(self) -> Finding:
        """It lights when a service is due, and the shortest interval is 1 km."""
        hands = self._hands
        try:
            frame = self._count_to_1_km()
        finally:
            if not self._unwired:
                with suppress(Unsupported):
                    hands.set_wire(False)
        if frame.display <= km_of_last_service(frame):
            raise Unsupported("needs a count of 1 km since the last service")
        return Finding(
            "lit when a service is due, and dark when not",
            "it does not follow the service interval: the LED, or FPGA pin 11, is faulty",
            tuple(red_led_measurements(self._link, self._clock, hands)),
        )

    def button(self) -> Finding:
        hands, before = self._hands, self._link.read(settled=False)
        if before.edges == before.mark_edges:
            raise Unsupported("needs a count since the last service")
        hands.hold_button()
        self._clock.sleep(self._profile.checkpoint_s)
        marked = self._link.read(settled=False).mark_edges >= before.edges
        return Finding(
            "a long press marked a service",
            "no service was marked: the press was under 3 s, or it was not the button on the main "
            "board, or that is faulty",
            (Measurement.flag("service marked", marked, True),),
        )

    def replug(self) -> Finding:
        hands, before = self._hands, self._link.read(settled=False)
        if not before.edges:
            raise Unsupported("needs a count to keep")
        hands.set_plugged(False)
        if self._link.answers():
            raise Unsupported("the board kept its power")
        self._link.close()
        hands.set_plugged(True)
        self._link.reopen()
        after = self._link.read(settled=False)
        if after.device_id != before.device_id:
            raise SetupError(f"another board, {after.device_id}, has taken the port")
        return Finding(
            f"{before.edges} edges were kept",
            f"{before.edges} edges came back as {after.edges}: the flash keeps nothing without "
            "power, or something erased it",
            (Measurement.near("edges kept", min(after.edges, before.edges), before.edges),),
        )

    @property
    def _hands(self) -> Hands:
        if self._hands_if_any is None:
            raise Unsupported("needs a person; run the self-test in a terminal")
        return self._hands_if_any

    def _listen(self) -> None:
        link, clock = self._link, self._clock
        # The totals must be past the bounces of a wire being fitted.
        clock.sleep(self._profile.checkpoint_s + FRAME_PERIOD_S)
        link.discard()
        start_s, listening_s = clock.now_s(), max(_LISTENING_S, 2 * self._profile.checkpoint_s)
        while (elapsed_s := clock.now_s() - start_s) < listening_s:
            self._progress("Timing the clock", elapsed_s / listening_s)
            clock.sleep(POLL_S)
            self._heard += ((clock.now_s(), frame) for frame in link.poll())

    def _require_countable(self, frame: Frame) -> None:
        profile = self._profile
        if self._unwired:
            raise Unsupported(self._unwired)
        if frame.memory_fault:
            raise Unsupported("only saved totals are reported, and the flash saves none")
        if frame.input == "can":
            raise Unsupported("the device is set up for CAN; see revmeter setup --input")
        is_filtered = (
            profile.digest == frame.profile_digest and profile.min_pulse_us > SELECT_PULSE_US
        )
        if is_filtered or (frame.holdoff_ms or 0) >= SELECT_PERIOD_MS:
            raise Unsupported("the device's input filter is set to reject the wire's pulses")

    def _count_to_1_km(self) -> Frame:
        frame = self._link.read(settled=False)
        km_s = REVOLUTIONS_PER_KM / _revolutions_per_s(frame)
        if km_s > _LONGEST_COUNT_S:
            return frame
        while self._counts and frame.rpm and frame.display <= km_of_last_service(frame):
            if frame.memory_fault or frame.saturated:
                break
            self._progress("Counting to 1 km", frame.weighted_revolutions / REVOLUTIONS_PER_KM % 1)
            self._clock.sleep(FRAME_PERIOD_S)
            frame = self._link.read(settled=False)
        return frame


def what_the_wire_adds(frame: Frame) -> tuple[str, ...]:
    revolutions = 60 * _revolutions_per_s(frame)
    return (
        f"While a wire joins {_WIRE}, the board counts it as an engine, for good.",
        f"Each minute of that adds {revolutions:.0f} revolutions, or "
        f"{revolutions / REVOLUTIONS_PER_KM:.1f} km, to its totals.",
    )


def _revolutions_per_s(frame: Frame) -> float:
    return EDGES_PER_S / 2 / (frame.input_pulses_per_rev or frame.pulses_per_rev)


def _period_s(times_s: list[float]) -> float | None:
    """The median over all pairs, so that a frame which is lost or late does no harm."""
    gaps_s = [later - earlier for earlier, later in pairwise(times_s)]
    if len(times_s) < _FEWEST_FRAMES or not (usual_s := statistics.median_low(gaps_s)):
        return None
    numbers = accumulate((round(gap_s / usual_s) for gap_s in gaps_s), initial=0)
    pairs = combinations(zip(numbers, times_s, strict=True), 2)
    return statistics.median((t2 - t1) / (n2 - n1) for (n1, t1), (n2, t2) in pairs if n2 > n1)
