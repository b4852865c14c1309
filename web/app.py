"""The screens put together, with what they share: assets, progress and errors."""

import secrets
from functools import cache
from importlib import resources

from flask import Flask, Response, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from revmeter.formats.errors import RevmeterError
from revmeter.report.page import asset, plotly_script

from .showing import MOST_UPLOAD, show, workspace
from .views import counter, decision, files, fleet, set_up
from .work import UnfinishedError
from .workspace import MOST_UPLOAD_BYTES, ChangedError, Workspace

_HEADERS = {
    # plotly writes its own styles.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data: blob:; form-action 'self'; "
    "frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_REFUSALS = {
    404: "There is no such page, or what it showed is no longer in the folder. Use the menu.",
    413: f"That is more than {MOST_UPLOAD} at once. Add fewer files, or copy them into the folder.",
    500: "This is a fault in revmeter. Please report it, with what the terminal shows.",
}


def create_app(space: Workspace, key: str) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.config.update(
        WORKSPACE=space,
        MAX_CONTENT_LENGTH=MOST_UPLOAD_BYTES,
        # The cookie only carries a notice to the next page.
        SECRET_KEY=secrets.token_bytes(),
        SESSION_COOKIE_PATH=f"/{key}",
        SESSION_COOKIE_SAMESITE="Strict",
    )
    for view in files, set_up, decision, fleet, counter:
        app.register_blueprint(view.screen)
    app.add_url_rule("/", "home", _home)
    app.add_url_rule("/assets/<name>", "asset", _asset)
    app.add_url_rule("/progress/<name>", "progress", _progress)
    app.register_error_handler(UnfinishedError, _unfinished)
    for kind in RevmeterError, OSError, HTTPException:
        app.register_error_handler(kind, _problem)
    app.after_request(_with_headers)
    return app


def _home() -> ResponseReturnValue:
    return redirect(url_for("decision.page" if workspace().revision() else "files.page"))


@cache
def _assets() -> dict[str, str]:
    own = resources.files(__package__) / "static"
    return {
        "page.css": asset("page.css") + (own / "web.css").read_text(encoding="utf-8"),
        "page.js": (own / "web.js").read_text(encoding="utf-8"),
        "plots.js": f"{plotly_script()}\n;{asset('plots.js')}",
    }


def _asset(name: str) -> Response:
    kind = "text/css" if name.endswith(".css") else "text/javascript"
    kept = {"Cache-Control": "private, max-age=86400, immutable"}
    return Response(_assets().get(name) or abort(404), mimetype=kind, headers=kept)


def _progress(name: str) -> dict[str, object]:
    task = workspace().work.tasks.get(name) or abort(404)
    return {"stage": task.stage, "fraction": task.fraction, "done": task.done.is_set()}


def _unfinished(work: UnfinishedError) -> ResponseReturnValue:
    if request.method == "POST":
        return _problem(
            ChangedError("The folder has changed, so nothing was done. Open the page again")
        )
    return show("working.html", name=work.name, task=workspace().work.tasks[work.name]), 202


def _problem(error: Exception) -> ResponseReturnValue:
    if isinstance(error, HTTPException):
        code = error.code or 500
        cause = _REFUSALS.get(code, "That request was not understood. Use the menu.")
        return show("problem.html", cause=cause, in_folder=False), code
    cause = str(error)
    if isinstance(error, OSError):
        cause = f"{error.filename}: {error.strerror}; check the file, and try again"
    is_stale = isinstance(error, ChangedError)
    # A folder that is not ready for review is no failure of the request.
    code = 409 if is_stale else 422 if request.method == "POST" else 200
    return show("problem.html", cause=cause, in_folder=not is_stale), code


def _with_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    return response
