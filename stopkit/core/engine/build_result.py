"""Puts the end of a run into a result: its numbers, and the words that go with them."""

import math
from collections.abc import Sequence

from stopkit.core.actions import Policy, Succeed
from stopkit.core.engine.audit import Verdict
from stopkit.core.formatting import rounded
from stopkit.core.intervals.fixed_sample import INDEPENDENT
from stopkit.core.reading import Reading
from stopkit.core.reasons import ADVICE, Reason
from stopkit.core.result import Result
from stopkit.core.sampling.abilities import method
from stopkit.core.task import Task
from stopkit.diagnostics.dependence import ENOUGH_TO_JUDGE, unseen_correlation
from stopkit.diagnostics.objection import Objection
from stopkit.diagnostics.tails import RARE_EVENTS, rarest_seen

_FIXED_BY_SAMPLES = ("sampling", "data-exhausted", "interrupted")
TESTS_OF_ORDER = "dependence", "drift", "repeats"
_NEARLY = 1.25
_GROUPS = 2  # of more strata, those that need samples are not known here


def numbers(result: Result, task: Task, policy: Policy, last: Reading) -> Result:
    """Fill in the last reading. Where it brackets the true value, give the outer ends."""
    gap = last.truncation if last.spread.truncation and last.truncation < math.inf else 0.0
    accuracy = getattr(policy, "needs_tolerance", True)
    reason = Reason(result.reason, _advice(result, task, last, accuracy))
    tolerance = task.tolerance.at(last.estimate) if accuracy else math.nan
    decisive = method(policy, "decisive_radius")
    radius = decisive(last.estimate) if decisive else tolerance
    forecasts = reason in _FIXED_BY_SAMPLES and (last.spread.withheld or not result.objections)
    return _with(
        result,
        reason=reason,
        estimate=last.estimate,
        order=last.order,
        low=last.low - gap,
        high=last.high + gap,
        width=last.width + 2 * gap,
        change=last.change,
        tolerance=tolerance,
        effective_samples=last.spread.effective_samples,
        more_samples=_more(task, last, radius) if forecasts else None,
        warmup=last.spread.warmup,
        notes=last.spread.notes,
        warnings=_warnings(task, accuracy and not result.success, last) + result.warnings,
    )


def claimed(
    result: Result,
    task: Task,
    last: Reading,
    success: Succeed,
    verdict: Verdict,
    objections: Sequence[Objection],
    estimator_assumes: tuple[str, ...],
) -> Result:
    """Fill in what a success says. Its interval is the one that the claim rests on."""
    estimate = last.estimate if success.estimate is None else success.estimate
    ends, rarest, more = (result.low, result.high), None, 0
    assumptions = (*verdict.assumptions, *estimator_assumes)
    if verdict.guarantee != "empirical" or objections:
        ends = last.floor - verdict.bias, last.ceiling + verdict.bias
    if verdict.guarantee == last.spread.guarantee == "asymptotic" and not last.spread.covers_rare:
        rarest, sentence = _rarest(task, last)
        assumptions += (sentence,)
    elif any(objection.test == "rare-events" for objection in objections) and not last.strata:
        more = task.samples_for_rare(last.order) - last.samples
    return _with(
        result,
        estimate=estimate,
        low=ends[0],
        high=ends[1],
        width=ends[1] - ends[0],
        tolerance=math.nan if math.isnan(result.tolerance) else task.tolerance.at(estimate),
        notes=result.notes + _on_midpoint(task, last, estimate),
        guarantee=verdict.guarantee,
        claim=verdict.claim,
        exceeds=success.exceeds,
        below=success.below,
        rarest=rarest,
        more_samples=more,
        assumptions=assumptions,
        warnings=result.warnings + verdict.warnings,
    )


def with_unseen_dependence(result: Result) -> Result:
    """Say what the test of dependence could have missed, if the samples were few."""
    count = result.trace[-1].samples
    if INDEPENDENT not in result.assumptions or count >= ENOUGH_TO_JUDGE:
        return result
    sentence = (
        f"there is no dependence that {count} samples are too few to show, such as a correlation "
        f"of {unseen_correlation(count):.1f} between neighbours"
    )
    return _with(result, assumptions=(*result.assumptions, sentence))


def _with(result: Result, **changes: object) -> Result:
    """Return what ``attrs.evolve`` would, in a tenth of the time: a result checks no field."""
    copy = object.__new__(Result)
    vars(copy).update(vars(result), **changes)
    return copy


def _on_midpoint(task: Task, last: Reading, estimate: float) -> tuple[str, ...]:
    if estimate == last.estimate or estimate != (last.floor + last.ceiling) / 2:
        return ()
    own = "the sample mean is" if "terms" in task.abilities else "the samples themselves give"
    value = rounded(last.estimate, last.width)
    return (f"the estimate is the interval's midpoint, which fits sooner; {own} {value}",)


def _rarest(task: Task, last: Reading) -> tuple[float, str]:
    """Return the commonest event that the samples could have missed, and a sentence on it."""
    count, where = last.spread.effective_samples or last.samples, ""
    if used := {name: seen.samples for name, seen in last.strata.items() if seen.weight}:
        thinnest = min(used, key=used.__getitem__)
        count, where = used[thinnest], f" of the stratum {thinnest!r}, which has the fewest,"
    rarest = rarest_seen(max(round(count), 1), task.risk)
    return rarest, (
        f"{RARE_EVENTS} 1 in {1 / rarest:,.0f} moves the value by much: "
        f"{count:,.0f} samples{where} could have missed it"
    )


def _more(task: Task, last: Reading, radius: float) -> int | None:
    """Forecast how many more samples would do, as the radius falls with their square root."""
    bias = last.truncation if last.truncation < math.inf else 0.0
    max_radius = radius - bias
    if not max_radius > 0 or last.samples == task.population_size:
        return None
    if len(last.strata) > _GROUPS or not 0 < (shortfall := last.radius / max_radius) < 1e9:
        return None
    needed = max(last.samples * shortfall**2, last.samples + 1)
    if task.bounds is not None and last.scale >= 0 and (last.spread.anytime or not last.strata):
        # A sequence that is aimed at the tolerance is wide until it is nearly there.
        low, high = task.bounds
        spread = (last.scale / max_radius) ** 2 + (high - low) / (3 * max_radius)
        needed = min(needed, max(2 * math.log(2 / task.risk) * spread, _NEARLY * last.samples))
    if size := task.population_size:  # the radius also falls as the rest gets small
        needed = size / (1 + (size - last.samples) / needed)
    if last.spread.guarantee == "asymptotic" and not last.spread.covers_rare:
        needed = max(needed, task.samples_for_rare(last.order))
    return max(math.ceil(needed) - last.samples, 1)


def _advice(result: Result, task: Task, last: Reading, accuracy: bool) -> str:
    """Return the reason's own advice, unless this run shows that it cannot help."""
    reason = result.reason
    at_a_limit = reason in ("sampling", "data-exhausted")
    if last.spread.withheld and (at_a_limit or reason == "degenerate"):
        return "the interval is withheld, for the reason in the warning"
    if reason == "degenerate":
        return _against_degeneracy(task) or reason.advice
    if at_a_limit and any(objection.test in TESTS_OF_ORDER for objection in result.objections):
        return "more samples will not help, for the reason in the warning"
    if at_a_limit and reason.advice == ADVICE[reason]:
        if last.samples == task.population_size:
            return "every item has been read, and this policy asks for more; choose another policy"
        if reason == "data-exhausted" and not accuracy:
            return "the data ran out before the test was decided; get more samples"
    return reason.advice


def _against_degeneracy(task: Task) -> str:
    if "terms" not in task.abilities:
        return (
            "resampling does not move the estimate, as with a median of tied values; for a "
            "quantile use stopkit.Quantile, which allows for ties"
        )
    if task.bounds is not None:
        return (
            "the samples show no variation, and this rule cannot use their bounds instead; use "
            "a rule that can, such as BoundedMean, or raise the sample limit"
        )
    return ""


def _warnings(task: Task, missed_accuracy: bool, last: Reading) -> tuple[str, ...]:
    found = list(last.spread.warnings)
    if last.degenerate and not (last.spread.covers_rare and last.radius > 0):
        what = "it shows no variation, so a rare value may be unseen"
        if "terms" not in task.abilities:
            what = "resampling does not move the estimate, so its error is unknown"
        found.append(f"degenerate sample: {what}")
    relative_only = task.tolerance.relative and not task.tolerance.absolute
    if (
        relative_only
        and missed_accuracy
        and last.floor <= 0 <= last.ceiling
        and last.width < math.inf
    ):
        found.append(
            f"the value may lie from {last.floor:.3g} to {last.ceiling:.3g}, and at 0 a "
            "relative tolerance cannot be met; to allow for 0, give an absolute tolerance too"
        )
    return tuple(found)
