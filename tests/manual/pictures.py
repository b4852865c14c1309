"""Makes the manual's pictures again, from the reports that its own commands write.

python -m tests.manual.pictures [NAME ...]
"""

import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from revmeter.demo import run_demo
from revmeter.formats.profile import Profile
from revmeter.formats.thermistor import thermistor_volts
from revmeter.report.page import Page, Section
from revmeter.report.plot import Axis, Plot, Series
from revmeter.rig.waveforms.vcd import vcd_trace
from revmeter.sim.model import Counter, adc_code
from tests.conftest import ROOT
from tests.manual.pages import blocks_of
from tests.manual.reader import CLONE, follow
from tests.report.browser import NO_BACKGROUND_TRAFFIC


@dataclass
class Picture:
    """It spans the report from the top of one element to the bottom of another."""

    report: str
    top: str
    bottom: str
    label: str = "Simulated data"
    left_out: str = ""


def plot(title):
    return (f'figure:has(h3:has-text("{title}"))',) * 2


VIRTUAL = "Simulated: the virtual bench"
# Each is named after its page, unless it is listed here.
_PAGES = {
    "intervals": "guides/intervals",
    "bench": "guides/bench",
    "margins": "bench-plans",
    "verification": "guides/regression",
}
PICTURES = {
    "intervals": Picture("compare.html", *plot("Wear by km")),
    "importing": Picture("compare.html", *plot("Wear by odometer")),
    "wear-records": Picture("fit.html", *plot(""), "Made-up data"),
    "fleet": Picture("remaining.html", *plot("Wear so far")),
    "device": Picture("weights.html", *plot(""), "From the reference model"),
    "replay": Picture("replay.html", *plot("")),
    "bench": Picture("acceptance/report.html", "header", ".table", VIRTUAL),
    "margins": Picture("margins/report.html", *plot("Shmoo"), VIRTUAL),
    "verification": Picture("waves.html", *plot(""), "Simulated: from the waves"),
    "report": Picture("report.html", "header", ".figures", ""),
}
_LABEL = """([text, top]) => {
    const label = document.body.appendChild(document.createElement("div"));
    label.textContent = text;
    label.style = `position: absolute; top: ${top}px; left: 0; right: 0; height: 32px; z-index: 9;
        padding: 0 24px; background: white; color: #8a4b00; font-size: 14px; text-align: right`;
}"""


def weights_page():
    profile, degrees, weights = Profile(), np.arange(-40, 40.1, 0.25), []
    for celsius in degrees:
        counter = Counter(profile)
        counter.add(10_000, adc_code(thermistor_volts(profile.thermistor, celsius)))
        weights.append(counter.weighted_edges / counter.edges)
    axes = Axis("Outside air, °C"), Axis("Weight, 1/K", limits=(0.9, 1.5))
    steps = Plot("What one revolution counts as", *axes, [Series("", degrees, weights, "steps")])
    return Page(title="Weights", decision="", sections=[Section("", [steps])])


def waves_page(dump):
    lanes = "edge", "steady__level"
    series = []
    for lane, signal in enumerate(lanes):
        trace = vcd_trace(dump, f"top.core.doubler.{signal}", None)
        series.append(Series("", trace.time_s * 1e6, trace.values + 2 * lane, "steps"))
    names = {2 * lane + 0.5: signal for lane, signal in enumerate(lanes)}
    axes = Axis("Time, µs", limits=(4.5, 15)), Axis("", ticks=names)
    waves = Plot("The doubler, with the bug", *axes, series)
    return Page(title="Waves", decision="", sections=[Section("", [waves])])


def follow_until(page, word, folder):
    blocks = blocks_of(f"docs/{_PAGES.get(page, page)}.md")
    last = next(n for n, block in enumerate(blocks) if word in block.text.split())
    follow(blocks[: last + 1], folder, slow=True)


def write_reports(name, folder):
    if name == "report":
        run_demo(folder)
    elif name == "device":
        weights_page().write(folder / "weights.html")
    elif name == "verification":
        follow_until(name, "--waves", folder)
        dump = folder / CLONE / "build/regression/blocks-seed1/waves.vcd"
        if not dump.exists():
            subprocess.run(["fst2vcd", "-o", dump, dump.with_suffix(".fst")], check=True)
        waves_page(dump).write(folder / "waves.html")
    else:
        follow_until(name, PICTURES[name].report.removesuffix("/report.html"), folder)


def photograph(browser, picture, folder, path):
    width = 1000 if picture.label else 1140
    page = browser.new_page(viewport={"width": width, "height": 800})
    page.goto((folder / picture.report).as_uri(), timeout=120_000)
    if picture.left_out:
        page.add_style_tag(content=f"{picture.left_out} {{ display: none }}")
    first, last = (
        page.locator(each).first.bounding_box() for each in (picture.top, picture.bottom)
    )
    top, bottom = first["y"] - 12, last["y"] + last["height"] + 8
    if picture.label:
        page.evaluate(_LABEL, [picture.label, bottom - 4])
        bottom += 24
    clip = {"x": 0, "y": top, "width": width, "height": bottom - top}
    page.screenshot(path=path, clip=clip, full_page=True)


def main(names):
    for name in names or PICTURES:
        path = ROOT / "docs" / ("report.png" if name == "report" else f"pictures/{name}.png")
        with tempfile.TemporaryDirectory() as folder:
            write_reports(name, Path(folder))
            with sync_playwright() as driver:
                browser = driver.chromium.launch(
                    executable_path=shutil.which("chromium"), args=NO_BACKGROUND_TRAFFIC
                )
                photograph(browser, PICTURES[name], Path(folder), path)
        print(path.relative_to(ROOT), f"{path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main(sys.argv[1:])
