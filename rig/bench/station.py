"""The instruments of a bench, identified and given their roles, and their safe state."""

from revmeter.formats.errors import SetupError

from ..clock import Clock
from ..config import BenchFile, OutputSettings, PowerSettings, SignalSettings
from ..instruments.catalogue import GENERATORS, SUPPLIES, driver_for, generator_dialect, identify
from ..instruments.generators.generator import Generator
from ..instruments.generators.jds6600 import JDS6600
from ..instruments.session import SCPI, Identity, Listener, Session
from ..instruments.supplies.supply import Supply
from ..interrupts import uninterrupted
from .panel import TwinPanel


class Station:
    """Connects one role at a time. On leaving, whatever was connected goes to its safe state."""

    def __init__(self, config: BenchFile, clock: Clock, listener: Listener | None = None) -> None:
        self.config = config
        self.clock = clock
        self.identities: dict[str, Identity] = {}
        self.supplies: dict[str, Supply] = {}
        self._generator: Generator | None = None
        self._listener = listener
        self._sessions: dict[str, Session] = {}

    def __enter__(self) -> "Station":
        return self

    def __exit__(self, _: object, cause: BaseException | None, __: object) -> None:
        failures = []
        try:
            with uninterrupted():
                failures = self._make_safe()
                for session in self._sessions.values():
                    session.close()
        finally:
            # This also outranks a Ctrl-C that was held back meanwhile.
            if failures:
                earlier = f" This followed: {cause}" if isinstance(cause, Exception) else ""
                raise SetupError(f"SWITCH OFF BY HAND: {'; '.join(failures)}.{earlier}") from cause

    @property
    def generator(self) -> Generator:
        if self._generator is None:
            raise SetupError("the bench has no [tach] generator connected")
        return self._generator

    def supply(self, role: str) -> Supply:
        if role not in self.supplies:
            raise SetupError(f"the bench file has no [{role}] output")
        return self.supplies[role]

    def connect(self, role: str) -> Identity:
        """Identify the instrument in a role and pick its driver. No output is touched."""
        output = self.config.outputs[role]
        session = self._session(output)
        try:
            identity = identify(session)
            if isinstance(output, SignalSettings | PowerSettings):
                self.supplies[role] = driver_for(SUPPLIES, session, identity, output.channel)(
                    session,
                    self.clock,
                    channel=output.channel,
                    max_v=output.max_v,
                    max_a=output.max_a,
                )
            else:
                tach = self.config.tach
                assert tach is not None
                self._generator = driver_for(GENERATORS, session, identity, tach.channel)(
                    session, self.clock, channel=tach.channel, low_v=tach.low_v, high_v=tach.high_v
                )
                if isinstance(self._generator, JDS6600):
                    self._generator.burst_register = tach.burst_register
        except SetupError as error:
            raise SetupError(f"[{role}] {error}") from error
        self.identities[role] = identity
        return identity

    def connect_panel(self) -> TwinPanel | None:
        """Connect to a twin's panel, which is left out of the transcript."""
        if self.config.panel is None:
            return None
        resource = self.config.panel.resource
        # Watching an LED takes 2 s of the device's time.
        timeout_s = self.config.timeout_s + self.config.device.timeout_s
        self._sessions[resource] = session = Session(resource, timeout_s=timeout_s)
        return TwinPanel(session, self.clock)

    def _session(self, output: OutputSettings) -> Session:
        # Roles on one instrument share a link: many instruments accept only one.
        return self._sessions.setdefault(
            output.resource.upper(),
            Session(
                output.resource,
                timeout_s=self.config.timeout_s,
                visa_library=self.config.visa_library,
                listener=self._listener,
                dialect=generator_dialect(output.resource) if output is self.config.tach else SCPI,
            ),
        )

    def _make_safe(self) -> list[str]:
        """Signals go off before power, or they would feed the device through its pins."""
        failures = []
        for role, output in self.config.outputs.items():
            stays_on = isinstance(output, PowerSettings) and output.safe_state == "on"
            if role not in self.identities or stays_on:
                continue
            driver = self.generator if role == "tach" else self.supplies[role]
            try:
                try:
                    driver.switch_off()
                except SetupError:
                    # The first try may only have found that the link was dead; this one reopens it.
                    driver.switch_off()
            except SetupError as error:
                failures.append(f"[{role}] {error}")
        return failures
