"""The kinds of interval that hold at one sample count, and the protocol that all kinds follow."""

import math
from functools import lru_cache
from typing import Protocol

import attrs
import numpy as np

from stopkit.bounds.arrays import Array
from stopkit.bounds.bootstrap import percentile_interval, resamples_for
from stopkit.bounds.named import FINITE_VARIANCE
from stopkit.bounds.normal import normal_quantile
from stopkit.bounds.score import score_radius, skew_inflation
from stopkit.bounds.sequence import Side
from stopkit.bounds.thresholds import sub_gaussian_radius
from stopkit.core.errors import InputError, checked, choice, positive, whole
from stopkit.core.reading import Spread
from stopkit.core.sampling.batch import ERROR_RESAMPLES, Batch
from stopkit.core.sampling.running_sums import deviation

SIDES = ("both", "lower", "upper")
INDEPENDENT = "samples are independent and identically distributed"
SMOOTH = "the estimate is a smooth function of enough samples to be close to normal"

MOST_RESAMPLES = 2_000_000
_FEWEST_IN_TAIL = 5
_SHIFTS = 2  # a bootstrap's shift falls short of the bias, since it resamples a biased sample


class Interval(Protocol):
    """A hashable value that turns a batch into an interval. Equal values share their readings."""

    def spread(self, batch: Batch, order: int, level: float) -> Spread:
        """Return the interval around ``batch.estimate(order)`` with coverage ``level``."""
        ...


@lru_cache(maxsize=16)
def within(low: float, high: float) -> str:
    """Return the assumption that declared bounds hold."""
    # Adding 0 turns -0.0 into 0.0. The cache takes the two for one key, so they must print alike.
    return f"each term lies within [{low + 0:g}, {high + 0:g}]"


def large_sample(
    batch: Batch,
    order: int,
    ends: tuple[float, float],
    error: float,
    quantile: float,
    resampled: Array | None = None,
) -> Spread:
    """Return an interval that rests on a normal approximation, with what a guarantee must add.

    Its radius is about ``quantile`` times the standard ``error``.
    """
    (low, high), scale, estimate = ends, error * math.sqrt(batch.count), batch.estimate(order)
    assumptions = (INDEPENDENT, FINITE_VARIANCE if batch.linear else SMOOTH)
    spread = Spread(low, high, "asymptotic", assumptions, scale=scale, degenerate=error == 0)
    if batch.bounds is not None:
        gaps = estimate - batch.bounds[0], batch.bounds[1] - estimate
        below, above = (score_radius(scale, gap, quantile**2 / batch.count) for gap in gaps)
        unseen = max(low - (estimate - below), 0.0), max(estimate + above - high, 0.0)
        assumed = (*assumptions, within(*batch.bounds))
        return attrs.evolve(spread, assumptions=assumed, unseen=unseen, covers_rare=True)
    if error == 0:
        return Spread(low, high, scale=0.0, degenerate=True)
    if batch.linear or "needs_table" in batch.abilities:  # its bootstrap does not see the bias
        return spread
    shift = batch.shift(order) if resampled is None else float(resampled.mean()) - estimate
    return attrs.evolve(spread, plug_in=_SHIFTS * abs(shift))


def widened(spread: Spread) -> Spread:
    """Return the interval with its allowance for unseen values between its ends."""
    if not spread.covers_rare:
        return spread
    low, high = spread.low - spread.unseen[0], spread.high + spread.unseen[1]
    return attrs.evolve(spread, low=low, high=high, unseen=(0.0, 0.0))


def _with_bracket(kind: Interval, spread: Spread, batch: Batch, order: int, level: float) -> Spread:
    """Add a bracket's mean gap as the truncation radius, and widen the interval by its noise.

    The ends of a bracket can vary far more than the estimate between them.
    """
    if (bracket := batch.bracket(order)) is None:
        return spread
    estimate, gap = batch.estimate(order), batch.gap(order)
    if not math.isfinite(gap):
        return Spread(math.nan, math.nan)
    # Each end of the bracket gives one end of the interval, and so spends half of the risk.
    lower, upper = (batch.mean_of(column) for column in bracket.T)
    below, above = kind.spread(lower, order, level), kind.spread(upper, order, level)
    return attrs.evolve(
        spread,
        low=min(spread.low, estimate - (lower.estimate(order) - below.low)),
        high=max(spread.high, estimate + (above.high - upper.estimate(order))),
        scale=max(spread.scale, below.scale, above.scale),
        truncation=gap,
    )


@attrs.frozen
class Bootstrap:
    """The equal-tailed percentile bootstrap. By default the resamples follow the level."""

    resamples: int | None = attrs.field(default=None, validator=checked(whole, 2))

    def count(self, level: float) -> int:
        """Return the number of resamples at ``level``, or refuse a tail that it cannot resolve."""
        count = int(self.resamples or max(ERROR_RESAMPLES, resamples_for(level)))
        if count < (fewest := resamples_for(level, _FEWEST_IN_TAIL)):
            raise InputError(
                f"resamples = {count} cannot resolve an interval at level {level:.6g}; "
                f"use at least {fewest}, or leave resamples out"
            )
        if count > MOST_RESAMPLES:
            raise InputError(
                f"a bootstrap at level {level:.10g} would take {count} resamples, and the most is "
                f"{MOST_RESAMPLES}; use a larger risk, fewer attempts or a confidence sequence"
            )
        return count

    def spread(self, batch: Batch, order: int, level: float) -> Spread:
        values = batch.resampled(order, self.count(level))
        if not np.isfinite(values).all():
            return Spread(math.nan, math.nan)
        low, high = percentile_interval(values, level, outward=batch.held_out)
        error = batch.standard_error(order) if batch.linear else deviation(values)
        quantile = normal_quantile((1 - level) / 2)
        spread = large_sample(batch, order, (low, high), error, quantile, values)
        # A statistic on a lattice, such as a median of counts, can vary and still have no width.
        if low == high and not spread.covers_rare:
            spread = attrs.evolve(spread, guarantee="empirical", assumptions=(), degenerate=True)
        return _with_bracket(self, spread, batch, order, level)


@attrs.frozen
class Normal:
    """The estimate plus and minus a normal quantile of its standard error.

    With known bounds it is the score interval, with strata Welch's, and for a finite population it
    allows for the share that has been read.
    """

    def spread(self, batch: Batch, order: int, level: float) -> Spread:
        estimate, error = batch.estimate(order), batch.standard_error(order)
        quantile = normal_quantile((1 - level) / 2, degrees := batch.degrees_of_freedom())
        if batch.population_size:
            quantile *= math.sqrt(1 - batch.count / batch.population_size)
        ends = estimate - quantile * error, estimate + quantile * error
        spread = widened(large_sample(batch, order, ends, error, quantile))
        if batch.linear and error and not spread.covers_rare and math.isinf(degrees):
            jumps = batch.tally(order).jump(batch.count) / (error * batch.count)
            extra = quantile * error * skew_inflation(jumps, quantile)
            spread = attrs.evolve(spread, unseen=(extra, extra))
        return _with_bracket(self, spread, batch, order, level)


@attrs.frozen
class SubGaussian:
    """The Chernoff interval of an estimate whose fluctuation has the scale sigma / sqrt(count)."""

    sigma: float = attrs.field(validator=checked(positive))

    def spread(self, batch: Batch, order: int, level: float) -> Spread:
        estimate, sigma = batch.estimate(order), self.sigma
        radius = sub_gaussian_radius(sigma, batch.count, 1 - level)
        assumed = INDEPENDENT, f"the estimate is sub-Gaussian with scale {sigma:g} / sqrt(samples)"
        low, high = estimate - radius, estimate + radius
        return Spread(low, high, "finite-sample", assumed, scale=sigma, declared_scale=sigma)


@attrs.frozen
class Own:
    """The interval that the estimator's ``interval`` method computes."""

    side: Side = attrs.field(default="both", validator=checked(choice, SIDES))

    def spread(self, batch: Batch, order: int, level: float) -> Spread:
        return batch.own_interval(order, level, self.side)
