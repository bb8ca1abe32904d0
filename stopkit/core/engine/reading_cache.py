"""Makes readings, and remembers them for every policy that shares its streams."""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

from stopkit.core.estimator import Estimator, StratifiedEstimator
from stopkit.core.intervals.fixed_sample import Interval
from stopkit.core.reading import ONLY_STRATUM, Reading, Spread
from stopkit.core.sampling.abilities import KnownAbilities, traits
from stopkit.core.sampling.batch import Batch, shown_to
from stopkit.core.sampling.sources import Place, SampleSource, SampleSources, own_sources
from stopkit.core.sampling.stratified_batch import StratifiedBatch
from stopkit.core.sampling.streams import Streams

_KEPT_BATCHES = 32
_NO_SPREAD = Spread()
_EXPLORATION = Place()
CENSUS = "every item has been read, and has one value"


class Look(NamedTuple):
    """A request for a reading, once it is held to the limits and to the samples that there are."""

    place: Place
    order: int
    samples: int
    level: float
    interval: Interval | None
    counts: tuple[tuple[Hashable, int], ...] | None = None
    """Those of the strata, where they differ."""


class ReadingCache:
    """The readings of one estimator on one replicate's streams."""

    def __init__(
        self,
        estimator: Estimator | StratifiedEstimator | KnownAbilities,
        streams: Streams,
        sources: SampleSources | None = None,
    ) -> None:
        self.traits, self.streams = traits(estimator), streams
        self.sources = own_sources(self.traits, streams) if sources is None else sources
        self.memo: dict[Hashable, Any] = {}
        """What the exploration batches share."""
        self.forgotten = 0
        self._readings: dict[Look, Reading] = {}
        self._batches: dict[Hashable, Batch] = {}
        self._held_out: tuple[Hashable, Batch] | None = None

    @property
    def source(self) -> SampleSource:
        """That of an estimator with no strata."""
        return self.sources[ONLY_STRATUM]

    def read(self, look: Look, truncation: float) -> Reading:
        """Return a reading. ``truncation`` is the bound that the estimator gave in advance."""
        if (known := self._readings.get(look)) is not None:
            return known
        batch, order = self.batch_of(look), look.order
        estimate, change, strata = batch.estimate(order), math.inf, dict(batch.strata())
        if batch.has(order - 1):
            change = abs(estimate - batch.estimate(order - 1))
            change = change if math.isfinite(change) else math.nan
        spread = _NO_SPREAD
        if batch.count == batch.population_size:
            scale = batch.tally(order).deviation(batch.count) if batch.linear else 0.0
            spread = Spread(
                estimate, estimate, "finite-sample", (CENSUS,), anytime=True, scale=scale
            )
        elif look.interval is not None and math.isfinite(estimate):
            spread = look.interval.spread(shown_to(look.interval, batch), order, look.level)
        reading = self._readings[look] = Reading(
            order,
            look.samples,
            estimate if spread.estimate is None else spread.estimate,
            change,
            spread,
            look.level,
            truncation if spread.truncation is None else spread.truncation,
            look.place.batch > 0,
            look.interval,
            strata=strata,
        )
        return reading

    def batch(self, place: Place, samples: int) -> Batch:
        """Return the first ``samples`` samples at ``place``."""
        return self.batch_of(Look(place, 1, samples, 0.0, None))

    def batch_of(self, look: Look) -> Batch:
        """Return the samples behind a reading."""
        shared_by_orders = self.traits.strata is None
        key = (look.place, look.samples, look.counts, shared_by_orders or -look.order)
        if look.place.batch:  # samples from outside can be taken only once
            if self._held_out is None or self._held_out[0] != key:
                self._held_out = key, self._make(look, None)
            return self._held_out[1]
        if (batch := self._batches.get(key)) is None:
            if len(self._batches) >= _KEPT_BATCHES:
                del self._batches[next(iter(self._batches))]
            batch = self._batches[key] = self._make(look, self.memo)
        return batch

    def forget(self, look: Look) -> None:
        """Take the samples of ``look`` into its running sums, and let go of them."""
        self.read(look, math.inf)
        batch = self.batch_of(look)
        for order in {max(look.order - 1, 1), look.order}:
            batch.tally(order).forget(look.samples)
        self.source.forget(look.samples)
        self.forgotten = look.samples
        self._batches.clear()
        del self._readings[look]

    def _make(self, look: Look, memo: dict[Hashable, Any] | None) -> Batch:
        if self.traits.strata is None:
            rows = self.source.take(look.place, look.samples, self.forgotten)
            number, first = look.place.batch, self.forgotten
            return Batch(self.traits, rows, self.streams, number, memo, first=first)
        return StratifiedBatch(
            self.traits,
            self.sources,
            self.streams,
            look.place,
            memo,
            order=look.order,
            count=look.samples,
            counts=None if look.counts is None else dict(look.counts),
        )
