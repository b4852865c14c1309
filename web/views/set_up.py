"""Set-up: the jobs, prices, limits, caps and groups."""

from collections.abc import Mapping

from flask import Blueprint, flash, redirect, request, url_for
from flask.typing import ResponseReturnValue

from ..settings_form import FLEET_FIELDS, JOB_FIELDS, FormError, apply_form, form_of, rows_in
from ..showing import show, workspace
from ..workspace import ChangedError

screen = Blueprint("set_up", __name__)


@screen.get("/set-up")
def page() -> str:
    if not workspace().revision():
        return show("start.html")
    workspace().survey()
    draft = workspace().draft()
    return _form(form_of(draft.saved), draft.revision, {})


@screen.post("/set-up/start")
def start() -> ResponseReturnValue:
    with workspace().editing(""):
        pass
    return redirect(url_for(".page"), 303)


@screen.post("/set-up")
def save() -> ResponseReturnValue:
    typed, revision = request.form.to_dict(), request.form["revision"]
    try:
        with workspace().editing(revision) as draft:
            apply_form(draft, typed)
    except (FormError, ChangedError) as error:
        # What was typed stays on the page, but for a trial's few fields in a file that has changed.
        if isinstance(error, FormError):
            return _form(form_of(draft.saved) | typed, revision, error.causes)
        if "new_job" not in typed:
            raise
        return _form(typed, revision, {"": str(error)}), 409
    flash("Saved in fleet.toml.")
    return redirect(url_for("decision.page" if typed.get("then") == "decide" else ".page"), 303)


def _form(form: Mapping[str, str], revision: str, causes: Mapping[str, str]) -> str:
    task = workspace().work.tasks.get("survey")
    readings = [e.reading for e in task.result.exports if e.reading] if task and task.result else []
    columns = [column for reading in readings for column in reading.columns.values()]
    parameters = dict.fromkeys(c.name for c in columns if c.role in ("value", "result"))
    labels = dict.fromkeys(c.name for c in columns if c.role in ("group", "component", "ignore"))
    return show(
        "set_up.html",
        form=form,
        revision=revision,
        causes=causes,
        jobs=[name.removesuffix("name") for name in form if name.endswith(".name")],
        fleet_fields=FLEET_FIELDS,
        job_fields=JOB_FIELDS,
        rows_in=rows_in,
        parameters=list(parameters),
        labels=list(labels),
    )
