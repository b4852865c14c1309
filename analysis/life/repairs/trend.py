"""Whether repairs come faster, or slower, as the machines age."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from .history import History
from .power_law import PowerLaw

_LEAST_REPAIRS = 5
_SIGNIFICANCE = 0.01
_LAPLACE_POINT = 1.96
# Short of proof, the order at 5 % and Laplace's test at 1 % together are worth a warning.
_HINT_CHANCE, _HINT_POINT = 0.05, 2.58
_LEAN_POINT = 1.28  # passed by chance once in ten
# Twice the log-likelihood that doubted first stretches may cost the others: χ² at 5 %.
_MOST_STRAIN = 5.99


@dataclass(frozen=True, kw_only=True)
class Trend:
    """`laplace` and `order_score` are normal scores, above 0 where repairs speed up. `p` is that of
    the order of the gaps. `from_new` says that doubted first stretches were counted after all,
    and `faster_if_from_new` that they would show a trend that the others do not."""

    laplace: float
    order_score: float
    p: float
    process: PowerLaw
    from_new: bool = False
    faster_if_from_new: bool = False

    @property
    def direction(self) -> Literal["faster", "slower"] | None:
        """Whether repairs come faster or slower; None unless the trend is significant."""
        if self.p >= _SIGNIFICANCE:
            return None
        return "faster" if self.order_score > 0 else "slower"

    @property
    def may_speed_up(self) -> bool:
        hint = self.p < _HINT_CHANCE and self.order_score > 0 and self.laplace > _HINT_POINT
        return hint or self.faster_if_from_new

    @property
    def follows_age(self) -> bool:
        """Whether the rate of repairs bears the trend out, so that the power law describes it."""
        sign = np.sign(self.order_score)
        agree = sign * self.laplace > _LAPLACE_POINT and sign * (self.process.beta - 1) > 0
        return bool(self.direction and agree)


def find_trend(history: History) -> Trend | None:
    """None with too few repairs to tell.

    A doubted first stretch never makes a trend. It joins one that shows without it, if it fits.
    """
    sure = history.take(~history.doubted)
    if sure.repaired.sum() < _LEAST_REPAIRS or (score := order_score(sure)) is None:
        return None
    p = float(2 * special.ndtr(-abs(score)))
    trend = Trend(laplace=laplace(sure), order_score=score, p=p, process=PowerLaw(sure))
    if score <= 0 or not history.doubted.any():
        return trend
    whole = PowerLaw(history)
    if _strain(whole, trend.process) >= _MOST_STRAIN:
        return trend
    if trend.direction:
        return replace(trend, laplace=laplace(history), process=whole, from_new=True)
    proof = 2 * special.ndtr(-(order_score(history) or 0)) < _SIGNIFICANCE
    return replace(trend, faster_if_from_new=bool(proof and trend.laplace > _LEAN_POINT))


def _strain(whole: PowerLaw, sure: PowerLaw) -> float:
    """The likelihood ratio statistic of the undoubted stretches against the whole log's law."""
    return 2 * (
        sure.log_likelihood(sure.beta, sure.scale) - sure.log_likelihood(whole.beta, whole.scale)
    )


def laplace(history: History) -> float:
    """The sum of the ages at repair, against repairs spread evenly over each machine's watch.

    Where a log ends at a repair (failure truncation), that repair only marks the end.
    """
    length, middle = history.end - history.start, (history.start + history.end) / 2
    watched = history.total(length)
    mean = (history.total(length * middle) / watched)[history.owner]
    variance = history.total(length * ((middle - mean) ** 2 + length**2 / 12)) / watched
    counted = history.repaired & ~history.last
    spread = np.sqrt(history.total(counted) @ variance)
    return float((history.end - mean)[counted].sum() / spread) if spread else 0.0


def order_score(history: History) -> float | None:
    """The log-rank scores of each machine's gaps against their order, as a normal score.

    Laplace's test assumes repairs at random, and so finds a trend in parts that wear out or fail in
    bursts. If repairs renew, every order of a machine's gaps is as likely, whatever their law.
    """
    gaps = history.take(history.repaired)
    owner, counts = gaps.owner, gaps.total(gaps.repaired)
    middles = (counts.cumsum() - (counts + 1) / 2)[owner]
    length = gaps.end - gaps.start
    # Equal gaps share a rank, though subtraction has left them a last digit apart.
    length = (length / length.max()).round(9)
    order = np.lexsort((length, owner))
    tie = np.cumsum((np.diff(length[order], prepend=-1) != 0) | np.roll(gaps.last, 1)) - 1
    # Savage's scores: the mean of the kth shortest of n exponential gaps, less their mean of 1.
    centred, count = np.arange(len(owner)) - middles, counts[owner]
    scores = special.digamma(count + 1) - special.digamma((count + 1) / 2 - centred) - 1
    place, size = centred / count, np.empty(len(owner))
    size[order] = (np.bincount(tie, scores) / np.bincount(tie))[tie]
    variance = gaps.total(place**2) @ (gaps.total(size**2) / np.maximum(counts - 1, 1))
    return float(-(place @ size) / np.sqrt(variance)) if variance > 1e-12 else None
