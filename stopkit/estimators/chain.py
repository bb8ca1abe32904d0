"""The mean or a quantile of a Markov chain, or of any stationary series."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, ClassVar, Literal, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from stopkit.bounds.arrays import Array
from stopkit.bounds.long_run import Blocks, LongRun, long_run
from stopkit.bounds.normal import normal_quantile
from stopkit.bounds.score import score_radius, skewed_radius
from stopkit.bounds.sequence import Side
from stopkit.core.buffers import as_numbers, check_range
from stopkit.core.errors import (
    InputError,
    check_bounds,
    check_call,
    checked,
    number,
    shown,
)
from stopkit.core.intervals.fixed_sample import within
from stopkit.core.reading import Spread
from stopkit.diagnostics import mixing
from stopkit.diagnostics.warmup import marginal_errors, warmup_of

Warmup: TypeAlias = int | Literal["auto"]
STATIONARY = (
    "the series is stationary, its mean obeys a central limit theorem, and it has visited every "
    "region that matters"
)
_FEWEST_STEPS = 2 * mixing.FEWEST_STRETCHES  # a block has two steps or more
_PATIENCE = 1.2  # the growth until the next look, while the interval is withheld
_MOST_GAIN = 100  # effective samples a draw, which a series that only alternates would exceed
_SKEW_FACTOR = 2  # for a mean, which stops soonest when it lacks the excursions that show skew
_WORTH_CUTTING = 0.8  # of the squared error


def as_warmup(given: Any) -> Warmup:
    """Return ``"auto"`` or a number of steps, or refuse."""
    if isinstance(given, int | np.integer) and not isinstance(given, bool) and given >= 0:
        return int(given)
    if isinstance(given, str) and given == "auto":
        return "auto"
    raise InputError(f'warmup must be "auto" or a whole number of steps, got {shown(given)}')


@attrs.frozen
class Chain:
    """The mean of dependent numbers. A row is one step: a number, or one for each chain.

    Its interval rests on the long-run variance, and ``FixedWidth`` uses it. The interval is
    infinite while a chain is stuck or too short, or while chains or halves disagree. Several
    chains may depend on each other, as the walkers of an ensemble do.

    Args:
        start: ``start(rng)`` begins a chain and returns ``step``; ``step(count)`` returns its next
            ``count`` rows. A ``Session`` needs none.
        bounds: A range that holds every number, if one is known. The claim stays asymptotic.
        warmup: The first steps that the estimate and its interval leave out, or ``"auto"`` to
            choose them at each look by the marginal standard error rule (MSER).
        ragged: The chains differ in length, and NaN marks the steps after a chain's end.
        objections: What is known to speak against a guarantee, such as an ambiguous layout.
        reference: The true mean, for the false-stop metrics of a study.

    >>> Chain().estimate(np.array([[1.0, 3.0], [2.0, 6.0]]), order=1)
    3.0
    """

    _start: Callable[[np.random.Generator], Callable[[int], ArrayLike]] | None = None
    bounds: tuple[float, float] | None = attrs.field(
        default=None, kw_only=True, converter=attrs.converters.optional(check_bounds)
    )
    warmup: Warmup = attrs.field(default=0, kw_only=True, converter=as_warmup)
    ragged: bool = attrs.field(default=False, kw_only=True)
    objections: tuple[str, ...] = attrs.field(default=(), kw_only=True, converter=tuple)
    _reference: float | None = attrs.field(default=None, kw_only=True, validator=checked(number))

    exact_order: ClassVar[int] = 1
    dependent: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        if isinstance(self._start, Iterable) and not isinstance(self._start, str):
            raise InputError(
                "Chain takes a function start(rng); give data to stopkit.estimate, "
                "with dependent=True"
            )
        if self._start is not None:
            check_call("start", self._start, "rng")

    def problem(self) -> dict[str, Any]:
        known = {"start": self._start, "bounds": self.bounds, "reference": self._reference}
        # Only if set: stored sessions and studies know a plain Chain by the three above.
        optional = {
            name: getattr(self, name, None) for name in ("warmup", "ragged", "objections", "q")
        }
        return known | {name: value for name, value in optional.items() if value}

    def reference(self) -> float | None:
        return self._reference

    @property
    def can_draw(self) -> bool:
        return self._start is not None

    @property
    def chain(self) -> Callable[[np.random.Generator], Callable[[int], Array]] | None:
        return self._begin if self.can_draw else None

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Return the first ``count`` steps of a new chain."""
        return self._begin(rng)(count)

    def _begin(self, rng: np.random.Generator) -> Callable[[int], Array]:
        if self._start is None:
            raise InputError("this Chain has no start function; give it one, or use a Session")
        step = self._start(rng)
        check_call("what start(rng) returns", step, "count")
        return lambda count: as_numbers(step(count), "Chain")

    def check_samples(self, samples: Array) -> None:
        draws = _by_chain(samples)
        if self.bounds is not None and draws.size:
            check_range(draws, self.bounds)

    def diagnose_samples(self, samples: Array) -> tuple[str, ...]:
        reason = mixing.replayed(self._common(_by_chain(samples)))
        return (reason,) if reason else ()

    def terms(self, samples: Array, order: int) -> Array:
        self.check_samples(samples)
        return np.asarray((np.nanmean if self.ragged else np.mean)(_by_chain(samples), axis=1))

    def estimate(self, samples: Array, order: int) -> float:
        self.check_samples(samples)
        draws = _by_chain(samples)
        return self._value(draws[cut:] if (cut := self._cut(draws)) < len(draws) else draws)

    def interval(self, samples: Array, order: int, level: float, side: Side) -> Spread:
        draws = _by_chain(samples)
        cut, steps = self._cut(draws), len(draws)
        if len(self._common(draws)) - cut < _FEWEST_STEPS:
            after = " after its warm-up" if cut else ""
            reason = f"a chain needs {_FEWEST_STEPS} steps or more{after}; run it longer"
            spread = Spread(withheld=reason, due=cut + _FEWEST_STEPS)
        else:
            spread = self._settled(draws[cut:], (1 - level) / (2 if side == "both" else 1))
        if spread.withheld and not spread.degenerate:
            spread = attrs.evolve(spread, due=spread.due or math.ceil(_PATIENCE * steps))
        if cut < steps and (self.warmup or self.ragged):
            which = f"the first {cut:,}" if cut else "no"
            rule = ", by the rule MSER" if self.warmup == "auto" else ""
            notes = (f"{which} steps are left out as warm-up{rule}",) * bool(self.warmup)
            value, scale = self._value(draws[cut:]), spread.scale * math.sqrt(steps / (steps - cut))
            spread = attrs.evolve(spread, estimate=value, scale=scale, warmup=cut, notes=notes)
        return attrs.evolve(
            spread,
            low=-math.inf if side == "upper" else spread.low,
            high=math.inf if side == "lower" else spread.high,
        )

    def _common(self, draws: Array) -> Array:
        """Return the steps that every chain has."""
        return draws[~np.isnan(draws).any(axis=1)] if self.ragged else draws

    def _cut(self, draws: Array) -> int:
        return warmup_of(self._common(draws)) if self.warmup == "auto" else int(self.warmup)

    def _value(self, draws: Array) -> float:
        return float(np.nanmean(draws) if self.ragged else draws.mean())

    def _settled(self, draws: Array, tail: float) -> Spread:
        """Return the interval of the steps after the warm-up. Each end has the risk ``tail``."""
        ends = draws
        if self.ragged:
            common = len(self._common(draws))
            ends = np.column_stack([chain[~np.isnan(chain)][-common:] for chain in draws.T])
        if reason := mixing.stuck(ends):
            return Spread(withheld=reason, degenerate=bool((ends == ends[0, 0]).all()))
        return self._between(draws, tail)

    def _between(self, draws: Array, tail: float) -> Spread:
        spread, blocks, found = self._examined(draws)
        if spread.guarantee == "empirical" or not (effective := spread.effective_samples):
            return spread
        deviation = blocks.unit * math.sqrt(blocks.variance)
        below, above = _skewed_radii(deviation / math.sqrt(effective), found, tail, _SKEW_FACTOR)
        if self.bounds is not None:  # the score interval allows for all the skew that they permit
            strength = normal_quantile(tail, found.degrees) ** 2 / effective
            distances = blocks.mean - self.bounds[0], self.bounds[1] - blocks.mean
            below, above = (score_radius(deviation, distance, strength) for distance in distances)
        return attrs.evolve(spread, low=blocks.mean - below, high=blocks.mean + above)

    def _examined(self, draws: Array) -> tuple[Spread, Blocks, LongRun]:
        """Return all of a mean's interval but its ends, and what those rest on."""
        with np.errstate(over="ignore", invalid="ignore"):
            blocks = Blocks.of_ragged(draws) if self.ragged else Blocks.of(draws)
        if not math.isfinite(blocks.variance):
            return Spread(math.nan, math.nan), blocks, LongRun(math.nan, math.nan, 0, 1)
        steps, chains = float(blocks.lengths.mean()), len(blocks.lengths)
        weights, variance = np.sqrt(blocks.lengths / steps), blocks.variance or 1.0
        sums = blocks.sums / math.sqrt(variance)
        by_step = (sums * weights).mean(axis=1, keepdims=True)
        joint = long_run(by_step)
        # The steps' means show how the chains move together; the chains, how far they stay apart.
        each = long_run(sums).variance if chains > 1 else 0.0
        effective = steps / max(joint.variance, each / chains, 1 / (_MOST_GAIN * chains))
        scale = blocks.unit * math.sqrt(blocks.variance * len(draws) / effective)
        spread = Spread(scale=scale, effective_samples=effective)
        if reason := (
            mixing.chains_disagree(sums, "mean", weights)
            or mixing.chains_disagree((blocks.squares / variance - 1) * weights, "spread", weights)
            or mixing.too_short(len(draws), joint)
            or mixing.halves_disagree(by_step)
        ):
            advice = "" if self.warmup == "auto" else '; or cut any burn-in with warmup="auto"'
            return attrs.evolve(spread, withheld=reason + advice), blocks, joint
        errors = marginal_errors(by_step[:, 0])
        if not self.warmup and errors.min() < _WORTH_CUTTING * errors[0]:
            spread = attrs.evolve(spread, notes=('the start lies apart; warmup="auto" cuts it',))
        assumed = (STATIONARY, within(*self.bounds)) if self.bounds else (STATIONARY,)
        spread = attrs.evolve(spread, guarantee="asymptotic", assumptions=assumed)
        return spread, blocks, joint


@attrs.frozen
class ChainQuantile(Chain):
    """The quantile ``q`` of dependent numbers, over all chains."""

    q: float = attrs.field(kw_only=True)

    terms: ClassVar[None] = None  # type: ignore[assignment]

    def _value(self, draws: Array) -> float:
        values = draws[~np.isnan(draws)] if self.ragged else draws
        return float(np.quantile(values, self.q)) if np.isfinite(values).all() else math.nan

    def _between(self, draws: Array, tail: float) -> Spread:
        """Return two order statistics, as far apart as the share below the quantile is uncertain.

        That share is the mean of an indicator. The median's must have mixed as well.
        """
        values, q = draws[~np.isnan(draws)], self.q
        (spread, _, found), (bulk, _, _) = (
            self._examined(_below(draws, value, values.max()))
            for value in np.quantile(values, [q, 0.5])
        )
        error = math.sqrt(q * (1 - q) / (spread.effective_samples or 1.0))
        up, down = _skewed_radii(error, found, tail)  # if fewer lie below, the quantile is higher
        shares = np.clip([q - error, q + error, q - down, q + up], 0, 1)
        near_low, near_high, low, high = map(float, np.quantile(values, shares))
        spread = attrs.evolve(spread, scale=(near_high - near_low) / 2 * math.sqrt(len(draws)))
        if (reason := spread.withheld or bulk.withheld) or down >= q or up >= 1 - q:
            reason = reason or f"the {q:g} quantile may lie beyond all draws; run the chain longer"
            return attrs.evolve(spread, withheld=reason, guarantee="empirical", assumptions=())
        # Rare values move a quantile only by their share, however large they are.
        return attrs.evolve(spread, low=low, high=high, truncation=0.0, covers_rare=True)


def _skewed_radii(error: float, found: LongRun, tail: float, factor: float = 1.0) -> list[float]:
    """Return Student's radii below and above, the one widened towards which the mean is skewed."""
    strength, jump = (
        normal_quantile(tail, found.degrees) ** 2,
        factor * found.skewness * error,
    )
    return [skewed_radius(error, sign * jump, strength) for sign in (-1, 1)]


def _below(draws: Array, value: float, highest: float) -> Array:
    """Return the indicator of the draws up to a value; among ties, one that is not constant."""
    return np.where(np.isnan(draws), np.nan, draws <= value if value < highest else draws < value)


def _by_chain(samples: Array) -> Array:
    """Return the samples as steps by chains."""
    draws = as_numbers(samples, "Chain")
    if draws.ndim == 1:
        return draws[:, None]
    if draws.ndim != 2 or not draws.shape[1]:
        raise InputError(
            f"Chain takes steps, or steps by chains, got the shape {draws.shape}; "
            "pick one quantity, such as draws[:, :, 0]"
        )
    return draws
