"""A population in which only a share of the units can fail."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats, Values, common_cases, floats, require
from .life_law import LifeLaw
from .textbook import Weibull


@dataclass(frozen=True)
class Defective(LifeLaw):
    """F(t) = share · (1 − exp(−(t / scale)^shape)). The other units are sound, and never fail."""

    share: Values
    shape: Values
    scale: Values

    def __post_init__(self) -> None:
        share = floats(self.share)
        require("the defective share", share, (share > 0) & (share <= 1), "above 0 and at most 1")
        common_cases(share.shape, self._weibull.cases)

    @property
    def bulk(self) -> tuple[Floats, Floats]:
        typical, spread, _ = np.broadcast_arrays(*self._weibull.bulk, self.share)
        return typical, spread

    def failure_probability(self, usage: ArrayLike) -> Floats:
        return self.share * self._weibull.failure_probability(usage)

    def density(self, usage: ArrayLike) -> Floats:
        return self.share * self._weibull.density(usage)

    def quantile(self, probability: ArrayLike) -> Floats:
        return self._weibull.quantile(np.minimum(floats(probability) / self.share, 1))

    def integral(self, usage: ArrayLike) -> Floats:
        sound = (1 - self.share) * np.where(floats(self.share) < 1, usage, 0)
        return floats(self.share * self._weibull.integral(usage) + sound)

    @cached_property
    def _weibull(self) -> Weibull:
        return Weibull(self.shape, self.scale)


@dataclass(frozen=True)
class SoundSoFar(LifeLaw):
    """A `Defective` law whose sound units fail too: exponentially, with a mean of `sound_life`."""

    law: Defective
    sound_life: float

    @property
    def bulk(self) -> tuple[Floats, Floats]:
        return self.law.bulk

    def failure_probability(self, usage: ArrayLike) -> Floats:
        sound = self._sound.failure_probability(usage)
        return self.law.failure_probability(usage) + (1 - self.law.share) * sound

    def density(self, usage: ArrayLike) -> Floats:
        return self.law.density(usage) + (1 - self.law.share) * self._sound.density(usage)

    def integral(self, usage: ArrayLike) -> Floats:
        share, defective = self.law.share, Weibull(self.law.shape, self.law.scale)
        return share * defective.integral(usage) + (1 - share) * self._sound.integral(usage)

    @cached_property
    def _sound(self) -> Weibull:
        return Weibull(1.0, self.sound_life)
