"""The J1939 listener: the latest engine speed and temperature from a truck's bus."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect

from revmeter.formats import j1939

from ..core.clock import TICKS, Clock
from ..core.idioms import within
from .receiver import FRAMES, CanReceiver

VALUE = wiring.Signature({"raw": Out(16), "fresh": Out(1)})
"""A parameter's last valid value, in the bus's own units. Use it only while it is `fresh`."""


class Subscription(wiring.Component):
    """Follows one parameter from one sender: the lowest address that gives valid values.

    Members
    -------
    frames : In(FRAMES)
    tick : In(1)
        After `timeout_ticks` of these with no valid value, any sender will do again.
    value : Out(VALUE)
    """

    frames: In(FRAMES)
    tick: In(1)
    value: Out(VALUE)

    def __init__(self, parameter: j1939.Parameter, *, timeout_ticks: int) -> None:
        self._parameter = parameter
        self._timeout_ticks = timeout_ticks
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        frames, parameter = self.frames, self._parameter
        source, group = frames.identifier[:8], frames.identifier[8:26]
        arriving = Signal(8 * parameter.size)
        sender = Signal(8)
        age = Signal(range(self._timeout_ticks))
        acceptable = Signal()

        for place in range(parameter.size):
            with m.If(frames.has_byte & (frames.length == parameter.byte + place + 1)):
                m.d.sync += arriving.word_select(place, 8).eq(frames.byte)
        conditions = (
            group == parameter.group,
            within(frames.length, range(parameter.byte + parameter.size, 16)),
            within(arriving, parameter.valid),
            ~self.value.fresh | (source <= sender),
        )
        m.d.sync += acceptable.eq(Cat(conditions).all())

        with m.If(frames.good & acceptable):
            m.d.sync += [
                self.value.raw.eq(arriving[: parameter.valid[-1].bit_length()]),
                self.value.fresh.eq(1),
                sender.eq(source),
                age.eq(0),
            ]
        with m.Elif(self.tick):
            m.d.sync += age.eq(age + 1)
            with m.If(age == self._timeout_ticks - 1):
                m.d.sync += self.value.fresh.eq(0)
        return m


class J1939Listener(wiring.Component):
    """Decodes the speed and one temperature from the CAN pin.

    It finds the bit rate by itself: until it has the engine's speed, a bad frame changes the rate.

    Members
    -------
    rx : In(1)
    ticks : In(TICKS)
    speed, temperature : Out(VALUE)
        With no `temperature` parameter, that one is never fresh.
    """

    rx: In(1, init=1)
    ticks: In(TICKS)
    speed: Out(VALUE)
    temperature: Out(VALUE)

    def __init__(self, *, clock: Clock, temperature: j1939.Parameter | None) -> None:
        self._clock = clock
        self._temperature = temperature
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.receiver = receiver = CanReceiver(fast_cycles=self._clock.cycles_per_can_bit)
        m.submodules.speed = speed = Subscription(
            j1939.ENGINE_RPM, timeout_ticks=j1939.SPEED_TIMEOUT_MS
        )
        connect(m, receiver.frames, speed.frames)
        connect(m, speed.value, wiring.flipped(self.speed))
        if self._temperature:
            m.submodules.temperature = temperature = Subscription(
                self._temperature, timeout_ticks=j1939.TEMPERATURE_TIMEOUT_S
            )
            connect(m, receiver.frames, temperature.frames)
            connect(m, temperature.value, wiring.flipped(self.temperature))
            m.d.comb += temperature.tick.eq(self.ticks.every_s)

        # Fast comes first: at the slow rate, the gaps of a busy fast bus are too short to be seen.
        fast = Signal(init=1)
        with m.If(receiver.frames.failed & ~speed.value.fresh):
            m.d.sync += fast.eq(~fast)
        m.d.comb += [
            receiver.rx.eq(self.rx),
            receiver.fast.eq(fast),
            speed.tick.eq(self.ticks.every_ms),
        ]
        return m
