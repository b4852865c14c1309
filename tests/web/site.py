"""A served folder, asked as a browser would ask it but without one."""

import time
from io import BytesIO

from lxml import html

from revmeter.web.app import create_app
from revmeter.web.workspace import Workspace


class Site:
    def __init__(self, folder, **options):
        self.folder, self.space = folder, Workspace(folder, **options)
        self.app = create_app(self.space, "")
        self.client = self.app.test_client()

    def get(self, path, **query):
        """The page, once the work for it is done."""
        while (answer := self.client.get(path, query_string=query or None)).status_code == 202:
            time.sleep(0.02)
        return self._page(answer)

    def submit(self, page, button, changes=()):
        """Press a button, with these fields of its form changed."""
        (pressed,) = page.xpath("//button[normalize-space(text())=$text]", text=button)
        form = next(pressed.iterancestors("form"))
        assert set(changes) <= set(form.inputs.keys())
        values = dict(form.form_values()) | dict(changes)
        values |= {pressed.get("name"): pressed.get("value")} if pressed.get("name") else {}
        action = pressed.get("formaction", form.action)
        if form.method == "GET":
            return self.get(action, **values)
        return self._page(self.client.post(action, data=values))

    def upload(self, name, content, if_there="ask"):
        data = {"files": (BytesIO(content), name), "if_there": if_there}
        return self._page(self.client.post("/files", data=data))

    def toml(self):
        return (self.folder / "fleet.toml").read_text()

    def _page(self, answer):
        self.status = answer.status_code
        return self.get(answer.location) if answer.location else html.fromstring(answer.text)


def text_of(page):
    return " ".join(page.find(".//main").text_content().split())


def rows_of(page, heading):
    """The table that has this heading, as a dict for each row."""
    table = page.xpath("//table[.//th[normalize-space()=$text]]", text=heading)[0]
    header, *rows = ([cell.text_content().strip() for cell in row] for row in table.iter("tr"))
    return [dict(zip(header, row, strict=True)) for row in rows]


def errors_of(page):
    """What each wrong field is described by."""
    return {
        field.get("name"): page.get_element_by_id(field.get("aria-describedby")).text_content()
        for field in page.xpath("//*[@aria-invalid]")
    }


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
