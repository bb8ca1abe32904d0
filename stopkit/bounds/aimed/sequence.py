"""A confidence sequence for a bounded mean that reaches one width near the information limit."""

import math
from numbers import Integral
from typing import NamedTuple

import numpy as np

from stopkit.bounds.aimed.bet_sizes import FIRST_RESERVE, BetSizer, Goal, Plan
from stopkit.bounds.aimed.fallback_grid import FallbackGrid
from stopkit.bounds.aimed.grid import Grid, Nulls
from stopkit.bounds.aimed.option_hedge import NextValueLaw
from stopkit.bounds.arrays import Array
from stopkit.bounds.block_moments import Block, BlockMoments
from stopkit.bounds.bounded import check_within, checked_bounds, scaled
from stopkit.bounds.sequence import Aim, RunningBound, Side

_SPARE = 0.01  # of the risk
_LEEWAY = 2.0  # standard errors by which the sample mean may lie outside the interval
_UNREAD_END = 1e-6  # of the risk goes to the end that is not asked for, to keep the cells few


class _Stage(NamedTuple):
    """A plan for one aim, which ends at the count ``end``."""

    aim: Aim | None
    plan: Plan
    end: int
    due: int


class _Bets(NamedTuple):
    """The bets on one block, which ends at the count ``end``."""

    stage: _Stage
    nulls: Nulls
    stakes: Array
    end: int


class AimedBetting(RunningBound):
    """A finite-sample sequence whose width reaches twice ``aim.radius`` about as soon as any can.

    It assumes values within ``bounds`` that have the same mean given the past. With a
    ``population``, it assumes that so many values are read in a random order, and bounds the mean
    of them all. The interval is not centred on the sample mean: report its midpoint.

    The values are scored in blocks, which the values so far decide, and the interval moves after
    every few. ``due`` is the next such count that is worth a look, and the aim's horizon is always
    one. A new ``aim`` takes effect with the next block. Once an aim is met the interval keeps
    shrinking, on the 2% of its wealth that it kept in reserve. It widens at most once, if the
    values show that it has lost the mean, so that independent values empty it with a chance of at
    most 1% of ``risk``.

    Proof. Scale the values x to [0, 1], and let m be their mean. The range is cut into cells, and
    each has two bettors whose wealths add up to 99% of ``risk``. Take the cell [a, b] that holds m.
    Over a block whose length and stake s >= 0 are fixed beforehand, one wealth w is multiplied by
    at most the product of 1 + s (x - b). The factors are positive, and given the past each has the
    mean 1 - s (b - m) <= exp(-s (b - m)). So with T the sum of all stakes so far, w exp(T (b - m))
    is a nonnegative supermartingale. Halving the cell leaves it as it is: the half whose top is
    lower by d gets the wealth w exp(T d). By Ville's inequality it ever reaches 1 with a chance of
    at most its first value, and it is at least w. The same holds for the other wealth, with
    1 - s (x - a). Only a cell with a wealth of 1 is dropped. A spare set of cells has the other 1%,
    and the interval is always that of one set or the other.

    In a population of N, after t values with the sum S, those left have the mean
    (N m - S) / (N - t). The bettors map a and b likewise, so a stake counts N / (N - t) times in T.
    A block's k factors are then drawn without replacement from positive numbers, and by Maclaurin's
    inequality the mean of their product is at most the k-th power of their mean.

    >>> sequence = AimedBetting((0, 1), risk=0.05, aim=Aim(horizon=10**6, absolute=0.01))
    >>> rng = np.random.default_rng(0)
    >>> while sequence.high - sequence.low > 0.02:
    ...     _ = sequence.update(rng.random(sequence.due - sequence.count) < 0.5)
    >>> sequence.count < 1.3 * (1.96 * 0.5 / 0.01) ** 2
    True
    """

    _grid, _sizer = Grid, BetSizer

    def __init__(
        self,
        bounds: tuple[float, float],
        *,
        risk: float,
        side: Side = "both",
        aim: Aim | None = None,
        population: int | None = None,
    ) -> None:
        super().__init__(risk, side, aim)
        self.bounds = self.low, self.high = checked_bounds(bounds)
        if population is not None and not (isinstance(population, Integral) and population > 0):
            raise ValueError(f"population must be a whole number above 0, got {population!r}")
        self.population = None if population is None else int(population)
        share = {"both": 0.5, "lower": 1 - _UNREAD_END, "upper": _UNREAD_END}[side]
        risks = risk * np.array([[share], [1 - share]])
        self._cells = self._grid((1 - _SPARE) * risks, self.population)
        self._spare: FallbackGrid | None = FallbackGrid(self._grid(_SPARE * risks, self.population))
        self._seen, self._block = BlockMoments(), Block()
        self._settled: _Stage | None = None
        self._open: _Bets | None = None

    @property
    def due(self) -> int:
        """The next count at which a look is worthwhile; it never passes the population."""
        return self.count if self.count == self.population else self._bets().stage.due

    def _check(self, values: Array) -> None:
        check_within(values, self.bounds)
        if self.population and (count := self.count + len(values)) > self.population:
            raise ValueError(f"{count} values are more than the population of {self.population}")

    def _advance(self, values: Array, times: Array) -> tuple[float, float]:
        rest = scaled(values, self.bounds)
        while len(rest):
            bets = self._bets()
            block, rest = self._block.fill(rest, bets.end - self._seen.size)
            if block:
                self._settle(bets, block)
        low, high = sorted(map(self._unscaled, self._cells.ends))
        self.low, self.high = self.bounds  # the cells are the intersection, and may be the spare's
        if self._seen.size == self.population:  # the mean is known, whatever the bets have said
            low = high = self.low = self.high = self._unscaled(self._seen.mean)
        elif self._cells.empty:
            low, high = math.inf, -math.inf
        return float(low), float(high)

    def _settle(self, bets: _Bets, block: BlockMoments) -> None:
        self._seen = self._seen.joined(block)
        self._settled, self._open = bets.stage, None
        self._cells.settle(block, bets.nulls, bets.stakes)
        if self._spare:
            self._spare.follow(block)
        if bets.end == bets.stage.end:
            self._cells.narrow(self._seen)
            if self._spare and self._lost():
                self._cells, self._spare, self._settled = self._spare.caught_up(), None, None

    def _lost(self) -> bool:
        """Whether no cell is left, or none near the sample mean."""
        (low, high), seen = self._cells.ends, self._seen
        leeway = _LEEWAY * math.sqrt(NextValueLaw.after(seen).variance / seen.size)
        return self._cells.empty or not low - leeway <= seen.mean <= high + leeway

    def _bets(self) -> _Bets:
        """Return the bets on the open block. They can change only until its first value comes."""
        if self._open is None or (not self._block.begun and self._open.stage.aim != self.aim):
            stage, count, nulls = self._settled, self._seen.size, self._cells.nulls(self._seen)
            if not (stage and count < stage.end and stage.aim == self.aim):
                stage = self._next_stage()
            stakes = stage.plan.stakes(self._cells, nulls, count)
            self._open = _Bets(
                stage, nulls, stakes, min(count + stage.plan.block(count), stage.end)
            )
        return self._open

    def _next_stage(self) -> _Stage:
        aim, seen, last = self.aim, self._seen, self._settled
        stop = self.population or math.inf
        if aim and seen.size < aim.horizon:
            stop = min(stop, aim.horizon)
        table = self._sizer(self._cells, seen)
        reserve = last.plan.reserve if last else FIRST_RESERVE
        if aim and seen.size < aim.horizon and not (self._met() or self._cells.empty):
            plan = table.pursue(Goal(self._radius, aim.horizon, self.side), reserve)
        else:
            plan = table.roam(reserve)
        due = int(min(seen.size + plan.until_look, stop))
        if last and last.due > seen.size and last.aim == aim:
            due = last.due
        return _Stage(aim, plan, min(seen.size + plan.size, due), due)

    def _met(self) -> bool:
        low, high = self._cells.ends
        if self.side == "both" or not self._seen.size:
            return bool((high - low) / 2 < self._radius((low + high) / 2))
        mean = self._seen.mean
        return bool((mean - low if self.side == "lower" else high - mean) < self._radius(mean))

    def _radius(self, means: Array | float) -> Array | float:
        """Return the aim's radius around these means, all scaled to [0, 1]."""
        floor, span = self.bounds[0], self.bounds[1] - self.bounds[0]
        around = floor + span * means if self.aim and self.aim.relative else floor
        return self.aim.radius(around) / span if self.aim else 0.0

    def _unscaled(self, value: float) -> float:
        """Return a value in its own units. Unlike a shift and a scale, this is exact at 1."""
        return self.bounds[0] * (1 - value) + self.bounds[1] * value
