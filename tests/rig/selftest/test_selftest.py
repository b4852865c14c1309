"""`revmeter selftest`, on the bare twin and on ports that hold something else."""

import os
from itertools import count

import pytest
import serial

from revmeter.formats.frames import FrameReader
from revmeter.formats.profile import Profile
from revmeter.formats.setup import Setup
from revmeter.rig.field.link import DeviceLink
from revmeter.rig.field.setting_up import store_setup
from revmeter.rig.plans import read_record
from revmeter.rig.selftest import checks, run, run_selftest
from revmeter.rig.selftest.hands import BareTwin
from revmeter.sim.twin import Twin
from tests.rig.field.test_ports import plug_in, port


def of_outcome(record, outcome):
    return {step.name: step.message for step in record.steps if step.outcome == outcome}


@pytest.mark.slow
def test_the_bare_twin_passes_within_a_minute_and_leaves_one_file(revmeter, tmp_path):
    done = revmeter("selftest", "--port", "virtual", "--json")
    assert (done.code, done.json["verdict"], done.json["simulated"]) == (0, "pass", True)
    assert "adds 3750 revolutions, or 1.5 km" in done.err
    (file,) = tmp_path.iterdir()
    record = read_record(file)
    assert [step.outcome for step in record.steps] == ["pass"] * 8
    assert sum(step.duration_s for step in record.steps) < 60
    last = FrameReader().feed("".join(record.transcript).encode())[-1]
    assert (last.sensor_open, last.display, last.interval_km) == (True, 1, 15_000)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("faults", "causes"),
    [
        (["no-jumper"], {"count": "the jumper wire is missing"}),
        (["wrong-port"], {"port": "this is the wrong port"}),
        (["dead-flash"], {"flash": "does not keep what is written"}),
        (["wrong-clock", "dead-button"], {"clock": "% fast", "button": "no service was marked"}),
        (
            ["lost-memory", "dead-led"],
            {"green LED": "not 2", "red LED": "faulty", "replug": "the flash keeps nothing"},
        ),
    ],
    ids=str,
)
def test_each_fault_fails_its_own_check_with_its_cause(faults, causes):
    record = run_selftest("virtual", faults=faults)
    found = of_outcome(record, "fail")
    assert (record.verdict, list(found)) == ("fail", list(causes))
    assert [name for name in causes if causes[name] not in found[name]] == []


@pytest.mark.slow
def test_at_12_mhz_the_select_pulse_passes_the_filter():
    """It lasts 22 µs against the filter's 20, and far longer on the self-test's slower twin."""
    with Twin(Profile(), clock_hz=12_000_000) as twin:
        twin.jumper = True
        twin.power_on()
        twin.run(0.2)
        twin.power_fail = True
        twin.run(0.05)
        frames = []
        for _ in range(2):
            twin.run(0.2)
            twin.read_uart()
            twin.write_uart(b"?")
            twin.run(0.1)
            frames += FrameReader().feed(twin.read_uart())[-1:]
    first, last = frames
    assert last.edges - first.edges == pytest.approx((last.run_ms - first.run_ms) / 4, abs=2)
    assert (last.edges - first.edges > 40, last.glitches) == (True, first.glitches)


@pytest.fixture
def board(monkeypatch):
    """A bare twin that the self-test takes for a real board at a port."""
    with BareTwin(Profile(), ()) as twin:
        monkeypatch.setattr(run, "WallClock", lambda: twin)
        yield twin


def test_with_nobody_to_ask_the_wire_is_counted_and_the_rest_is_listed(board):
    board.set_wire(True)
    record = run_selftest(board.url)
    assert (record.verdict, record.virtual) == ("pass", True)
    assert list(of_outcome(record, "pass")) == ["port", "clock", "flash", "count"]
    assert record.not_checked[0].startswith("green LED, red LED, button, replug: needs a person")


def test_a_board_set_up_for_a_toothed_wheel_is_not_kept_waiting_for_1_km(board):
    with DeviceLink(board.url, clock=board) as link:
        store_setup(link, Setup(pulses_per_rev=60), link.read())
    board.set_wire(True)
    record = run_selftest(board.url, ask=lambda prompt: "" if "wire" in prompt else "s")
    assert "adds 125 revolutions" in record.steps[0].notes[1]
    assert "count" in of_outcome(record, "pass")
    assert ("1 km" in of_outcome(record, "skipped")["red LED"], board.now_s() < 30) == (True, True)


def test_a_loose_wire_is_named(board, monkeypatch):
    sleep, calls = board.sleep, count()

    def rattling(seconds):
        board.set_wire(next(calls) % 50 != 49)
        sleep(seconds)

    monkeypatch.setattr(board, "sleep", rattling)
    assert "wire is loose" in of_outcome(run_selftest(board.url), "fail")["count"]


@pytest.mark.slow
def test_the_owner_is_led_through_it(board):
    def owner(prompt):
        match prompt.split()[:2]:
            case ("Join" | "Take") as verb, _:
                board.set_wire(verb == "Join")
            case ("Plug" | "Unplug") as verb, _:
                board.set_plugged(verb == "Plug")
            case "Hold", _:
                board.hold_button()
            case "How", _:
                return str(board.green_flashes())
            case "Is", _:
                return "y" if board.red_is_lit() else "n"
        return ""

    assert len(of_outcome(run_selftest(board.url, ask=owner), "pass")) == 8


def test_an_owner_who_skips_everything_adds_nothing(board):
    record = run_selftest(board.url, ask=lambda _: "s")
    assert list(of_outcome(record, "pass")) == ["port", "clock"]
    assert {frame.edges for frame in FrameReader().feed("".join(record.transcript).encode())} == {0}


def test_the_flashs_port_is_never_opened(monkeypatch):
    plug_in(monkeypatch, port("first", "1-2:1.0"), port("second", "1-2:1.1"))
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: pytest.fail("opened"))
    message = of_outcome(run_selftest("first"), "fail")["port"]
    assert ("wrong port" in message, "the board is at second" in message) == (True, True)


def test_a_port_that_is_missing_or_holds_something_else_is_named(board, monkeypatch, tmp_path):
    plug_in(monkeypatch)
    assert "no iCEBreaker was found" in run_selftest().steps[0].message
    assert "wrong port" in run_selftest(str(tmp_path / "none")).steps[0].message
    master, slave = os.openpty()
    sleep = board.sleep
    monkeypatch.setattr(board, "sleep", lambda s: (os.write(master, b"$GP\xff\n"), sleep(s)))
    record = run_selftest(os.ttyname(slave))
    os.close(master)
    os.close(slave)
    assert "Something else is on this port" in record.steps[0].message
    assert record.transcript[-1].endswith(r"$GP\xff")


def test_a_test_that_is_cut_short_leaves_a_file_that_is_no_pass(tmp_path):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_selftest("virtual", record=tmp_path / "a.json", on_step=interrupt)
    assert read_record(tmp_path / "a.json").verdict == "fail"


def test_late_and_lost_frames_do_not_move_the_clock():
    times_s = [1.024 * number for number in (0, 1, 2, 4, 5, 6, 7, 8, 9, 10)]
    times_s[-1] += 0.4
    assert checks._period_s(times_s) == pytest.approx(1.024)


def test_faults_are_for_the_twin_alone(revmeter):
    assert "no fault 'x'" in revmeter("selftest", "--port", "virtual", "--fault", "x").refusal()
    assert "only with" in revmeter("selftest", "--port", "loop://", "--fault", "dead-led").refusal()
