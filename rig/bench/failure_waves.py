"""Writes the twin's waves when a run first fails."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from revmeter.formats.errors import InputError, RevmeterError
from revmeter.sim.parts.bus import ProtocolError
from revmeter.sim.twin import Twin
from revmeter.sim.waves import check_waves_file

# Enough to reach back past the last reading, which takes a checkpoint period and some frames.
_USUAL_SPAN_S, _USUAL_SPAN_CYCLES = 2.0, 250_000


class FailureWaves:
    def __init__(self, path: Path, span_s: float | None) -> None:
        check_waves_file(path)
        self._path, self._span_s = path, span_s
        self._twin: Twin | None = None

    @classmethod
    def asked_for(
        cls, path: str | Path | None, span_s: float | None, *, is_virtual: bool
    ) -> Self | None:
        if path is None:
            if span_s is not None:
                raise InputError("--waves-span needs --waves")
            return None
        if not is_virtual:
            raise InputError("--waves is for a virtual bench: they are the twin's")
        return cls(Path(path), span_s)

    @contextmanager
    def watching(self, twin: Twin) -> Iterator[None]:
        """An error that ends the block is a failure too."""
        usual_s = max(_USUAL_SPAN_S, _USUAL_SPAN_CYCLES / twin.clock_hz)
        twin.keep_history(usual_s if self._span_s is None else self._span_s)
        self._twin = twin
        try:
            yield
        except (RevmeterError, ProtocolError):
            self.write()
            raise

    def write(self) -> None:
        twin, self._twin = self._twin, None
        if twin:
            twin.write_waves(self._path)
