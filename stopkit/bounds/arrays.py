"""Array aliases and the running sum that every confidence sequence is built on."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
_TINY = np.finfo(float).tiny


def least(values: Array) -> float:
    """Return the least value, or NaN; for few values, far sooner than ``min`` does."""
    return float(values.item(values.argmin()))


def greatest(values: Array) -> float:
    """Return the greatest value, or NaN."""
    return float(values.item(values.argmax()))


def extremes_of(values: Array) -> tuple[float, float]:
    """Return the least and the greatest."""
    return values.item(values.argmin()), values.item(values.argmax())


def unit_of(values: Array) -> float:
    """Return a power of two in which the values' cubes stay in range. It rounds nothing."""
    low, high = extremes_of(values) if values.size else (0.0, 0.0)
    return math.ldexp(0.5, math.frexp(max(high, -low, _TINY))[1])


def running_sum(carry: float, values: Array) -> Array:
    """Return ``carry`` followed by its partial sums with ``values``.

    The carry goes in first, not added afterwards, so the result is the same to the last bit
    however a stream is cut into updates.
    """
    sums = np.empty(len(values) + 1)
    sums[0] = carry
    sums[1:] = values
    return np.add.accumulate(sums, out=sums)
