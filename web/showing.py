"""What every screen needs: the workspace of the request, and the templates."""

from typing import cast

import jinja2
from flask import current_app, get_flashed_messages, request, url_for

from revmeter.formats.fleet.wording import counted, some
from revmeter.report.page import templates

from .workspace import MOST_UPLOAD_BYTES, Workspace

MOST_UPLOAD = f"{MOST_UPLOAD_BYTES // 1_000_000} MB"


def workspace() -> Workspace:
    return cast(Workspace, current_app.config["WORKSPACE"])


def show(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(template).render(space=workspace(), **values)


def _sentence(message: object) -> str:
    """A command's one-line message, without the folder's own path."""
    text = workspace().brief(str(message))
    return text if text.endswith((".", "?")) else f"{text}."


_TEMPLATES = templates(jinja2.PackageLoader(__package__))
_TEMPLATES.filters.update(sentence=_sentence, some=some, counted=counted)
_TEMPLATES.globals.update(
    url_for=url_for,
    request=request,
    notices=get_flashed_messages,
    most_upload=MOST_UPLOAD,
    most_upload_bytes=MOST_UPLOAD_BYTES,
)
