"""Decision: the review's report, other prices and limits on trial, and adopting the advice."""

from flask import Blueprint, flash, redirect, request, url_for
from flask.typing import ResponseReturnValue

from revmeter.analysis.review import summary
from revmeter.formats.errors import InputError

from ..settings_form import FormError, apply_form, form_of, rows_in
from ..showing import show, workspace
from ..workspace import ChangedError

screen = Blueprint("decision", __name__)


@screen.get("/decision")
def page() -> str:
    """A trial is all in the address, so that it leaves nothing behind."""
    space, typed = workspace(), request.args.to_dict()
    saved = reviewed = space.reviewed()
    draft, causes = space.draft(), {}
    if typed.pop("revision", draft.revision) != draft.revision:
        raise ChangedError("The set-up has changed since this trial began. Open Decision again")
    try:
        apply_form(draft, typed)
        if (trial := draft.settings()) != draft.saved:
            reviewed = space.reviewed(trial)
    except FormError as error:
        causes = dict(error.causes)
    except InputError as error:
        causes = {"": f"The trial failed: {error}. The saved set-up is shown; try other values"}
    return show(
        "decision.html",
        reviewed=reviewed,
        is_trial=reviewed is not saved,
        saved_decision=summary.decision(saved.review),
        typed=typed,
        form=form_of(draft.saved) | typed,
        causes=causes,
        revision=draft.revision,
        jobs=draft.saved.jobs,
        rows_in=rows_in,
    )


@screen.post("/decision/adopt")
def adopt() -> ResponseReturnValue:
    workspace().adopt(request.form["job"], request.form["state"])
    flash("The advice is adopted. The due list under Fleet now follows it.")
    return redirect(url_for(".page"), 303)
