"""The flags that say how to read a drive log."""

from pathlib import Path
from typing import Annotated

from .console import option

AmbientFlag = Annotated[float | None, option("°C", "Outside temperature throughout.")]
TimeColumnFlag = Annotated[str | None, option("COL", "The column of times.")]
RpmColumnFlag = Annotated[str | None, option("COL", "The column of engine speed.")]
SpeedColumnFlag = Annotated[str | None, option("COL", "The column of road speed.")]
AmbientColumnFlag = Annotated[str | None, option("COL", "The column of outside air.")]
TimeUnitFlag = Annotated[str | None, option("UNIT", "Such as s or ms.")]
RpmUnitFlag = Annotated[str | None, option("UNIT", "Such as Hz, rad/s or '1000 rpm'.")]
SpeedUnitFlag = Annotated[str | None, option("UNIT", "Such as km/h or mph.")]
TemperatureUnitFlag = Annotated[str | None, option("UNIT", "C, F or K.")]
MaxGapFlag = Annotated[float | None, option("S", "A longer gap is a stopped engine.")]
SampleRateFlag = Annotated[float | None, option("HZ", "Rows in a second, if there are no times.")]
DbcFlag = Annotated[Path | None, option("FILE", "A DBC file, for a maker's own CAN frames.")]
VehicleColumnFlag = Annotated[
    str | None, option("COL", "The column that names the vehicle, or none.")
]
