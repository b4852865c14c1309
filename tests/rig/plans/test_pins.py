"""Acceptance of the pins that the UART cannot vouch for, by a twin's panel and by an operator."""

import dataclasses
import re
from contextlib import contextmanager

import pytest

from revmeter.formats.errors import SetupError
from revmeter.formats.profile import Profile
from revmeter.formats.readings import ReadingsLog
from revmeter.rig.bench import open_bench
from revmeter.rig.bench.operator import Operator
from revmeter.rig.bench.site import open_site
from revmeter.rig.canbus.adapter import CanAdapter
from revmeter.rig.config import CanSettings
from revmeter.rig.field.visits import load_interval
from revmeter.rig.instruments.session import Unsupported
from revmeter.rig.plans import run_plan
from revmeter.rig.plans.file import KINDS
from revmeter.rig.plans.step import Findings
from revmeter.rig.serve import serve_bench
from revmeter.rig.virtual.faults import FaultyBoard
from revmeter.sim.twin import Twin
from tests.rig.plans.test_plans import STEPS, plan_of
from tests.rig.stand_in import bench_with

PIN_STEPS = {
    "dead-can": "CAN input",
    "dead-lcd": "LCD",
    "dead-led": "LEDs",
    "dead-button": "button",
}
OTHERS = [name for name in STEPS if name not in PIN_STEPS.values()]


def failed(record):
    return [step.name for step in record.steps if step.outcome in ("fail", "error")]


@pytest.mark.slow
@pytest.mark.parametrize("fault", PIN_STEPS)
def test_each_dead_pin_fails_its_own_step_and_no_other(fault):
    record = run_plan(faults=[fault], skip=OTHERS)
    assert (failed(record), record.faults) == ([PIN_STEPS[fault]], (fault,))


@pytest.mark.campaign
@pytest.mark.parametrize("faults", [[], list(PIN_STEPS)], ids=["sound", "dead"])
def test_a_served_board_is_accepted_only_if_its_pins_work(faults, tmp_path):
    with serve_bench(faults=faults) as served:
        (tmp_path / "served.toml").write_text(served.bench_file())
        record = run_plan(bench=tmp_path / "served.toml", log=tmp_path / "log.db")
    assert failed(record) == [PIN_STEPS[fault] for fault in faults]
    assert (record.virtual, record.faults, record.not_checked) == (True, tuple(faults), ())
    with ReadingsLog(tmp_path / "log.db") as log:
        assert {reading.simulated for reading in log.readings()} == {True}


def test_a_dead_power_warning_fails_its_step(monkeypatch, tmp_path):
    monkeypatch.setattr(Twin, "power_fail", property(lambda _: False, lambda *_: None), False)
    (step,) = run_plan(plan_of(tmp_path, 'kind = "power-warning"')).steps
    assert (step.outcome, step.message) == ("fail", "8.5 V: power low: 0, expected 1")


def test_the_power_warning_is_not_tried_by_raising_a_5_v_supply(tmp_path):
    bench = bench_with(power=bench_with().power.model_copy(update={"volts": 5}))
    record = run_plan(plan_of(tmp_path, 'kind = "power-warning"'), bench=bench)
    assert record.not_checked == ("power-warning: needs a [power] output at 10.6 V or more",)


def run_step(kind, bench):
    findings = Findings(bench)
    KINDS[kind](name=kind, kind=kind).prepare(bench.profile, None).run(findings)
    return {each.name: each for each in findings.measurements}


@pytest.mark.parametrize("stored_km", [0, 7777])
def test_the_set_up_and_the_interval_are_left_as_they_were(stored_km):
    with open_bench(profile=Profile()) as bench:
        before = load_interval(bench.link, stored_km, bench.read())
        run_step("can", bench)
        run_step("led", bench)
        after = bench.read()
    assert (after.setup, after.set_up, after.interval_km) == (
        before.setup,
        False,
        before.interval_km,
    )


@pytest.mark.parametrize(("slow_at", "passes"), [("__init__", True), ("send", False)])
def test_a_slow_can_adapter_does_not_squeeze_the_drive_unseen(monkeypatch, slow_at, passes):
    """An slcan adapter sleeps for 2 s as it opens."""
    method, delays_s = getattr(CanAdapter, slow_at), [2]
    with open_bench(bench_with(can=CanSettings(interface="virtual"))) as bench:

        def slowly(*arguments):
            method(*arguments)
            if delays_s:
                bench.wait(delays_s.pop())

        monkeypatch.setattr(CanAdapter, slow_at, slowly)
        found = run_step("can", bench)
    assert found["lag of the frames sent"].passed == passes
    # 300 rpm for 3 s
    assert (abs(found["edges"].value - 60) <= 2) == passes


class Person:
    """Follows the prompts at a bench that has a generator and nothing else."""

    def __init__(self, monkeypatch):
        self.prompts = []
        init = FaultyBoard.__init__

        def note_board(board, *arguments):
            init(board, *arguments)
            self.board = board

        @contextmanager
        def with_a_generator_alone(*arguments, **options):
            with open_site(*arguments, **options) as site:
                self.world = site.virtual.world
                for name, volts in ("power", 12), ("thermistor", 3.3), ("switch", 3.3):
                    self.put(name, volts)
                lacking = dict.fromkeys(["thermistor", "switch", "power", "panel"])
                yield dataclasses.replace(site, config=site.config.model_copy(update=lacking))

        monkeypatch.setattr(FaultyBoard, "__init__", note_board)
        monkeypatch.setattr("revmeter.rig.plans.run.open_site", with_a_generator_alone)

    def put(self, name, volts):
        rail = getattr(self.world.wiring, name)
        rail.set_v, rail.on, rail.setting_bias = volts, True, 0

    def __call__(self, prompt):
        self.prompts.append(prompt)
        board, world = self.board, self.world
        actions = {
            "Leave": ("thermistor", 3.3), "Join": ("thermistor", 0), "Close": ("switch", 0),
            "Open": ("switch", 3.3), "Cut": ("power", 0), "Bring": ("power", 12),
        }  # fmt: skip
        if action := actions.get(prompt.split()[0]):
            self.put(*action)
        elif fitted := re.match(r"Fit ([\d.]+) kΩ", prompt):
            self.put("thermistor", 3.3 * float(fitted[1]) / (float(fitted[1]) + 10))
        elif prompt.startswith("Hold"):
            board.button = True
            world.sleep(4)
            board.button = False
        elif "green" in prompt:
            before = board.green_flashes
            with world.in_slices_of(0.032):
                world.sleep(4.096)
            return f"{round((board.green_flashes - before) / 4)}\n"
        world.sleep(1)
        if "LCD" in prompt:
            return board.lcd.text.strip() or "N"
        return ("Y" if board.red_led else "no") if "red" in prompt else "\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("faults", "wrong"),
    [
        ([], []),
        (
            ["stuck-sensor", "stuck-switch", "lost-memory", "dead-lcd", "dead-led", "dead-button"],
            [*STEPS[2:3], *STEPS[4:6], "divider switch", "power cycles", "LCD", "LEDs", "button"],
        ),
    ],
    ids=["sound", "dead"],
)
def test_an_operator_stands_in_for_the_supplies_and_the_panel(monkeypatch, faults, wrong):
    person, skip = (
        Person(monkeypatch),
        ["rpm sweep", "stall", "band boundaries", "glitches", "soak"],
    )
    record = run_plan(ask=person, faults=faults, skip=skip, station="B2", operator="night shift")
    assert (failed(record), record.station, record.operator) == (wrong, "B2", "night shift")
    unchecked = "\n".join(record.not_checked)
    assert "CAN input: the bench file has no [can] adapter" in unchecked
    assert "power cycles: the last save, as the power was cut by hand" in unchecked
    # The data sheet has 12.49 kΩ at 20 °C.
    assert any(prompt.startswith("Fit 12 kΩ") for prompt in person.prompts)


def test_a_plug_that_was_not_pulled_is_no_power_cycle(monkeypatch, tmp_path):
    Person(monkeypatch)
    (step,) = run_plan(plan_of(tmp_path, 'kind = "power-cycle"'), ask=lambda _: "").steps
    assert (step.outcome, "still answers" in step.message) == ("error", True)


@pytest.mark.parametrize("answers", [["s"], ["maybe", " Skip\n"], [None], ["?"] * 5, [""] * 5])
def test_no_answer_is_taken_for_a_yes(answers):
    typed = iter(answers)
    with pytest.raises(Unsupported, match="operator"):
        Operator(lambda _: next(typed)).red_is_lit()


def test_the_panel_refuses_what_is_no_can_frame():
    with open_bench() as bench, pytest.raises(SetupError, match="out of range"):
        bench.twin_panel.send_can(1, bytes(9), bit_rate=250_000)
