"""The W25Q128JV's command sequences: waking, write enable, polling, and background erase."""

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..core.clock import TICKS, Clock
from ..core.idioms import every
from .flash_port import FRAME, Command

# Longer than the part needs to wake (3 µs) or to suspend or resume an erase (20 µs).
PAUSE_S = 100e-6
# It refuses writes for 5 ms after power-up; the first tick may come at once.
_POWER_UP_TICKS = 7
_PROGRAMS = Command.CLAIM, Command.BODY, Command.SEAL

FLASH = wiring.Signature(
    {
        "request": Out(1),
        "wanted": Out(Command),
        "keep_suspended": Out(1),
        "done": In(1),
        "erasing": In(1),
        "erased": In(1),
    }
)
"""A request to the flash driver. `wanted` is READ_ID, READ, ERASE, CLAIM, BODY or SEAL; hold it and
`request` until `done`. `keep_suspended` says that more requests will follow at once. `erased`
strobes when an erase has finished.
"""


class FlashDriver(wiring.Component):
    """Turns one request into a sequence of SPI frames. Reset it while the supply is bad.

    ERASE is done as soon as it has begun. Any later request suspends the erase, so that a save
    never waits 400 ms for it.

    Members
    -------
    flash : In(FLASH)
    stuck : Out(1)
        The part has been busy for over a second, or is not there.
    frame : Out(FRAME)
    part_busy : In(1)
        To and from the port.
    ticks : In(TICKS)
    """

    flash: In(FLASH)
    stuck: Out(1)
    frame: Out(FRAME)
    part_busy: In(1)
    ticks: In(TICKS)

    def __init__(self, *, clock: Clock) -> None:
        self._pause_cycles = clock.cycles(PAUSE_S)
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sending = Signal(Command, init=Command.WAKE)
        waited = Signal(range(_POWER_UP_TICKS + 1))
        suspended = Signal()
        pausing = Signal()
        slow = Signal()
        pause_over = every(m, self._pause_cycles, running=pausing, name="pause_cycle")
        m.d.comb += self.frame.command.eq(sending)

        def send(command: object) -> None:
            m.d.sync += sending.eq(command)
            m.next = "send"

        def read_status() -> None:
            m.d.comb += [self.frame.start.eq(1), self.frame.command.eq(Command.STATUS)]

        # Any wait for BUSY that spans two of these ticks has lasted a second.
        with m.If(self.ticks.every_1024_ms):
            m.d.sync += [slow.eq(1), self.stuck.eq(slow)]

        with m.FSM():
            with m.State("power_up"):
                m.d.sync += waited.eq(waited + self.ticks.every_ms)
                with m.If(waited == _POWER_UP_TICKS):
                    m.next = "send"

            with m.State("idle"):
                with m.If(~self.flash.erasing | suspended):
                    m.d.sync += [slow.eq(0), self.stuck.eq(0)]
                with m.If(self.flash.request & self.flash.erasing & ~suspended):
                    m.d.sync += suspended.eq(1)
                    send(Command.SUSPEND)
                with m.Elif(self.flash.request):
                    is_write = self.flash.wanted.matches(Command.ERASE, *_PROGRAMS)
                    with m.If(is_write):
                        send(Command.WRITE_ENABLE)
                    with m.Else():
                        send(self.flash.wanted)
                with m.Elif(suspended & ~self.flash.keep_suspended):
                    m.d.sync += suspended.eq(0)
                    send(Command.RESUME)
                with m.Elif(self.flash.erasing & ~suspended & self.ticks.every_8_ms):
                    m.next = "check_erase"

            with m.State("send"):
                m.d.comb += self.frame.start.eq(1)
                with m.If(self.frame.done), m.Switch(sending):
                    with m.Case(Command.WRITE_ENABLE):
                        m.d.sync += sending.eq(self.flash.wanted)
                    with m.Case(Command.READ_ID, Command.READ, Command.ERASE):
                        with m.If(sending == Command.ERASE):
                            m.d.sync += self.flash.erasing.eq(1)
                        m.next = "done"
                    with m.Default():
                        m.next = "pause"

            with m.State("pause"):
                m.d.comb += pausing.eq(1)
                with m.If(pause_over & self.flash.erasing & ~suspended):
                    m.next = "idle"
                with m.Elif(pause_over):
                    m.next = "poll"

            with m.State("poll"):
                read_status()
                with m.If(self.frame.done):
                    with m.If(self.part_busy):
                        m.next = "pause"
                    # A reset of the FPGA alone can leave an erase suspended.
                    with m.Elif(sending == Command.WAKE):
                        send(Command.RESUME)
                    with m.Elif(sending.matches(*_PROGRAMS)):
                        m.next = "done"
                    with m.Else():
                        m.next = "idle"

            with m.State("check_erase"):
                read_status()
                with m.If(self.frame.done):
                    m.d.comb += self.flash.erased.eq(~self.part_busy)
                    m.d.sync += self.flash.erasing.eq(self.part_busy)
                    m.next = "idle"

            with m.State("done"):
                m.d.comb += self.flash.done.eq(1)
                m.next = "idle"
        return m
