"""The one loop that joins an estimator to a policy."""

import math
from collections.abc import Callable, Sequence

import attrs

from stopkit.core.actions import Action, Gates, GiveUp, Measure, Policy, Succeed
from stopkit.core.engine import build_result, run_diagnostics
from stopkit.core.engine.audit import Verdict, audit
from stopkit.core.engine.budget import Allowed, SampleBudget, held_to
from stopkit.core.engine.make_task import for_policy, runs_on_sums
from stopkit.core.engine.reading_cache import Look, ReadingCache
from stopkit.core.errors import PolicyError
from stopkit.core.intervals.about_threshold import AboutThreshold
from stopkit.core.intervals.confidence_sequence import RETUNED, Anytime
from stopkit.core.reading import ONLY_STRATUM, Counts, Guarantee, Reading, weakest
from stopkit.core.reasons import Reason
from stopkit.core.result import Result, Step
from stopkit.core.task import Task
from stopkit.diagnostics.objection import Objection

MOST_STEPS = 100_000
MOST_IDLE_STEPS = 1_000
KEPT_SAMPLES = 1 << 18
"""The most that a run holds at once, if its policy needs only running sums."""
_SEQUENCES = Anytime, AboutThreshold


class Loop:
    """One run. It enforces the limits, keeps held-out batches fresh and counts every sample.

    ``watch`` sees each reading. With ``alone``, no one else needs the samples, so they may go.
    """

    def __init__(
        self,
        task: Task,
        policy: Policy,
        cache: ReadingCache,
        *,
        alone: bool = False,
        watch: Callable[[Reading], None] | None = None,
    ) -> None:
        self.task, self.policy, self.cache = task, policy, cache
        self.history: tuple[Reading, ...] = ()
        self.result: Result | None = None
        self.stratum = ONLY_STRATUM
        """The one that ``advance`` last lacked samples of."""
        self._budget, self._watch = SampleBudget(task, cache.sources), watch
        self._forgets = alone and runs_on_sums(task, policy, cache.traits)
        self._gates: list[Gates] = []
        self._looks: dict[Look, None] = {}
        self._pending: Measure | None = None
        self._put_off: Succeed | None = None
        self._carried: Anytime | None = None
        self._highest = self._idle = 0

    def advance(self) -> int:
        """Go on until the run ends (return 0) or lacks samples (return how many)."""
        while self.result is None:
            if self._pending is None:
                self._decide()
            elif missing := self._measure(self._pending):
                return missing
        return 0

    def lacking(self) -> Counts:
        """Return the samples that each stratum lacks, once ``advance`` has said that one does."""
        assert self._pending is not None
        allowed, sources = self._budget.allow(self._pending), self.cache.sources
        return {s: sources[s].missing(allowed.look.place, n) for s, n in allowed.counts.items()}

    def finish(self) -> Result:
        """Run to the end, on a source that never lacks samples."""
        self.advance()
        assert self.result is not None
        return self.result

    def interrupt(self) -> Result:
        """End the run where it is, with no claim."""
        self._gates += [{}] * (len(self.history) - len(self._gates))
        return self.result or self._end(Reason("interrupted"))

    def go_on(self, task: Task) -> None:
        """Go on to another tolerance. The history stays, so the audit sees the earlier looks."""
        self.task, self.result, self._pending, self._put_off = task, None, None, None
        if self.history and isinstance(interval := self.history[-1].interval, Anytime):
            self._carried = interval

    def _decide(self) -> None:
        action = self.policy.decide(self.task, self.history)
        if not isinstance(action, Action):
            raise self._broke(f"returned {action!r}; return Measure, Succeed or GiveUp")
        if self.history:
            self._gates[-1] = action.gates
        if isinstance(action, Measure):
            self._pending = self._checked(action)
        elif isinstance(action, GiveUp):
            self._give_up(Reason(action.reason, action.advice))
        elif self.history:
            self._claim(action)
        else:
            raise self._broke("claimed success before any reading; start with a Measure")

    def _checked(self, request: Measure) -> Measure:
        task, interval = self.task, request.interval
        if request.counts is not None:
            order = held_to(request.order, task.limits.order)
            if not task.weights(order).keys() <= request.counts.keys() <= task.stratum_costs.keys():
                raise self._broke(f"asked for counts that are not of task.strata[{order}]")
        if (carried := self._carried) is None or not isinstance(interval, Anytime):
            return request
        if attrs.evolve(interval, aim=carried.aim) != carried:
            return request
        # The same sequence with other stakes from now on: it needs no risk of its own.
        self.cache.memo[RETUNED, carried] = interval.aim
        return attrs.evolve(request, interval=carried)

    def _measure(self, request: Measure) -> int:
        allowed, cache = self._budget.allow(request), self.cache
        look = allowed.look
        if min(allowed.counts.values()) < self.task.limits.samples[0] or look in self._looks:
            self._stalled(request, allowed)
            return 0
        while self._forgets and (step := cache.forgotten + KEPT_SAMPLES) < look.samples:
            if missing := cache.source.missing(look.place, step + 1):
                return missing
            cache.forget(look._replace(samples=step))
        for self.stratum, count in allowed.counts.items():
            if missing := cache.sources[self.stratum].missing(look.place, count):
                return missing
        self._record(allowed, cache.read(look, self.task.truncation(look.order)))
        return 0

    def _stalled(self, request: Measure, allowed: Allowed) -> None:
        """End a run whose request, once held to what is available, asks for nothing new."""
        if allowed.ran_out:
            too_few = "the data ran out before the first reading; get more, or lower limits.samples"
            self._give_up(Reason("data-exhausted", "" if self.history else too_few))
        elif request.samples > self.task.limits.samples[1]:
            self._give_up(Reason("sampling"))
        elif request.order > self.task.limits.order[1]:
            self._give_up(Reason("resolution"))
        else:
            raise self._broke(
                f"makes no progress: it asked again for order {request.order} with "
                f"{request.samples} samples; raise one of them, or return GiveUp"
            )

    def _record(self, allowed: Allowed, reading: Reading) -> None:
        reading = for_policy(reading, self.task, self.policy)
        self._pending = self._put_off = None
        self._looks[allowed.look] = None  # a set that keeps its order
        self.history += (reading,)
        self._gates.append({})
        grew = self._budget.record(allowed)
        if reading.order > self._highest:
            self._highest, grew = reading.order, True
        self._idle = 0 if grew else self._idle + 1
        if self._watch is not None:
            self._watch(reading)
        if broken := reading.spread.broken:
            # An empty sequence does not say why it is, and the tests of the samples may.
            causes = self._contradictions() if isinstance(reading.interval, _SEQUENCES) else []
            self._refute(causes or [Objection("interval", broken)])
        elif not math.isfinite(reading.estimate) or math.isnan(reading.width + reading.change):
            self._end(Reason("non-finite"))
        elif self._idle > MOST_IDLE_STEPS or len(self.history) > MOST_STEPS:
            raise self._broke(
                f"makes no progress: it has not ended after {len(self.history)} readings; "
                "take larger steps, and return GiveUp at the limits"
            )

    def _give_up(self, reason: Reason) -> None:
        """End with no claim, or with the success that was put off for want of samples."""
        if self._put_off is not None:
            self._claim(self._put_off)
        elif self.history and self.history[-1].spread.guarantee != "empirical":
            self._end(reason, self._contradictions())  # its interval is printed, so it is tested
        else:
            self._end(reason)

    def _claim(self, success: Succeed) -> None:
        """Audit a success, and test the samples before it gets a guarantee."""
        task, last, look = self.task, self.history[-1], next(reversed(self._looks))
        objections = [Objection("estimator", said) for said in self.cache.traits.objections]
        table = getattr(self.policy, "table", None)
        ceiling = "empirical" if objections else getattr(table, "guarantee", success.guarantee)
        verdict = self._audit(success, ceiling)
        if verdict.guarantee != "empirical":
            objections, needs = run_diagnostics.shortfalls(task, self.cache, look, last, success)
            if needs and self._put_off is None:
                self.history = (*self.history[:-1], attrs.evolve(last, needs=needs))
                self._put_off = success
                return
            if found := self._contradictions():
                self._refute(found)
                return
            verdict = self._audit(success, "empirical") if objections else verdict
        result = self._end(Reason("success"), objections)
        own = self.cache.traits.assumptions
        self.result = build_result.claimed(result, task, last, success, verdict, objections, own)
        if not (last.strata or self.cache.source.randomised):
            self.result = build_result.with_unseen_dependence(self.result)

    def _contradictions(self) -> list[Objection]:
        look, last, explored = next(reversed(self._looks)), self.history[-1], self._budget.explored
        return run_diagnostics.contradictions(self.task, self.cache, look, last, explored)

    def _refute(self, objections: Sequence[Objection]) -> None:
        self._end(Reason("broken-assumption", objections[0].message), objections)

    def _audit(self, success: Succeed, ceiling: Guarantee) -> Verdict:
        if (allowed := weakest(success.guarantee, ceiling)) != success.guarantee:
            success = attrs.evolve(success, guarantee=allowed)
        return audit(self.task, self.history, success)

    def _broke(self, what: str) -> PolicyError:
        return PolicyError(f"the policy {type(self.policy).__name__} {what}")

    def _end(self, reason: Reason, objections: Sequence[Objection] = ()) -> Result:
        history = self.history
        if history and reason != "success":
            said = self.cache.traits.objections
            objections = [*objections, *(Objection("estimator", each) for each in said)]
            if withheld := history[-1].spread.withheld:
                objections.append(Objection("interval", withheld))
        explored = [reading for reading in history if not reading.held_out] or history
        self.result = Result(
            success=reason == "success",
            reason=reason,
            samples=explored[-1].samples if history else 0,
            total_samples=self._budget.total,
            cost=self._budget.cost(),
            policy=type(self.policy).__name__,
            risk=self.task.risk,
            objections=tuple(objections),
            warnings=tuple(each.message for each in objections if each.message != reason.advice),
            trace=tuple(map(Step, history, self._gates)),
        )
        if history:
            self.result = build_result.numbers(self.result, self.task, self.policy, history[-1])
        return self.result
