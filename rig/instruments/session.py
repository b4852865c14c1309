"""One conversation with one instrument, through pyvisa. Drivers never touch the transport."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import cast

import pyvisa
from pyvisa.constants import StatusCode
from pyvisa.resources import MessageBasedResource
from pyvisa.util import to_ieee_block

from revmeter.formats.errors import SetupError

Listener = Callable[[str, str, str], None]
"""Told of all traffic: the resource, `>` for sent or `<` for received, and the text."""

# The coarsest read-back among the instruments has seven significant digits.
READ_BACK_TOLERANCE = 2e-6
_DEEPEST_ERROR_QUEUE = 32
_NUMBER = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)[A-Za-z/]*\s*")


class InstrumentError(SetupError):
    """An instrument does not answer, reports an error, or did not take a setting."""


@dataclass(frozen=True)
class Identity:
    maker: str
    model: str
    serial: str
    firmware: str

    def __str__(self) -> str:
        return f"{self.maker} {self.model}, serial {self.serial}, firmware {self.firmware}"


def digits(value: float) -> str:
    """A number as an instrument takes it, keeping its digits however small it is."""
    if not math.isfinite(value):
        raise ValueError(f"{value} cannot be sent to an instrument")
    return f"{value:.12g}"


class Session:
    """An open VISA resource.

    A reply that comes after its query has timed out, or was interrupted, would be taken for the
    answer to the next query. So after any unfinished exchange the link is opened afresh.
    """

    def __init__(
        self,
        resource: str,
        *,
        timeout_s: float,
        visa_library: str = "@py",
        listener: Listener | None = None,
    ) -> None:
        self.resource = resource
        self._timeout_s = timeout_s
        self._visa_library = visa_library
        self._listener = listener
        self._link: MessageBasedResource | None = None
        self._in_step = False

    def close(self) -> None:
        link, self._link, self._in_step = self._link, None, False
        if link is not None:
            with suppress(Exception):
                link.close()

    def write(self, command: str) -> None:
        with self._exchange(command) as link:
            link.write(command)

    def write_block(self, command: str, data: bytes) -> None:
        """Send `command` and then `data` as an IEEE 488.2 block."""
        with self._exchange(f"{command}<block of {len(data)} bytes>") as link:
            link.write_raw(command.encode() + to_ieee_block(data, datatype="s") + b"\n")

    def write_bare(self, command: str, data: bytes) -> None:
        """Send `command` and then `data` with no length. It must hold no line feed."""
        with self._exchange(f"{command}<{len(data)} bytes>") as link:
            # Only a socket has no end-of-message signal of its own.
            end = b"\n" if link.resource_class == "SOCKET" else b""
            link.write_raw(command.encode() + data + end)

    def send(self, command: str) -> None:
        """Send one command, and check the error queue."""
        self.write(command)
        self.check_errors(command)

    def query(self, command: str) -> str:
        with self._exchange(command) as link:
            link.write(command)
            reply = link.read().strip()
        if self._listener:
            self._listener(self.resource, "<", reply)
        return reply

    def identify(self) -> Identity:
        """Opening a socket proves nothing, so this is also the test of the link."""
        reply = self.query("*IDN?")
        fields = [field.strip() for field in reply.split(",")]
        if len(fields) < 4:
            raise self.error(f"*IDN? gave {reply[:80]!r}, not maker,model,serial,firmware")
        return Identity(*fields[:4])

    def number(self, reply: str) -> float:
        """The value in a reply, without any unit."""
        match = _NUMBER.fullmatch(reply)
        if not match:
            raise self.error(f"replied {reply[:80]!r} where a number was due")
        return float(match[1])

    def confirm(self, what: str, reply: str, wanted: float | str, *, within: float = 0.0) -> None:
        """Hold a setting, as read back, against what was sent."""
        if isinstance(wanted, str):
            taken = reply.strip('" ').upper() == wanted.upper()
        else:
            taken = math.isclose(
                self.number(reply), wanted, rel_tol=READ_BACK_TOLERANCE, abs_tol=within
            )
        if not taken:
            shown = wanted if isinstance(wanted, str) else digits(wanted)
            raise self.error(f"{what} was set to {shown} but reads back as {reply[:80]}")

    def set_and_confirm(
        self, what: str, header: str, value: float | str, *, within: float = 0.0
    ) -> None:
        self.send(f"{header} {value if isinstance(value, str) else digits(value)}")
        self.confirm(what, self.query(f"{header}?"), value, within=within)

    def confirm_count(self, what: str, reply: str, wanted: int) -> None:
        if self.number(reply) != wanted:
            raise self.error(f"{what} was set to {wanted} but reads back as {reply[:80]}")

    def check_errors(self, doing: str, first_reply: str | None = None) -> None:
        """Empty the SCPI error queue, and raise if it held anything."""
        errors: list[str] = []
        reply = self.query(":SYST:ERR?") if first_reply is None else first_reply
        while self.number(reply.partition(",")[0]) != 0 and len(errors) < _DEEPEST_ERROR_QUEUE:
            errors.append(reply)
            reply = self.query(":SYST:ERR?")
        if errors:
            raise self.error(f"reported {'; '.join(errors)} after {doing}")

    def send_joined(self, *commands: str) -> list[str]:
        """Send commands as one message, check the error queue, and return the queries' replies.

        A write followed by a query stalls for 40 ms on a socket; one joined message does not.
        """
        message = ";".join(commands)
        asked = sum("?" in command for command in commands)
        *replies, first_error = self.query(f"{message};:SYST:ERR?").split(";", asked)
        if len(replies) != asked:
            raise self.error(f"gave too few replies to {message}: {first_error[:80]}")
        self.check_errors(message, first_error)
        return replies

    def error(self, cause: str) -> InstrumentError:
        return InstrumentError(f"{self.resource}: {cause}")

    @contextmanager
    def _exchange(self, command: str) -> Iterator[MessageBasedResource]:
        link = self._link if self._link is not None and self._in_step else self._reopen()
        if self._listener:
            self._listener(self.resource, ">", command)
        self._in_step = False
        try:
            yield link
        except ConnectionRefusedError as error:
            raise self.error("nothing listens there: check the address and the port") from error
        except Exception as error:  # VXI-11 and HiSLIP raise errors that are not pyvisa's own.
            if getattr(error, "error_code", None) == StatusCode.error_timeout:
                raise self.error(f"no reply to {command} in {self._timeout_s:g} s") from error
            raise self.error(f"the link was lost at {command}: {error}") from error
        self._in_step = True

    def _reopen(self) -> MessageBasedResource:
        self.close()
        timeout_ms = math.ceil(1000 * self._timeout_s)
        try:
            # The manager is shared by the whole process, so it is not ours to close.
            manager = pyvisa.ResourceManager(self._visa_library)
            link = cast(
                MessageBasedResource, manager.open_resource(self.resource, open_timeout=timeout_ms)
            )
            link.timeout = timeout_ms
            link.read_termination = link.write_termination = "\n"
            link.encoding = "latin-1"
            # Only a socket loses its pending replies on closing. Some makes lack device clear.
            if link.resource_class != "SOCKET":
                with suppress(pyvisa.Error, NotImplementedError):
                    link.clear()
        except Exception as error:  # pyvisa-py raises plain Exception when it cannot connect.
            raise self.error(f"cannot be opened: {' '.join(str(error).split())}") from error
        self._link = link
        return link
