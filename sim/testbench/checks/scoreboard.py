"""Checks everything that leaves the device against the reference model.

Three checks are chained. Each record written must be a state that the model passed through. Each
frame must say exactly what a sealed record says, and never less than the frame before, across
power cuts too. And once the device has settled, its record must be the model's last state.

While the input is the bus, the model's count is good only to an edge or two. The test then compares
the two itself, and the other checks go on.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from revmeter.formats.frames import REQUEST, Frame, setup_command
from revmeter.formats.journal import Record, RecordFlag, Word
from revmeter.formats.profile import Profile, start_rpm
from revmeter.formats.setup import Setup

from ... import model
from ...parts.bus import Transfer
from ..board import Board
from ..coverage import cover
from . import expected
from .journal_checker import JournalChecker
from .samplers import sample_frame, sample_glass

_BLANK = Record(sequence=0)
_MARKS = {
    Word.MARK_EDGES: Word.EDGES,
    Word.MARK_WEIGHTED: Word.WEIGHTED,
    Word.MARK_RUN_MS: Word.RUN_MS,
}
_COUNTED = Word.EDGES, Word.WEIGHTED, Word.FRACTION, Word.UNBANDED, *expected.BANDS
_FRAME_TOTALS = "sequence", "edges", "weighted_edges", "run_ms", "starts", "glitches", "powered_s"
# Two averages of 16 samples, 8 ms apart.
_NEW_CODE_S = 0.27
# Long enough for a boot, a save and two frames on the slowest clock.
_PATIENCE_S = 12.0
# Edges that wait while a record is sent take the temperature at which they are booked.
_BODY_CYCLES = 2500
_FAST_BOOT_S = 0.03


class Scoreboard:
    """Make it before power-up. The test says what it did only where no monitor can see that.

    Set `damaged` or `memory_fault` when the test has given the device cause to raise that flag.
    """

    def __init__(self, board: Board, profile: Profile, *, sectors: int, code: int) -> None:
        self.board, self.profile = board, profile
        self.journal = JournalChecker(board.flash, sectors=sectors)
        self.damaged = self.memory_fault = False
        self.interval_km = 0
        self._codes = [(-math.inf, code)]
        self._marked_s: float | None
        self._shown: Frame | None = None
        self._start_from(_BLANK)
        board.set_code(code)
        board.flash_bus.listeners.append(self.journal.hear)
        board.lcd_bus.listeners.append(self._see_glass)
        board.frame_listeners.append(self._check_frame)
        board.tach_listeners.append(lambda: self._toggles_s.append(board.now_s))
        self.journal.listeners.append(self._check_record)

    def resumes_from(self, record: Record | None) -> None:
        """The prepared record that the device must find. Call it before any edge is sent."""
        self._start_from(record or _BLANK)

    async def set_code(self, code: int) -> None:
        """Change the temperature while the engine rests, and wait until the device has it."""
        await self.board.simulation.cycles(_BODY_CYCLES)
        self.board.set_code(code)
        self._codes.append((self.board.now_s, code))
        await self.board.wait(_NEW_CODE_S)

    def marked(self) -> None:
        """A service was marked after the last edge so far."""
        self._marked_s = self.board.now_s

    async def set_up(self, setup: Setup | None) -> Frame:
        """Store a set-up while the engine rests, and check that no total has changed with it."""
        before = self._record_of(await self.settled())
        self._setups.append(setup)
        await self.board.say(setup_command(setup))
        after = self._record_of(frame := await self.settled())
        assert (self._words_of(after), after.setup) == (self._words_of(before), setup)
        self._start_from(after)
        return frame

    async def next_frame(self, *, within_s: float = _PATIENCE_S) -> Frame:
        frames = self.board.frames
        count = len(frames)
        await self.board.until(lambda: len(frames) > count, within_s=within_s)
        return frames[count]

    async def settled(self) -> Frame:
        """Wait for a frame that was begun from now on with nothing unsaved, and check it all."""
        deadline_s = self.board.now_s + _PATIENCE_S
        # A frame that is under way, or all but, tells of an earlier moment.
        await self.next_frame()
        while (frame := await self.next_frame()).unsaved:
            assert self.board.now_s < deadline_s, "the device never saved its totals"
        if self._setup.input == "tach":
            self.check_complete(frame)
        return frame

    def check_complete(self, frame: Frame) -> None:
        """The frame holds everything that the model has counted."""
        words = self._words_of(self._record_of(frame))
        accepted_s = self._accepted_s()
        wanted = self._words_after(self._counted_s())
        wanted[Word.GLITCHES] += (len(self._toggles_s) - len(accepted_s)) // 2
        wanted[Word.INTERVAL_KM] = self.interval_km
        self._check_running(words, accepted_s, Word.RUN_MS, Word.STARTS)
        timed = {Word.RUN_MS, Word.STARTS}
        if self._marked_s is not None:
            before_s = accepted_s[accepted_s <= self._marked_s]
            then = self._words_after(self._scaled_s(before_s))
            wanted |= {mark: then[total] for mark, total in _MARKS.items()}
            self._check_running(words, before_s, Word.MARK_RUN_MS, None)
            timed.add(Word.MARK_RUN_MS)
        wrong = {
            word.name: f"{words[word]} should be {value}"
            for word, value in wanted.items()
            if word not in timed and words[word] != min(value, model.FULL_SCALE)
        }
        assert not wrong, wrong
        assert frame.damaged == self.damaged
        for band, word in enumerate(expected.BANDS):
            cover("counted", **{f"band_{band}": words[word] > self._base[word]})
        cover("counted", unbanded=words[Word.UNBANDED] > self._base[Word.UNBANDED])
        cover("counted", glitches=words[Word.GLITCHES] > self._base[Word.GLITCHES])
        cover("counted", two_starts=words[Word.STARTS] > self._base[Word.STARTS] + 1)

    async def power_cycle(
        self, *, hold_up_s: float = 0.0, boots_cut_after_s: Sequence[float] = (), ask: bool = False
    ) -> Frame:
        """Cut the power, after a warning if `hold_up_s` is given, and check what comes back.

        With a warning no edge may be lost; without one, at most a checkpoint period of them.
        `ask` requests the first frame instead of waiting for it.
        """
        board = self.board
        kind = "warned_cut" if hold_up_s else "sudden_cut"
        board.sample_flash(kind)
        owed_s = board.now_s if hold_up_s else board.now_s - self.profile.checkpoint_s
        if hold_up_s:
            board.pin("power_fail_n").value = 0
            await board.wait(hold_up_s)
        for on_s in (*boots_cut_after_s, 0.0):
            await board.cut_power()
            await board.power_on()
            await board.wait(on_s)
            cover(kind, boot=on_s and not board.frames)
        if ask:
            await board.wait(_FAST_BOOT_S)
            await board.say(REQUEST)
        frame = await self.next_frame()
        owed = self._base[Word.EDGES] + int(np.count_nonzero(self._counted_s() <= owed_s))
        assert frame.edges >= min(owed, model.FULL_SCALE), f"{owed - frame.edges} edges were lost"
        self._start_from(self._record_of(frame))
        return frame

    async def reload(self) -> None:
        """Load the FPGA again, which loses whatever is unsaved."""
        self.board.sample_flash("reload")
        await self.board.reconfigure()
        self._start_from(self._record_of(await self.next_frame()))

    def _start_from(self, record: Record) -> None:
        self._base = self._words_of(record)
        self._setups = [record.setup]
        self._setup = record.setup or self.profile.setup
        self._initial_level = self.board.tach
        self._toggles_s: list[float] = []
        self._marked_s = None
        self.interval_km = self._base[Word.INTERVAL_KM]

    @staticmethod
    def _words_of(record: Record) -> dict[Word, int]:
        return dict.fromkeys(Word, 0) | record.words

    def _record_of(self, frame: Frame) -> Record:
        # A device with no record reports zeros, under the number that its first record will have.
        if frame.sequence == frame.edges == frame.powered_s == 0:
            return _BLANK
        assert frame.sequence in self.journal.sealed_s, f"record {frame.sequence} is not sealed"
        return self.journal.records[frame.sequence]

    def _accepted_s(self) -> NDArray[np.float64]:
        if self._setup.input != "tach":
            return np.empty(0)
        holdoff = {"holdoff_ms": self._setup.holdoff_ms, "spark_edge": self._setup.spark_edge}
        return model.accepted_edges(
            self._toggles_s,
            self.profile.model_copy(update=holdoff),
            initial_level=self._initial_level,
        )

    def _scaled_s(self, accepted_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """The times of the profile's edges that these edges of the input are worth."""
        per_rev = self._setup.pulses_per_rev
        if per_rev == self.profile.pulses_per_rev:
            return accepted_s
        totals = [model.scaled_edges(self.profile, n, per_rev) for n in range(len(accepted_s) + 1)]
        return np.repeat(accepted_s, np.diff(totals).astype(int))

    def _counted_s(self) -> NDArray[np.float64]:
        return self._scaled_s(self._accepted_s())

    def _words_after(self, accepted_s: NDArray[np.float64]) -> dict[Word, int]:
        counted = model.Counter(self.profile)
        changes_s = [time_s for time_s, _ in self._codes]
        firsts = np.searchsorted(accepted_s, [*changes_s, math.inf])
        for (_, code), edges in zip(self._codes, np.diff(firsts), strict=True):
            counted.add(edges, code)
        return expected.words_after(self._base, counted)

    def _check_running(
        self, words: dict[Word, int], accepted_s: NDArray[np.float64], ms: Word, starts: Word | None
    ) -> None:
        rising_s = accepted_s[int(self._initial_level) :: 2]
        # The device times in whole ms, so a stall or a start that is just on its limit may go
        # either way, and each run may be a ms out.
        slack_ms = 1 + np.count_nonzero(np.diff(rising_s) > model.STALL_S - 0.01)
        per_rev = self._setup.pulses_per_rev / (2 if self.board.pin("divided").value else 1)
        start_hz = start_rpm(self.profile) / 60 * per_rev
        allowed = []
        for stretch in (1.0, 0.998, 1.002):
            run_s, started = model.running(rising_s * stretch, start_hz=start_hz)
            run_ms = min(self._base[Word.RUN_MS] + 1000 * run_s / stretch, model.FULL_SCALE)
            started = min(self._base[Word.STARTS] + started, model.FULL_SCALE)
            if abs(words[ms] - run_ms) <= slack_ms and (not starts or words[starts] == started):
                return
            allowed.append((run_ms, started))
        raise AssertionError(f"{words[ms]} ms and {words[Word.STARTS]} starts, not {allowed[0]}")

    def _check_record(self, record: Record) -> None:
        assert record.setup in self._setups
        assert all(record.words[word] >= self._base[word] for word in expected.TOTALS)
        accepted_s = self._counted_s()
        booked = record.words[Word.EDGES] - self._base[Word.EDGES]
        if record.words[Word.EDGES] == model.FULL_SCALE or self._setup.input != "tach":
            return
        assert 0 <= booked <= len(accepted_s), f"{booked} of {len(accepted_s)} edges were saved"
        wanted = self._words_after(accepted_s[:booked])
        assert {w: record.words[w] for w in _COUNTED} == {w: wanted[w] for w in _COUNTED}

    def _check_frame(self, frame: Frame) -> None:
        record = self._record_of(frame)
        fields = expected.frame_fields(
            self.profile, record, code=frame.adc_code, divided=frame.divided
        )
        fields["device_id"] = f"{self.board.flash.unique_id:016X}"
        fields["saturated"] = RecordFlag.SATURATED in record.flags
        if frame.bus_temperature:
            assert self._setups[-1] != self._setups[0] or self._setup.input == "can"
            fields |= {"sensor_open": False, "sensor_short": False}
            del fields["temperature_c"], fields["product"]
        if not self.damaged:
            fields["damaged"] = False
        if not self.memory_fault:
            fields["memory_fault"] = False
        # A frame's snapshot is about a second old by the time that it has been sent.
        is_steady = self.board.now_s > self._codes[-1][0] + _NEW_CODE_S + 1.5
        if is_steady and not self.board.adc.noise_codes:
            fields["adc_code"] = self._codes[-1][1]
        assert not (wrong := expected.differences(frame, fields)), wrong
        if self._shown:
            fell = [n for n in _FRAME_TOTALS if getattr(frame, n) < getattr(self._shown, n)]
            assert not fell, f"{fell} taken back: {self._shown} and then {frame}"
        self._shown = frame
        sample_frame(frame)

    def _see_glass(self, transfer: Transfer) -> None:
        sample_glass(self.board.glass)
