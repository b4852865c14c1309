"""`bench check` and `bench serve`, and the rig's real code path against a served bench."""

import json
import signal
import subprocess
import sys
import tomllib
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from pymeasure.instruments.agilent import Agilent33500

from revmeter.formats.readings import ReadingsLog
from revmeter.rig.config import BenchFile
from revmeter.rig.drives import write_drive
from revmeter.rig.field import read_device
from revmeter.rig.field.link import DeviceLink
from revmeter.rig.instruments.session import Session
from revmeter.rig.plans import read_record, run_plan
from revmeter.rig.serve import serve_bench
from tests.rig.replay.test_replay import steady_drive

EXAMPLES = Path(__file__).parents[3] / "examples" / "bench"


@contextmanager
def command(folder, *words):
    with subprocess.Popen(
        [sys.executable, "-m", "revmeter.cli", *words],
        cwd=folder,
        stdout=subprocess.PIPE,
        text=True,
        # A test run in the background would hand down its ignored Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def served(tmp_path):
    with serve_bench() as bench:
        (tmp_path / "served.toml").write_text(bench.bench_file())
        yield bench


def outputs_on(config):
    with (
        closing(Session(config.tach.resource, timeout_s=10)) as generator,
        closing(Session(config.power.resource, timeout_s=10)) as supply,
    ):
        return f"{generator.query('OUTP?')},{supply.query('OUTP? (@1,2,3)')}"


@pytest.mark.slow
def test_pymeasures_own_driver_plays_a_burst_that_the_device_counts(tmp_path):
    with command(tmp_path, "bench", "serve", "--json") as server:
        where = json.loads(server.stdout.readline())
        generator = Agilent33500(
            where["tach"]["resource"],
            visa_library="@py",
            read_termination="\n",
            write_termination="\n",
            timeout=20_000,
        )
        generator.reset()
        generator.output_load = "INF"
        generator.shape = "SQU"
        generator.frequency = 200
        generator.voltage_high = 3.3
        generator.voltage_low = 0
        generator.trigger_source = "BUS"
        generator.burst_mode = "TRIG"
        generator.burst_ncycles = 123
        generator.burst_state = True
        generator.output = True
        assert generator.check_errors() == []
        with DeviceLink(where["device"]["port"], timeout_s=30) as device:
            before = device.read()
            generator.trigger()
            generator.wait_for_trigger(timeout=20)
            after = device.read()
        generator.adapter.close()
        server.send_signal(signal.SIGINT)
        assert server.wait(20) == 0
    assert (after.edges - before.edges, after.temperature_c, after.divided) == (246, 20, False)


@pytest.mark.slow
def test_a_real_bench_counts_from_a_baseline(revmeter, served, tmp_path):
    write_drive(steady_drive([-35], each_s=1), tmp_path / "drive.csv")
    for _ in range(2):
        run = revmeter("replay", "drive.csv", "--bench", "served.toml", "--log", "log.db", "--json")
        assert (run.json["edges"], run.json["counted_by"], run.code) == (120, "virtual", 0)
    with ReadingsLog(tmp_path / "log.db") as log:
        assert [reading.frame.edges for reading in log.readings()] == [0, 120, 120, 240]
        assert all(reading.simulated for reading in log.readings())
    assert outputs_on(served.config) == "0,0,0,0"
    other = revmeter("replay", "drive.csv", "--bench", "served.toml", "--pulses-per-rev", 3)
    assert "was built with profile" in other.refusal()


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "sigterm"])
def test_an_interrupted_run_leaves_all_outputs_off(served, tmp_path, ending):
    (tmp_path / "plan.toml").write_text(
        '[[step]]\nkind = "temperature"\ncelsius = [5]\n[[step]]\nkind = "soak"'
    )
    (tmp_path / "top.bin").write_bytes(b"abc")
    flags = "--bench", "served.toml", "--out", ".", "--bitstream", "top.bin"
    with command(tmp_path, "bench", "run", "plan.toml", *flags) as run:
        assert run.stdout.readline().startswith("pass")
        assert outputs_on(served.config) == "1,1,1,1"
        run.send_signal(ending)
        assert run.wait(30) == 128 + ending
    assert outputs_on(served.config) == "0,0,0,0"
    record = read_record(tmp_path / "record.json")
    assert (record.verdict, record.virtual) == ("fail", True)
    assert record.bitstream_sha256.startswith("ba7816bf")


@pytest.mark.slow
def test_after_kill_9_the_log_has_every_reading_that_was_reported(tmp_path):
    with command(tmp_path, "bench", "run", "--log", "log.db", "--skip", "rpm sweep") as run:
        lines = [run.stdout.readline() for _ in range(3)]
        run.kill()
        lines += run.stdout.readlines()
    reported = [int(line.split()[-2]) for line in lines[1:]]
    with ReadingsLog(tmp_path / "log.db", create=False) as log:
        logged = [reading.frame.edges for reading in log.readings()]
    assert 2 <= len(reported) < 12
    assert logged[: len(reported)] == reported


@pytest.mark.slow
def test_a_served_twin_is_simulated_even_to_a_client_that_knows_of_no_panel(served, tmp_path):
    (tmp_path / "plan.toml").write_text('[[step]]\nkind = "lcd"')
    record = run_plan(
        tmp_path / "plan.toml", bench=served.config.model_copy(update={"panel": None})
    )
    assert (record.virtual, record.twin) == (True, None)
    assert record.not_checked == ("lcd: needs an operator; run the plan in a terminal",)
    read_device(served.config.device.port, log=tmp_path / "log.db", timeout_s=30)
    with ReadingsLog(tmp_path / "log.db") as log:
        assert [reading.simulated for reading in log.readings()] == [True]


def test_only_a_virtual_bench_is_served_or_given_faults(revmeter, served):
    assert "only a virtual" in revmeter("bench", "serve", "--bench", "served.toml").refusal()
    run = revmeter("bench", "run", "--bench", "served.toml", "--fault", "lost-pulse")
    assert "only into a virtual" in run.refusal()
    taken = served.config.device.port.rpartition(":")[2]
    assert "cannot listen" in revmeter("bench", "serve", "--first-port", taken).err


def test_the_example_of_a_real_bench_is_valid():
    """It is only parsed: its addresses are placeholders."""
    bench = BenchFile(**tomllib.loads((EXAMPLES / "real.toml").read_text(encoding="utf-8")))
    assert not bench.is_virtual
    assert list(bench.outputs) == ["tach", "thermistor", "switch", "power"]
