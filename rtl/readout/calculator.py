"""The calculator, which copies the kept record into the view and derives km and hours from it."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from revmeter.formats import journal
from revmeter.formats.frames import FRACTION_BITS
from revmeter.formats.journal import INTERVAL_BITS, WORD_BITS, Word
from revmeter.formats.profile import Profile
from revmeter.formats.setup import FIELD_BITS

from ..core.serial_arithmetic import SerialDivider, SerialMultiplier
from ..journal.flash_port import ID_BITS
from ..journal.record import ID_ADDRESS, KEPT
from ..temperature.coefficient import READING, WeightTable
from .km_scaler import KmScaler
from .view import INTEGER_BITS, STATUS, VIEW, VIEW_BITS, point

_MS_PER_HOUR = 3_600_000


class Op(IntEnum):
    END = 0
    COPY_KEPT = 1
    COPY_LIVE = 2
    COPY_IF_SPENT = 3  # Only if the result before was zero or less.
    TO_KM = 4
    TO_HOURS = 5
    # These go lowest bit first.
    WEIGH = 8
    ADD = 9
    SUBTRACT = 10


# `target = op(a, b)` on `last + 1` bits; the addresses are those of the top bits.
_STEP = data.StructLayout(
    {"op": Op, "last": 7} | {name: range(VIEW_BITS) for name in ("a", "b", "target")}
)


def _step(
    op: Op, bits: int, target_end: int, a_end: int = VIEW_BITS, b_end: int = VIEW_BITS
) -> dict[str, object]:
    ends = {"target": target_end, "a": a_end, "b": b_end}
    return {"op": op, "last": bits - 1} | {name: end - bits for name, end in ends.items()}


def _program(live_bits: dict[str, int]) -> list[dict[str, object]]:
    def kept_end(word: Word) -> int:
        return journal.WORDS.start + (word + 1) * WORD_BITS

    def to_km(target: str, source: str) -> dict[str, object]:
        # One fraction bit makes it a count of half edges.
        return _step(Op.TO_KM, INTEGER_BITS, point(target), point(source) + 1)

    def whole(op: Op, target: str, *sources: str) -> dict[str, object]:
        return _step(op, WORD_BITS, point(target), *map(point, sources))

    def copy(word: Word) -> dict[str, object]:
        if word == Word.FRACTION:
            return _step(
                Op.COPY_KEPT, FRACTION_BITS, point("weighted") + FRACTION_BITS, kept_end(word)
            )
        bits = INTERVAL_BITS if word == Word.INTERVAL_KM else WORD_BITS
        return _step(Op.COPY_KEPT, bits, point(word.name.lower()), kept_end(word))

    def copy_upper(word: Word, above: int, cells: dict[str, int]) -> Iterator[dict[str, object]]:
        for cell, bits in cells.items():
            yield _step(Op.COPY_KEPT, bits, point(cell), kept_end(word) - above)
            above += bits

    return [
        *(_step(Op.COPY_LIVE, bits, point(cell)) for cell, bits in live_bits.items()),
        _step(Op.COPY_KEPT, ID_BITS, point("id"), ID_ADDRESS + ID_BITS),
        _step(Op.COPY_KEPT, len(journal.SEQUENCE), point("sequence"), journal.SEQUENCE.stop),
        *(copy(word) for word in Word if word != Word.INTERVAL_KM),
        *copy_upper(Word.FRACTION, FRACTION_BITS, {"powered_s": WORD_BITS - FRACTION_BITS}),
        *copy_upper(Word.INTERVAL_KM, INTERVAL_BITS, FIELD_BITS),
        copy(Word.INTERVAL_KM),
        whole(Op.COPY_IF_SPENT, "interval_km", "profile_interval_km"),
        to_km("display", "weighted"),
        _step(
            Op.WEIGH, INTEGER_BITS + FRACTION_BITS, point("scratch") + FRACTION_BITS, point("edges")
        ),
        to_km("product", "scratch"),
        whole(Op.TO_HOURS, "hours", "run_ms"),
        to_km("scratch", "mark_weighted"),
        whole(Op.ADD, "due_at", "scratch", "interval_km"),
        whole(Op.SUBTRACT, "left", "due_at", "display"),
        whole(Op.COPY_IF_SPENT, "left", "zero"),
        {"op": Op.END},
    ]


class Calculator(wiring.Component):
    """Runs a fixed bit-serial program, two cycles a bit.

    Members
    -------
    start : In(1)
    done : Out(1)
        Strobe. The view and `status` then hold until the next start.
    kept : Out(KEPT)
        When it is replaced, a run under way starts again.
    reading : In(READING)
    rpm : In(rpm_bits)
    live_status : In(STATUS)
        Its `due` is ignored.
    status : Out(STATUS)
    due : Out(1)
        As `status.due`, but steady during a run.
    view : In(VIEW)
    """

    def __init__(self, *, profile: Profile, rpm_bits: int) -> None:
        self._profile = profile
        super().__init__(
            {
                "start": In(1),
                "done": Out(1),
                "kept": Out(KEPT),
                "reading": In(READING),
                "rpm": In(rpm_bits),
                "live_status": In(STATUS),
                "status": Out(STATUS),
                "due": Out(1),
                "view": In(VIEW),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        live_values = {
            "rpm": self.rpm,
            "adc_code": self.reading.code,
            "degrees": abs(self.reading.degrees)[:-1],
        }
        live = Signal(sum(map(len, live_values.values())))
        steps = _program({cell: len(value) for cell, value in live_values.items()})
        m.submodules.program = program = Memory(shape=_STEP, depth=256, init=steps)
        m.submodules.cells = cells = Memory(shape=1, depth=VIEW_BITS, init=self._constants())
        fetch = program.read_port()
        a = cells.read_port()
        b = cells.read_port()
        write = cells.write_port()
        step = fetch.data
        counter = Signal(range(len(steps)))
        backwards = step.op[-1]
        index = Signal.like(step.last)
        operand = a.data
        result = Signal()
        carry = Signal()
        spent = Signal()
        nonzero = Signal()

        m.submodules.weights = weights = WeightTable(profile=self._profile)
        m.submodules.weigher = weigher = SerialMultiplier(factor_bits=len(weights.weight))
        m.submodules.to_km = to_km = KmScaler(edges_per_km=self._profile.edges_per_km)
        m.submodules.to_hours = to_hours = SerialDivider(divisor_bits=_MS_PER_HOUR.bit_length())
        units = {Op.WEIGH: weigher.serial, Op.TO_KM: to_km.serial, Op.TO_HOURS: to_hours.serial}
        a_address = step.a + index
        addend = b.data ^ (step.op == Op.SUBTRACT)

        m.d.comb += [
            fetch.addr.eq(counter),
            self.kept.address.eq(a_address),
            a.addr.eq(self.view.address),
            self.view.bit.eq(a.data),
            b.addr.eq(step.b + index),
            write.addr.eq(step.target + index),
            write.data.eq(result),
            weigher.factor.eq(weights.weight),
            to_km.divided.eq(self.status.divided),
            to_hours.divisor.eq(_MS_PER_HOUR),
            *(unit.bit.eq(operand) for unit in units.values()),
        ]
        with m.Switch(step.op):
            for op, value in {
                Op.COPY_KEPT: self.kept.bit,
                Op.COPY_LIVE: live[-1],
                Op.COPY_IF_SPENT: operand,
                Op.ADD: operand ^ addend ^ carry,
                Op.SUBTRACT: operand ^ addend ^ carry,
                **{op: unit.result for op, unit in units.items()},
            }.items():
                with m.Case(op):
                    m.d.comb += result.eq(value)

        @contextmanager
        def running(name: str) -> Iterator[None]:
            with m.State(name):
                yield
                with m.If(self.kept.replaced):
                    m.next = "snapshot"

        with m.FSM():
            with m.State("idle"), m.If(self.start):
                m.next = "snapshot"
            with running("snapshot"):
                m.d.sync += [
                    live.eq(Cat(reversed(live_values.values()))),
                    weights.band.eq(self.reading.band),
                    self.status.eq(self.live_status),
                    counter.eq(0),
                ]
                m.next = "fetch"
            with running("fetch"):
                m.next = "decode"
            with running("decode"):
                m.d.comb += [unit.clear.eq(1) for unit in units.values()]
                m.d.sync += [
                    index.eq(Mux(backwards, step.last, 0)),
                    carry.eq(step.op == Op.SUBTRACT),
                    nonzero.eq(0),
                ]
                with m.If(step.op == Op.END):
                    is_due = spent & self.status.ready
                    m.d.sync += [self.status.due.eq(is_due), self.due.eq(is_due)]
                    m.next = "done"
                with m.Elif((step.op == Op.COPY_IF_SPENT) & ~spent):
                    m.d.sync += counter.eq(counter + 1)
                    m.next = "fetch"
                with m.Else():
                    m.next = "read"
            with running("read"):
                m.d.comb += a.addr.eq(a_address)
                m.next = "write"
            with running("write"):
                m.d.comb += [write.en.eq(1), *(unit.step.eq(1) for unit in units.values())]
                m.d.sync += [
                    live.eq(live << 1),
                    carry.eq((operand & addend) | (carry & (operand | addend))),
                    nonzero.eq(nonzero | result),
                    index.eq(Mux(backwards, index - 1, index + 1)),
                ]
                m.next = "read"
                with m.If(index == Mux(backwards, 0, step.last)):
                    m.next = "next"
            with running("next"):
                m.d.sync += [
                    spent.eq(~nonzero | ((step.op == Op.SUBTRACT) & ~carry)),
                    counter.eq(counter + 1),
                ]
                m.next = "fetch"
            with m.State("done"):
                m.d.comb += self.done.eq(1)
                m.next = "idle"
        return m

    def _constants(self) -> list[int]:
        digits = f"{self._profile.service_interval_km:b}"
        return [0] * (point("profile_interval_km") - len(digits)) + [int(digit) for digit in digits]
