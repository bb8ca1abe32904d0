"""Holds a policy's claim against the readings, so that no label is stronger than it has earned.

The audit catches claims that the readings cannot support. It cannot prove a policy right: it
takes the policy's word for its bias radii, and does not see how the levels were chosen.
"""

import math
from collections.abc import Hashable

import attrs

from stopkit.core.actions import History, Succeed
from stopkit.core.intervals.fixed_sample import INDEPENDENT
from stopkit.core.reading import Guarantee, Reading, weakest
from stopkit.core.result import Claim
from stopkit.core.task import Task

_ROUNDING = 1 + 1e-9
NO_PLUG_IN_BIAS = "the plug-in bias of this nonlinear estimator is negligible (no table bounds it)"
SHOWN_PLUG_IN_BIAS = "the plug-in bias is at most twice what resampling shows (no table bounds it)"
IN_RANDOM_ORDER = "the samples are the population's items in a random order, each with one value"
USERS_BOUND = "the coverage of a user's own"
"""How the assumption begins that names an interval which is not stopkit's."""


@attrs.frozen
class Verdict:
    """What a success may say."""

    guarantee: Guarantee
    claim: Claim
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    bias: float
    """The truncation and plug-in radii that the claim allows for."""


def audit(task: Task, history: History, success: Succeed) -> Verdict:
    """Return the strongest statement that both the policy and the readings stand behind."""
    last = history[-1]
    truncation = success.truncation
    if last.spread.anytime and last.spread.truncation is not None:
        truncation = max(truncation or 0.0, last.truncation)  # its ends count on this radius
    if truncation is None and (last.truncation == 0 or _fits(task, last, success, last.truncation)):
        truncation = last.truncation
    guarantee, objection = weakest(success.guarantee, last.spread.guarantee), ""
    if guarantee != "empirical":
        objection = _objection(task, history, success, guarantee, truncation or 0.0)
        guarantee = "empirical" if objection else guarantee
    warnings = []
    if guarantee != success.guarantee:
        objection = objection or f"its last interval is only {last.spread.guarantee}"
        warnings.append(f"the policy's {success.guarantee} claim is lowered: {objection}")

    assumptions = list(success.assumptions)
    if guarantee == "empirical":
        assumptions.append("the policy's checks reflect the error; no bound on the risk backs them")
    else:
        assumptions += _rests_on(task, last, success)
    if truncation is None:
        assumptions.append(
            f"the claim is about the value at order {last.order}, not the true value: "
            "nothing bounds the truncation bias"
        )
    claim: Claim = "value-at-order" if truncation is None else "true-value"
    bias = (truncation or 0.0) + (success.plug_in or 0.0)
    return Verdict(guarantee, claim, tuple(dict.fromkeys(assumptions)), tuple(warnings), bias)


def _objection(
    task: Task, history: History, success: Succeed, guarantee: Guarantee, truncation: float
) -> str:
    """Return why the readings do not support the claim, if they do not."""
    last = history[-1]
    if not _fits(task, last, success, truncation):
        return "its interval and bias radii do not imply the claim"
    if last.degenerate and not last.spread.covers_rare and task.bounds is None:
        return "its samples never varied, and no known bound makes up for that"
    # A level is 1 - risk, which rounds a tiny risk.
    allowed = task.risk * _ROUNDING + 2e-16 * len(history)
    spent = (
        0.0 if last.samples == task.population_size else _risk_spent(history, guarantee, success)
    )
    if spent > allowed:
        return f"its intervals spend a risk of {spent:.3g}, and {task.risk:g} is allowed"
    if "dependent" in task.abilities and last.spread.effective_samples is None:
        return "its interval is for independent samples; for a chain use FixedWidth"
    if "needs_table" in task.abilities and success.plug_in is None:
        return (
            "this estimator has a plug-in bias that its samples do not show; give the policy a "
            "calibration table that bounds it"
        )
    return ""


def _rests_on(task: Task, last: Reading, success: Succeed) -> list[str]:
    sampling = {INDEPENDENT: IN_RANDOM_ORDER} if task.population_size else {}
    assumptions = [sampling.get(sentence, sentence) for sentence in last.spread.assumptions]
    source = getattr(last.interval, "sequence", None) or last.interval
    if source is not None and not type(source).__module__.startswith("stopkit."):
        assumptions.append(
            f"{USERS_BOUND} {type(source).__name__} is as it declares; `stopkit check` measures it"
        )
    exact = last.spread.guarantee == "finite-sample" and last.spread.covers_rare
    covers_truth = last.spread.truncation is not None or last.samples == task.population_size
    if "terms" not in task.abilities and success.plug_in is None and not (covers_truth or exact):
        assumptions.append(NO_PLUG_IN_BIAS if last.spread.plug_in is None else SHOWN_PLUG_IN_BIAS)
    return assumptions


def _fits(task: Task, last: Reading, success: Succeed, truncation: float) -> bool:
    bias = truncation + (success.plug_in or 0.0)
    if success.is_test:
        above = success.exceeds is None or last.floor - bias > success.exceeds
        return above and (success.below is None or last.ceiling + bias < success.below)
    estimate = last.estimate if success.estimate is None else success.estimate
    return last.radius_about(estimate) + bias <= task.tolerance.at(estimate) * _ROUNDING


def _risk_spent(history: History, guarantee: Guarantee, success: Succeed) -> float:
    """Add up the risks of all the looks on which the policy could have stopped."""
    last = history[-1]
    held_out = math.fsum(1 - reading.level for reading in history if reading.held_out)
    if last.held_out:
        return held_out
    if guarantee == "asymptotic" and not success.is_test and not last.spread.anytime:
        # Chow and Robbins (1965): waiting for a width costs nothing in the limit. A test does.
        return held_out + 1 - last.level

    def place(reading: Reading) -> Hashable:
        if last.spread.anytime:
            return reading.order
        return reading.order, reading.samples, *(seen.samples for seen in reading.strata.values())

    explored = [reading for reading in history if not reading.held_out]
    alike = [reading for reading in explored if type(reading.interval) is type(last.interval)]
    looks = {(r.interval, r.level, place(r)): 1 - r.level for r in alike}
    # A look with another interval, or with none, still chooses where the last one is taken.
    others = set(map(place, explored)) - {where for _, _, where in looks}
    return held_out + math.fsum(looks.values()) + len(others) * (1 - last.level)
