"""A session with one instrument, through pyvisa. Drivers never touch the transport."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from pyvisa.constants import StatusCode
from pyvisa.resources import MessageBasedResource
from pyvisa.util import to_ieee_block

from revmeter.formats.errors import InputError, SetupError

from .link import USB_EXTRA, cuts_long_writes, is_socket, open_link, write_long

Listener = Callable[[str, str, str], None]
"""Told of all traffic: the resource, `>` for sent or `<` for received, and the text."""

# The coarsest read-back among the instruments has seven significant digits.
READ_BACK_TOLERANCE = 2e-6
_DEEPEST_ERROR_QUEUE = 32
_MOST_STALE_LINES = 32
_BOOLEANS = {"ON": "1", "OFF": "0"}
_NUMBER = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)[A-Za-z/]*\s*")


class InstrumentError(SetupError):
    """An instrument does not answer, reports an error, or did not take a setting."""


class Unsupported(InputError):  # noqa: N818
    """A working instrument cannot do what is asked. It can still be used afterwards."""


@dataclass(frozen=True)
class Dialect:
    """An identity query, and the pattern of its answer, which no other reply matches."""

    greeting: str
    answer: re.Pattern[str]
    baud: int | None = None


SCPI = Dialect(greeting="*IDN?", answer=re.compile(r'[A-Za-z][^,:;"]*(,[^,]*){3,}'))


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


def argument(value: float | str) -> str:
    """A number, or the short form of a word that a manual writes as `INVerted`."""
    return re.sub("[a-z]", "", value) if isinstance(value, str) else digits(value)


def means(reply: str, word: str) -> bool:
    """Whether a reply is that word, in its short or its long form."""
    return reply.strip('" ').upper() in (word.upper(), argument(word), _BOOLEANS.get(word))


class Session:
    """An open VISA resource.

    A reply that comes after its query has timed out, or was interrupted, would be taken for the
    answer to the next query. So after any unfinished exchange the link is opened afresh. Only a
    socket forgets its replies then; on any other link, all is dropped up to a greeting's answer.
    """

    def __init__(
        self,
        resource: str,
        *,
        timeout_s: float,
        visa_library: str = "@py",
        listener: Listener | None = None,
        dialect: Dialect = SCPI,
    ) -> None:
        self.resource = resource
        self.dialect = dialect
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

    def check_uploads(self) -> None:
        if cuts_long_writes(self._open()):
            raise self.unsupported(
                "pyvisa-py 0.8 garbles waveforms on USB, and no release has the fix yet. Install "
                'a vendor\'s VISA and set visa_library = "@ivi", or connect by LAN if the '
                "generator has it"
            )

    def write_block(self, command: str, data: bytes) -> None:
        """Send `command` and then `data` as an IEEE 488.2 block."""
        self.check_uploads()
        with self._exchange(f"{command}<block of {len(data)} bytes>") as link:
            write_long(link, command.encode() + to_ieee_block(data, datatype="s") + b"\n")

    def write_bare(self, command: str, data: bytes) -> None:
        """Send `command` and then `data` with no length. It must hold no line feed."""
        self.check_uploads()
        with self._exchange(f"{command}<{len(data)} bytes>") as link:
            # Only a socket has no end-of-message signal of its own.
            write_long(link, command.encode() + data + (b"\n" if is_socket(link) else b""))

    def send(self, command: str) -> None:
        """Send one command, and check the error queue."""
        self.write(command)
        self.check_errors(command)

    def query(self, command: str) -> str:
        """An empty line is no reply, and neither is a greeting's answer that has come twice."""
        greeting, answer = self.dialect.greeting, self.dialect.answer
        return self._ask(
            command, lambda line: line != "" and (command == greeting or not answer.fullmatch(line))
        )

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
            raise self.error(f"replied {reply[:80]!r} instead of a number")
        return float(match[1])

    def confirm(self, what: str, reply: str, wanted: float | str, *, within: float = 0.0) -> None:
        """Check that a setting reads back as it was sent."""
        if isinstance(wanted, str):
            taken = means(reply, wanted)
        else:
            taken = math.isclose(
                self.number(reply), wanted, rel_tol=READ_BACK_TOLERANCE, abs_tol=within
            )
        if not taken:
            shown = wanted if isinstance(wanted, str) else digits(wanted)
            raise self.error(f"{what} was set to {shown} but reads back as {reply[:80]}")

    def confirm_count(self, what: str, reply: str, wanted: int) -> None:
        if self.number(reply) != wanted:
            raise self.error(f"{what} was set to {wanted} but reads back as {reply[:80]}")

    def take_errors(self, first_reply: str | None = None) -> list[str]:
        """Empty the SCPI error queue."""
        errors: list[str] = []
        reply = self.query(":SYST:ERR?") if first_reply is None else first_reply
        while self.number(reply.partition(",")[0]) != 0 and len(errors) < _DEEPEST_ERROR_QUEUE:
            errors.append(reply)
            reply = self.query(":SYST:ERR?")
        return errors

    def check_errors(self, doing: str, first_reply: str | None = None) -> None:
        if errors := self.take_errors(first_reply):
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

    def unsupported(self, cause: str) -> Unsupported:
        return Unsupported(f"{self.resource}: {cause}")

    def _ask(self, command: str, is_its_reply: Callable[[str], object]) -> str:
        with self._exchange(command) as link:
            link.write(command)
            for _ in range(_MOST_STALE_LINES):
                if is_its_reply(reply := link.read().strip()):
                    break
        if self._listener:
            self._listener(self.resource, "<", reply)
        return reply

    @contextmanager
    def _exchange(self, command: str) -> Iterator[MessageBasedResource]:
        link = self._open()
        if self._listener:
            self._listener(self.resource, ">", command)
        self._in_step, shown = False, command[:200]
        try:
            yield link
        except ConnectionRefusedError as error:
            raise self.error(
                "nothing listens there: check the address and the port. Some firmware has no raw "
                "socket; for VXI-11, write TCPIP0::<host>::inst0::INSTR"
            ) from error
        except TimeoutError as error:
            raise self.error(f"stopped reading for {self._timeout_s:g} s in {shown}") from error
        except Exception as error:  # VXI-11 and HiSLIP raise errors that are not pyvisa's own.
            if getattr(error, "error_code", None) == StatusCode.error_timeout:
                raise self.error(f"no reply to {shown} in {self._timeout_s:g} s") from error
            raise self.error(f"the link was lost at {shown}: {error}") from error
        self._in_step = True

    def _open(self) -> MessageBasedResource:
        if self._link is not None and self._in_step:
            return self._link
        self.close()
        try:
            link = open_link(
                self.resource,
                visa_library=self._visa_library,
                timeout_s=self._timeout_s,
                baud=self.dialect.baud,
            )
        except Exception as error:  # pyvisa-py raises plain Exception when it cannot connect.
            cause = " ".join(str(error).split()) or type(error).__name__
            if "PyUSB" in cause:
                cause = f"USB needs libusb and pyusb; {USB_EXTRA}"
            raise self.error(f"cannot be opened: {cause}") from error
        self._link, self._in_step = link, True
        if not is_socket(link):
            self._ask(self.dialect.greeting, self.dialect.answer.fullmatch)
        return link
