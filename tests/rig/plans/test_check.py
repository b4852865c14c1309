"""`bench check`, on benches that are sound and on benches that would falsify a run."""

import re
import socket
from types import SimpleNamespace

import pytest
import pyvisa
import serial
from serial.tools import list_ports

from revmeter.rig.bench import Bench
from revmeter.rig.plans import check_bench, probes, scan
from revmeter.rig.virtual.faults import GeneratorFaults
from revmeter.rig.virtual.generators import siglent_sdg
from revmeter.rig.virtual.generators.keysight_33500 import Virtual33500
from revmeter.sim.parts.flash import Flash
from tests.rig.stand_in import bench_with, recorded

TACH_ONLY = {"thermistor": None, "switch": None, "power": None}


def messages_of(result, *outcomes):
    return {step.name: step.message for step in result.steps if step.outcome in outcomes}


@pytest.mark.slow
def test_a_sound_bench_passes_and_its_transcript_replays(revmeter, tmp_path):
    run = revmeter("bench", "check", "--json", "--junit", "check.xml", "--transcript", "said.txt")
    steps = {step["name"]: step for step in run.json["steps"]}
    assert (run.code, run.json["verdict"], len(steps)) == (0, "pass", 14)
    assert [name for name, step in steps.items() if step["outcome"] != "pass"] == ["flash port"]
    assert "saw its rail fall for 0.3" in steps["power cut"]["message"]
    assert 'tests="14"' in (tmp_path / "check.xml").read_text()
    assert "# burst ends: pass" in (tmp_path / "said.txt").read_text()
    replayed = revmeter("bench", "replay", "said.txt")
    assert (replayed.code, replayed.out.count("replies agree")) == (0, 2)


def test_a_tach_level_that_is_too_low_is_explained():
    tach = bench_with().tach.model_copy(update={"high_v": 1.5})
    result = check_bench(bench_with(tach=tach, **TACH_ONLY))
    assert "20 edges sent, 0 counted: check" in messages_of(result, "fail")["tach wire"]
    skipped = messages_of(result, "skipped")
    assert "no [switch]" in skipped["switch wire"]
    assert skipped["burst ends"] == "fix 'tach wire' first"


def test_the_virtual_bench_tells_of_a_level_that_would_ruin_the_pin():
    tach = bench_with().tach.model_copy(update={"high_v": 5, "max_v": 5})
    errors = messages_of(check_bench(bench_with(tach=tach, **TACH_ONLY)), "error")
    assert errors["tach wire"] == "the tach pin was driven to 5 V, which would ruin it"


def test_a_jds6600_that_fires_by_the_other_register_is_not_blamed_on_the_wire():
    bench = bench_with("JDS6600-R59", **TACH_ONLY)
    assert "put burst_register = 59 under [tach]" in stops_at(check_bench(bench))
    tach = bench.tach.model_copy(update={"burst_register": 59})
    assert check_bench(bench.model_copy(update={"tach": tach})).verdict == "pass"


def test_a_divider_that_was_left_on_the_sensors_input_is_named():
    found = stops_at(check_bench(bench_with(switch=None, power=None), faults=["own-divider"]))
    assert re.match(r"thermistor wire: .* measures 0\.29\d* V.*pull JP5", found)


def stops_at(result):
    ((name, message),) = messages_of(result, "fail", "error").items()
    names = [step.name for step in result.steps]
    assert {step.outcome for step in result.steps[names.index(name) + 1 :]} <= {"skipped"}
    return f"{name}: {message}"


def test_a_burst_that_runs_a_cycle_over_is_not_blamed_on_the_wire(monkeypatch):
    monkeypatch.setattr(GeneratorFaults, "__call__", lambda _: 1)
    assert "burst ends: a burst of one pulse has 4" in stops_at(
        check_bench(bench_with(**TACH_ONLY))
    )


def test_a_stray_pulse_at_each_change_stops_the_check():
    result = check_bench(bench_with(**TACH_ONLY), faults=["stray-pulse"])
    assert "changing the count with the output on adds 2 edges" in stops_at(result)


def test_a_lone_edge_that_never_comes_stops_the_check(monkeypatch):
    word = Virtual33500._word

    def without_effect(self, syntax, name, options):
        word(self, syntax, "record_name" if name == "inverted" else name, options)

    monkeypatch.setattr(Virtual33500, "_word", without_effect)
    assert "3 edges from low were counted as 2" in stops_at(check_bench(bench_with(**TACH_ONLY)))


def test_a_generator_that_loses_narrow_pulses_stops_the_check(monkeypatch):
    monkeypatch.setattr(siglent_sdg, "_LOST_SPIKE_POINTS", 30)
    assert stops_at(check_bench(bench_with("SDG1032X", **TACH_ONLY))).startswith("narrow pulses")


@pytest.mark.parametrize(
    ("fault", "outcome", "finding"),
    [("blind-supply", "pass", "may not measure while off"), ("usb-power", "error", "USB cable")],
)
def test_a_power_cut_is_watched(fault, outcome, finding):
    result = check_bench(bench_with("33510B", thermistor=None, switch=None), faults=[fault])
    assert finding in messages_of(result, outcome)["power cut"]
    assert "no arbitrary waveforms" in messages_of(result, "skipped")["waveforms"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("allowed", "harms", "outcome", "finding"),
    [
        (False, True, "skipped", "add --try-flash-port"),
        (True, False, "pass", "saves its totals even while"),
        (True, True, "fail", "lost edges or a journal record"),
    ],
)
def test_the_flash_port_is_opened_only_on_request(monkeypatch, allowed, harms, outcome, finding):
    twins, start, open_port = [], Bench.start, serial.serial_for_url

    def note_twin(bench):
        twins.append(bench._site.twin)
        start(bench)

    def open_and_harm(url, **options):
        if url == "loop://" and harms:
            twins[0].power_off()
            twins[0].flash = Flash()
            twins[0].power_on()
        return open_port(url, **options)

    monkeypatch.setattr(Bench, "start", note_twin)
    monkeypatch.setattr(serial, "serial_for_url", open_and_harm)
    monkeypatch.setattr(probes, "sibling_of", lambda _: "loop://")
    result = check_bench(bench_with("33510B", **TACH_ONLY), try_flash_port=allowed)
    assert finding in messages_of(result, outcome)["flash port"]


def test_the_flash_port_is_the_first_of_the_same_adapter(monkeypatch, tmp_path):
    places = "1-1:1.0", "1-1:1.1", "1-2:1.0", "1-2:1.1", None
    ports = [SimpleNamespace(device=f"/tty{n}", location=each) for n, each in enumerate(places)]
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    (tmp_path / "by-id").symlink_to("/tty3")
    asked = str(tmp_path / "by-id"), "/tty1", "/tty2", "/tty4"
    assert [probes.sibling_of(port) for port in asked] == ["/tty2", "/tty0", None, None]


def test_each_instrument_that_is_wrong_is_named_and_a_scan_says_what_it_missed(monkeypatch):
    with recorded() as rig, socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        config = rig.virtual.config
        nowhere = f"TCPIP0::127.0.0.1::{unused.getsockname()[1]}::SOCKET"
        changes = {
            "tach": config.tach.model_copy(update={"channel": 3}),
            "power": config.power.model_copy(update={"resource": nowhere}),
        }
        attached = (config.tach.resource, "ASRL1::INSTR")
        monkeypatch.setattr(pyvisa.ResourceManager, "list_resources", lambda _: attached)
        port = SimpleNamespace(device="COM4", description="iCEBreaker")
        monkeypatch.setattr(list_ports, "comports", lambda: [port])
        monkeypatch.setattr(scan, "find_spec", lambda name: None if name == "usb" else name)
        result = check_bench(config.model_copy(update=changes), scan=True)
        assert rig.outputs_on() == []
    messages = messages_of(result, "error", "skipped")
    assert list(messages) == ["tach", "power", "device"]
    assert "has no channel 3" in messages["tach"]
    assert "nothing listens there" in messages["power"]
    assert "inst0::INSTR" in messages["power"]
    assert "33522B" in result.found[0]
    assert result.found[1] == "COM4: iCEBreaker"
    assert result.found[2].startswith('not searched: USB; install revmeter with its "usb" extra')
