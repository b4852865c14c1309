"""A simulated fleet, whose vehicles repeat the counted drives in different proportions."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from revmeter.analysis import Coefficient, FleetReadings, Prices, WearModel
from revmeter.analysis.core.arrays import Floats, floats
from revmeter.formats.fleet.measurements import Measurements
from revmeter.formats.profile import Band
from revmeter.formats.table import write_csv

from .drives import CountedDrive

VEHICLES = 60
SAMPLES = 22
HOURS_BETWEEN_SAMPLES = 15
NOISE_PPM = 2.0
PRESENT_KM = 15_000
PRICES = Prices(service=300, failure=2500, yearly_usage=45_000, device=80)
LIMIT_PPM = 100.0
VALUE = "iron (ppm)"
# The truth that the analysis has to find: iron in the oil, against weighted revolutions.
WEAR = WearModel(start=Coefficient(10, 1.5), limit=LIMIT_PPM, rate=Coefficient(1.5e-6, 0.15e-6))


@dataclass(frozen=True, eq=False)
class Fleet:
    """Arrays have a row for each vehicle and a column for each oil sample."""

    names: tuple[str, ...]
    usages: dict[str, Floats]
    iron_ppm: Floats
    band_revolutions: Floats  # with the bands along a third axis
    bands: tuple[Band, ...]

    def readings(self) -> FleetReadings:
        return FleetReadings.arranged(
            Measurements(
                names=self.names,
                unit=np.repeat(np.arange(VEHICLES), SAMPLES),
                value=self.iron_ppm.ravel(),
                value_name=VALUE,
                usages={name: usage.ravel() for name, usage in self.usages.items()},
                band_revolutions=self.band_revolutions.reshape(-1, len(self.bands)),
                bands=self.bands,
            )
        )

    def write(self, path: Path) -> Path:
        columns = np.stack([*self.usages.values(), self.iron_ppm], axis=-1).tolist()
        rows = [[name, *row] for name, own in zip(self.names, columns, strict=True) for row in own]
        return write_csv(path, ["vehicle", *self.usages, VALUE], rows)


def simulate_fleet(drives: Sequence[CountedDrive], rng: np.random.Generator) -> Fleet:
    logged = [drive.logged for drive in drives]
    totals = {
        "km": [usage.distance_km[-1] for usage in logged],
        "engine hours": [usage.engine_hours[-1] for usage in logged],
        "revolutions": [usage.revolutions[-1] for usage in logged],
        "weighted revolutions": [usage.weighted_revolutions[-1] for usage in logged],
    }
    # Most vehicles keep mainly to one kind of work; this is how often an hour holds each drive.
    repeats = rng.dirichlet([0.2] * len(drives), VEHICLES) / totals["engine hours"]
    hours = rng.uniform(0.8, 1.2, (VEHICLES, SAMPLES)).cumsum(axis=1) * HOURS_BETWEEN_SAMPLES
    usages = {
        basis: (hours * (repeats @ total)[:, None]).round(1) for basis, total in totals.items()
    }
    by_band = floats(
        [usage.band_revolutions[-1] for usage in logged if usage.band_revolutions is not None]
    )

    engines = WEAR.sample_coefficients(VEHICLES, rng)[..., None]
    iron_ppm = WEAR.curve.value(engines, usages["weighted revolutions"])
    return Fleet(
        names=tuple(f"simulated-{number:02}" for number in range(1, VEHICLES + 1)),
        usages=usages,
        iron_ppm=(iron_ppm + rng.normal(0, NOISE_PPM, iron_ppm.shape)).round(1),
        band_revolutions=hours[..., None] * (repeats @ by_band)[:, None],
        bands=logged[0].bands or (),
    )
