"""The JSON of the commands that build, read and test a device."""

from typing import TYPE_CHECKING

from .keys import LEFT_OUT, NOTES, Key, Keys

if TYPE_CHECKING:
    from revmeter.boards import Build
    from revmeter.formats.frames import Frame
    from revmeter.rig.plans import BenchCheck, RunRecord, StepResult
    from revmeter.rig.plans.comparing import RecordComparison
    from revmeter.rig.replay import ReplayResult

BUILD: Keys["Build"] = (
    Key("verdict", "`fail` if timing is not met; there is then no bitstream"),
    Key("bitstream sha256 profile_digest", "The file, its hash, and the profile built into it"),
    Key("logic_cells logic_cells_available fmax_mhz required_mhz", "After place and route"),
)
VERILOG: Keys[None] = (Key("verilog profile_digest clock_hz", "The file, and what it is for"),)
FLASH: Keys[None] = (Key("verdict bitstream sha256 profile_digest", "As for `build`"),)

READING: Keys["Frame"] = (
    Key("revolutions weighted_revolutions engine_hours", "The lifetime totals"),
    Key("device_id profile_digest sequence", "The device, its profile, and its saved record"),
    Key("edges weighted_edges pulses_per_rev", "The totals in edges of the profile's signal"),
    Key("band_edges unbanded_edges", "In each band, cold to warm; and with a faulty sensor"),
    Key("run_ms powered_s starts glitches", "Running and powered time, starts, rejected pulses"),
    Key("display product", "In equivalent km: the total, and all edges at the present weight"),
    Key("mark_edges mark_weighted_edges mark_run_ms", "The totals at the last service"),
    Key("interval_km due_at left", "In equivalent km"),
    Key("rpm adc_code temperature_c", "At present; the temperature is null with a faulty sensor"),
    Key(
        "input input_pulses_per_rev holdoff_ms spark_edge set_up", "The set-up, and if it is stored"
    ),
    Key(
        "divided unsaved due sensor_open sensor_short saturated damaged memory_fault power_low "
        "no_signal bus_temperature",
        "The [frame's status words](device-formats.md)",
    ),
    Key("warnings", "Such as a rollback, a swapped device or a lost signal"),
)

REPLAY: Keys["ReplayResult"] = (
    Key("verdict failures", "`pass` if every count equals the reference model's"),
    Key("counted_by", "`virtual`, `real` or `model`. The model checks nothing, so always passes."),
    Key("edges expected_edges", "What the device gained, and what the model makes of the signal"),
    Key("revolutions weighted_revolutions", "The device's gain"),
    Key("display", "The lifetime total in equivalent km; on a twin, decoded from the LCD's pins"),
    Key("distance_km duration_s mean_rpm", "The file's; the distance is null without a speed"),
    Key("instruments", "What played it"),
    NOTES,
)

_STEP: Keys["StepResult"] = (
    Key("name outcome message", "`fail` is out of limits; `error` could not be carried out"),
    Key("measurements", "`name`, `value`, `low`, `high` and `unit`. A null value never passes."),
    Key("duration_s edges", "On the bench's clock; and the device's lifetime total afterwards"),
    Key("unchecked notes", "What the step had to leave out, and what it assumed"),
    Key("shmoo series", "A sweep's grid, and the readings over time"),
)

BENCH_CHECK: Keys["BenchCheck"] = (
    Key("verdict found", "`pass` or `fail`, and what a scan found"),
    Key("steps[]", "", inner=_STEP),
)

SELFTEST: Keys["RunRecord"] = (
    Key("verdict", "`pass` if some step passed, and none failed or had an error"),
    Key("simulated", "Whether the device was a twin", lambda record: record.virtual),
    Key("not_checked", "Each step that was skipped, and each part that was left out"),
    Key("steps", "As for `bench check`"),
    Key("record", "The file written"),
)
BENCH_RUN: Keys["RunRecord"] = (*SELFTEST, Key("junit report", "The other files of `bench run`"))

BENCH_COMPARE: Keys["RecordComparison"] = (
    Key("verdict worse", "`fail` if a step has stopped passing, and those steps"),
    Key("differences", "`what` differs, `before` and `after`"),
)

BENCH_SERVE: Keys[None] = (
    Key(
        "tach thermistor power switch",
        "The `resource` and `channel` of each that is served",
        lambda _: LEFT_OUT,
    ),
    Key("device panel", "The device's `port`, and the panel's `resource`"),
)
