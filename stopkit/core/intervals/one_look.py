"""Intervals for a fixed data set. Each depends on the rows alone, and not on their order."""

import hashlib
import math
import pickle

import attrs
import numpy as np

from stopkit.bounds.aimed.sequence import AimedBetting
from stopkit.bounds.arrays import Array
from stopkit.bounds.exact import (
    paired_difference,
    quantile_rank,
    rate_interval,
    unpaired_difference,
)
from stopkit.bounds.sequence import Aim
from stopkit.core.buffers import as_numbers
from stopkit.core.intervals.fixed_sample import INDEPENDENT, Interval, within
from stopkit.core.intervals.stratified_bernstein import STRATA_WITHIN
from stopkit.core.reading import Spread
from stopkit.core.sampling.batch import Batch

_MOST_REORDERED = 1 << 20  # terms of a mean, whose order moves its interval only by rounding
_MOST_HASHED = 1 << 16


def in_order_of_value(rows: Array) -> Array:
    """Return the positions that sort rows of any kind."""
    if rows.dtype.hasobject:
        return np.array(sorted(range(len(rows)), key=lambda place: pickle.dumps(rows[place])))
    return np.argsort(rows) if rows.ndim == 1 else np.lexsort(rows.reshape(len(rows), -1).T)


def reshuffled(rows: Array, salt: int = 0) -> Array:
    """Return the rows in a pseudo-random order that their values alone decide.

    Independent rows, sorted and then shuffled, have the law that they had before. A fixed seed
    would put the same ranks first for every data set, so the seed is a hash of the sorted rows.
    """
    plain = rows.ndim == 1 and not rows.dtype.hasobject
    ordered = np.sort(rows) if plain else rows[in_order_of_value(rows)]
    content = b""
    if rows.dtype.kind in "biuf":
        with np.errstate(over="ignore"):  # in single precision, so that rounding does not matter
            spaced = ordered[:: len(rows) // _MOST_HASHED + 1]
            content = (spaced.astype("<f4") + 0).tobytes()
    seed = int.from_bytes(hashlib.sha256(content).digest())
    np.random.default_rng([seed, len(rows), salt]).shuffle(ordered)
    return ordered


def _finite_sample(batch: Batch, order: int, ends: tuple[float, float], *assumed: str) -> Spread:
    scale = batch.standard_error(order) * math.sqrt(batch.count)
    assumptions = (INDEPENDENT, *assumed)
    return Spread(*ends, "finite-sample", assumptions, scale=scale, covers_rare=True)


@attrs.frozen
class InAnyOrder:
    """Another interval, of the reshuffled rows."""

    interval: Interval

    def spread(self, batch: Batch, order: int, level: float) -> Spread:
        if not (batch.linear and batch.count > _MOST_REORDERED):
            batch = batch.of_rows(reshuffled(batch.rows))
        spread = self.interval.spread(batch, order, level)
        return attrs.evolve(spread, estimate=batch.estimate(order))


@attrs.frozen
class ExactRates:
    """For booleans: one rate, the differences of pairs, or the difference of two groups."""

    def spread(self, batch: Batch, order: int, level: float) -> Spread:
        tail, groups = (1 - level) / 2, batch.parts().values()
        tallies = [(int(np.count_nonzero(group.rows > 0)), group.count) for group in groups]
        if len(tallies) == 2:
            ends = unpaired_difference(tallies[0], tallies[1], tail)
        elif batch.bounds == (-1, 1):
            losses = int(np.count_nonzero(batch.rows < 0))
            ends = paired_difference(tallies[0][0], losses, batch.count, tail)
        else:
            ends = rate_interval(*tallies[0], tail, batch.population_size)
        return _finite_sample(batch, order, ends)


@attrs.frozen
class NarrowestBetting:
    """For bounded values: the aimed sequence, as narrow as their number can make it.

    Of several groups, each row of the smallest makes a term with the mean of a block of others.
    """

    def spread(self, batch: Batch, order: int, level: float) -> Spread:
        groups, strata = batch.parts(), batch.strata()
        count = min(group.count for group in groups.values())
        terms, ranges, estimate = np.zeros(count), [], 0.0
        for salt, (name, group) in enumerate(groups.items()):
            weight = strata[name].weight if strata else 1.0
            values = reshuffled(group.terms(order), salt)
            edges = np.arange(count + 1) * len(values) // count
            terms += weight * np.add.reduceat(values, edges[:-1]) / np.diff(edges)
            ranges.append(sorted(weight * end for end in group.bounds or ()))
            estimate += weight * float(values.mean())
        least, most = (float(end) for end in np.sum(ranges, axis=0))
        sequence = AimedBetting(
            (least, most), risk=1 - level, aim=Aim(horizon=count), population=batch.population_size
        )
        low, high = sequence.update(terms.clip(least, most)).interval()
        if math.isnan(low):  # by chance alone, as the order is random
            low, high = least, most
        ends = min(low, estimate), max(high, estimate)  # or a test could contradict the sample mean
        assumed = STRATA_WITHIN if strata else within(least, most)
        return attrs.evolve(_finite_sample(batch, order, ends, assumed), estimate=estimate)


@attrs.frozen
class ExactRanks:
    """For a quantile: the order statistics that the binomial or hypergeometric law gives."""

    q: float

    def spread(self, batch: Batch, order: int, level: float) -> Spread:
        values = np.concatenate([[-np.inf], np.sort(as_numbers(batch.rows, "Quantile")), [np.inf]])
        lower, upper = (
            quantile_rank(batch.count, share, (1 - level) / 2, batch.population_size)
            for share in (self.q, 1 - self.q)
        )
        ends = float(values[lower]), float(values[-1 - upper])
        spread = Spread(*ends, "finite-sample", (INDEPENDENT,), truncation=0.0, covers_rare=True)
        if lower and upper:
            return spread
        reason = (
            f"{batch.count:,} samples are too few to bound the {self.q:g} quantile, which may lie "
            "beyond them all; allow more samples"
        )
        return attrs.evolve(spread, withheld=reason)
