"""The types that describe a circuit: parts, ratings and nets."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from .symbols import Symbol

UNCONFIRMED = "unconfirmed"
GROUND = "GND"
RAILS = GROUND, "+3V3", "+5V"


class Spread(NamedTuple):
    """The least and the most that a quantity can be."""

    low: float
    high: float


def within(nominal: float, fraction: float) -> Spread:
    return Spread(nominal * (1 - fraction), nominal * (1 + fraction))


class Rating(NamedTuple):
    """The most that a part stands.

    `V` is of the first pin over the second, and `A` and `A²s` are through the first pin. `W` is the
    power once a trial has settled, `W for 1 ms` its peak, and `J` the energy of the whole trial.
    """

    most: float
    unit: Literal["V", "A", "A²s", "W", "W for 1 ms", "J"]
    pins: tuple[int, int] = (1, 2)


@dataclass(frozen=True)
class Kind:
    """A thing that can be ordered. Without a footprint, it is not on the board.

    `model` names a subcircuit whose ports are the symbol's pins by rising number, and `parameters`
    are its arguments. `pinout_from` and `ratings_from` say where those facts were seen.
    """

    value: str
    maker: str
    mpn: str
    symbol: Symbol | None = None
    footprint: str = ""
    model: str = ""
    parameters: Mapping[str, float | Spread] = field(default_factory=dict)
    ratings: tuple[Rating, ...] = ()
    pinout_from: str = UNCONFIRMED
    ratings_from: str = UNCONFIRMED


@dataclass(frozen=True)
class Part:
    """One use of a kind. `nets` is by pin number, and leaves out the pins that stay open."""

    ref: str
    kind: Kind
    nets: Mapping[int, str]

    @property
    def symbol(self) -> Symbol:
        assert self.kind.symbol, f"{self.ref} has no pins"
        return self.kind.symbol


Circuit = Mapping[str, tuple[Part, ...]]
"""The parts of each block."""


def part(ref: str, kind: Kind, *in_order: str, **by_name: str) -> Part:
    """Join pins to nets: from pin 1 upwards, or by name, which joins every pin of that name."""
    pins = kind.symbol.pins if kind.symbol else ()
    if unknown := by_name.keys() - {pin.name for pin in pins}:
        raise ValueError(f"{ref} has no pin {', '.join(sorted(unknown))}")
    named = {pin.number: by_name[pin.name] for pin in pins if pin.name in by_name}
    return Part(ref, kind, dict(enumerate(in_order, 1)) | named)


def parts_of(circuit: Circuit) -> dict[str, Part]:
    return {part.ref: part for block in circuit.values() for part in block}


def on_board(circuit: Circuit) -> dict[str, Part]:
    return {ref: part for ref, part in parts_of(circuit).items() if part.kind.footprint}


def netlist(circuit: Circuit) -> dict[str, set[tuple[str, int]]]:
    """The pins of each net on the board."""
    nets: dict[str, set[tuple[str, int]]] = {}
    for ref, placed in on_board(circuit).items():
        for number, net in placed.nets.items():
            nets.setdefault(net, set()).add((ref, number))
    return nets
