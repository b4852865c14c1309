"""Opens a report in a real browser, and fails on anything that a reader would trip over."""

import shutil
from contextlib import contextmanager
from dataclasses import dataclass

import pytest

WIDTHS = {"laptop": 1280, "phone": 390}
NO_BACKGROUND_TRAFFIC = [
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
_FITS = "document.documentElement.scrollWidth <= document.documentElement.clientWidth"
_ALL_DRAWN = """[...document.querySelectorAll('.plot')].every(
    plot => plot.querySelector('.trace .js-line, .trace .point'))"""


@dataclass
class Seen:
    heading: str
    text: str
    plots: int


@contextmanager
def chromium():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if program is None:
        pytest.skip("there is no chromium on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=NO_BACKGROUND_TRAFFIC)
        yield browser
        browser.close()


def view_report(path, screenshots=None):
    """What the page shows, once it is known to draw every plot, log no error, open no dialog,
    ask nothing of the network and fit both widths. `screenshots` is a folder for pictures.
    """
    address = path.resolve().as_uri()
    faults = []

    def refuse(route):
        faults.append(f"request for {route.request.url}")
        route.abort()

    with chromium() as browser:
        for name, width in WIDTHS.items():
            page = browser.new_page(viewport={"width": width, "height": 800})
            page.route(lambda url: url != address, refuse)
            page.on("console", lambda said: said.type == "error" and faults.append(said.text))
            page.on("pageerror", lambda error: faults.append(str(error)))
            page.on("dialog", lambda dialog: (faults.append("a dialog opened"), dialog.dismiss()))
            page.goto(address, timeout=120_000)
            if not page.evaluate(_ALL_DRAWN):
                faults.append(f"a plot is empty on a {name}")
            if not page.evaluate(_FITS):
                faults.append(f"the page is wider than a {name}")
            if screenshots:
                page.screenshot(path=screenshots / f"{path.stem}-{name}.png", full_page=True)
            seen = Seen(
                page.inner_text("h1"), page.inner_text("main"), page.locator(".plot").count()
            )
            page.close()
    assert not faults, faults
    return seen


def first_sheet(path):
    """The text of a report's `sheet`, and how much of a printed page's height it takes, on paper as
    narrow as A4 and as short as US Letter."""
    width, height = (round((mm - 2 * 14) * 96 / 25.4) for mm in (210, 279))
    with chromium() as browser:
        page = browser.new_page(viewport={"width": width, "height": height})
        page.emulate_media(media="print")
        page.goto(path.resolve().as_uri(), timeout=120_000)
        sheet = page.locator(".sheet")
        assert sheet.evaluate("sheet => getComputedStyle(sheet).breakAfter") == "page"
        return sheet.inner_text(), sheet.bounding_box()["height"] / height
