"""What all confidence sequences share: sides, the running intersection, and tuning."""

import math
from abc import ABC, abstractmethod
from typing import Literal, Protocol, Self, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from stopkit.bounds.arrays import Array

Side: TypeAlias = Literal["both", "lower", "upper"]
Guarantee: TypeAlias = Literal["empirical", "asymptotic", "finite-sample"]

_CHUNK = 1 << 13  # keeps an update's temporaries in cache, and its memory bounded


@attrs.frozen(kw_only=True)
class Aim:
    """The radius at which a sequence should be tightest. It affects the width, never the coverage.

    The radius is ``max(absolute, relative * |mean - origin|) - slack``. One that ``horizon``
    samples cannot reach is replaced by the smallest that they can.
    """

    horizon: int = attrs.field(validator=attrs.validators.ge(1))
    absolute: float = 0.0
    relative: float = 0.0
    origin: float = 0.0
    slack: float = 0.0

    def radius(self, mean: Array | float) -> Array | float:
        """Return the wanted radius around a running mean; never negative."""
        if not self.relative:
            return max(self.absolute - self.slack, 0.0)
        wanted = np.maximum(self.absolute, self.relative * np.abs(mean - self.origin))
        return np.asarray(np.maximum(wanted - self.slack, 0.0))


@attrs.frozen(kw_only=True)
class Request:
    """All that is fixed before a confidence sequence sees its first value."""

    risk: float
    """The chance that it may ever miss the mean."""
    side: Side = "both"
    """The ends that will be read. A one-sided sequence may put all of its risk on that end."""
    bounds: tuple[float, float] | None = None
    """A range that holds every value, if the estimator declares one."""
    aim: Aim | None = None
    population: int | None = None
    """The number of items, if the values are drawn from them without replacement."""

    @property
    def range(self) -> tuple[float, float]:
        """The bounds, or the whole line."""
        return self.bounds or (-math.inf, math.inf)


class Running(Protocol):
    """A confidence sequence under way."""

    def update(self, values: Array) -> object:
        """Take in further values."""
        ...

    def interval(self) -> tuple[float, float]:
        """Return the interval for the mean; NaNs, or ends the wrong way round, if it is empty."""
        ...


class RunningBound(ABC):
    """An interval for a mean that holds at all sample counts at once, in constant memory.

    ``low`` and ``high`` are the intersection of all intervals so far. When that is ``empty``,
    either the risk has struck or the values do not share one mean; it is never a narrow interval.
    """

    def __init__(self, risk: float, side: Side, aim: Aim | None) -> None:
        if not 0 < risk < 1:
            raise ValueError(f"risk must lie strictly between 0 and 1, got {risk}")
        if side not in ("both", "lower", "upper"):
            raise ValueError(f"side must be 'both', 'lower' or 'upper', got {side!r}")
        self.risk, self.side, self.aim = risk, side, aim
        self.count = 0
        self.low, self.high = -math.inf, math.inf

    @property
    def empty(self) -> bool:
        """Whether the intervals so far have no point in common."""
        return self.low > self.high

    def interval(self) -> tuple[float, float]:
        """Return the current interval, or two NaNs when it is empty."""
        return (math.nan, math.nan) if self.empty else (self.low, self.high)

    def update(self, values: ArrayLike) -> Self:
        """Take in further values. A refused update changes nothing."""
        stream = np.array(values, float, copy=None, ndmin=1)
        if stream.ndim != 1:
            raise ValueError(f"values must be one-dimensional, got shape {stream.shape}")
        self._check(stream)
        for start in range(0, len(stream), _CHUNK):
            chunk = stream[start : start + _CHUNK]
            times = np.arange(self.count + 1.0, self.count + len(chunk) + 1)
            low, high = self._advance(chunk, times)
            if self.side != "upper":
                self.low = max(self.low, low)
            if self.side != "lower":
                self.high = min(self.high, high)
            self.count += len(chunk)
        return self

    def _check(self, values: Array) -> None:
        if not np.isfinite(values).all():
            raise ValueError(f"values must be finite, got {values[~np.isfinite(values)][0]}")

    @abstractmethod
    def _advance(self, values: Array, times: Array) -> tuple[float, float]:
        """Update the running sums, and return the best that each end has been after a value."""
