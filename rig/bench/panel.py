"""The device's LCD, LEDs and button, as an operator or a twin's served panel reaches them."""

from typing import Protocol

from revmeter.sim.parts.lcd import Glass

from ..clock import Clock
from ..instruments.session import Session

# A press of 3 s marks a service.
LONG_PRESS_S = 4
LCD_FULL_SCALE = 10**6
# A device that has lost its signal shows the number only half the time.
_LCD_TIMEOUT_S = 6.0
_LCD_POLL_S = 0.1
_RELEASE_S = 0.1


class Controls(Protocol):
    """What a bare board has. Each raises `Unsupported` if the operator leaves it out."""

    def red_is_lit(self) -> bool: ...

    def green_flashes(self) -> int:
        """In each cycle of the heartbeat; 0 for a steady LED."""

    def hold_button(self) -> None: ...


class Panel(Controls, Protocol):
    def read_lcd(self, awaited: int) -> int | None:
        """The number shown, or None. It may take a moment to become the `awaited` one."""


class TwinPanel:
    """The client of `virtual.panel.VirtualPanel`."""

    def __init__(self, session: Session, clock: Clock) -> None:
        self._session, self._clock = session, clock
        if (identity := session.identify()).model != "Twin panel":
            raise session.error(f"[panel] is a {identity.maker} {identity.model}, not a twin's")
        self.clock_hz = round(session.number(session.query(":CLOC?")))
        self.build = f"{self._text(':BUIL?')} at {self.clock_hz} Hz"
        self.faults = tuple(self._text(":FAUL?").split())

    def read_lcd(self, awaited: int) -> int | None:
        deadline_s = self._clock.now_s() + _LCD_TIMEOUT_S
        # Past six digits the LCD shows a mark and the last six; another page has the rest.
        millions, shown = divmod(awaited, LCD_FULL_SCALE)
        while (glass := self._glass()).value != shown and self._clock.now_s() < deadline_s:
            self._clock.sleep(_LCD_POLL_S)
        if glass.value is None:
            return None
        return glass.value + glass.overflow * max(millions, 1) * LCD_FULL_SCALE

    def red_is_lit(self) -> bool:
        return self._session.query(":LED:RED?") == "1"

    def green_flashes(self) -> int:
        return round(self._session.number(self._session.query(":LED:GRE?")))

    def hold_button(self) -> None:
        self._session.send_joined(":BUTT ON")
        try:
            self._clock.sleep(LONG_PRESS_S)
        finally:
            self._session.send_joined(":BUTT OFF")
        self._clock.sleep(_RELEASE_S)

    def send_can(self, identifier: int, data: bytes, *, bit_rate: int) -> None:
        self._session.send_joined(f":CAN {','.join(map(str, (bit_rate, identifier, *data)))}")

    def _glass(self) -> Glass:
        text, _, overflow = self._session.query(":LCD?").rpartition(",")
        return Glass(text.strip('"'), overflow == "1")

    def _text(self, query: str) -> str:
        return self._session.query(query).strip('"')
