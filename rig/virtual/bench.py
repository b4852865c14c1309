"""Builds the instruments that a bench file names, wires them to a device, and serves them."""

import uuid
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from itertools import count, repeat
from typing import Self, TypeVar

from revmeter.formats.errors import InputError

from ..canbus.adapter import CanAdapter
from ..config import BenchFile, CanSettings, OutputSettings, PanelSettings, SignalSettings
from ..thresholds import PULL_UP_A, tach_input
from .faults import Fault, FaultyBoard, GeneratorFaults, apply_supply_faults
from .generators import GENERATORS
from .instrument import VirtualInstrument
from .panel import VirtualPanel
from .ports import InstrumentServer, SerialPort, SerialServer
from .rail import Rail
from .supplies import SUPPLIES
from .supplies.supply import VirtualSupply
from .vxi11 import Vxi11Server
from .world import PULLED_UP_V, Pins, Wiring, World

_SERVERS = {"socket": InstrumentServer, "vxi11": Vxi11Server, "serial": SerialServer}
# What the wiring puts across a supply that drives a pin.
_SIGNAL_LOAD_OHMS = 1000.0
_DIVIDER_OHMS = 10_000.0
_PANEL = "panel"

Instrument = TypeVar("Instrument", bound=VirtualInstrument)


def check_models(config: BenchFile) -> None:
    """Refuse a bench that cannot be built, before any time goes into compiling the twin."""
    for role, output in config.outputs.items():
        models = GENERATORS if role == "tach" else SUPPLIES
        if output.virtual_model not in models:
            known = ", ".join(f"virtual:{model}" for model in models)
            raise InputError(f"{role}: there is no {output.resource}; use one of {known}")
        if output.channel > models[str(output.virtual_model)].channel_count:
            raise InputError(f"{role}: {output.resource} has no channel {output.channel}")


class VirtualBench:
    """While it is open, `config` describes it as a real bench would be described.

    Leaving it raises if a pin was driven beyond its rated range and nobody has been told.
    """

    def __init__(
        self, config: BenchFile, device: Pins, *, faults: Sequence[Fault] = (), first_port: int = 0
    ) -> None:
        check_models(config)
        assert config.tach is not None
        self._tach, self._device = config.tach, device
        self._faults = faults
        self._ports = count(first_port) if first_port else repeat(0)
        self.world = World(device)
        self.config = config
        self.generator = self._build(GENERATORS, self._tach)
        self._instruments: dict[str | None, VirtualInstrument] = {
            self._tach.virtual_model: self.generator
        }
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        config = self.config
        # A channel of its own, so that two benches in one process do not hear each other.
        can = config.can and config.can.model_copy(update={"channel": uuid.uuid4().hex})
        with ExitStack() as stack:
            port = SerialPort(next(self._ports))
            stack.callback(port.close)
            self.world.wiring = Wiring(
                tach=self.generator.channels[self._tach.channel],
                tach_input=tach_input(conditioned=self._tach.conditioned),
                terminal=port,
                thermistor=self._rail(config.thermistor),
                power=self._rail(config.power),
                switch=self._rail(config.switch),
                carry_can=self._can_wire(can, stack) if can else lambda: None,
            )
            if switch := self.world.wiring.switch:
                switch.fed_a = PULL_UP_A
            if (sensor := self.world.wiring.thermistor) and Fault("own-divider") in self._faults:
                sensor.fed_a = PULLED_UP_V / (_DIVIDER_OHMS + _SIGNAL_LOAD_OHMS)
            if isinstance(self._device, FaultyBoard):
                self._instruments[_PANEL] = VirtualPanel(self.world, self._device)
            servers = {}
            for model, instrument in self._instruments.items():
                server = _SERVERS[instrument.transport]
                servers[model] = server(instrument, self.world, next(self._ports))
                stack.callback(servers[model].close)
            self.world.arrivals.append(servers[self._tach.virtual_model].await_arrival)
            tach = self.world.wiring.tach
            tach.off_v = self.world.wiring.tach_input.idle_v
            tach.on_burst = GeneratorFaults(
                self._faults, tach, servers[self._tach.virtual_model], config.timeout_s
            )
            stack.callback(self.world.stop)
            self._stack = stack.pop_all()
        served: dict[str, object] = {
            role: output.model_copy(update={"resource": servers[output.virtual_model].resource})
            for role, output in config.outputs.items()
        }
        served["can"] = can
        if _PANEL in servers:
            served["panel"] = PanelSettings(resource=servers[_PANEL].resource)
        served["device"] = config.device.model_copy(update={"port": port.url})
        self.config = config.model_copy(update=served)
        return self

    def __exit__(self, _: object, cause: BaseException | None, __: object) -> None:
        self._stack.close()
        if cause is None and not self.world.has_complained:
            self.world.check_pins()

    def _can_wire(self, settings: CanSettings, stack: ExitStack) -> Callable[[], None]:
        tap = stack.enter_context(CanAdapter(settings))

        def carry() -> None:
            for identifier, data in tap.receive():
                self._device.send_can(identifier, data, bit_rate=settings.bitrate)

        return carry

    def _build(self, models: Mapping[str, type[Instrument]], output: OutputSettings) -> Instrument:
        return models[str(output.virtual_model)](self.world)

    def _rail(self, output: OutputSettings | None) -> Rail | None:
        if output is None:
            return None
        supply = self._instruments.get(output.virtual_model)
        if not isinstance(supply, VirtualSupply):
            supply = self._instruments[output.virtual_model] = self._build(SUPPLIES, output)
        rail = supply.rails[output.channel]
        if isinstance(output, SignalSettings):
            rail.load_ohms = _SIGNAL_LOAD_OHMS
        apply_supply_faults(rail, self._faults)
        return rail
