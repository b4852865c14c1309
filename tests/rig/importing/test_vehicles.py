"""Whose a file is, and what a fleet's description of its logs does."""

import json

import numpy as np
import pytest

from revmeter.cli.app import main
from revmeter.formats.errors import InputError
from revmeter.formats.fleet.layout import Layout
from revmeter.formats.imports import ImportLog
from revmeter.rig.importing import import_logs
from tests.rig.importing.logs import about, imported, revolutions, rows, save, speeds, turns

pytestmark = pytest.mark.usefixtures("in_empty_folder")

ONE, OTHER = speeds(60, 1), speeds(60, 2)
LATER = "2026-01-16T08:00"


@pytest.mark.parametrize(
    "period",
    [
        "January",
        "jan",
        "01 Janvier",
        "Jan 2026",
        "01-2026",
        "week 3",
        "KW03",
        "2026-W03",
        "W03",
        "Q1",
    ],
)
def test_a_folder_named_for_a_period_is_no_vehicle(period):
    save(f"fleet/van1/{period}/a.csv", rows(ONE))
    save(f"fleet/van2/{period}/a.csv", rows(OTHER, LATER))
    assert revolutions("fleet") == about(van1=turns(ONE), van2=turns(OTHER))


@pytest.mark.parametrize("names", [("May", "Betty", "Rosa"), ("W12", "W13"), ("Marco", "Decker")])
def test_a_vehicle_may_be_named_like_one(names):
    for month in "January", "February":
        for name in names:
            save(f"fleet/{month}/{name}/a.csv", rows(ONE))
    assert set(revolutions("fleet")) == set(names)


def test_a_serial_number_names_the_vehicle_unless_it_numbers_the_rows():
    header = "Serial number,time,rpm"
    save("export/a.csv", rows(ONE, before="T100,"), header)
    save("export/b.csv", rows(OTHER, LATER, before="T200,"), header)
    save("van/c.csv", [f"{n},{row}" for n, row in enumerate(rows(ONE))], header)
    assert revolutions("export", "van") == about(T100=turns(ONE), T200=turns(OTHER), van=turns(ONE))


def test_files_that_differ_in_an_unknown_identifier_are_not_merged_unsaid():
    save("export/a.csv", rows(ONE, before="T100,"), "Maschine,time,rpm")
    save("export/b.csv", rows(OTHER, LATER, before="T200,"), "Maschine,time,rpm")
    assert "--replace --vehicle-column Maschine" in imported("export").notes[0]
    again = revolutions("export", replace=True, vehicle_column="Maschine")
    assert again == about(T100=turns(ONE), T200=turns(OTHER))


@pytest.mark.parametrize(
    ("second_km", "is_same"), [(90_400, True), (40_000, False), (150_000, False)]
)
def test_a_log_whose_odometer_is_anothers_is_skipped(second_km, is_same):
    header = "time,rpm,odometer (km)"
    save("export/a.csv", rows(ONE, after=",90000"), header)
    save("export/b.csv", rows(OTHER, LATER, after=f",{second_km}"), header)
    result = import_logs(["export"], "log.db")
    assert list(result.skipped) == ([] if is_same else ["export/b.csv"])
    assert revolutions("export", vehicle="export") == about(export=turns(ONE) + turns(OTHER))


def test_bridged_time_is_running_but_neither_idle_nor_cold():
    before = rows([1200] * 61, after=",0,20,900.05,50000000")
    after = rows([1200] * 61, "2026-01-15T11:00", after=",0,20,901.05,50090000")
    save("van/a.csv", before + after, "time,rpm,speed,coolant,engine hours,total revolutions")
    van = imported("van").vehicles["van"]
    assert van.revolutions == pytest.approx(114_000, abs=1)
    assert (van.engine_hours, van.idle_hours) == pytest.approx((4 / 3, 1 / 3), abs=0.005)
    assert (van.cold_revolutions, van.cold_starts) == (24_200, 2)


def test_a_log_is_described_once_and_the_layout_reads_the_rest(capsys):
    def run(command):
        assert main([*command.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    lines = [f"{100 * n},{rpm / 60},10,-4,K9" for n, rpm in enumerate(ONE)]
    save("logs/a.csv", lines, "c0,c1,c2,c3,c4")
    (asked,) = run("inspect logs/a.csv --column c1=rpm:Hz --column c3=ambient:F")["files"][:1]
    assert asked["kind"] == "drive log"
    assert "found no column for the time" in asked["questions"][0]
    roles = "c0=time:ds c1=rpm:Hz c2=speed:m/s c3=ambient:F c4=vehicle"
    flags = " ".join(f"--column {role}" for role in roles.split())
    (read,) = run(f"inspect logs/a.csv {flags} --save-layout layout.toml")["files"]
    assert (read["rows"], read["vehicles"], read["questions"]) == (60, ["K9"], [])
    assert [each["unit"] for each in read["columns"].values()] == ["ds", "Hz", "m/s", "F", None]
    expected = pytest.approx([turns(ONE), turns(ONE) / 0.8, 5.9], abs=1)
    for totals in (
        run("import logs --log log.db --layout layout.toml")["vehicles"]["K9"],
        run("replay logs/a.csv --engine model --layout layout.toml"),
    ):
        keys = "revolutions", "weighted_revolutions", "distance_km"
        assert [totals[key] for key in keys] == expected


def test_oil_samples_with_an_engine_speed_are_no_drive_log(capsys):
    days = np.datetime64("2026-01-05") + 30 * np.arange(6)
    lines = [f"A,{day},{9000 + 900 * n},{5 + 4 * n},1500" for n, day in enumerate(days)]
    save("oil.csv", lines, "vehicle,date,km,iron,rpm")
    assert main(["inspect", "oil.csv", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["files"][0]["kind"] == "samples"


def test_a_saved_layout_hides_no_second_vehicle_and_no_part_of_the_clock():
    header = "x7,zulu hour,zulu min,zulu sec,rpm"
    lines = [f"A1,8,{n // 6},{n % 6 * 10},{rpm}" for n, rpm in enumerate(ONE)]
    save("van/one.csv", lines, header)
    assert main(["inspect", "van/one.csv", "--save-layout", "layout.toml"]) == 0
    second = [line.replace("A1", "B2").rpartition(",")[0] + ",800" for line in lines]
    save("van/two.csv", [line for pair in zip(lines, second, strict=True) for line in pair], header)
    result = import_logs(["van"], "log.db", layout=Layout(file="layout.toml"))
    assert result.vehicles["van"].revolutions == pytest.approx(turns(ONE), abs=1)
    assert "by column 'x7'" in result.skipped["van/two.csv"]


def test_inspect_asks_which_of_two_engines(capsys):
    save("twin.csv", rows(ONE, after=",900"), "time,LRPM,RRPM")
    assert main(["inspect", "twin.csv"]) == 0
    assert "To settle: 'LRPM', 'RRPM' could each be the engine speed" in capsys.readouterr().out


def test_a_file_that_fails_half_stored_leaves_nothing_and_its_neighbours_whole(monkeypatch):
    save("logs/a.csv", rows(ONE, before="A,") + rows(OTHER, before="B,"), "vehicle,time,rpm")
    save("logs/b.csv", rows(ONE, before="C,"), "vehicle,time,rpm")
    store = ImportLog.store

    def store_all_but_b(log, entry, *rest):
        if entry.vehicle == "B":
            raise InputError("B cannot be stored")
        store(log, entry, *rest)

    monkeypatch.setattr(ImportLog, "store", store_all_but_b)
    result = import_logs(["logs"], "log.db")
    assert (list(result.vehicles), list(result.skipped)) == (["C"], ["logs/a.csv"])
