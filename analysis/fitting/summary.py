"""A wear fit in sentences and rows, which the terminal and the reports both show."""

import math
from collections.abc import Iterable

from revmeter.formats.fleet.wording import Rows, counted, number, percent, span

from ..core.phrases import unit_of
from ..wear.model import WearModel
from .two_stage import CHOSEN_BECAUSE
from .wear_fit import WearFit


def fit_sentence(fit: WearFit) -> str:
    limit = "their first limit" if fit.parts else f"the limit of {number(float(fit.model.limit))}"
    return (
        f"Half of the engines reach {limit} by {number(fit.median_life)} "
        f"{unit_of(fit.readings.usage_name)}, and a tenth by {number(fit.b10_life)}."
    )


def fit_reasons(fit: WearFit) -> list[str]:
    """Sentences that follow `fit_sentence`."""
    name = fit.readings.value_name
    first = [f"The limit that is reached first is most often {name}'s."] if fit.parts else []
    return [*first, f"The wear is {model_words(fit.model)}. That rests on {_readings_words(fit)}."]


def bounds_sentence(fit: WearFit) -> str:
    median, b10 = (span(fit.life_bounds(share)) for share in (0.5, 0.1))
    return f"With 95 % confidence, the first figure is {median}, and the second {b10}."


def main_notes(notes: Iterable[str]) -> list[str]:
    """Without those on why a curve was chosen. A saved fit holds its notes as plain text."""
    return [note for note in notes if CHOSEN_BECAUSE not in note]


def _readings_words(fit: WearFit) -> str:
    readings = fit.readings
    count, engines = counted(len(readings.value), "reading"), counted(readings.unit_count, "engine")
    cycles = len(readings.counts)
    over = f", over {counted(cycles, 'cycle')}" if cycles > readings.unit_count else ""
    return f"{count} of {readings.value_name} on {engines}{over}"


def fit_rows(fit: WearFit) -> Rows:
    readings, model, usage = fit.readings, fit.model, unit_of(fit.readings.usage_name)
    rows: Rows = [
        ("Readings", _readings_words(fit)),
        ("Model", model_words(model)),
        ("Measurement noise", f"{number(fit.noise_sd, 3)} ({readings.value_name}, RMS)"),
    ]
    for name, life, share in ("Median life", fit.median_life, 0.5), ("B10 life", fit.b10_life, 0.1):
        rows.append((name, f"{number(life)} {usage} (95 % bounds: {span(fit.life_bounds(share))})"))
    for part in fit.parts:
        alone = f"{number(part.median_life)} {usage}, to {number(float(part.model.limit))}"
        rows.append((f"Median life by {part.readings.value_name} alone", alone))
    if model.start.is_random and model.rate.is_random:
        rows.append(("Correlation of start and rate", f"{model.correlation:.2f}"))
    if len(fit.residuals) > 1:
        tried = ", ".join(f"{name} {number(rms, 3)}" for name, rms in fit.residuals.items())
        rows.append(("RMS residuals", tried))
    return [*rows, ("Adequacy η", f"{fit.adequacy.eta:.3f}")]


def model_words(model: WearModel) -> str:
    way = "rising" if model.curve.direction > 0 else "falling"
    exponent = f", exponent {number(float(model.exponent))}" if model.exponent != 1 else ""
    details = []
    if (stages := model.stages) and stages.early:
        details.append(f"{percent(float(stages.early), 2)} of it in running-in")
    if stages and stages.late:
        details.append(f"{percent(float(stages.late), 2)} of it in a late stage that speeds up")
    if model.step:
        details.append(f"in random steps of about {number(float(model.step), 2)} (a gamma process)")
    words = f"{model.name}{exponent}, {way} to a limit of {number(float(model.limit))}"
    return ", ".join([words, *details])


def coefficient_rows(source: WearFit | WearModel, usage_name: str) -> Rows:
    """With a header. A fit adds its test of normality."""
    model = source.model if isinstance(source, WearFit) else source
    power = f"^{number(float(model.exponent))}" if model.exponent != 1 else ""
    units = {"start": "", "rate": f" (1/{usage_name}{power})", "curvature": f" (1/{usage_name}²)"}
    rows: Rows = [("Coefficient", "Mean", "Deviation", "Law", "Shapiro–Wilk p")]
    for name, each in model.coefficients.items():
        p = source.normality[name] if isinstance(source, WearFit) else math.nan
        law = each.law if each.is_random else "fixed"
        moments = number(float(each.mean), 5), number(float(each.sd), 5)
        rows.append((name + units[name], *moments, law, number(p, 2)))
    return rows if isinstance(source, WearFit) else [row[:-1] for row in rows]
