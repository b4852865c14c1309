"""The person at a real bench, who is asked what no instrument can see or do.

No question gives away its right answer.
"""

import re
from collections.abc import Callable

from ..instruments.session import Unsupported
from .panel import LCD_FULL_SCALE, LONG_PRESS_S

Ask = Callable[[str], str | None]
"""Shows a prompt, and returns the line that was typed; None if nobody is there any more."""

_ATTEMPTS = 5


class Operator:
    """The answer `s` skips a request, which raises `Unsupported`."""

    def __init__(self, ask: Ask) -> None:
        self._ask = ask

    def do(self, task: str) -> None:
        self._answer(task, "Enter when done", "|y|yes|ok|done")

    def read_lcd(self, awaited: int) -> int | None:
        answer = self._answer(
            "What number does the LCD show, on the page with no bars?",
            "digits, n for none",
            r"\d{1,6}|n|no|none",
        )
        # The digits above the sixth are on another page, and use the same pins.
        return awaited - awaited % LCD_FULL_SCALE + int(answer) if answer.isdigit() else None

    def red_is_lit(self) -> bool:
        return self._answer("Is the red LED lit now?", "y, n", "y|yes|n|no").startswith("y")

    def green_flashes(self) -> int:
        question = "How many times a second does the green LED flash?"
        return int(self._answer(question, "a digit, 0 if it is steady", r"\d"))

    def hold_button(self) -> None:
        self.do(f"Hold the button down for {LONG_PRESS_S} s. This marks a service.")

    def _answer(self, request: str, hint: str, pattern: str) -> str:
        for _ in range(_ATTEMPTS):
            typed = self._ask(f"{request} [{hint}, s to skip] ")
            if typed is None:
                raise Unsupported("the operator did not answer")
            answer = "".join(typed.lower().split())
            if answer in ("s", "skip"):
                raise Unsupported("the operator skipped it")
            if re.fullmatch(pattern, answer, re.ASCII):
                return answer
        raise Unsupported("the operator's answers were not understood")
