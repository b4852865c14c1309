"""One visit in a real browser, from an empty folder to an adopted rule and a loaded counter.

REVMETER_SCREENS names a folder for a picture of each screen.
"""

import os
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from revmeter.rig.field import read_device
from revmeter.rig.serve import serve_bench
from revmeter.web.server import serving
from revmeter.web.workspace import Workspace
from tests.report.browser import chromium

pytestmark = pytest.mark.slow
TABLET, PAPER = 768, 688
MARKUP = "<img src=x onerror=alert(1)>"
_DROP = """files => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
    dispatchEvent(new DragEvent("drop", { dataTransfer, cancelable: true }));
}"""


class Visitor:
    """Uses the keyboard alone, and notes whatever a user would trip over."""

    def __init__(self, browser, address):
        self.faults = faults = []
        self.page = page = browser.new_page(viewport={"width": TABLET, "height": 1024})
        page.set_default_timeout(120_000)
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append("a dialog opened"), dialog.dismiss()))
        page.on("request", lambda asked: asked.url.startswith(address) or faults.append(asked.url))
        page.goto(address)

    def sees(self, text):
        expect(self.page.locator("main")).to_contain_text(text, timeout=120_000)
        self.page.wait_for_load_state()

    def press(self, name, role="button"):
        control = self.page.get_by_role(role, name=name).first
        assert control.evaluate("control => control.tabIndex") == 0
        control.press("Space" if role == "checkbox" else "Enter")

    def type(self, label, text):
        self.page.get_by_label(label, exact=True).first.fill(text)

    def check(self, screen):
        page = self.page
        for found in Axe().run(page).response["violations"]:
            self.faults.append((screen, found["id"], found["nodes"][0]["html"]))
        if page.evaluate(f"document.documentElement.scrollWidth > {TABLET}"):
            self.faults.append((screen, "is wider than a tablet"))
        if page.locator(".plot:not(:has(.trace .point))").count():
            self.faults.append((screen, "has an empty plot"))
        if folder := os.environ.get("REVMETER_SCREENS"):
            page.screenshot(path=Path(folder, f"{screen}.png"), full_page=True)

    def check_print(self, screen):
        page = self.page
        if folder := os.environ.get("REVMETER_SCREENS"):
            page.pdf(path=Path(folder, f"{screen}.pdf"), format="A4")
        page.emulate_media(media="print")
        page.set_viewport_size({"width": PAPER, "height": 1024})
        if page.locator("nav:visible, button:visible").count():
            self.faults.append((screen, "prints its controls"))
        if page.locator(".table").evaluate_all("all => all.some(t => t.scrollWidth > 690)"):
            self.faults.append((screen, "has a table that is wider than the paper"))
        page.emulate_media(media="null")
        page.set_viewport_size({"width": TABLET, "height": 1024})


def add_files(user, depot):
    user.sees("Try the simulated depot")
    user.check("empty")
    user.page.keyboard.press("Tab")
    expect(user.page.get_by_role("link", name="Skip to the content")).to_be_focused()
    depot.edit("lab", lambda row: {k: MARKUP if v == "Van" else v for k, v in row.items()})
    user.page.get_by_label("Drop exports here").set_input_files(depot.path("lab"))
    user.press("Add the files")
    user.sees("Added 1 file.")
    others = map(depot.path, ["workshop", "telematics", "counters"])
    user.page.evaluate(_DROP, [(path.name, path.read_text()) for path in others])
    user.sees("Added 3 files.")
    user.check("files")
    user.press("simulated-lab.csv", "link")
    user.sees(MARKUP)
    user.check("export")


def set_up_and_adopt(user):
    user.press("Decision", "link")
    user.sees("no prices and limits yet")
    user.check("problem")
    user.press("Set-up", "link")
    user.press("Begin the set-up")
    user.sees("The samples have Iron")
    user.page.get_by_label("Currency").focus()
    user.page.keyboard.type("EUR")
    user.page.keyboard.press("Tab")
    expect(user.page.get_by_label("Price of a counter")).to_be_focused()
    typed = {"Group by": "Type", "Cost of a service": "300", "Cost of being late": "a lot"}
    for label, text in (typed | {"Parameter": "Iron", "At most": "100"}).items():
        user.type(label, text)
    user.press("Save and review")
    user.sees("Write a number alone")
    expect(user.page.get_by_label("Cost of being late")).to_be_focused()
    user.check("set-up")
    user.type("Cost of being late", "2500")
    user.press("Save and review")
    user.sees("service by the counter")
    user.check("decision")
    user.check_print("decision")
    user.press("Adopt today's advice")
    user.sees("the advice is adopted")


def test_from_an_empty_folder_to_a_due_list_and_a_counter(depot, tmp_path, revmeter):
    (folder := tmp_path / "fleet").mkdir()
    space = Workspace(folder, today=depot.today, timeout_s=60)
    with serving(space) as address, chromium() as browser:
        user = Visitor(browser, address)
        add_files(user, depot)
        set_up_and_adopt(user)

        said = revmeter("review", folder, "--today", depot.today, "--json").json
        (job,) = said["jobs"].values()
        assert job["watch"]["adopted_on"] == str(depot.today)
        user.press("Fleet", "link")
        user.sees("12 of 12 shown")
        assert user.page.locator("tbody a").all_inner_texts() == list(job["vehicles"])
        user.sees(MARKUP)
        user.check("fleet")
        user.check_print("fleet")
        user.press("Van 03", "link")
        user.sees(f"Due on {job['vehicles']['Van 03']['due']}")
        user.check("vehicle")
        user.check_print("vehicle")

        with serve_bench() as bench:
            space.port = bench.config.device.port
            user.press("Read its counter", "link")
            user.press("Read into the log")
            user.sees("The reading is in the log.")
            user.press("Load the interval")
            user.sees("The interval is loaded")
            frame = read_device(space.port, timeout_s=60).frame
        user.check("counter")
        assert frame.interval_km == job["vehicles"]["Van 03"]["counter_interval_km"]
        assert (folder / "readings.db").is_file()
    assert user.faults == []
