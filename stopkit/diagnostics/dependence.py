"""Whether a value follows the ones before it.

Each centred value is multiplied by the sum of the last few. For independent values these products
form a martingale, whose tail Bennett's inequality bounds. A normal tail would not do: two rare
events that are neighbours by chance are many standard errors.

Only positive dependence is objected to, since only that makes an interval too narrow.
"""

import math

import numpy as np

from stopkit.bounds.arrays import Array
from stopkit.diagnostics.objection import FALSE_ALARM, Objection

FOR_CLUSTERS, FOR_SERIES = "make one sample of each such cluster", "use the estimator Chain"
ORDER_ADVICE = (
    f"if rows share an item, a passage or a user, {FOR_CLUSTERS}; for a time series or a Markov "
    f"chain, {FOR_SERIES}; shuffle only independent rows that were merely sorted, since shuffling "
    "hides dependence and does not remove it"
)
"""What to do about samples whose order is not random."""

ENOUGH_TO_JUDGE = 512
_FEWEST_TO_JUDGE = 64
_SUSPECT, _SEEN = 1.7, 4.0  # standard errors of a lag-1 correlation
_WINDOWS = (1, 8, 64)  # powers of two
_LEAST_WINDOWS = 8  # that must fit in the values
_CLIPPED = 50  # one value in this many, at each end: an outlier would hide the rest
_FAR = 4.0  # times the clipped range; so wide a range means rare events, which may come in runs


def serial_dependence(values: Array, alarm: float = FALSE_ALARM) -> Objection | None:
    """Object to values that lie nearer to their predecessors than independent ones would.

    >>> serial_dependence(np.repeat(np.random.default_rng(0).random(50), 8)).test
    'dependence'
    """
    if len(values) < 2 * _LEAST_WINDOWS:
        return None
    ordered, cut = values.copy(), len(values) // _CLIPPED
    ordered.sort()
    least, low, high, most = map(ordered.item, (0, cut, -1 - cut, -1))
    views = []
    if low < high:
        clipped = values if (low, high) == (least, most) else values.clip(low, high)
        views.append((clipped - low) / (high - low))
    if most - least > _FAR * (high - low):
        views.append((values - low) / (most - least))
    for view in views:
        view -= np.add.reduce(view) / len(view)
        if evidence := _evidence(view, alarm / len(views)):
            return Objection(
                "dependence", f"the samples are not independent: {evidence}; {ORDER_ADVICE}"
            )
    return None


def samples_to_judge(values: Array) -> int:
    """Return a count to go on to, if the values are too few for the test to clear them; else 0.

    >>> samples_to_judge(np.repeat([1.0, 0.9], 50)), samples_to_judge(np.tile([1.0, 0.9], 50))
    (200, 0)
    """
    if (count := len(values)) < _FEWEST_TO_JUDGE:
        return _FEWEST_TO_JUDGE
    if count >= ENOUGH_TO_JUDGE or values.min() == values.max():
        return 0
    scores = (values - values.mean()) / np.ptp(values)
    follows = scores[1:] @ scores[:-1] > _SUSPECT / math.sqrt(count) * (scores @ scores)
    return min(2 * count, ENOUGH_TO_JUDGE) if follows else 0


def unseen_correlation(count: int) -> float:
    """Return the lag-1 correlation that the test may well miss in ``count`` values."""
    return min(_SEEN / math.sqrt(count), 1.0)


def _evidence(scores: Array, alarm: float) -> str:
    """Describe the significant window that adds most to the variance of the mean, if any.

    A correlation of 0.02 looks harmless, but over 64 neighbours it more than triples the variance.
    """
    variance = float(scores.dot(scores)) / len(scores)
    threshold = -math.log(alarm)  # Bennett's bound is loose by more than the number of windows
    significant, past, covered = [], scores[:-1], 1
    for window in _WINDOWS:
        if len(scores) < _LEAST_WINDOWS * window:
            break
        while covered < window:  # the sum of the values before each, from two of half as many
            past, covered = past[covered:] + past[:-covered], 2 * covered
        excess, spread = float(past.dot(scores[window:])), variance * float(past.dot(past))
        if excess > 0 and excess * excess > 2 * threshold * spread:  # else Bennett's is lower still
            jump = abs(scores).max() * abs(past).max()
            ratio = jump * excess / spread
            if spread / jump**2 * ((1 + ratio) * math.log1p(ratio) - ratio) > threshold:
                significant.append((1 + 2 * excess / (variance * len(scores)), window))
    if not significant:
        return ""
    factor, window = max(significant)
    return (
        f"each is correlated with the {'one' if window == 1 else window} before it, which alone "
        f"multiplies the variance of their mean by about {factor:.3g}"
    )
