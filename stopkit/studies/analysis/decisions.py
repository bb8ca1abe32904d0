"""The operating characteristics of tests: type I error, power and expected sample count."""

import numpy as np
import pandas as pd

from stopkit.studies.analysis.cube import by_cell
from stopkit.studies.analysis.metrics import rate_columns, sound
from stopkit.studies.analysis.performance import mean_and_error

NEEDED = ("reason", "exceeds", "below", "total_samples")

_UPPER_QUANTILE = 0.975  # of a 95% interval


def characteristics(runs: pd.DataFrame, counts: pd.DataFrame) -> pd.DataFrame:
    """Return each cell's rates with 95% Wilson bounds, and its mean count with a 95% t interval.

    Each decision rejects a hypothesis: "above" rejects that the value is at most ``exceeds``. So a
    wrong decision is a type I error, and the power is the rate of right ones.
    """
    from scipy.special import stdtrit

    wrong, judged = counts["false_stops"], counts["runs"] * counts["false_stops"].notna()
    above, below = runs["exceeds"].notna(), runs["below"].notna()  # a tie has both
    mean, error = mean_and_error(sound(runs, runs["total_samples"]))
    radius = error * stdtrit((counts["runs"] - counts["failed"]).to_numpy() - 1, _UPPER_QUANTILE)
    return pd.DataFrame(
        rate_columns("type_i_error", wrong.fillna(0), judged)
        | rate_columns("power", (counts["stops"] - wrong).fillna(0), judged)
        | rate_columns("above_rate", by_cell(runs, above & ~below).sum(1), counts["runs"])
        | rate_columns("below_rate", by_cell(runs, below & ~above).sum(1), counts["runs"])
        | {"expected_samples": mean, "expected_samples_low": np.maximum(mean - radius, 0)}
        | {"expected_samples_high": mean + radius}
    )
