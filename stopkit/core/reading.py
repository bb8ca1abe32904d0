"""What one measurement of an estimator returns."""

import math
from collections.abc import Hashable, Mapping
from typing import TypeAlias

import attrs

from stopkit.bounds.sequence import Guarantee as Guarantee

GUARANTEES: tuple[Guarantee, ...] = ("empirical", "asymptotic", "finite-sample")
Counts: TypeAlias = Mapping[Hashable, int]
ONLY_STRATUM: Hashable = None
"""An estimator that names no strata has this one, of weight 1, so a run treats all alike."""


def weakest(*labels: Guarantee) -> Guarantee:
    """Return the weakest of some guarantees."""
    return min(labels, key=GUARANTEES.index)


@attrs.frozen
class Spread:
    """An interval around an estimate, with what it can be trusted for."""

    low: float = -math.inf
    high: float = math.inf
    guarantee: Guarantee = "empirical"
    assumptions: tuple[str, ...] = ()
    anytime: bool = False
    """Whether it holds at all the sample counts at which it is finite, at once."""
    scale: float = math.nan
    """The standard deviation of the estimate, times the square root of the sample count."""
    degenerate: bool = False
    """Whether the samples showed no variation."""
    broken: str = ""
    """Why the samples contradict the interval's assumptions, if they do. It ends the run."""
    truncation: float | None = None
    """A truncation radius that the interval supplies itself; 0 if it is for the true value."""
    unseen: tuple[float, float] = attrs.field(default=(0.0, 0.0), kw_only=True)
    """What a guarantee must add below and above, for values within the bounds not yet seen."""
    plug_in: float | None = attrs.field(default=None, kw_only=True)
    """What it must add on both sides for the plug-in bias that the samples show."""
    declared_scale: float | None = attrs.field(default=None, kw_only=True)
    """A known scale of one sample that the interval rests on. The loop tests it."""
    covers_rare: bool = attrs.field(default=False, kw_only=True)
    """Whether known bounds or a known scale allow for values that the samples have not shown."""
    due: int = attrs.field(default=0, kw_only=True)
    """The next count at which a look is worthwhile, if the interval can tell."""
    effective_samples: float | None = attrs.field(default=None, kw_only=True)
    """How many independent ones dependent samples are worth. Without it they earn no label."""
    withheld: str = attrs.field(default="", kw_only=True)
    """Why it is wider than its standard error says, or infinite. A run that ends so reports it."""
    warnings: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    """How the samples contradict what the user declared, so that the interval does without it."""
    notes: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    """What a result should say of how the interval was made."""
    estimate: float | None = attrs.field(default=None, kw_only=True)
    """The estimate that the interval is about, where that is not the batch's."""
    warmup: int = attrs.field(default=0, kw_only=True)
    """The first samples of a series, which the interval leaves out."""


@attrs.frozen(kw_only=True)
class Stratum:
    """What a reading has seen of one stratum."""

    weight: float
    samples: int
    mean: float
    variance: float
    cost: float
    """Of one sample."""
    cautious_variance: float
    """The variance, raised for what so few samples may have missed. Intervals use this."""
    sparse: bool = False
    """Whether all but a few samples are equal, so that its mean rests on rare events."""


@attrs.frozen
class Reading:
    """An estimate at one order and sample count, with its interval."""

    order: int
    samples: int
    """With strata, the most that one of them has."""
    estimate: float
    change: float
    """The distance from the estimate one order lower on the same samples; infinite at order 1."""
    spread: Spread
    level: float
    truncation: float = math.inf
    """The estimator's own bound on the truncation bias; infinite if it has none."""
    held_out: bool = False
    interval: object = None
    """The kind of interval that was asked for."""
    strata: Mapping[Hashable, Stratum] = attrs.field(factory=dict, kw_only=True, hash=False)
    needs: Counts = attrs.field(factory=dict, kw_only=True, hash=False)
    """Set once a success on this reading was put off: the count that each stratum needs to earn
    its label. The policy is then asked again, and may go on or take an empirical success."""

    @property
    def needed(self) -> int:
        """The count that may earn a label which this reading was denied; 0 if none was."""
        return max(self.needs.values()) if self.needs else 0

    @property
    def low(self) -> float:
        """The lower end of the interval."""
        return self.spread.low

    @property
    def high(self) -> float:
        """The upper end of the interval."""
        return self.spread.high

    @property
    def width(self) -> float:
        """The full width of the interval."""
        return self.spread.high - self.spread.low

    @property
    def floor(self) -> float:
        """The lower end that a guarantee may use: ``low``, less the spread's allowances."""
        return self.spread.low - self.spread.unseen[0] - (self.spread.plug_in or 0.0)

    @property
    def ceiling(self) -> float:
        """The upper end that a guarantee may use."""
        return self.spread.high + self.spread.unseen[1] + (self.spread.plug_in or 0.0)

    @property
    def radius(self) -> float:
        """The distance from the estimate to the farther of ``floor`` and ``ceiling``."""
        return self.radius_about(self.estimate)

    def radius_about(self, centre: float) -> float:
        """Return the distance from ``centre`` to the farther of ``floor`` and ``ceiling``."""
        return max(abs(centre - self.floor), abs(self.ceiling - centre))

    @property
    def scale(self) -> float:
        """The standard deviation of the estimate, times the square root of the sample count."""
        return self.spread.scale

    @property
    def degenerate(self) -> bool:
        """Whether the samples showed no variation."""
        return self.spread.degenerate
