"""A wear fit as rows of text, which the terminal and the reports both show."""

import math

from revmeter.formats.fleet.wording import Rows, counted, number, percent, span

from ..wear.model import WearModel
from .wear_fit import WearFit


def fit_sentence(fit: WearFit) -> str:
    limit = "their first limit" if fit.parts else f"the limit of {number(float(fit.model.limit))}"
    return (
        f"Half of the engines reach {limit} by {number(fit.median_life)} "
        f"{fit.readings.usage_name}, and a tenth by {number(fit.b10_life)}."
    ) + f" The defining parameter is {fit.readings.value_name}." * bool(fit.parts)


def fit_rows(fit: WearFit) -> Rows:
    readings, model, usage = fit.readings, fit.model, fit.readings.usage_name
    size = counted(readings.unit_count, "engine"), counted(len(readings.value), "reading")
    paths = f", in {len(readings.counts)} paths" * (len(readings.counts) > readings.unit_count)
    rows: Rows = [
        ("Readings", f"{size[1]} of {readings.value_name} on {size[0]}{paths}"),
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
