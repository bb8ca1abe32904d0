"""A wealth as the hedge of a digital option. It bears on an interval's width, never its coverage.

A constant stake reaches a radius at the Chernoff count, 1.5 to 2.2 times what a known variance
needs, because most of its winners would have gone on to far more than 1. A wealth w can instead
replicate an option that pays 1 or nothing after R more values. With q the normal quantile of w,
that means staking phi(q) / (sigma sqrt(R)), and in the limit it is the best fixed-size test.
STaR-Bets (Voracek and Orabona 2025) is a relative in which R is fixed.
"""

import math
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from stopkit.bounds.aimed.grid import UP_AND_DOWN
from stopkit.bounds.arrays import Array
from stopkit.bounds.block_moments import BlockMoments

_PAYOUT = 1.02  # a hedge of exactly 1 would come ever closer to winning, and never win
_IMAGINED = 0.5  # of a jump is added to those seen: a variance guessed too low costs most
_LEAST_TILTED = 0.25  # of the variance seen


class NextValueLaw(NamedTuple):
    """A guess at the law of the next value in [0, 1]."""

    mean: float
    variance: float
    lean: float
    """The third central moment over the variance: the length of a typical jump, with its sign."""

    @classmethod
    def after(cls, seen: BlockMoments) -> Self:
        """Guess from the values so far, and an imagined jump towards the farther bound."""
        mean = seen.mean if seen.size else 0.5
        imagined = _IMAGINED * max(mean, 1 - mean) ** 2
        squares = seen.squares + imagined
        cubes = seen.cubes + imagined * (1 - 2 * mean)
        return cls(mean, squares / (seen.size + 1), cubes / squares)

    def deviation_at(self, means: Array) -> Array:
        """Return the standard deviations of this law when it is tilted to have other means."""
        tilted = self.lean * means + (self.variance - self.lean * self.mean)
        return np.asarray(np.sqrt(np.maximum(tilted, _LEAST_TILTED * self.variance)))


def moneyness(wealth: Array) -> Array:
    """Return the normal quantile of the chance of a payout that each wealth can buy."""
    return np.asarray(np.interp(np.log(wealth), *_prices()))


def jump_shifts(deviations: Array, lean: float) -> Array:
    """Return how far the values' skew moves each bettor's quantile, with one value to go.

    A value moves the option along a chord and not its tangent, which shifts the slope by half a
    jump. The skew of the sum to come shifts it back by a third (Cornish-Fisher). Without the sixth
    that is left, a rare event takes a tenth more samples.
    """
    return np.asarray(UP_AND_DOWN * (lean / 6) / deviations)


def hedge(quantiles: Array, deviations: Array, shifts: Array, wait: float) -> Array:
    """Return the amounts that both rows of bettors stake on options with ``wait`` values to go."""
    root = math.sqrt(wait)
    shifted = quantiles + shifts / root
    peak = _PAYOUT / math.sqrt(2 * math.pi) / root
    return np.asarray(np.exp(-0.5 * shifted * shifted) * peak / deviations)


@cache
def _prices() -> tuple[Array, Array]:
    """Return the log price of the option at many quantiles, and those quantiles."""
    quantiles = np.arange(-37.0, 4.0, 0.05)
    return np.log([_PAYOUT * math.erfc(-q / math.sqrt(2)) / 2 for q in quantiles]), quantiles
