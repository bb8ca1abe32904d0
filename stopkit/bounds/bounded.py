"""Confidence sequences for values within known bounds (Waudby-Smith and Ramdas 2024).

Both have one shape. On values x scaled to [0, 1], with a stake s and a centre c that are chosen
before x is seen, each has a gain g such that exp(g - s m) has expectation at most 1 when the mean
is m. Ville's inequality then gives, at all times at once, m >= (sum g - log(1 / risk)) / sum s.
The upper end is the same argument on 1 - x.

Each of the first 65,536 values has a stake of its own. After that a stake and a centre hold for a
block of under 1% of the count, which is scored from its moments, and the interval moves as it ends.
"""

import math
from abc import abstractmethod
from typing import TypeAlias

import numpy as np

from stopkit.bounds.arrays import Array, extremes_of, greatest, running_sum
from stopkit.bounds.block_moments import Block, BlockMoments
from stopkit.bounds.sequence import Aim, RunningBound, Side

Moment: TypeAlias = Array | float
"""One number for each value, or one for a whole block."""

_MOST_STAKED = 0.75  # of the capital, on any one value
_ONE_BY_ONE = 1 << 16  # values
_BLOCKS = 128  # a later block is the count over this
_ENDS = {"both": [0, 1], "lower": [0], "upper": [1]}


def checked_bounds(bounds: tuple[float, float]) -> tuple[float, float]:
    """Return the bounds as floats, or raise a ValueError if they span no finite range."""
    low, high = float(bounds[0]), float(bounds[1])
    if not 0 < high - low < math.inf:
        raise ValueError(f"bounds must be finite, with the lower first, got {bounds}")
    return low, high


def check_within(values: Array, bounds: tuple[float, float]) -> None:
    """Raise a ValueError that names the first value outside ``bounds``."""
    low, high = bounds
    least, most = extremes_of(values) if len(values) else bounds
    if not (low <= least and most <= high):
        stray = values[~((values >= low) & (values <= high))][0]
        raise ValueError(f"the value {stray} lies outside the declared bounds [{low}, {high}]")


def scaled(values: Array, bounds: tuple[float, float]) -> Array:
    """Return values within ``bounds`` as values in [0, 1]."""
    return values if bounds == (0, 1) else (values - bounds[0]) / (bounds[1] - bounds[0])


class _WithStakes(RunningBound):
    def __init__(
        self,
        bounds: tuple[float, float],
        *,
        risk: float,
        side: Side = "both",
        aim: Aim | None = None,
    ) -> None:
        super().__init__(risk, side, aim)
        self.bounds = self.low, self.high = checked_bounds(bounds)
        self._threshold = math.log((2 if side == "both" else 1) / risk)
        # One imagined value with the largest variance starts the running moments.
        self._sum, self._squares = 0.5, 0.25
        # Each end that is asked for is a row, which sees mirror + sign * x: x, or 1 - x.
        self._mirror = np.array(_ENDS[side], dtype=float)[:, None]
        self._sign = 1 - 2 * self._mirror
        self._totals = np.zeros((2, len(self._mirror), 1))  # of the stakes, and of the gains
        self._block, self._block_size = Block(), 0
        self._block_bet = np.zeros_like(self._totals)  # its stakes and centres

    def _check(self, values: Array) -> None:
        check_within(values, self.bounds)

    def _advance(self, values: Array, times: Array) -> tuple[float, float]:
        x = scaled(values, self.bounds)
        singles, last = max(_ONE_BY_ONE - self.count, 0), self.count + len(x)
        ends = self._one_by_one(x[:singles], times[:singles]) if singles else [0.0, 0.0]
        rest = x[singles:]
        while len(rest):
            if not self._block.begun:
                self._open_block(last - len(rest))
            block, rest = self._block.fill(rest, self._block_size)
            if block:
                ends = list(map(max, ends, self._close_block(block, last - len(rest))))
        floor, span = self.bounds[0], self.bounds[1] - self.bounds[0]
        return floor + span * ends[0], floor + span * (1 - ends[-1])

    def _one_by_one(self, x: Array, times: Array) -> list[float]:
        """Bet on each value, and return the best that each row's lower end has been."""
        sums = running_sum(self._sum, x)
        squares = running_sum(self._squares, (x - sums[1:] / (times + 1)) ** 2)
        self._sum, self._squares = sums[-1], squares[-1]
        stake, centre = self._bet(sums[:-1] / times, squares[:-1] / times, times)
        totals = np.empty((2, len(self._mirror), len(x)))
        totals[0], totals[1] = stake, self._gain(self._mirror + self._sign * x, stake, centre)
        firsts = totals.ravel()[:: len(x)]
        firsts += self._totals.ravel()  # the carry goes in first, as in running_sum
        np.add.accumulate(totals, axis=2, out=totals)
        self._totals = totals[..., -1:].copy()
        ends = (totals[1] - self._threshold) / totals[0]
        return [greatest(ends[row]) for row in range(len(ends))]

    def _open_block(self, count: int) -> None:
        """Fix the bet before the block's first value, so that no later aim can change it."""
        time, self._block_size = count + 1.0, count // _BLOCKS
        stake, centre = self._bet(self._sum / time, self._squares / time, time)
        self._block_bet[0], self._block_bet[1] = stake, centre

    def _close_block(self, block: BlockMoments, count: int) -> list[float]:
        """Score a block that ends at ``count``, and return each row's lower end."""
        stake, centre = self._block_bet
        self._sum += block.total
        self._squares += block.squares + block.size * (block.mean - self._sum / (count + 1)) ** 2
        self._totals[0] += block.size * stake
        self._totals[1] += block.size * self._mean_gain(block, stake, centre)
        ends: list[float] = ((self._totals[1] - self._threshold) / self._totals[0])[:, 0].tolist()
        return ends

    def _bet(self, mean: Moment, variance: Moment, times: Moment) -> tuple[Array, Array]:
        floor, span = self.bounds[0], self.bounds[1] - self.bounds[0]
        if self.aim is None:
            wish = np.sqrt(2 * self._threshold / (variance * times * np.log1p(times)))
        else:
            # A constant stake of radius / variance reaches that radius soonest: it attains the
            # Chernoff count, which the untuned schedule above misses by a factor of log n.
            reachable = np.sqrt(2 * self._threshold * variance / self.aim.horizon)
            around = floor + span * mean if self.aim.relative else floor
            radius = np.maximum(self.aim.radius(around) / span, reachable)
            wish = np.minimum(radius, 1) / variance
        return self._safe_bet(self._mirror + self._sign * mean, variance, wish)

    @abstractmethod
    def _safe_bet(self, mean: Array, variance: Moment, wish: Moment) -> tuple[Array, Array]:
        """Return the stakes, held to what is safe, and their centres."""

    @abstractmethod
    def _gain(self, x: Array, stake: Array, centre: Array) -> Array:
        """Return the gain on each value."""

    @abstractmethod
    def _mean_gain(self, block: BlockMoments, stake: Array, centre: Array) -> Array:
        """Return the mean gain on the values of a block, or less."""


class EmpiricalBernstein(_WithStakes):
    """The predictable plug-in empirical Bernstein sequence (their Theorem 2). Finite-sample.

    It assumes values within ``bounds`` that have the same mean given the past.
    """

    def _safe_bet(self, mean: Array, variance: Moment, wish: Moment) -> tuple[Array, Array]:
        return np.asarray(np.minimum(wish, 0.5)), mean

    def _gain(self, x: Array, stake: Array, centre: Array) -> Array:
        return np.asarray(stake * x + (x - centre) ** 2 * (np.log1p(-stake) + stake))

    def _mean_gain(self, block: BlockMoments, stake: Array, centre: Array) -> Array:
        at_mean = self._gain(self._mirror + self._sign * block.mean, stake, centre)
        return np.asarray(at_mean + block.squares / block.size * (np.log1p(-stake) + stake))


class Betting(_WithStakes):
    """The hedged betting sequence (their Theorem 3), in a form with no grid. Finite-sample.

    It assumes values within ``bounds`` that have the same mean given the past. Against a mean m it
    bets s / (1 + s (m - c)), so that the capital grows by (1 + s (x - c)) / (1 + s (m - c)). Since
    log(1 + u) <= u, the log capital is at least a straight line in m, which two sums describe.
    The loss is of second order in m - c. A grid over m costs thousands of logarithms a value and
    cannot resolve less than its spacing.

    >>> low, high = Betting((0, 10), risk=0.1).update(np.tile([2.0, 4.0], 500)).interval()
    >>> 2.8 < low < 3 < high < 3.2
    True
    """

    def _safe_bet(self, mean: Array, variance: Moment, wish: Moment) -> tuple[Array, Array]:
        # The line touches the log capital at c, so c goes where the end is expected to fall.
        gap = np.minimum(np.minimum(wish * variance, np.sqrt(variance)), mean / 2)
        end = mean - gap
        # Kelly's stake against that end. The gap matters in the first few dozen values only.
        return np.minimum(gap / (variance + gap * gap), _MOST_STAKED / end), end

    def _gain(self, x: Array, stake: Array, centre: Array) -> Array:
        return np.asarray(np.log1p(stake * (x - centre)) + stake * centre)

    def _mean_gain(self, block: BlockMoments, stake: Array, centre: Array) -> Array:
        odds = self._mirror + self._sign * block.mean - centre
        return np.asarray(block.least_mean_log(stake * odds, stake * self._sign) + stake * centre)
