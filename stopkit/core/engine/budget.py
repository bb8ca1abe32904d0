"""Counts every sample of a run, and holds each request to the limits and to what is left."""

from collections import defaultdict
from collections.abc import Hashable, Iterable

import attrs

from stopkit.core.actions import Measure
from stopkit.core.engine.reading_cache import Look
from stopkit.core.reading import Counts
from stopkit.core.sampling.sources import Place, SampleSources
from stopkit.core.task import Task

_EXPLORATION = Place()


def held_to(value: int, span: tuple[int, int]) -> int:
    """Return the nearest number within a span of the limits."""
    first, last = span
    return first if value < first else last if value > last else value


def strata_read(task: Task, order: int) -> Iterable[Hashable]:
    """Return the strata of a reading, whose change needs those of the order below too."""
    own = task.weights(order)
    return {**own, **task.weights(order - 1)} if task.strata else own


@attrs.define
class Allowed:
    """What becomes of a request."""

    look: Look
    counts: Counts
    """What it takes of each stratum."""
    ran_out: bool


class SampleBudget:
    """The samples that a run has used, by stratum."""

    def __init__(self, task: Task, sources: SampleSources) -> None:
        self._task, self._sources = task, sources
        self.explored: dict[Hashable, int] = defaultdict(int)
        self._held_out: dict[Hashable, int] = defaultdict(int)
        self._held_out_cost = 0.0
        self._explored_at: dict[tuple[float, Hashable], int] = defaultdict(int)
        """The most samples that were read of each stratum, at each price."""
        self._batches = 0

    @property
    def total(self) -> int:
        """Every sample used."""
        return sum(self.explored.values()) + sum(self._held_out.values())

    def allow(self, request: Measure) -> Allowed:
        """Return the nearest reading to ``request`` that the limits and the sources allow."""
        task, counts, ran_out = self._task, {}, False
        order = held_to(request.order, task.limits.order)
        for stratum in request.counts or strata_read(task, order):
            asked = request.counts[stratum] if request.counts else request.samples
            within = held_to(asked, task.limits.samples)
            counts[stratum] = self._available(stratum, within, request.held_out)
            ran_out |= counts[stratum] != within
        if ran_out and request.counts is None:
            counts = dict.fromkeys(counts, min(counts.values()))
        place = _EXPLORATION
        if request.held_out:
            place = Place(self._batches + 1, sum(self._held_out.values()))
        level = 1 - task.risk if request.level is None else request.level
        unequal = None if request.counts is None else tuple(counts.items())
        look = Look(place, order, max(counts.values()), level, request.interval, unequal)
        return Allowed(look, counts, ran_out)

    def record(self, allowed: Allowed) -> bool:
        """Count a reading's samples, and return whether it explored new ones."""
        task, look, grew = self._task, allowed.look, False
        held_out, order_cost = look.place.batch > 0, task.cost(look.order)
        self._batches += held_out
        for stratum, count in allowed.counts.items():
            price = task.stratum_costs.get(stratum, order_cost)
            if held_out:
                self._held_out[stratum] += count
                self._held_out_cost += price * self._sources[stratum].charged(count)
                continue
            if count > self._explored_at[price, stratum]:
                self._explored_at[price, stratum] = count
            if count > self.explored[stratum]:
                self.explored[stratum], grew = count, True
        return grew

    def cost(self) -> float:
        """Return what the run cost. Each sample counts once, at the highest price of its reads."""
        total = self._held_out_cost
        paid: dict[Hashable, int] = defaultdict(int)
        for price, stratum in sorted(self._explored_at, key=lambda key: -key[0]):
            charged = self._sources[stratum].charged(self._explored_at[price, stratum])
            fresh = max(charged - paid[stratum], 0)
            paid[stratum] += fresh
            total += price * fresh
        return total

    def _available(self, stratum: Hashable, count: int, held_out: bool) -> int:
        left = self._sources[stratum].capacity
        if size := self._task.population_size:
            left = min(left, size)
        left -= self._held_out[stratum]
        if held_out:
            return count if count <= left - self.explored[stratum] else 0
        return count if count <= left else int(left)
