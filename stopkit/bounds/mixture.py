"""Confidence sequences from the normal mixture boundary."""

import math

import attrs
import numpy as np

from stopkit.bounds.arrays import Array, greatest, least, running_sum, unit_of
from stopkit.bounds.sequence import Aim, RunningBound, Side

BURN_IN = 100
"""Samples before an estimated variance is trusted."""

_DEFAULT_COUNT = 1000.0
_STEADY_RELATIVE = 0.25
_DOUBLINGS = BURN_IN << np.arange(40)
_MOVED = 3.0  # a Brownian bridge passes this with a chance of 3e-8


def mixture_boundary(times: Array | float, rho: Array | float, risk: float, side: Side) -> Array:
    """Return the level that a sum of 1-sub-Gaussian terms ever crosses with chance <= ``risk``.

    Howard, Ramdas, McAuliffe and Sekhon (2021): the two-sided normal mixture, and the closed-form
    upper bound on the one-sided one, as ``side`` says. ``times`` are the counts of terms, and
    ``rho`` is the precision of the mixture, fixed in advance.

    >>> mixture_boundary(np.array([100, 400]), 10, 0.05, "both").round(1)
    array([30.4, 63.1])
    """
    total = np.asarray(times + rho)
    if side == "both":
        return np.asarray(np.sqrt(total * np.log(total / (rho * risk**2))))
    return np.asarray(np.sqrt(2 * total * np.log1p(np.sqrt(total / rho) / (2 * risk))))


def _squared_width(risk: float, side: Side) -> float:
    """Return x such that the best mixture has radius sqrt(x / n) at n, where rho = n / (x - 1)."""
    offset = 1 - 2 * math.log(risk if side == "both" else min(2 * risk, 0.5))
    x = offset + 1
    for _ in range(40):  # the lower Lambert branch: x - log x = offset
        x = offset + math.log(x)
    return x


def tuned_rho(
    scale: Array | float, mean: Array | float, aim: Aim | None, risk: float, side: Side
) -> Array | float:
    """Return the mixture precision that reaches the aimed radius soonest."""
    x = _squared_width(risk, side)
    if aim is None:
        return _DEFAULT_COUNT / (x - 1)
    unaimed = math.sqrt(aim.horizon)
    if aim.relative > _STEADY_RELATIVE:
        # Such an aim follows the noise in the mean. That would pick, at each time, the mixture
        # that is nearest to being crossed, and the risk would no longer hold.
        # Its absolute part alone may be far stricter than the aim is.
        return np.minimum(
            tuned_rho(scale, mean, attrs.evolve(aim, relative=0.0), risk, side), unaimed
        )
    if not (aim.absolute or aim.relative):
        return unaimed
    with np.errstate(over="ignore"):
        count = x * np.square(scale / np.maximum(aim.radius(mean), 1e-300))
    return np.asarray(np.clip(count, 1, aim.horizon) / (x - 1))


class NormalMixture(RunningBound):
    """The mean of independent values that are sub-Gaussian with a known ``scale``. Finite-sample.

    It is tightest at ``tuned_for`` samples, or else where it reaches ``aim``.

    >>> low, high = NormalMixture(1.0, risk=0.1).update(np.zeros(1000)).interval()
    >>> round(high, 4)
    0.0874
    """

    def __init__(
        self,
        scale: float,
        *,
        risk: float,
        side: Side = "both",
        aim: Aim | None = None,
        tuned_for: int | None = None,
    ) -> None:
        super().__init__(risk, side, aim)
        if not 0 < scale < math.inf:
            raise ValueError(f"scale must be positive and finite, got {scale}")
        self.scale, self._sum = scale, 0.0
        if tuned_for is not None:
            self._rho = tuned_for / (_squared_width(risk, side) - 1)
        else:  # the mixture is fixed before any data, so a relative aim cannot set it
            fixed = aim and attrs.evolve(aim, relative=math.inf if aim.relative else 0.0)
            self._rho = float(tuned_rho(scale, 0.0, fixed, risk, side))

    def _advance(self, values: Array, times: Array) -> tuple[float, float]:
        sums = running_sum(self._sum, values)[1:]
        self._sum = sums[-1]
        reach = self.scale * mixture_boundary(times, self._rho, self.risk, self.side)
        return greatest((sums - reach) / times), least((sums + reach) / times)


class Asymptotic(RunningBound):
    """The mean of independent values with a finite variance. Valid only in the limit.

    Waudby-Smith, Arbour, Sinha, Kennedy and Ramdas (2024): the normal mixture with the sample
    deviation for its scale. The interval is infinite for the first 99 values, and for as long as
    all values are equal. An early variance can be far too small, so ``interval()`` is the latest
    interval. It is ``empty`` if the mean at an earlier doubling lies too far from the latest for
    the variance that is now known.
    """

    def __init__(self, *, risk: float, side: Side = "both", aim: Aim | None = None) -> None:
        super().__init__(risk, side, aim)
        self._shift = self._sum = self._squares = self._unit = 0.0
        self._latest = (-math.inf, math.inf)
        self._means = np.full(len(_DOUBLINGS), math.nan)
        self._mean = self._scale = 0.0

    @property
    def empty(self) -> bool:
        # Partial sums about the latest mean form a bridge, which outliers cannot take this far.
        band = _MOVED * self._scale * math.sqrt(self.count)
        return band > 0 and bool((_DOUBLINGS * abs(self._means - self._mean) > band).any())

    def interval(self) -> tuple[float, float]:
        return (math.nan, math.nan) if self.empty else self._latest

    def _advance(self, values: Array, times: Array) -> tuple[float, float]:
        if not self.count:
            self._shift = values[0]  # sums about a data point do not cancel when the mean is large
        shifted = values - self._shift
        shifted /= (unit := max(self._unit, unit_of(shifted)))
        sums = running_sum(self._sum * (self._unit / unit), shifted)[1:]
        squares = running_sum(self._squares * (self._unit / unit) ** 2, shifted * shifted)[1:]
        self._sum, self._squares, self._unit = sums[-1], squares[-1], unit
        variance = np.maximum(squares - sums * sums / times, 0) / np.maximum(times - 1, 1)
        mean, scale = self._shift + unit * sums / times, unit * np.sqrt(variance)
        self._mean, self._scale = float(mean[-1]), float(scale[-1])
        passed = slice(*_DOUBLINGS.searchsorted((self.count, times[-1]), side="right"))
        self._means[passed] = mean[_DOUBLINGS[passed] - self.count - 1]
        rho = tuned_rho(scale, mean, self.aim, self.risk, self.side)
        radius = scale * mixture_boundary(times, rho, self.risk, self.side) / times
        radius[(times < BURN_IN) | (scale == 0)] = math.inf
        lows, highs = mean - radius, mean + radius
        self._latest = (
            -math.inf if self.side == "upper" else float(lows[-1]),
            math.inf if self.side == "lower" else float(highs[-1]),
        )
        return greatest(lows), least(highs)
