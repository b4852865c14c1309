"""Keeping a run's readings in the readings log, if the user named one."""

import dataclasses
import uuid
from pathlib import Path
from typing import Literal, Self

from revmeter.formats.frames import Frame
from revmeter.formats.profile import Profile
from revmeter.formats.readings import ReadingsLog, vehicle_name
from revmeter.sim.model import Counter
from revmeter.sim.parts.flash import TWIN_UNIQUE_ID

CountedBy = Literal["real", "virtual", "model"]

_UNLOGGED_NOTE = "nothing was stored, because no log was named"


def is_from_a_twin(frame: Frame) -> bool:
    return frame.device_id == f"{TWIN_UNIQUE_ID:016X}"


class Logbook:
    """Opens the log at once, so that a wrong name is refused before the run and not after it.

    With no `vehicle`, readings go under `fallback`, or if that is None under the device's id.
    """

    def __init__(
        self,
        path: str | Path | None,
        *,
        vehicle: str | None,
        profile: Profile | None,
        by: CountedBy,
        fallback: str | None = "bench",
    ) -> None:
        self._vehicle = None if vehicle is None else vehicle_name(vehicle)
        self._fallback = fallback
        self._profile = profile
        self._by = by
        self._run_id = f"{by}-{uuid.uuid4().hex[:8]}"
        self._log = None if path is None else ReadingsLog(path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._log:
            self._log.close()

    def add(
        self,
        frame: Frame,
        *,
        source: str,
        distance_km: float | None = None,
        odometer_km: float | None = None,
        whole_run: bool = False,
    ) -> list[str]:
        """Store a reading, on disk when this returns, and say what is irregular about it.

        A `whole_run` reading is a virtual device's only one, so it simply adds to the vehicle's.
        """
        if self._log is None:
            return [_UNLOGGED_NOTE] if self._vehicle or odometer_km is not None else []
        simulated = self._by == "virtual" or is_from_a_twin(frame)
        if self._by != "real":
            # Every twin has the same id and starts from zero, which would read as a rollback.
            frame = dataclasses.replace(frame, device_id=self._run_id)
        notes = self._log.add(
            frame,
            vehicle=self._vehicle or self._fallback or frame.device_id,
            profile=self._profile,
            distance_km=distance_km,
            odometer_km=odometer_km,
            source=source,
            simulated=simulated,
            new_device=whole_run and self._by != "real",
        )
        return list(notes)


def model_frame(model: Counter, *, running_s: float) -> Frame:
    """The totals of the reference model, in the form in which the log keeps a device's."""
    profile = model.profile
    return Frame(
        device_id="model",
        profile_digest=profile.digest,
        pulses_per_rev=profile.pulses_per_rev,
        sequence=0,
        edges=model.edges,
        weighted_edges=model.weighted_edges,
        band_edges=model.band_edges,
        unbanded_edges=model.unbanded_edges,
        run_ms=round(1000 * running_s),
        starts=0,
        glitches=0,
        display=model.display,
        product=0,
        mark_edges=0,
        mark_weighted_edges=0,
        mark_run_ms=0,
        interval_km=profile.service_interval_km,
        due_at=profile.service_interval_km,
        left=max(profile.service_interval_km - model.display, 0),
        rpm=0,
        adc_code=0,
        temperature_c=None,
    )
