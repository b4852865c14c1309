"""The JSON of `demo`, `web`, `inspect`, `import` and `export`."""

from typing import TYPE_CHECKING, Any

from .keys import NOTES, SET_ASIDE, Key, Keys

if TYPE_CHECKING:
    from revmeter.analysis.inspecting import TableReading
    from revmeter.analysis.records.log_export import Export
    from revmeter.demo import DemoResult
    from revmeter.rig.importing import ImportResult
    from revmeter.rig.importing.totals import VehicleTotals

DEMO: Keys["DemoResult"] = (
    Key("report log readings", "The files written"),
    Key("verdict", "`pass` if the device counted every drive as the reference model did"),
    Key("summary", "The lines that it would have printed"),
)

WEB: Keys[None] = (Key("address folder", "The page's address, with its key, and what it shows"),)

_COLUMN: Keys[Any] = (
    Key("role unit why", "What the column was taken for, and on what evidence"),
    Key("counts", "For a usage: a `total`, `since` the service, or one row's `amount`"),
)

_FILE: Keys["TableReading"] = (
    Key("file kind rows vehicles", "The kind of table, the number of rows used, and its vehicles"),
    Key("columns.NAME", "", inner=_COLUMN),
    Key("questions", "What the file leaves open; other commands stop there"),
    NOTES,
    SET_ASIDE,
)

INSPECT: Keys[None] = (Key("files[]", "", inner=_FILE),)

_TOTALS: Keys["VehicleTotals"] = (
    Key("revolutions weighted_revolutions", "By the reference model, with the profile's bands"),
    Key("distance_km", "The summed speed, or else the odometer's gain"),
    Key("engine_hours idle_hours", "With the engine turning; and of those, below 1 km/h"),
    Key("cold_revolutions", "With the coolant, or else the oil, below 50 °C"),
    Key("cold_starts", "Starts below 50 °C, after 5 minutes or more at rest"),
    Key("odometer_share", "The share of the odometer's km that the logs cover"),
    Key("first_date last_date", "Of its readings"),
)

IMPORT: Keys["ImportResult"] = (
    Key("vehicles.NAME", "", inner=_TOTALS),
    Key("imported already_imported", "How many files brought something new, and how many did not"),
    Key(
        "skipped",
        "Each other `file`, with the `reason`",
        lambda result: [{"file": file, "reason": why} for file, why in result.skipped.items()],
    ),
    NOTES,
)

EXPORT: Keys["Export"] = (
    Key("path vehicles readings", "The file written, and how many of each it holds"),
    Key("notes", "The log's irregularities, such as a swapped device"),
)
