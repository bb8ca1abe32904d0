"""Applies the tests of the samples to a run that is about to succeed with a guarantee.

Some find that the samples are too few for their label, which more of them may settle. Others find
that they contradict an assumption, which no more of them can fix.
"""

import math
from collections.abc import Iterator

import numpy as np

from stopkit.bounds.arrays import Array
from stopkit.core.actions import Succeed
from stopkit.core.engine.reading_cache import Look, ReadingCache
from stopkit.core.engine.tail_checks import next_count, tail_objection
from stopkit.core.intervals.student import NEAR_NORMAL
from stopkit.core.reading import Counts, Reading
from stopkit.core.sampling.batch import Batch, Part
from stopkit.core.sampling.running_sums import MOST_EXAMINED
from stopkit.core.sampling.sources import Place, ReceivedSource
from stopkit.core.task import Task
from stopkit.diagnostics.dependence import ENOUGH_TO_JUDGE, samples_to_judge, serial_dependence
from stopkit.diagnostics.drift import drift
from stopkit.diagnostics.objection import Objection
from stopkit.diagnostics.repeats import repeated_block
from stopkit.diagnostics.scale import contradicted_scale
from stopkit.diagnostics.tails import too_few

_FEWEST_EXAMINED, _EXAMINED_SHARE = 4096, 8  # of drawn samples, one by one; sums see the rest
_REPEATS_SHARE = 4  # of those: a generator that is seeded anew shows in the first blocks
_NOT_IN_GIVEN_ORDER = ("replay", "dependent", "strata")
_MOST_COLUMNS = 4
_BOOTSTRAP_WORTH = 30  # samples, whose deviation is as trusty as a bootstrap's standard error


def shortfalls(
    task: Task, cache: ReadingCache, look: Look, reading: Reading, success: Succeed
) -> tuple[list[Objection], Counts]:
    """Return why the samples are too few for their label, and the counts that may be enough."""
    found: list[Objection] = []
    batch, needs = cache.batch_of(look), {}
    if warmup := reading.spread.warmup:
        batch = batch.of_rows(batch.rows[warmup:])
    for part in batch.split(task, reading):
        if _rests_on_normality(reading):
            objection, count = _for_normality(task, cache, reading, success, part)
        else:  # the label stands if no more can be had: there is no evidence against it yet
            objection, count = None, _for_dependence_test(task, cache, reading, part)
        found += [objection] if objection else []
        if count > part.batch.count:
            needs[part.stratum] = warmup + count
    return found, needs if max(needs.values(), default=0) <= task.most_samples else {}


def contradictions(
    task: Task, cache: ReadingCache, look: Look, reading: Reading, explored: Counts
) -> list[Objection]:
    """Return what speaks against the assumptions, in all the samples that the run was given."""
    batch = cache.batch_of(look)
    parts = batch.split(task, reading)
    alarm = task.false_alarm / len(parts)
    found: list[Objection | None] = []
    for part in parts:
        source, used = cache.sources[part.stratum], part.batch
        samples = [used]
        if received := _all_received(cache, part):
            samples = [received]
        elif reading.held_out and explored.get(part.stratum):
            samples.append(used.of_rows(source.take(Place(), explored[part.stratum])))
        for sample in samples:
            if not cache.traits.dependent and used.count != used.population_size:
                thorough = isinstance(source, ReceivedSource) and source.thorough
                tests = _in_order(sample, part.order, thorough, alarm)
                found += [_located(objection, part) for objection in tests if objection]
            found.append(_scale(reading, batch.whole_with(sample)))
            found += [Objection("estimator", sentence) for sentence in sample.diagnoses()]
    by_test = {objection.test: objection for objection in reversed(found) if objection}
    if "dependence" in by_test or "drift" in by_test:
        by_test.pop("repeats", None)  # they make long runs alike, and are the cause to name
    return [by_test[test] for test in sorted(by_test, key=lambda test: test == "drift")]


def _located(objection: Objection, part: Part) -> Objection:
    return Objection(objection.test, (part.name and f"in {part.name}, ") + objection.message)


def _for_normality(
    task: Task, cache: ReadingCache, reading: Reading, success: Succeed, part: Part
) -> tuple[Objection | None, int]:
    """Return why a normal approximation cannot be trusted yet, and a count at which it may be."""
    count, needed = part.batch.count, part.samples_for_rare
    rows = part.batch.rows  # a step has a draw of each chain, or NaN after that chain's end
    draws = int(np.count_nonzero(rows == rows)) if "dependent" in task.abilities else count
    if objection := too_few(draws, needed, task.risk, part.name and f" of {part.name}"):
        return objection, math.ceil(needed * count / draws)
    if objection := tail_objection(task, reading, success, part, part.batch):
        return objection, next_count(task, reading, part)
    received = None if reading.spread.warmup else _all_received(cache, part)
    if received and (objection := tail_objection(task, reading, success, part, received)):
        return objection, received.count
    return None, 0


def _for_dependence_test(task: Task, cache: ReadingCache, reading: Reading, part: Part) -> int:
    """Return a count to go on to, if a sequence has stopped before that test has any power."""
    batch, spread = part.batch, reading.spread
    randomised = task.population_size or cache.sources[part.stratum].randomised
    if randomised or not task.abilities.isdisjoint(_NOT_IN_GIVEN_ORDER):
        return 0
    if NEAR_NORMAL in spread.assumptions:  # it is declared in order to stop on few samples
        return 0
    if batch.linear and spread.anytime and batch.count < ENOUGH_TO_JUDGE:
        return min(samples_to_judge(batch.terms(part.order)), task.most_samples)
    return 0


def _all_received(cache: ReadingCache, part: Part) -> Batch | None:
    """Return every sample that was received, if there are more than were used."""
    source = cache.sources[part.stratum]
    if not (isinstance(source, ReceivedSource) and source.rows.count > part.batch.count):
        return None
    key, rows = ("received", part.stratum), source.rows.head(source.rows.count)
    if key not in cache.memo or cache.memo[key].count != len(rows):
        cache.memo[key] = part.batch.of_rows(rows)
    received: Batch = cache.memo[key]
    return received


def _rests_on_normality(reading: Reading) -> bool:
    return reading.spread.guarantee == "asymptotic" and not reading.spread.covers_rare


def _in_order(
    sample: Batch, order: int, thorough: bool, alarm: float
) -> Iterator[Objection | None]:
    """Test the terms for dependence, drift and repeats; without terms, the rows' columns."""
    count = examined = searched = sample.count
    if not thorough:
        examined = min(count, max(_FEWEST_EXAMINED, count // _EXAMINED_SHARE), MOST_EXAMINED)
        searched = min(count, max(examined, _FEWEST_EXAMINED) // _REPEATS_SHARE)
    if sample.linear:
        series = [sample.tally(order)]
        yield repeated_block(series[0].opening(searched), alarm)
    elif sample.rows.dtype.kind in "biufc":
        series = [sample.mean_of(column).tally(1) for column in _columns(sample.rows)]
        yield repeated_block(sample.rows[:searched], alarm)
    else:
        return
    for place, tally in enumerate(series):
        moved = drift(*tally.partial_sums(count), tally.deviation(count), alarm / len(series))
        follows = serial_dependence(tally.opening(examined), alarm / len(series))
        if (moved or follows) and (sample.linear or _bears_on(sample, order, place)):
            yield from (moved, follows)


def _bears_on(sample: Batch, order: int, place: int) -> bool:
    """Return whether the estimate reads a series. It may be a mere index, or a time stamp."""
    table = sample.rows.reshape(sample.count, -1).copy()
    table[:, place::_MOST_COLUMNS] = table[0, place::_MOST_COLUMNS]
    try:
        with np.errstate(all="ignore"):
            flattened = sample.of_rows(table.reshape(sample.rows.shape)).estimate(order)
    except Exception:  # whatever it cannot do without, it reads
        return True
    return flattened != sample.estimate(order)


def _columns(rows: Array) -> list[Array]:
    """Return up to four series of numbers: the columns, or sums of every fourth."""
    table = rows.reshape(len(rows), -1).real
    places = range(min(table.shape[1], _MOST_COLUMNS))
    sums = (table[:, place::_MOST_COLUMNS].sum(axis=1, dtype=float) for place in places)
    return [np.nan_to_num(series, posinf=0, neginf=0) for series in sums]


def _scale(reading: Reading, sample: Batch) -> Objection | None:
    if (scale := reading.spread.declared_scale) is None:
        return None
    order, count = reading.order, sample.count
    if not sample.linear:
        deviation = sample.standard_error(order) * math.sqrt(count)
        return contradicted_scale(scale, deviation, min(count, _BOOTSTRAP_WORTH))
    tally = sample.tally(order)
    reach = max(abs(end[0] - tally.mean(count)) for end in tally.extremes(count, 1))
    return contradicted_scale(scale, tally.deviation(count), count, reach)
