"""Everything that is checked before a run draws its first sample."""

from typing import Any, Protocol

import attrs

from stopkit.core.actions import Policy
from stopkit.core.errors import InputError, check_bounds, positive, whole
from stopkit.core.estimator import Estimator, StratifiedEstimator
from stopkit.core.reading import Guarantee, Reading
from stopkit.core.sampling.abilities import KnownAbilities, method, traits
from stopkit.core.task import RAREST, Limits, Task, Tolerance

_ROUNDING = 1e-10
_MOST_WEIGHTS = 1_000_000
_UNUSED_TOLERANCE = Tolerance(relative=1.0)


class BiasTable(Protocol):
    """Bounds on an estimator's biases, made beforehand for one problem."""

    @property
    def guarantee(self) -> Guarantee:
        """How far the bounds can be trusted."""
        ...

    def check(self, estimator: Any, limits: Limits) -> None:
        """Refuse another problem, and limits beyond the table's range."""
        ...

    def truncation(self, order: int) -> float:
        """Return the bound on the truncation bias."""
        ...

    def plug_in(self, order: int, samples: int) -> float | None:
        """Return the bound on the plug-in bias, or None if the table has none."""
        ...


def make_task(
    estimator: Estimator | StratifiedEstimator | KnownAbilities,
    policy: Policy,
    *,
    tolerance: Tolerance | float | None,
    risk: float,
    limits: Limits,
    rarest: float = RAREST,
    must_draw: bool = True,
) -> Task:
    """Return the task that ``policy`` will see, or raise ``InputError`` if the run cannot work."""
    offer = traits(estimator).checked(must_draw)
    if isinstance(policy, type):
        raise InputError(f"the policy is a class; pass an instance: {policy.__name__}(...)")
    if not callable(getattr(policy, "decide", None)):
        raise InputError(f"the policy {type(policy).__name__} needs a method decide(task, history)")
    if not isinstance(limits, Limits):
        raise InputError(f"limits must be Limits(order=..., samples=...), got {limits!r}")
    if tolerance is None:
        if getattr(policy, "needs_tolerance", True):
            raise InputError(f"{type(policy).__name__} needs a tolerance, such as tolerance=0.1")
        tolerance = _UNUSED_TOLERANCE
    exact, bias, cost, size = offer.exact_order, offer.bias_bound, offer.cost, offer.population_size
    if size is not None and limits.samples[0] > whole("population_size", size):
        limits = attrs.evolve(limits, samples=size)
    task = Task(
        tolerance=tolerance,
        risk=risk,
        limits=limits,
        rarest=rarest,
        abilities=offer.offered,
        exact_order=None if exact is None else whole("exact_order", exact),
        bias_bounds={k: _bias_bound(k, bias(k)) for k in limits.orders} if bias else {},
        costs={k: positive(f"cost({k})", cost(k)) for k in limits.orders} if cost else {},
        bounds=None if offer.bounds is None else check_bounds(offer.bounds),
        population_size=size,
    )
    if offer.strata is not None:
        task = _with_strata(task, offer)
    table = getattr(policy, "table", None)
    if callable(getattr(table, "plug_in", None)):
        table.check(offer.estimator, limits)  # type: ignore[union-attr]
    if check := method(policy, "check"):
        check(task)
    return task


def for_policy(reading: Reading, task: Task, policy: object) -> Reading:
    """Return a reading, which policies share, with the allowances that this one must make."""
    spread = reading.spread
    if spread.plug_in is not None:
        plug_in = method(getattr(policy, "table", None), "plug_in")
        if plug_in is not None and plug_in(reading.order, reading.samples) is not None:
            spread = attrs.evolve(spread, plug_in=None)  # the table bounds it instead
    if reading.samples == task.population_size and not getattr(policy, "needs_tolerance", True):
        rounding = _ROUNDING * (abs(reading.estimate) + spread.scale)  # must not decide a test
        spread = attrs.evolve(spread, unseen=(rounding, rounding))
    return reading if spread is reading.spread else attrs.evolve(reading, spread=spread)


def runs_on_sums(task: Task, policy: object, offer: KnownAbilities) -> bool:
    """Return whether a run can do without its samples: a mean at one order, read as it grows."""
    plain = offer.terms is not None and not (offer.bracket or offer.strata or offer.diagnose)
    running = method(policy, "keeps_no_samples")
    return bool(plain and len(task.limits.orders) == 1 and running and running(task))


def _with_strata(task: Task, offer: KnownAbilities) -> Task:
    strata, size = {}, 0
    for order in range(max(task.limits.order[0] - 1, 1), task.limits.order[1] + 1):
        strata[order] = offer.weights(order)
        if (size := size + len(strata[order])) > _MOST_WEIGHTS:
            raise InputError(f"the orders have over {_MOST_WEIGHTS:,} strata in all; allow fewer")
    names = dict.fromkeys(stratum for weights in strata.values() for stratum in weights)
    costs = {stratum: offer.cost_of(stratum) for stratum in names}
    ranges = [ends for order in task.limits.orders if (ends := offer.bounds_at(order))]
    return attrs.evolve(
        task,
        strata=strata,
        stratum_costs=costs,
        stratum_bounds={stratum: ends for stratum in names if (ends := offer.range_of(stratum))},
        costs={order: sum(costs[stratum] for stratum in strata[order]) for order in strata},
        bounds=(min(ranges)[0], max(high for _, high in ranges)) if ranges else None,
    )


def _bias_bound(order: int, value: float) -> float:
    if not value >= 0:
        raise InputError(f"bias_bound({order}) must be at least 0, got {value}")
    return float(value)
