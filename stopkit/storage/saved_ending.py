"""Keeps a finished session finished, whatever has become of its rule.

Today's rule is led along the saved looks, and judges the last. That sets the label of an ending
which the file records. The files of 0.1.0 and 0.2.0 record none, so there it also tells whether the
run had ended. Where that is unclear the run stays open: no success is made up.
"""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from stopkit.core.actions import Action, GiveUp, History, Measure, Succeed
from stopkit.core.engine.budget import strata_read
from stopkit.core.engine.loop import Loop
from stopkit.core.engine.reading_cache import ReadingCache
from stopkit.core.reading import Reading, weakest
from stopkit.core.result import Result
from stopkit.core.sampling.sources import Place, ReceivedSource, SampleSources
from stopkit.core.task import Task
from stopkit.diagnostics.tails import samples_to_see
from stopkit.storage.released_betting import as_released
from stopkit.storage.saved_session import SavedSession, ending_of
from stopkit.storage.session_checks import alike, readings_of


def kept_result(saved: SavedSession, today: Loop) -> Result | None:
    """Return the result that a run ended with; None if ``today``'s replay of it may stand."""
    if saved.ending is not None:
        if today.result is not None and ending_of(today.result) == ending_of(saved.ending):
            return None
        now = _Retracing(saved, saved.ending_readings, today, released=True).result()
        if not (now and alike(now.width, saved.ending.width)):  # so it is no ending of 0.2.0
            now = _Retracing(saved, saved.ending_readings, today, released=False).result()
        return _relabelled(saved.ending, now)
    as_saved = today.result is not None and alike(readings_of(today.history), saved.readings)
    if saved.records_ending or (as_saved and saved.format > 1):
        return None
    retracing = _Retracing(saved, saved.readings, today, released=True)
    result = retracing.result()
    return result if result is not None and (saved.closed or retracing.had_ended()) else None


def _relabelled(ending: Result, now: Result | None) -> Result:
    """Lower the label of a recorded success to what today's rules give the same readings."""
    ending = attrs.evolve(ending, trace=now.trace if now else ())
    label = weakest(ending.guarantee, now.guarantee if now else "empirical")
    if label == ending.guarantee:
        return ending
    lowered = f"the {ending.guarantee} label is lowered: today's rules do not give it to this run"
    return attrs.evolve(
        ending,
        guarantee=label,
        objections=now.objections if now else (),
        more_samples=now.more_samples if now else None,
        warnings=(*ending.warnings, lowered, *(now.warnings if now else ())),
    )


class _Retracing:
    """A policy that takes the saved looks, with the intervals that today's rule asks for.

    With ``released``, aimed bets are placed as 0.2.0 placed them.
    """

    def __init__(
        self, saved: SavedSession, looks: Sequence[Sequence[float]], today: Loop, *, released: bool
    ) -> None:
        self._released = released
        self._saved, self._looks, self._rule = saved, looks, today.policy
        self._tolerances = [tolerance for tolerance, _ in saved.tightened]
        self._received = {stratum: ReceivedSource() for stratum in today.task.every_stratum}
        saved.refill(self._received, {})
        task = attrs.evolve(today.task, tolerance=saved.settings["tolerance"])
        cache = ReadingCache(
            today.cache.traits, today.cache.streams, SampleSources.of(self._received)
        )
        self._loop = Loop(task, self, cache)
        self._last_action: Action | None = None
        self._request, self._unlabelled = Measure(1, 1), False
        self._widened_since = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._rule, name)

    def decide(self, task: Task, history: History) -> Action:
        at_end = len(history) == len(self._looks)
        if at_end:
            last = history[-1]
            if self._saved.format == 1:  # 0.1.0 made none of these allowances
                spread = attrs.evolve(last.spread, unseen=(0.0, 0.0), plug_in=None)
                last = attrs.evolve(last, spread=spread)
            history = (*history[:-1], attrs.evolve(last, needs={}))
        action = self._rule.decide(task, history)
        if at_end and self._released and isinstance(action, Measure) and _is_unbounded_chain(task):
            action = self._rule.decide(task, (*history[:-1], _without_skew(history[-1])))
            self._widened_since = True
        if at_end:
            self._last_action = action
            if isinstance(action, Succeed) and self._unlabelled:
                return attrs.evolve(action, guarantee="empirical")
            return GiveUp("data-exhausted") if isinstance(action, Measure) else action
        if isinstance(action, Measure):
            self._request = as_released(action) if self._released else action
        elif self._tolerances:
            return action
        order, samples = map(int, self._looks[len(history)][:2])
        counts = self._request.counts
        if counts and (order, samples) != (self._request.order, self._request.samples):
            strata = strata_read(task, order)
            counts = {
                stratum: min(self._received[stratum].rows.count, samples) for stratum in strata
            }
        return attrs.evolve(self._request, order=order, samples=samples, counts=counts)

    def result(self) -> Result | None:
        """Return what today's rules make of the saved looks; None if they cannot be retraced."""
        loop, saved = self._loop, self._saved
        try:
            while not loop.advance() and self._tolerances:
                loop.go_on(attrs.evolve(loop.task, tolerance=self._tolerances.pop(0)))
        except Exception:  # a rule need not cope with looks that it did not ask for
            return None
        if (result := loop.result) is None or len(loop.history) != len(self._looks):
            return None
        revised = loop.cache.traits.revision != saved.revision
        if not (revised or alike(readings_of(loop.history)[-1], self._looks[-1])):
            return None
        if saved.format == 1 and isinstance(self._last_action, Succeed) and not result.success:
            refuted, self._unlabelled = result.objections, True  # 0.1.0 had no tests of the samples
            loop.go_on(loop.task)
            messages = tuple(objection.message for objection in refuted)
            result = attrs.evolve(loop.finish(), objections=refuted, warnings=messages)
        if revised and result.exceeds is not None:  # the claim does not rest on the estimate
            result = attrs.evolve(result, estimate=self._looks[-1][2])
        return attrs.evolve(result, policy=type(self._rule).__name__)

    def had_ended(self) -> bool:
        """Return whether the release that saved the run had stopped at its last look."""
        if isinstance(self._last_action, Measure):
            return False
        put_off = self._saved.format > 1 and self._loop.history[-1].needs
        return not (put_off or self._widened_since) or _was_enough(self._loop)


def _is_unbounded_chain(task: Task) -> bool:
    return "dependent" in task.abilities and task.bounds is None


def _without_skew(reading: Reading) -> Reading:
    """Return a chain's reading as 0.2.0 made it, with the narrower radius on both sides."""
    mean, radius = (
        reading.estimate,
        min(reading.estimate - reading.low, reading.high - reading.estimate),
    )
    spread = attrs.evolve(reading.spread, low=mean - radius, high=mean + radius)
    return attrs.evolve(reading, spread=spread)


def _was_enough(loop: Loop) -> bool:
    """Return whether 0.2.0 surely asked for no more samples. The numbers are its own, and stay."""
    task, result, last = loop.task, loop.finish(), loop.history[-1]
    count, enough = last.samples, max(samples_to_see(task.rarest, task.risk), 400)
    if last.held_out or last.strata or "terms" not in task.abilities or count < enough:
        return False
    targets = [target for target in (result.exceeds, result.below) if target is not None]
    allowed = min((abs(last.estimate - target) for target in targets), default=result.tolerance)
    centred = np.sort(loop.cache.batch(Place(), count).terms(last.order)) - last.estimate
    extremes, fitted = min(10, count // 100), min(math.isqrt(count), 256)
    for tail in (centred[::-1][:fitted], -centred[:fitted]):
        if tail[:extremes].sum() / (count - extremes) > allowed:
            return False
        if tail[-1] > 0 and np.log(tail[:-1] / tail[-1]).mean() > 1 / 2:  # Hill's index is below 2
            return False
    return True
