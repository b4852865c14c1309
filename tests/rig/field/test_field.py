"""`revmeter read` and `revmeter service` on a pseudo-terminal that the twin feeds."""

import json
import os
import select
import signal
import subprocess
import sys
import threading
import tty
from contextlib import contextmanager, suppress

import pytest

from revmeter.formats.journal import Record, RecordFlag, Word
from revmeter.formats.profile import Profile
from revmeter.formats.readings import ReadingsLog
from revmeter.sim.parts.flash import Flash
from tests.sim.bench import Bench

PATIENT = "--timeout", 60


@contextmanager
def plugged_in(
    edges=40_000, *, device=1, profile=None, line=bytes, edge_hz=0, celsius=-25, record=None
):
    """Yields the port of a device that has counted `edges`; `line` may garble what it sends."""
    flash = Flash(unique_id=device)
    words = dict.fromkeys((Word.EDGES, Word.WEIGHTED, Word.BAND_3), edges)
    flash.store(record or Record(sequence=0, words=words, flags=RecordFlag.SPARE_ERASED))
    twin = Bench(profile, flash=flash, celsius=celsius).power_on().twin
    master, slave = os.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)
    unplugged = threading.Event()

    def pump():
        while not unplugged.wait(0.005):
            if select.select([master], [], [], 0)[0]:
                twin.write_uart(os.read(master, 4096))
            twin.run(0.5, [edge / edge_hz for edge in range(edge_hz // 2)])
            # With nobody listening, a serial line drops what it cannot hold.
            with suppress(BlockingIOError):
                os.write(master, line(twin.read_uart()))

    thread = threading.Thread(target=pump)
    thread.start()
    try:
        yield os.ttyname(slave)
    finally:
        unplugged.set()
        thread.join()
        os.close(master)
        os.close(slave)


def test_the_totals_reach_the_terminal_and_the_log(revmeter, tmp_path):
    with plugged_in() as port:
        run = revmeter(
            "read", "--port", port, "--vehicle", "van", "--log", "a.db", "--odometer", 12, *PATIENT
        )
        result = revmeter("read", "--port", port, "--json", *PATIENT).json
    assert (run.code, run.err) == (0, "")
    assert run.out.startswith("Service ")
    assert "Glitches" not in run.out
    assert "10 000" in run.out
    assert "-25 °C" in run.out
    assert (result["revolutions"], result["display"], result["device_id"]) == (
        10_000,
        4,
        f"{1:016}",
    )
    with ReadingsLog(tmp_path / "a.db") as log:
        (reading,) = log.readings("van")
    assert (reading.frame.edges, reading.odometer_km, reading.simulated) == (40_000, 12, False)


def test_it_resynchronises_after_noise_and_never_takes_a_bad_crc(revmeter):
    heard = bytearray()

    def noisy(sent):
        """Of every three frames, two get a wrong digit; and there is rubbish between all."""
        passed = bytearray()
        for byte in sent:
            heard.append(byte)
            garbled = heard.endswith(b" edges=4") and heard.count(b"$") % 3
            passed += b"\x00$\xff*RM1 $" if byte == ord("$") else b"9" if garbled else bytes([byte])
        return passed

    with plugged_in(line=noisy) as port:
        results = []
        # Which of the three frames a read meets first is a matter of timing.
        while len(results) < 6 or (len(results) < 30 and not any(r["warnings"] for r in results)):
            results.append(revmeter("read", "--port", port, "--json", *PATIENT).json)
    assert {result["edges"] for result in results} == {40_000}
    assert any("bad CRC" in warning for result in results for warning in result["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("second", "warning"),
    [
        ({"edges": 50_000}, None),
        ({"edges": 30_000}, "rollback"),
        ({"device": 2}, "swapped device"),
        ({"profile": Profile(pulses_per_rev=58)}, "changed profile"),
        ({"celsius": -100}, "sensor is open"),
    ],
    ids=lambda value: "" if isinstance(value, dict) else value,
)
def test_a_reading_is_held_against_the_one_before(revmeter, second, warning):
    for device in ({}, second):
        with plugged_in(**device) as port:
            result = revmeter(
                "read", "--port", port, "--vehicle", "van", "--log", "a.db", "--json", *PATIENT
            ).json
    assert [warning in said for said in result["warnings"]] == ([True] if warning else [])


@pytest.mark.slow
def test_follow_logs_every_line_that_it_prints_and_ends_on_ctrl_c(tmp_path):
    with plugged_in(edge_hz=200) as port:
        command = [sys.executable, "-m", "revmeter.cli", "read", "--port", port, "--follow"]
        command += ["--every", "0.1", "--json", "--log", tmp_path / "a.db", "--timeout", "60"]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, preexec_fn=default_sigint
        ) as process:
            printed = [json.loads(process.stdout.readline()) for _ in range(4)]
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 0
    assert printed[0]["edges"] < printed[-1]["edges"]
    assert printed[-1]["rpm"] == 3000
    with ReadingsLog(tmp_path / "a.db") as log:
        stored = [reading.frame.edges for reading in log.readings()]
    assert stored[:4] == [reading["edges"] for reading in printed]


def default_sigint():
    # A test run in the background would hand down "ignore".
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.mark.parametrize("edge_hz", [0, 200], ids=["stopped", "running"])
def test_a_service_is_marked_and_an_interval_loaded(revmeter, edge_hz):
    with plugged_in(200_000_000, edge_hz=edge_hz) as port:
        assert revmeter("read", "--port", port, "--json", *PATIENT).json["due"]
        result = revmeter(
            "service", "--port", port, "--done", "--interval", 18_368, "--json", *PATIENT
        ).json
        assert (result["due"], result["due_at"], result["display"]) == (False, 38_368, 20_000)
        result = revmeter("service", "--port", port, "--interval", 0, "--json", *PATIENT).json
        assert result["interval_km"] == 15_000


def test_wrong_ports_and_flags_are_one_line(revmeter):
    assert "cannot be opened" in revmeter("read", "--port", "no-such-port").refusal()
    assert "printable name" in revmeter("read", "--port", "x", "--vehicle", " ").refusal()
    assert "nothing to do" in revmeter("service", "--port", "x").refusal()
    assert "999999" in revmeter("service", "--port", "x", "--interval", 10**6).refusal()
    with plugged_in(line=lambda sent: b"") as port:
        assert "nothing received" in revmeter("read", "--port", port, "--timeout", 0.2).refusal()


def test_a_vehicle_with_no_log_is_warned_of_and_a_log_with_no_vehicle_takes_the_id(
    revmeter, tmp_path
):
    with plugged_in() as port:
        unlogged = revmeter("read", "--port", port, "--vehicle", "van", *PATIENT)
        revmeter("read", "--port", port, "--log", "a.db", *PATIENT)
    assert "nothing was stored" in unlogged.err
    with ReadingsLog(tmp_path / "a.db") as log:
        (reading,) = log.readings(f"{1:016}")
    assert (reading.frame.device_id, reading.new_device) == (f"{1:016}", False)


@pytest.mark.slow
def test_a_set_up_is_stored_a_setting_at_a_time_and_changes_no_total(revmeter):
    def setup(*flags):
        result = revmeter("setup", "--port", port, *flags, "--json", *PATIENT).json
        assert (result["revolutions"], result["display"]) == (10_000, 4)
        return [result[key] for key in ("set_up", "input", "input_pulses_per_rev", "holdoff_ms")]

    with plugged_in() as port:
        assert setup("--pulses-per-rev", 3) == [True, "tach", 3, 0]
        assert "would clip" in revmeter("setup", "--port", port, "--holdoff", 3, *PATIENT).refusal()
        assert setup("--holdoff", 3, "--max-rpm", 5000) == [True, "tach", 3, 3]
        assert "hold-off 3 ms" in revmeter("read", "--port", port, "--details", *PATIENT).out
        assert setup("--input", "can") == [True, "can", 3, 3]
        assert "no pulses" in revmeter("setup", "--port", port, "--at-rpm", 900, *PATIENT).refusal()
        assert revmeter("read", "--port", port, "--json", *PATIENT).json["input"] == "can"
        assert setup("--reset") == [False, "tach", 2, 0]


@pytest.mark.parametrize(("rpm", "per_rev", "notes"), [(2020, 3, 0), (410, 14.634, 1)])
def test_pulses_per_revolution_are_measured_from_a_known_speed(revmeter, rpm, per_rev, notes):
    with plugged_in(edge_hz=200) as port:
        result = revmeter("setup", "--port", port, "--at-rpm", rpm, "--json", *PATIENT).json
    assert result["input_pulses_per_rev"] == pytest.approx(per_rev, rel=0.001)
    assert len(result["warnings"]) == notes


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "give settings"),
        (["--reset", "--input", "can"], "give settings"),
        (["--at-rpm", 900, "--pulses-per-rev", 2], "leave out"),
        (["--at-rpm", "nan"], "from 100"),
    ],
)
def test_a_set_up_that_makes_no_sense_is_refused_before_the_port_is_opened(revmeter, flags, cause):
    assert cause in revmeter("setup", "--port", "x", *flags).refusal()


def test_a_coarse_measurement_says_so_and_a_second_is_fine(revmeter):
    with plugged_in(edge_hz=200) as port:
        revmeter("setup", "--port", port, "--pulses-per-rev", 58, *PATIENT)
        first, second = (
            revmeter("setup", "--port", port, "--at-rpm", 3000, "--json", *PATIENT).json
            for _ in range(2)
        )
    assert "good only to 1.0%" in first["warnings"][0]
    assert (second["input_pulses_per_rev"], second["warnings"]) == (2, [])
