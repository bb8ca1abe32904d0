"""Confidence sequences as a kind of interval: they may be read as often as a policy likes."""

import math

import attrs

from stopkit.bounds.arrays import Array
from stopkit.bounds.mixture import BURN_IN, mixture_boundary, tuned_rho
from stopkit.bounds.named import Bound
from stopkit.bounds.score import skewed_radius
from stopkit.bounds.sequence import Aim, Request, Side
from stopkit.core.errors import InputError, checked, choice, positive
from stopkit.core.intervals.bound_adapter import (
    AnyBound,
    BoundAdapter,
    SimpleBound,
    check_bound,
    resolve,
)
from stopkit.core.intervals.fixed_sample import INDEPENDENT, SIDES, large_sample, widened, within
from stopkit.core.reading import Spread
from stopkit.core.sampling.batch import Batch

RETUNED = "retuned"
"""With an ``Anytime``, the key in a stream's memo of the aim that has replaced its own."""

_SHIFTED = (
    "the intervals seen so far have no point in common, so the samples do not appear to share "
    "one mean; shuffle data that are sorted or grouped, or stop the source from drifting"
)


@attrs.frozen(cache_hash=True)
class Anytime:
    """A confidence sequence for the value at one order. Each order has a sequence of its own.

    ``bound`` is a name, or a bound of your own. ``"linearised"`` is for estimators with no
    per-sample terms. It treats the estimate as a mean of influence terms, whose scale it takes from
    a bootstrap.
    """

    bound: AnyBound = attrs.field(validator=checked(check_bound))
    side: Side = attrs.field(default="both", kw_only=True, validator=checked(choice, SIDES))
    scale: float | None = attrs.field(default=None, kw_only=True, validator=checked(positive))
    """The sub-Gaussian scale of one term, for ``"normal-mixture"``."""
    aim: Aim | None = attrs.field(default=None, kw_only=True)

    @property
    def sequence(self) -> Bound | SimpleBound | None:
        """The bound as an object; None for ``"linearised"``."""
        return resolve(self.bound, self.scale)

    def check(self, offered: frozenset[str]) -> None:
        """Refuse an estimator that offers too little for this bound."""
        if (sequence := self.sequence) is None:
            return
        name = self.bound if isinstance(self.bound, str) else type(sequence).__name__
        if "terms" not in offered:
            raise InputError(
                f"the estimator lacks the ability 'terms', which the {name} bound needs; "
                "give it terms(samples, order), or choose bound = 'linearised'"
            )
        if getattr(sequence, "needs_bounds", False) and "bounds" not in offered:
            raise InputError(
                f"the estimator lacks the ability 'bounds', which the {name} bound needs; "
                "declare bounds = (low, high), or choose bound = 'asymptotic'"
            )
        if hasattr(sequence, "declared_scale") and "bracket" in offered:
            raise InputError(
                "the scale of the terms says nothing of the ends of this estimator's bracket; "
                "leave scale out, and use the betting or the asymptotic bound"
            )

    def spread(self, batch: Batch, order: int, level: float) -> Spread:
        error, risk, sequence = batch.standard_error(order), 1 - level, self.sequence
        estimate, scale, gap, due = batch.estimate(order), error * math.sqrt(batch.count), None, 0
        if sequence is None:
            low, high = self._linearised(batch.count, estimate, scale, risk)
        elif (bracket := batch.bracket(order)) is None:
            follower = self._follower(batch, order, risk, self.side)
            follower.update(batch.terms(order, follower.count))
            (low, high), due = follower.interval(), getattr(follower.running, "due", 0)
        elif not math.isfinite(batch.gap(order)):
            return Spread(math.nan, math.nan)
        else:
            low, high, gap = self._bracketed(batch, order, bracket, risk)
        broken = _SHIFTED if math.isnan(low) and not math.isnan(error) else ""
        declared = getattr(sequence, "declared_scale", None)
        if sequence is None or (sequence.guarantee == "asymptotic" and declared is None):
            spread = self._large_sample(batch, order, low, high, error)
            return attrs.evolve(spread, anytime=True, broken=broken, truncation=gap, due=due)
        bounded = batch.bounds is not None and declared is None
        assumed = (within(*batch.bounds),) if bounded and batch.bounds else ()
        return Spread(
            low,
            high,
            sequence.guarantee,
            (INDEPENDENT, *assumed, *getattr(sequence, "assumptions", ())),
            anytime=True,
            scale=scale,
            degenerate=error == 0,
            broken=broken,
            truncation=gap,
            declared_scale=declared,
            covers_rare=bounded or declared is not None,
            due=due,
        )

    def _large_sample(
        self, batch: Batch, order: int, low: float, high: float, error: float
    ) -> Spread:
        estimate, scale = batch.estimate(order), error * math.sqrt(batch.count)
        radius = min(abs(estimate - low), abs(high - estimate))
        quantile = radius / error if error else math.inf
        if self.side != "both" and batch.linear and batch.bounds is None and 0 < radius < math.inf:
            # Skew costs one end what it gives the other, so only a lone end must allow for it.
            jump, strength = batch.tally(order).jump(batch.count), quantile**2 / batch.count
            low = min(low, estimate - skewed_radius(scale, -jump, strength))
            high = max(high, estimate + skewed_radius(scale, jump, strength))
        return widened(large_sample(batch, order, (low, high), error, quantile))

    def _linearised(
        self, count: int, estimate: float, scale: float, risk: float
    ) -> tuple[float, float]:
        if count < BURN_IN or scale == 0:
            return -math.inf, math.inf
        rho = tuned_rho(scale, estimate, self.aim, risk, self.side)
        radius = scale * float(mixture_boundary(count, rho, risk, self.side)) / count
        return (
            -math.inf if self.side == "upper" else estimate - radius,
            math.inf if self.side == "lower" else estimate + radius,
        )

    def _bracketed(
        self, batch: Batch, order: int, bracket: Array, risk: float
    ) -> tuple[float, float, float]:
        """Bound the true value from below by the lower terms, and from above by the upper.

        The ends are then drawn in by the mean gap, which is returned as the truncation radius, so
        that radius plus truncation reaches both of them.
        """
        each = risk / 2 if self.side == "both" else risk
        low, high = -math.inf, math.inf
        if self.side != "upper":
            low = self._outer_end(batch, order, bracket[:, 0], each, "lower")[0]
        if self.side != "lower":
            high = self._outer_end(batch, order, bracket[:, 1], each, "upper")[1]
        estimate, gap = batch.estimate(order), batch.gap(order)
        if not low <= high:
            return math.nan, math.nan, gap
        return min(low + gap, estimate), max(high - gap, estimate), gap

    def _outer_end(
        self, batch: Batch, order: int, values: Array, risk: float, side: Side
    ) -> tuple[float, float]:
        """Follow one end of a bracket. At each doubling, aim at the radius that its gap leaves."""
        follower, aim = self._follower(batch, order, risk, side), self._aim(batch)
        while (seen := follower.count) < batch.count:
            if aim is not None and (known := 1 << seen.bit_length() >> 1):
                gap = abs(float(values[:known].mean() - batch.terms(order)[:known].mean()))
                follower.aim_at(attrs.evolve(aim, slack=gap))
            follower.update(values[seen : 1 << seen.bit_length()])
        return follower.interval()

    def _aim(self, batch: Batch) -> Aim | None:
        aim: Aim | None = batch.memo.get((RETUNED, self), self.aim)
        return aim

    def _follower(self, batch: Batch, order: int, risk: float, side: Side) -> BoundAdapter:
        key, aim = (self, order, risk, side), self._aim(batch)
        follower: BoundAdapter | None = batch.memo.get(key)
        if follower is None or follower.count > batch.count:
            self.check(batch.abilities)
            size = batch.population_size
            request = Request(risk=risk, side=side, bounds=batch.bounds, aim=aim, population=size)
            follower = batch.memo[key] = BoundAdapter(self.sequence, request)
        elif aim is not self.aim:
            follower.aim_at(aim)
        return follower
