"""Raises order and samples until an interval and the bias together fit the tolerance."""

import math
from collections.abc import Mapping

import attrs

from stopkit.core.actions import Action, GiveUp, History, Measure
from stopkit.core.intervals.fixed_sample import Interval
from stopkit.core.reading import Reading
from stopkit.core.task import Task
from stopkit.policies.parts.allocation import cheapest_order
from stopkit.policies.parts.bias import Bias

_NEGLIGIBLE = 0.02  # of the tolerance: further order would save under 4% of the samples
_FORECAST_FROM = 64
_PATIENCE = 10  # times the samples that would show the rarest event
_LEAST_GROWTH, _MOST_GROWTH = 1.02, 4.0
_CONTRADICTED_GROWTH = 1.3
_ERRATIC = 1000
_LEAP, _MOST_LEAP, _CAUTION = 0.97, 16.0, 5.0
_CHEAP_LOOKS = ("terms", "influence", "dependent")


@attrs.frozen(kw_only=True)
class Narrowing:
    """Succeed once radius plus bias fits; until then raise whichever resource is cheaper.

    Args:
        bias: The bounds on the bias, such as ``Bias.for_task(task)``.
        level: The confidence level of each interval.
        intervals: The orders that may be tried, lowest first, each with the interval to ask for.
        quantile: About how many standard errors its radius is, for the choice of order.
        midpoint: Report the middle of the interval where that fits and the estimate does not yet.
        least_samples: The first count, where that is above the first of the limits.

    >>> import stopkit as sk
    >>> coin = sk.estimators.Mean(lambda count, rng: rng.random(count) < 0.3, bounds=(0, 1))
    >>> rule = Narrowing(bias=Bias(), level=0.9, intervals={1: sk.Anytime("betting")}, quantile=3)
    >>> sk.run(coin, rule, tolerance=0.1, limits=sk.Limits(samples=(16, 999))).guarantee
    'finite-sample'
    """

    bias: Bias
    level: float
    intervals: Mapping[int, Interval]
    quantile: float
    midpoint: bool = False
    least_samples: int = 1

    @staticmethod
    def useful_orders(task: Task, bias: Bias) -> list[int]:
        """Return the orders that can succeed, and that each improve on the one before."""
        if "bracket" in task.abilities:
            return list(task.limits.orders)
        ceiling = math.inf if task.tolerance.relative else task.tolerance.absolute
        orders = []
        for order in task.limits.orders:
            if (radius := bias.truncation(task, order)) < ceiling or not radius:
                orders.append(order)
                ceiling = (1 - _NEGLIGIBLE) * radius
                if radius <= _NEGLIGIBLE * task.tolerance.absolute:
                    break
        return orders or [task.limits.order[1]]

    def decide(self, task: Task, history: History) -> Action:
        """Return the next action."""
        most = task.most_samples
        if not history:
            return self._measure(
                min(self.intervals), min(max(task.limits.samples[0], self.least_samples), most)
            )
        last, bias = history[-1], self.bias
        slack, centre = bias.total(task, last.order, last.samples, last), last.estimate
        if self.midpoint and last.radius + slack > task.tolerance.at(centre):
            middle = (last.floor + last.ceiling) / 2
            centre = middle if math.isfinite(middle) else centre
        radius, tolerance = last.radius_about(centre), task.tolerance.at(centre)
        max_radius = tolerance - slack
        truncation = bias.truncation(task, last.order, last)
        varied = not last.degenerate or last.spread.covers_rare
        gates = {"resolution": truncation < tolerance or not truncation}
        gates["sampling"] = radius <= max_radius and varied
        if gates["sampling"] and not last.needed:
            claim = bias.certify(task, last, gates)
            return attrs.evolve(claim, estimate=centre) if self.midpoint else claim

        higher = [order for order in self.intervals if order > last.order]
        if higher and not last.needed and (last.samples >= most or self._rises(task, last, higher)):
            return self._measure(higher[0], last.samples, gates)
        absolute = not task.tolerance.relative
        hopeless = absolute and 0 < tolerance <= bias.truncation(task, last.order)
        if last.samples >= most or (hopeless and "bracket" not in task.abilities):
            return GiveUp(_obstacle(last, gates["resolution"], max_radius, tolerance), gates=gates)
        shortfall = radius / max_radius if max_radius > 0 and varied else math.inf
        return self._measure(
            last.order, min(self._next_look(task, last, max_radius, shortfall), most), gates
        )

    def _measure(self, order: int, samples: int, gates: dict[str, bool] | None = None) -> Measure:
        interval = self.intervals[order]
        return Measure(order, samples, level=self.level, interval=interval, gates=gates or {})

    def _rises(self, task: Task, last: Reading, higher: list[int]) -> bool:
        """Return whether a higher order is forecast to reach success at less cost."""
        tolerance = task.tolerance.at(last.estimate)
        max_radii = {
            k: tolerance - self.bias.truncation(task, k, last) for k in (last.order, *higher)
        }
        if last.degenerate or last.samples < _FORECAST_FROM:
            return max_radii[last.order] <= 0 and not task.tolerance.relative
        return cheapest_order(task, max_radii, self.quantile * last.scale) > last.order

    def _next_look(self, task: Task, last: Reading, max_radius: float, shortfall: float) -> int:
        """Return the next count. Looks cost no risk, only time, so they close in from below.

        A radius falls no faster than 1 / samples, so growing by the shortfall does not overshoot.
        Where looks are cheap they end in small steps, and a mean's variance allows a leap.
        """
        if last.needed or last.spread.due > last.samples:
            return last.needed or last.spread.due
        if math.isinf(shortfall):
            return 2 * last.samples
        by_rank = last.spread.anytime and last.spread.covers_rare
        if not by_rank and task.abilities.isdisjoint(_CHEAP_LOOKS):
            return math.ceil(last.samples * min(max(shortfall, 1.2), 2.0))
        # A rare event's variance is known no better than its count says, and the run is as erratic.
        worth: float = last.samples
        if task.bounds is not None:
            worth *= min(2 * last.scale / (task.bounds[1] - task.bounds[0]), 1.0) ** 2
        step = math.sqrt(shortfall) if worth < _ERRATIC else shortfall
        growth = min(max(step, _LEAST_GROWTH), _MOST_GROWTH)
        plain_mean = "terms" in task.abilities and "dependent" not in task.abilities
        if plain_mean and not task.population_size and worth > 1:
            noise = self.quantile * last.scale / max_radius
            # Less by a few standard errors of a variance, and by more at a relative tolerance.
            trust = 1 - (_CAUTION if task.tolerance.relative else _CAUTION / 2) / math.sqrt(worth)
            forecast = min(noise * noise / last.samples, shortfall * shortfall)
            growth = max(growth, min(_LEAP * trust * forecast, _MOST_LEAP))
        return math.ceil(last.samples * growth)


def _obstacle(last: Reading, resolved: bool, max_radius: float, tolerance: float) -> str:
    if last.degenerate and (math.isinf(last.radius) or not last.radius):
        return "degenerate"
    if not resolved:
        return "resolution"
    return "plug-in-bias" if max_radius <= 0 < tolerance else "sampling"


def never_varies(task: Task, last: Reading) -> GiveUp | None:
    """Give up a ``task`` whose ``last`` reading has so many equal samples that more are futile.

    >>> import stopkit as sk
    >>> task = sk.Task(tolerance=0.1, risk=0.1, limits=sk.Limits(order=(1, 4), samples=(16, 10**6)))
    >>> never_varies(task, sk.Reading(1, 10**6, 0.0, 0.0, sk.Spread(degenerate=True), 0.9)).reason
    'degenerate'
    """
    unbounded = last.degenerate and not last.spread.covers_rare
    if not unbounded or last.samples < _PATIENCE * task.samples_for_rare(last.order):
        return None
    advice = "the samples show no variation; declare their bounds, or lower rarest to look longer"
    return GiveUp("degenerate", advice=advice)


def after_contradiction(task: Task, last: Reading) -> int:
    """Return the next count while the samples contradict a declaration of normality; else 0.

    The steps are short, since a mild contradiction may be chance. They end at the rare-event floor.

    Args:
        task: The run's task.
        last: A reading of ``Student(normal=True)``.

    >>> import stopkit as sk
    >>> task = Task(tolerance=1, risk=0.1, limits=sk.Limits(samples=(10, 100)))
    >>> after_contradiction(task, Reading(1, 10, 0, 0, sk.Spread(warnings=("skewed",)), 0.9))
    13
    """
    end = min(task.samples_for_rare(last.order), task.most_samples)
    if not last.spread.warnings or last.samples >= end:
        return 0
    return min(math.ceil(_CONTRADICTED_GROWTH * last.samples), end)
