"""`--replace` changes only what was named, and takes a corrected file."""

import shutil
from pathlib import Path

import pytest

from revmeter.formats.errors import InputError
from revmeter.formats.profile import Profile
from revmeter.formats.readings import ReadingsLog
from revmeter.rig.importing import import_logs
from tests.rig.importing.logs import COLD_K, about, imported, revolutions, rows, save, speeds, turns
from tests.rig.importing.test_import import frame_line

pytestmark = pytest.mark.usefixtures("in_empty_folder")
RPM, OTHER = speeds(121), speeds(121, seed=1) + 900
WHOLE, PART = turns(RPM), turns(RPM[:68])


def fleet(name, **rpm):
    lines = [line for vehicle, own in rpm.items() for line in rows(own, before=f"{vehicle},")]
    return save(name, lines, "vehicle,time,rpm")


def whole_and_part(**of_part):
    imported(save("van/whole.csv", rows(RPM)))
    imported(save("van/part.csv", rows(RPM[:68])), **of_part)


def test_one_vehicle_of_several(age):
    imported(fleet("all.csv", A=RPM, B=OTHER))
    age()
    after = imported("all.csv", replace=True, vehicle="A", ambient_c=-20).vehicles
    assert after["A"].weighted_revolutions == pytest.approx(WHOLE / COLD_K, abs=1)
    assert after["B"].weighted_revolutions == pytest.approx(turns(OTHER), abs=1)
    fleet("all.csv", A=RPM // 2, B=RPM)
    expected = about(A=turns(RPM // 2), B=turns(OTHER))
    assert revolutions("all.csv", replace=True, vehicle="A") == expected
    assert revolutions("all.csv", replace=True) == about(A=turns(RPM // 2), B=WHOLE)


def test_a_vehicle_that_is_renamed_in_the_file():
    imported(fleet("all.csv", A=RPM, B=OTHER))
    after = revolutions(fleet("all.csv", A=RPM, C=OTHER), replace=True)
    assert after == about(A=WHOLE, C=turns(OTHER))


def test_another_vehicles_export_under_the_same_name():
    imported(fleet("export.csv", A=RPM))
    assert revolutions(fleet("export.csv", B=OTHER), replace=True) == about(A=WHOLE, B=turns(OTHER))


def test_another_vehicles_copy_stays(age):
    imported(save("van/a.csv", rows(RPM)), save("bus/a.csv", rows(RPM)))
    age()
    assert revolutions("van", replace=True) == about(van=WHOLE, bus=WHOLE)
    save("van/a.csv", rows(OTHER))
    assert revolutions("van", "bus", replace=True) == about(van=turns(OTHER), bus=WHOLE)


def test_a_file_that_is_moved_to_another_vehicle(age):
    imported(save("van/a.csv", rows(RPM)))
    age()
    Path("van").rename("bus")
    assert revolutions("bus", replace=True) == about(bus=WHOLE)


def test_time_that_is_given_up_goes_to_the_file_that_shares_it(age):
    whole_and_part()
    age()
    assert revolutions("van/whole.csv", replace=True, vehicle="bus") == about(van=PART, bus=WHOLE)
    assert revolutions("van/part.csv") == about(van=PART, bus=WHOLE)
    assert revolutions("van", replace=True) == about(van=WHOLE)


def test_that_file_is_read_with_its_own_flags_and_profile():
    halved = Profile().changed(bands=[{"up_to_c": 0, "k": 0.5}, {"k": 1}])
    whole_and_part(ambient_c=-20, profile=halved, max_gap_s=float("inf"))
    after = imported("van/whole.csv", replace=True, vehicle="bus").vehicles
    assert after["van"].weighted_revolutions == pytest.approx(2 * PART, abs=1)


def test_if_that_file_is_gone_nothing_changes_until_it_is_found(age):
    whole_and_part()
    age()
    Path("van/part.csv").rename("van/moved.csv")
    before = Path("log.db").read_bytes()
    with pytest.raises(InputError, match=r"would lose the time .*part\.csv"):
        import_logs(["van/whole.csv"], "log.db", replace=True, vehicle="bus")
    assert Path("log.db").read_bytes() == before
    assert revolutions("van/whole.csv", replace=True, ambient_c=0) == about(van=WHOLE)
    imported("van/moved.csv")
    assert revolutions("van/whole.csv", replace=True, vehicle="bus") == about(van=PART, bus=WHOLE)


@pytest.mark.parametrize("kept", [slice(30), slice(90), slice(30, None), slice(20, 40)])
def test_a_shortened_file(age, kept):
    whole_and_part()
    age()
    save("van/whole.csv", rows(RPM)[kept])
    steps = {*range(121)[kept][:-1], *range(67)}
    expected = sum(RPM[step] for step in steps) / 6
    assert revolutions("van/whole.csv", replace=True) == about(van=expected)


@pytest.mark.parametrize("start", ["2026-01-15T08:00", None])
@pytest.mark.parametrize("was_tried", [False, True])
def test_a_corrected_temperature(age, start, was_tried):
    header = "time (s),rpm,outside (C)"
    imported(save("van/a.csv", rows(RPM, start, after=",20"), header))
    age()
    save("van/a.csv", rows(RPM, start, after=",-20"), header)
    if was_tried:
        assert any("give --replace" in note for note in imported("van").notes)
    van = imported("van", replace=True).vehicles["van"]
    assert (van.revolutions, van.weighted_revolutions) == pytest.approx(
        (WHOLE, WHOLE / COLD_K), abs=1
    )


@pytest.mark.parametrize(
    ("was", "name", "rpm", "start"),
    [
        ("2026-01-15T08:00", "van/a.csv", OTHER, "2026-01-15T08:00"),
        ("2026-01-15T08:00", "van/a.csv", RPM, "2025-01-15T08:00"),
        ("2026-01-15T08:00", "van/a.csv", RPM, "2026-01-15T08:10"),
        ("2026-01-15T08:00", "van/renamed.csv", OTHER, "2026-01-15T08:00"),
        ("2026-01-15T08:00", "new/van/a.csv", OTHER[:50], "2026-01-15T08:00"),
        (None, "van/a.csv", OTHER, None),
        (None, "van/a.csv", RPM[:50], None),
        (None, "van/a.csv", RPM, "2026-01-15T08:00"),
    ],
)
def test_corrected_speeds_dates_and_names(age, was, name, rpm, start):
    imported(save("van/a.csv", rows(RPM, was)))
    age()
    Path("van/a.csv").unlink()
    assert revolutions(save(name, rows(rpm, start)), replace=True) == about(van=turns(rpm))


def test_a_name_that_is_used_again_keeps_the_earlier_logs(age):
    long = speeds(200)
    imported(save("van/today.csv", rows(OTHER, "2026-01-14")))
    imported(save("van/today.csv", rows(long)[:100]))
    age()
    result = imported(save("van/today.csv", rows(long)[50:]), replace=True)
    assert result.vehicles["van"].revolutions == pytest.approx(turns(OTHER) + turns(long), abs=1)
    assert any("earlier file of this name" in note for note in result.notes)


def test_an_unchanged_undated_log_keeps_the_earlier_ones_of_its_name():
    for rpm in RPM, OTHER:
        imported(save("van/log.csv", rows(rpm, None)))
    assert revolutions("van", replace=True) == about(van=WHOLE + turns(OTHER))


def test_an_undated_copy_stays_behind_its_corrected_original(age):
    imported(save("van/a.csv", rows(RPM, None)), save("van/b.csv", rows(RPM[:68], None)))
    age()
    assert revolutions("van/a.csv", replace=True) == about(van=WHOLE)
    corrected = [0, *RPM[1:]]
    after = revolutions(save("van/a.csv", rows(corrected, None)), replace=True)
    assert after == about(van=turns(corrected))


def test_files_that_swap_their_dates():
    for name, day, rpm in ("a", "02/03", RPM), ("b", "03/02", OTHER[:61]):
        save(f"van/{name}.csv", [f"{day}/2026 {line[11:]}" for line in rows(rpm)], "time,rpm")
    imported("van", day_first=True)
    imported("van", day_first=False, replace=True)
    with ReadingsLog("log.db") as log:
        assert [(r.taken_at.month, r.source[-5]) for r in log.readings()] == [(2, "a"), (3, "b")]


def test_in_a_folder_what_is_gone_broken_or_refused_stays(age):
    for day in 1, 2, 3, 4:
        save(f"van/{day}.csv", rows(RPM, f"2026-01-0{day}"))
    imported("van")
    age()
    Path("van/1.csv").unlink()
    Path("van/2.csv").write_text("nonsense")
    save("van/3.csv", [*rows(OTHER, "2026-01-01"), *rows(OTHER, "2026-01-03")])
    result = import_logs(["van"], "log.db", replace=True, ambient_c=-20)
    assert [Path(name).name for name in result.skipped] == ["2.csv", "3.csv"]
    expected = WHOLE * (3 + 1 / COLD_K)
    assert result.vehicles["van"].weighted_revolutions == pytest.approx(expected, abs=1)


def test_frames_that_two_files_hold(age):
    lines = [f"2026-02-0{day} 12:00 {frame_line(9000 * day)}" for day in (1, 2, 3)]
    imported(save("van/a.txt", lines, ""), save("van/b.txt", lines[:2], ""))
    age()
    assert revolutions("van/a.txt", replace=True, vehicle="van") == about(van=27_000)
    assert revolutions(save("van/a.txt", lines[:1], ""), replace=True) == about(van=18_000)


def test_a_corrected_display_reading(age):
    def table(last):
        return save("van/fuel.csv", ["2026-03-01,100", f"2026-03-09,{last}"], "Date,Display")

    imported(table(950))
    age()
    assert imported(table(590), replace=True).vehicles["van"].weighted_revolutions == 590 * 2500


@pytest.mark.parametrize("version", [2, 3])
def test_a_stored_log_is_migrated_and_keeps_its_readings(samples, version):
    shutil.copy(samples / f"readings-v{version}.db", "log.db")
    with ReadingsLog("log.db") as log:
        before = log.readings()
    assert revolutions(save("bus/a.csv", rows(RPM)), replace=True) == about(van=1200, bus=WHOLE)
    with ReadingsLog("log.db") as log:
        assert log.readings("van") == before
