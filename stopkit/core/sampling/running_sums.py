"""The terms of one stream, with the running sums that make a look at them cheap."""

import math

import numpy as np

from stopkit.bounds.arrays import Array, unit_of
from stopkit.core.buffers import RowBuffer
from stopkit.diagnostics.tails import MOST_FITTED

BLOCK = 1 << 12
MOST_EXAMINED = 1 << 17
_FINEST_SUMS = 256
_SAFE_SQUARES = 1e200  # a sum within this factor of 1 has lost nothing to the range of floats
_LEAST_SPREAD = 2.0**-10  # of the sum of squares: a smaller part would lose over three digits
_ROUNDING = 4  # units in the last place


def deviation(values: Array) -> float:
    """Return the standard deviation: 0 for values that differ only by rounding."""
    with np.errstate(invalid="ignore", over="ignore"):
        shifted = values - values[0]  # exactly 0 for a constant, which the mean would not give
        shifted -= np.add.reduce(shifted) / len(values)
        squares, unit = float(shifted.dot(shifted)), 1.0
        if not 1 / _SAFE_SQUARES < squares < _SAFE_SQUARES:
            shifted /= (unit := unit_of(shifted))
            squares = float(shifted.dot(shifted))
        return _deviation(squares, unit, len(values), values[0])


def _deviation(squares: float, unit: float, count: int, size: float) -> float:
    if not math.isfinite(squares):
        return math.nan
    spread = float(unit) * math.sqrt(max(squares, 0.0) / max(count - 1, 1))
    return spread if spread > _ROUNDING * math.ulp(size) else 0.0


class RunningSums(RowBuffer):
    """Rows of one number each. What it says of a prefix depends on that prefix alone.

    Sums are kept for whole blocks, about the first value. Of values that it lets go of, it also
    keeps the first and the most extreme, which the tests of the samples need.
    """

    def __init__(self) -> None:
        super().__init__()
        self._sums = RowBuffer()
        self._opening: Array | None = None
        self._extremes: Array = np.empty(0)
        self._last_totals, self._last_deviation = (-1, self._extremes), (-1, 0.0)
        self._last_plain: tuple[int, tuple[float, float] | None] = -1, None

    def mean(self, count: int) -> float:
        """Return the mean of the first ``count`` values."""
        if count <= BLOCK and (sums := self._plain_sums(count)):
            return sums[0] / count
        with np.errstate(invalid="ignore", over="ignore"):
            if count <= BLOCK:
                return float(np.add.reduce(self.head(count))) / count
            total, *_, unit = self._totals(count)
            return float((self._origin() * count + total * unit) / count)

    def deviation(self, count: int) -> float:
        """Return the standard deviation of the first ``count`` values."""
        if count <= BLOCK:
            total, squares = self._plain_sums(count) or (0.0, 0.0)
            if (about_mean := squares - total * total / count) > _LEAST_SPREAD * squares:
                return math.sqrt(about_mean / (count - 1))
            if self._last_deviation[0] != count:
                self._last_deviation = count, deviation(self.head(count))
            return self._last_deviation[1]
        with np.errstate(invalid="ignore", over="ignore"):
            total, squares, _, unit = self._totals(count)
            return _deviation(squares - total * total / count, unit, count, self._origin())

    def jump(self, count: int) -> float:
        """Return the third central moment over the variance: the typical size of a rare jump."""
        with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
            *sums, unit = self._totals(count)
            mean, square, cube = np.divide(sums, count)
            jump = unit * (cube - 3 * mean * square + 2 * mean**3) / (square - mean * mean)
        return float(jump) if np.isfinite(jump) else 0.0

    def opening(self, count: int) -> Array:
        """Return the first ``count`` values, or as many of them as are kept."""
        return self.head(count) if self._opening is None else self._opening[:count]

    def partial_sums(self, count: int) -> tuple[Array, Array]:
        """Return sums about the first value at many counts up to ``count``, and those counts."""
        if self.first or count > _FINEST_SUMS * BLOCK // 8:
            last, blocks = self._totals(count), count // BLOCK
            totals = np.vstack([self._sums.head(blocks), last])
            return totals[:, 0] * totals[:, -1], np.append(BLOCK * np.arange(1, blocks + 1), count)
        values, step = self.head(count), -(-count // _FINEST_SUMS)
        edges = np.arange(0, count + step, step)
        edges[-1] = count
        return np.add.accumulate(np.add.reduceat(values - values[0], edges[:-1])), edges[1:]

    def extremes(self, count: int, each: int) -> tuple[Array, Array]:
        """Return the ``each`` lowest and highest of the first ``count`` values."""
        values = self.head(count, self.first)
        ends = _ends(np.concatenate([self._extremes, values]) if self.first else values, each)
        return ends[:each], ends[-each:]

    def forget(self, count: int) -> None:
        self._totals(count)
        if self._opening is None:
            self._opening = self.head(min(count, MOST_EXAMINED)).copy()
        dropped = self.head(count, self.first)
        if len(self._extremes):
            low, high = self._extremes[MOST_FITTED - 1 : MOST_FITTED + 1]
            dropped = np.concatenate([self._extremes, dropped[(dropped < low) | (dropped > high)]])
        self._extremes = _ends(dropped, MOST_FITTED)
        super().forget(count)

    def _origin(self) -> float:
        return float(self.opening(1)[0])

    def _plain_sums(self, count: int) -> tuple[float, float] | None:
        """Return the sum and the sum of squares, if they are well within the range of floats."""
        if self._last_plain[0] != count:
            values = self.head(count)
            squares = float(np.vdot(values, values))  # unlike dot, it does not warn of overflow
            safe = 1 / _SAFE_SQUARES < squares < _SAFE_SQUARES
            self._last_plain = count, (float(np.add.reduce(values)), squares) if safe else None
        return self._last_plain[1]

    def _totals(self, count: int) -> Array:
        """Return the sums of the first three powers about the first value, and their unit."""
        if self._last_totals[0] == count:  # a look asks for them several times
            return self._last_totals[1]
        blocks = count // BLOCK
        for start in range(self._sums.count, blocks, 16):  # a few at a time stay in the cache
            values = self.head(min(start + 16, blocks) * BLOCK, start * BLOCK)
            self._sums.extend(self._totals_after(start, values.reshape(-1, BLOCK)))
        [totals] = self._totals_after(blocks, self.head(count, blocks * BLOCK)[None])
        self._last_totals = count, totals
        return self._last_totals[1]

    def _totals_after(self, blocks: int, rows: Array) -> Array:
        """Return the totals up to the end of each row of values, which follow that many blocks."""
        *earlier, old_unit = self._sums.head(blocks)[-1] if blocks else np.zeros(4)
        with np.errstate(invalid="ignore", over="ignore"):
            values = rows - self._origin()
            values /= (unit := max(old_unit, unit_of(values)))
            squares = values * values
            sums = np.array([values.sum(axis=1), squares.sum(axis=1), np.vecdot(squares, values)]).T
            sums[0] += np.power(old_unit / unit, (1, 2, 3)) * earlier
            return np.column_stack([sums.cumsum(axis=0), [unit] * len(rows)])


def _ends(values: Array, each: int) -> Array:
    """Return the ``each`` lowest and highest values, in order."""
    if len(values) <= 2 * each:
        return np.sort(values)
    low, high = np.partition(values, each - 1)[:each], np.partition(values, -each)[-each:]
    return np.sort(np.concatenate([low, high]))
