"""A set of samples, and everything computed from it, each at most once."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import attrs
import numpy as np

from stopkit.bounds.arrays import Array
from stopkit.bounds.bootstrap import resample_indices, resample_mean
from stopkit.bounds.sequence import Side
from stopkit.core.buffers import RowBuffer, as_numbers, check_range
from stopkit.core.errors import InputError
from stopkit.core.estimator import Estimator
from stopkit.core.reading import ONLY_STRATUM, Reading, Spread, Stratum
from stopkit.core.sampling.abilities import KnownAbilities, traits
from stopkit.core.sampling.hide_reference import hide_abilities, hide_reference
from stopkit.core.sampling.running_sums import RunningSums, deviation
from stopkit.core.sampling.streams import RESAMPLING, Streams
from stopkit.core.task import Task

ERROR_RESAMPLES = 200
_PIECES = 4
_TERMS_AT_ONCE = 1 << 16


@attrs.frozen(kw_only=True)
class Part:
    """One stratum of a batch, as the tests of the samples see it."""

    stratum: Hashable
    batch: Batch
    order: int
    """That at which ``batch`` is read."""
    weight: float
    error: float
    """The standard error of its estimate that the claim allows for."""
    samples_for_rare: int
    name: str = ""
    """What messages call it; nothing, if it is the only one."""


class Batch:
    """The samples behind a reading, as an interval sees them."""

    def __init__(
        self,
        estimator: Estimator | KnownAbilities,
        rows: Array,
        streams: Streams,
        number: int = 0,
        memo: dict[Hashable, Any] | None = None,
        *,
        first: int = 0,
    ) -> None:
        self._traits = offer = traits(estimator)
        self.rows, self.first, self.count = rows, first, first + len(rows)
        """``rows`` start at number ``first``: 0, unless the run keeps no samples."""
        self.held_out = number > 0
        self.memo = {} if memo is None else memo
        """State shared by all prefixes of one stream, for intervals that update as it grows."""
        self.linear = offer.linear
        """Whether the estimate is a mean of per-sample terms."""
        self.bounds = offer.bounds if self.linear else None
        """The declared range of the terms."""
        self.population_size = offer.population_size
        """The number of items, if the rows are drawn from them without replacement."""
        self._streams, self._number = streams, number
        self._estimates: dict[int, float] = {}
        self._resamplers: dict[int, Callable[[int], Array]] = {}
        self._resampled: dict[tuple[int, int], Array] = {}
        if offer.prepare is None:
            self.prepared = rows  # spares it the lock of cached_property

    @cached_property
    def estimator(self) -> Any:
        """The estimator, without what would tell the true value."""
        return hide_reference(self._traits.estimator)

    def _sealed(self) -> Self:
        """Return the same batch, from which nothing leads to the true value or to further rows."""
        sealed = copy.copy(self)
        sealed._traits, sealed._resamplers = hide_abilities(self._traits), {}
        sealed.estimator, sealed.rows = sealed._traits.estimator, self.rows.copy()
        sealed.rows.flags.writeable = False
        if self._traits.prepare is None:
            sealed.prepared = sealed.rows
        return sealed

    @property
    def abilities(self) -> frozenset[str]:
        """The names of what the estimator offers."""
        return self._traits.offered

    @cached_property
    def prepared(self) -> Any:
        """The samples in the form that the estimator's methods take."""
        return self._prepare(self.rows)

    def estimate(self, order: int) -> float:
        """Return the estimate at ``order``."""
        if order not in self._estimates:
            if self.linear:
                self._estimates[order] = self.tally(order).mean(self.count)
            else:
                self._estimates[order] = self._estimate(self.prepared, order)
        return self._estimates[order]

    def standard_error(self, order: int) -> float:
        """Return the estimate's standard deviation: from its terms, or else from 200 resamples."""
        if self.linear:
            return self.tally(order).deviation(self.count) / math.sqrt(self.count)
        if self._traits.influence is not None:
            values = as_numbers(self._traits.influence(self.prepared, order), "influence")
            return deviation(values) / math.sqrt(self.count)
        return deviation(self.resampled(order, ERROR_RESAMPLES))

    def degrees_of_freedom(self) -> float:
        """Return those of ``standard_error``, where they are few enough to matter."""
        return math.inf

    def shift(self, order: int) -> float:
        """Return the estimate's bias as resampling shows it, or for a smooth one, splitting."""
        if self._traits.influence is None or self.count < 2 * _PIECES:
            return float(self.resampled(order, ERROR_RESAMPLES).mean()) - self.estimate(order)
        ends = [self.count * piece // _PIECES for piece in range(_PIECES + 1)]
        pieces = [self._estimate(self._prepare(self.rows[a:b]), order) for a, b in pairwise(ends)]
        return (sum(pieces) / _PIECES - self.estimate(order)) / (_PIECES - 1)  # it falls as 1 / n

    def terms(self, order: int, start: int = 0) -> Array:
        """Return the per-sample terms at ``order``, from number ``start`` on."""
        return self.tally(order).head(self.count, start)

    def tally(self, order: int) -> RunningSums:
        """Return the running sums of the terms. They may go on beyond ``count``."""
        known: RunningSums | None = self.memo.get(("terms", order))
        if known is None:
            known = self.memo["terms", order] = RunningSums()
        if known.count < self.count:
            self._evaluate("terms", known, order, ())
        return known

    def bracket(self, order: int) -> Array | None:
        """Return the lower and upper terms as two columns, if the estimator has them."""
        if self._traits.bracket is None:
            return None
        known: RowBuffer = self.memo.setdefault(("bracket", order), RowBuffer())
        self._evaluate("bracket", known, order, (2,))
        return known.head(self.count)

    def gap(self, order: int) -> float:
        """Return the distance from the estimate to the farther mean of the bracket's two ends."""
        if (bracket := self.bracket(order)) is None:
            return math.inf
        return float(abs(bracket.mean(axis=0) - self.estimate(order)).max())

    def own_interval(self, order: int, level: float, side: Side) -> Spread:
        """Return the interval that the estimator computes."""
        if self._traits.interval is None:
            raise InputError("the estimator lacks the ability 'interval'")
        return self._traits.interval(self.prepared, order, level, side)

    def mean_of(self, values: Array) -> Batch:
        """Return a batch whose estimate is the mean of ``values``, one for each of these rows."""
        return Batch(GIVEN, values, self._streams, self._number)

    def of_rows(self, rows: Array) -> Batch:
        """Return a batch of other rows, such as some of these, for the same estimator."""
        return Batch(self._traits, rows, self._streams, self._number)

    def parts(self) -> dict[Hashable, Batch]:
        """Return the independent streams that the batch is made of. None names an only one."""
        return {ONLY_STRATUM: self}

    def split(self, task: Task, reading: Reading) -> list[Part]:
        """Return each of ``parts`` with its role in ``reading``."""
        only = Part(
            stratum=ONLY_STRATUM,
            batch=self,
            order=reading.order,
            weight=1.0,
            error=reading.scale / math.sqrt(reading.samples),
            samples_for_rare=task.samples_for_rare(reading.order),
        )
        return [only]

    def whole_with(self, part: Batch) -> Batch:
        """Return the batch of the whole estimate, given other samples of one of its parts."""
        return part

    def strata(self) -> Mapping[Hashable, Stratum]:
        """Return what is known of each stratum that the estimator names."""
        return {}

    def has(self, order: int) -> bool:
        """Return whether these samples give an estimate at ``order``."""
        return order >= 1

    def diagnoses(self) -> tuple[str, ...]:
        """Return what the estimator itself has against these samples."""
        return tuple(self._traits.diagnose(self.rows)) if self._traits.diagnose else ()

    def resampled(self, order: int, count: int) -> Array:
        """Return the estimates of ``count`` bootstrap resamples; the same ones at every order."""
        if (order, count) not in self._resampled:
            self._resampled[order, count] = self._resample(order, count)
        return self._resampled[order, count].copy()

    def _resample(self, order: int, count: int) -> Array:
        if resample := self._traits.resample:
            if count not in self._resamplers:
                self._resamplers[count] = resample(self.prepared, count, self._rng())
            return as_numbers(self._resamplers[count](order), f"{self._traits.name}.resample")
        if self.linear:
            return resample_mean(self.terms(order), count, self._rng())
        return np.array(
            [
                self._estimate(self._prepare(self.rows[chosen]), order)
                for chunk in resample_indices(self.count, count, self._rng())
                for chosen in chunk
            ]
        )

    def _rng(self) -> np.random.Generator:
        return self._streams.rng(RESAMPLING, self._number, self.count)

    def _prepare(self, rows: Array) -> Any:
        return rows if self._traits.prepare is None else self._traits.prepare(rows)

    def _estimate(self, prepared: Any, order: int) -> float:
        value = self._traits.estimator.estimate(prepared, order)
        if isinstance(value, float):
            return float(value)
        try:
            if not (np.ma.is_masked(value) or np.iscomplex(value)):
                return float(np.real(value))
        except (TypeError, ValueError):
            pass
        raise InputError(
            f"{self._traits.name}.estimate must return one number, got {type(value).__name__}"
        )

    def _evaluate(self, name: str, known: RowBuffer, order: int, shape: tuple[int, ...]) -> None:
        """Extend ``known`` with the estimator's values for the rows that it lacks."""
        offer = self._traits
        who = f"{offer.name}.{name}"
        while known.count < self.count:
            start = known.count - self.first
            rows = self.rows[start : start + _TERMS_AT_ONCE]
            values = as_numbers(getattr(offer, name)(rows, order), who).T
            if values.shape != (len(rows), *shape):
                raise InputError(
                    f"{who} must give one value a sample: "
                    f"{len(rows)} samples gave the shape {values.T.shape}"
                )
            if offer.bounds is not None:
                check_range(values, offer.bounds)
            known.extend(values)


def shown_to(interval: object, batch: Batch) -> Batch:
    """Return the batch to hand to an interval: for one that is not stopkit's, a sealed copy."""
    return batch if type(interval).__module__.startswith("stopkit.") else batch._sealed()


class _Given:
    """Samples that are their own terms."""

    def estimate(self, samples: Array, order: int) -> float:
        return float(samples.mean())

    def terms(self, samples: Array, order: int) -> Array:
        return samples


GIVEN = traits(_Given())
