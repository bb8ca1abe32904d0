"""The plan for the next blocks: their lengths, and all the stakes. Any plan keeps the coverage.

While an aim is open, all bettors hedge options with one expiry: the first at which some pair of
them, two radii apart, is forecast to have won, with all who stand beyond them. A plan keeps its
forecast for up to half of that wait. With no aim left each bettor stakes a share of Kelly's bet.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stopkit.bounds.aimed.grid import UP_AND_DOWN, Grid, Nulls
from stopkit.bounds.aimed.option_hedge import NextValueLaw, hedge, jump_shifts, moneyness
from stopkit.bounds.arrays import Array
from stopkit.bounds.block_moments import BlockMoments
from stopkit.bounds.normal import normal_quantile
from stopkit.bounds.sequence import Side

FIRST_RESERVE = 0.02  # of the first wealth is kept out of the hedge, for a miss or a later aim

_KEPT_AGAIN = 0.25  # of a reserve, when it is called on
_LEAST_FREE = 1e-3  # of the reserve: what a bettor who has lost all else is priced at
_MOST_HEDGED = 0.9  # of the wealth above the reserve, on any one value
_MARGIN = 0.99  # of the radius is aimed at, since a hedge in blocks is not exact
_BLOCKS, _PLANS = 10, 2  # in the wait that is forecast
_LEAST_BLOCK = 0.002  # of the count
_FIRST_PLAN = 8  # values, at most
_LOOK_GROWTH = 3  # times the count: the most values before the next look
_LEAST_WAIT = 0.015  # of the count: a shorter one stakes everything to save next to nothing
_LEAST_JUMPS = 0.2  # expected in a wait; with fewer the normal law is no guide at all
_FAR = 6.0  # evidence against a cell, in nats beyond the risk, at which no aim can end near it
_KELLY_SHARE = 0.7  # of the best stake for the law guessed: the guess is noisy
_RESOLVED = 4  # cells in a radius, for a pair of bettors to differ
_NEVER = 1e100  # its square does not overflow
_DEEPEST = 500.0  # the least log wealth that stakes are reckoned with

Radius = Callable[[Array | float], Array | float]


class Goal(NamedTuple):
    """An aim that is still open, for values in [0, 1]."""

    radius: Radius
    horizon: int
    side: Side


class Hedges(NamedTuple):
    """The options that the bettors hedge for the length of a plan."""

    kept: Array
    """The wealth that each bettor keeps out of its hedge."""
    least_free: Array
    deviations: Array
    shifts: Array
    expiry: float
    """The count at which they pay."""

    def amounts(self, wealth: Array, nulls: Nulls, count: int, left: float) -> Array:
        """Return what to stake after ``count`` values, with ``left`` more in the population."""
        free = np.maximum(wealth - self.kept, self.least_free)
        wait = _with_replacement(self.expiry - count, left)
        amounts = hedge(moneyness(free), self.deviations, self.shifts, wait)
        return np.asarray(np.minimum(amounts, _MOST_HEDGED * free / nulls.losses))


class Plan(NamedTuple):
    """What is fixed for a few blocks. Only the hedges follow the wealths from block to block."""

    least_stakes: Array
    hedges: Hedges | None
    size: int
    until_look: int
    """The values before the aim could well be met; at least ``size``."""
    reserve: float

    def block(self, count: int) -> int:
        """Return the length of the block that follows ``count`` values."""
        if not self.hedges:
            return self.size
        return max(int((self.hedges.expiry - count) / _BLOCKS), int(_LEAST_BLOCK * count), 1)

    def stakes(self, cells: Grid, nulls: Nulls, count: int) -> Array:
        """Return the stakes on the block that follows ``count`` values. Winners stake nothing."""
        stakes = self.least_stakes
        if self.hedges:
            wealth, left = _wealth(cells), (cells.population or math.inf) - count
            stakes = np.maximum(stakes, self.hedges.amounts(wealth, nulls, count, left) / wealth)
        return np.where(cells.log_wealth < 0, stakes, 0.0)


def _wealth(cells: Grid) -> Array:
    return np.asarray(np.exp(np.minimum(np.maximum(cells.log_wealth, -_DEEPEST), 0.0)))


def _with_replacement(values: float, left: float) -> float:
    """Return how many independent values tell as much as this many of those that are left."""
    return values / (1 - values / left) if values < left else _NEVER


class BetSizer:
    """The bettors as they stand between two plans."""

    def __init__(self, cells: Grid, seen: BlockMoments) -> None:
        self.cells, self.count, self.nulls = cells, seen.size, cells.nulls(seen)
        self.law, self.lever = NextValueLaw.after(seen), self.nulls.lever
        self.left = (cells.population or math.inf) - seen.size
        self.gaps = np.maximum(UP_AND_DOWN * (self.law.mean - self.nulls.means), 0.0)

    def roaming_stakes(self) -> Array:
        """Return stakes on the evidence so far, which suit every count and need no aim."""
        kelly = self.gaps / (self.law.variance + self.gaps * self.nulls.losses)
        return np.asarray(_KELLY_SHARE * kelly * (self.cells.log_wealth < 0))

    def roam(self, reserve: float) -> Plan:
        """Plan with no aim."""
        size = max(self.count // 8, 1)
        return Plan(self.roaming_stakes(), None, size, size, reserve)

    def pursue(self, goal: Goal, reserve: float) -> Plan:
        """Plan for an aim, calling on the reserve if that is quicker than what lies above it."""
        deviations, wealth = self.law.deviation_at(self.nulls.means), _wealth(self.cells)
        while True:
            kept = (reserve * self.cells.risks).repeat(wealth.shape[1], 1)  # quicker than a column
            least_free = _LEAST_FREE * kept
            debts = np.maximum(-moneyness(np.maximum(wealth - kept, least_free)), 0.0) * deviations
            wait = self._forecast(goal, debts)
            if not self._needs_reserve(goal, max(kept.item(0), kept.item(-1)), wait, debts):
                break
            reserve *= _KEPT_AGAIN
        between_jumps = self.law.lean**2 / self.law.variance
        wait = max(wait, self._least_wait(), _LEAST_JUMPS * between_jumps, 2.0)
        values = min(wait / (1 + wait / self.left), goal.horizon - self.count)
        size, until_look = (max(int(length), 1) for length in self._lengths(values))
        shifts = jump_shifts(deviations, self.law.lean)
        hedges = Hedges(kept, least_free, deviations, shifts, self.count + values)
        return Plan(self._hurry(), hedges, size, max(until_look, size), reserve)

    def _least_wait(self) -> float:
        return _LEAST_WAIT * self.count

    def _lengths(self, wait: float) -> tuple[float, float]:
        """Return how many values a plan lasts, and how many come before the next look."""
        # A guess at the law serves for half the count, or for all of it if little is yet at stake.
        trusted = max(self.count / 2, min(wait / _BLOCKS / 2, max(self.count, _FIRST_PLAN)))
        return min(wait / _PLANS, trusted), min(wait / _PLANS, _LOOK_GROWTH * self.count)

    def _forecast(self, goal: Goal, debts: Array) -> float:
        """Return the independent values after which the goal is met, if they are as those seen.

        A hedge wins after n values if their mean is its debt over sqrt(n) beyond its null.
        """
        cells = self.cells
        mean = min(max(self.law.mean, cells.low), cells.high)
        radius = _MARGIN * float(goal.radius(mean))
        if radius < _RESOLVED * cells.width:
            at_mean = min(int((mean - cells.low) / cells.width), debts.shape[1] - 1)
            up, down = debts[:, at_mean].tolist()
            debt = {"both": (up + down) / 2, "lower": up, "upper": down}[goal.side]
            return float(debt / max(radius, 1 / _NEVER) / self.lever) ** 2
        # A bettor wins no sooner than its hedge does, nor than staking all it has would.
        gaps = np.maximum(self.lever * UP_AND_DOWN * (mean - cells.edges), 1 / _NEVER)
        waits = np.maximum(debts * debts / gaps, -cells.log_wealth * self.nulls.losses) / gaps
        middles = cells.edges[1] + cells.width / 2 if goal.side == "both" else np.array([mean])
        radii = _MARGIN * goal.radius(middles)
        below, above = np.maximum.accumulate(waits[0]), np.maximum.accumulate(waits[1, ::-1])[::-1]
        lower = np.interp(middles - radii, cells.edges[0], below, left=0.0)
        upper = np.interp(middles + radii, cells.edges[1], above, right=0.0)
        ends = {"both": np.maximum(lower, upper), "lower": lower, "upper": upper}[goal.side]
        return float(ends[ends.argmin()])

    def _needs_reserve(self, goal: Goal, kept: float, wait: float, debts: Array) -> bool:
        """Whether a fresh start on the reserve would be quicker, and end before the horizon."""
        if kept < math.exp(-_DEEPEST):
            return False
        noise = normal_quantile(kept) * math.sqrt(self.law.variance) / self.lever
        radius = float(goal.radius(self.law.mean))
        reach = noise / math.sqrt(_with_replacement(goal.horizon, self.left))
        if radius < reach:
            radius = reach
            wait = self._forecast(goal._replace(radius=lambda _: reach), debts)
        all_in = -math.log(kept) * max(self.law.mean, 1 - self.law.mean) / self.lever
        return math.sqrt(wait) * radius > noise and wait * radius > all_in

    def _hurry(self) -> Array:
        """Return stakes for the bettors against means that the values have left far behind.

        A hedge wins only as it expires, so without these the interval would stay wide until then.
        """
        gaps, variance = self.gaps, self.law.variance
        at_stake = gaps * self.nulls.losses
        evidence = gaps * gaps * (1.5 * self.count / self.lever) / (3 * variance + at_stake)
        half_kelly = 0.5 * gaps / (variance + at_stake)
        return np.where(evidence > _FAR - np.log(self.cells.risks), half_kelly, 0.0)
