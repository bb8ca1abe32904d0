"""Whether the mean stays the same from the first sample to the last.

The partial sums of centred, exchangeable values form a bridge. Measured by the values' own
deviation, it leaves a band as rarely as a Brownian bridge does, or more rarely if they are skewed.
"""

import math

import numpy as np

from stopkit.bounds.arrays import Array
from stopkit.diagnostics.dependence import ORDER_ADVICE
from stopkit.diagnostics.objection import FALSE_ALARM, Objection


def drift(
    sums: Array, counts: Array, deviation: float, alarm: float = FALSE_ALARM
) -> Objection | None:
    """Object to a mean that moves. ``sums`` are those of the first ``counts`` values, up to all.

    >>> values = np.linspace(0, 1, 100)
    >>> drift(values.cumsum(), np.arange(1, 101), values.std()).test
    'drift'
    """
    total, count = sums.item(-1), counts.item(-1)
    bridge = np.abs(sums - counts * (total / count))
    widest = int(bridge.argmax())
    if not bridge.item(widest) > deviation * math.sqrt(count * math.log(2 / alarm) / 2) > 0:
        return None
    early = counts[widest]
    step = (total - sums[widest]) / (count - early) - sums[widest] / early
    return Objection(
        "drift",
        f"the samples do not share one mean: it moves by {step:+.3g} after the first {early:,} of "
        f"{count:,}; {ORDER_ADVICE}; if the source drifts, fix that first",
    )
