"""The outcome of one run."""

from __future__ import annotations

import html
import math
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import attrs

from stopkit.core.actions import Gates
from stopkit.core.formatting import rounded, to_digits
from stopkit.core.reading import Guarantee, Reading
from stopkit.core.reasons import Reason
from stopkit.diagnostics.objection import Objection

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Claim: TypeAlias = Literal["none", "true-value", "value-at-order"]


@attrs.frozen
class Step:
    """One reading, and the gates that the policy held it against."""

    reading: Reading
    gates: Gates = attrs.field(hash=False)

    @property
    def order(self) -> int:
        """The reading's order."""
        return self.reading.order

    @property
    def samples(self) -> int:
        """The reading's sample count."""
        return self.reading.samples

    @property
    def estimate(self) -> float:
        """The reading's estimate."""
        return self.reading.estimate

    @property
    def width(self) -> float:
        """The width of the reading's interval."""
        return self.reading.width

    @property
    def change(self) -> float:
        """The reading's distance from the order below."""
        return self.reading.change


@attrs.frozen(kw_only=True, slots=False)  # so that it is quick to copy
class Result:
    """An estimate, and whether it may be called accurate. The numbers are the last reading's."""

    success: bool
    reason: Reason
    estimate: float = math.nan
    order: int = 0
    samples: int = 0
    """The terminal count of exploration samples."""
    total_samples: int = 0
    """Every sample used, held-out batches included."""
    low: float = math.nan
    high: float = math.nan
    width: float = math.nan
    change: float = math.nan
    tolerance: float = attrs.field(default=math.nan, eq=str)  # as text, NaN equals itself
    """The error that is acceptable around this estimate; NaN for a test, which has none."""
    guarantee: Guarantee = "empirical"
    """What backs a success. A run that did not succeed claims nothing, and has the weakest."""
    claim: Claim = "none"
    """Whether a success is about the true value, or only the limit of the estimate at ``order``."""
    exceeds: float | None = None
    """If set, the success says that the value is above this, not that the estimate is accurate."""
    below: float | None = None
    """If set, the success says that the value is below this."""
    policy: str = ""
    """The name of the rule."""
    risk: float = math.nan
    cost: float = 0.0
    """Of all samples: each once, at the costliest order that read it, or at its stratum's cost."""
    more_samples: int | None = None
    """About how many more would earn a guarantee; 0 if none are needed, None if it is unknown."""
    effective_samples: float | None = None
    """For dependent samples: how many independent ones they are worth."""
    rarest: float | None = None
    """If the guarantee is asymptotic: the chance of the commonest event that it may have missed."""
    objections: tuple[Objection, ...] = ()
    """What the tests of the samples, or the estimator, had against a guarantee."""
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    trace: tuple[Step, ...] = attrs.field(default=(), repr=False)
    notes: tuple[str, ...] = ()
    """How the samples were read, and what the estimate is where that is not plain."""
    scope: str = ""
    """The items that the claim is confined to, if it is: such as "over these 200 items"."""
    warmup: int = 0
    """The first steps of a series that were left out."""
    data: Any = attrs.field(default=None, repr=False, eq=False)
    """The samples of ``estimate``, ``decide``, ``compare`` or ``best``, in the order of their use.
    None if a ``draw`` gave more than can be kept."""
    inputs: Any = attrs.field(default=None, repr=False, eq=False)
    """The seed of each of those samples, or the position of its item."""
    from_log: int = attrs.field(default=0, repr=False, eq=False)
    """The calls that were read from a log, and not made again."""

    @property
    def decision(self) -> str | None:
        """For a test that succeeded: ``"above"``, ``"below"`` or ``"tie"``. Otherwise None."""
        if self.exceeds is None:
            return None if self.below is None else "below"
        return "above" if self.below is None else "tie"

    @property
    def sample_estimate(self) -> float:
        """The samples' own estimate, such as their mean. ``estimate`` may be a midpoint."""
        return self.trace[-1].estimate if self.trace else self.estimate

    def is_false_stop(self, reference: float) -> bool:
        """Return whether the run claimed success and ``reference`` shows it to be wrong."""
        if self.exceeds is None and self.below is None:
            return self.success and abs(self.estimate - reference) > self.tolerance
        too_low = self.exceeds is not None and reference <= self.exceeds
        return self.success and (too_low or (self.below is not None and reference >= self.below))

    def to_frame(self) -> pd.DataFrame:
        """Return the trace: one row a reading, with a column for each gate."""
        import pandas as pd

        names = ("order", "samples", "estimate", "low", "high", "change", "level", "held_out")
        rows = [
            {name: getattr(step.reading, name) for name in names}
            | {f"gate: {name}": passed for name, passed in step.gates.items()}
            for step in self.trace
        ]
        return pd.DataFrame(rows, columns=None if rows else names)

    def plot(self, axes: Axes | None = None) -> Axes:
        """Draw the interval closing on the tolerance, on ``axes`` or in a new figure."""
        from stopkit.core.result_plot import draw_result

        readings = [step.reading for step in self.trace]
        return draw_result(axes, readings, self.estimate, self._targets(), self._head())

    def _targets(self) -> dict[str, list[float]]:
        """Return the values that the interval is held against, under their name in the plot."""
        if tested := [target for target in (self.exceeds, self.below) if target is not None]:
            return {"target": tested}
        ends = [self.estimate - self.tolerance, self.estimate + self.tolerance]
        return {"tolerance": ends} if math.isfinite(self.tolerance) else {}

    def _head(self) -> str:
        if not self.success:
            return f"No success. {self.reason!s}"
        value = f"the value {self.scope}" if self.scope else "the true value"
        if self.claim == "value-at-order":
            value = f"the value at order {self.order} (not the true value)"
        sides = (("exceeds", self.exceeds), ("is below", self.below))
        if tested := [f"{verb} {target:.15g}" for verb, target in sides if target is not None]:
            return f"Success ({self.guarantee}): {value} {' and '.join(tested)}"
        estimate, within = rounded(self.estimate, self.tolerance), to_digits(self.tolerance, 3, +1)
        return f"Success ({self.guarantee}): {estimate} is within {within} of {value}"

    def _lines(self) -> list[tuple[str, str]]:
        """Return what follows the head, each line with its heading."""
        fine = min(filter(lambda size: size > 0, (self.tolerance, self.width)), default=0.0)
        used = f"{self.samples:,} samples"
        if self.total_samples != self.samples:
            used += f" ({self.total_samples:,} in all)"
        if self.effective_samples is not None:
            used += f", worth {self.effective_samples:,.0f} independent ones"
        interval = f"interval [{rounded(self.low, fine, -1)}, {rounded(self.high, fine, +1)}]"
        if self.low == -math.inf and self.high == math.inf:
            interval = "no interval yet"
        orders = [f"order {self.order}"] if self.order > 1 or self.claim == "value-at-order" else []
        return [
            ("estimate", ", ".join([rounded(self.estimate, fine), interval, *orders, used])),
            *[("rule:", f"{self.policy}, at a risk of {self.risk:g}")] * bool(self.policy),
            *(
                [("needs:", f"about {self.more_samples:,} more samples")]
                if self.more_samples
                else ()
            ),
            *[("log:", f"{self.from_log:,} calls came from it")] * bool(self.from_log),
            *(("note:", line) for line in self.notes),
            *(("assumes:", line) for line in self.assumptions),
            *(("warning:", line) for line in self.warnings),
        ]

    def __str__(self) -> str:
        return "\n".join([self._head(), *(f"  {name} {line}" for name, line in self._lines())])

    def _repr_html_(self) -> str:
        earned = "green" if self.guarantee != "empirical" else "darkorange"
        style = "text-align:left;vertical-align:top;padding-right:1em;white-space:pre-line"
        cell = f'<{{0}} style="{style}">{{1}}</{{0}}>'.format
        texts = (map(html.escape, (name.removesuffix(":"), line)) for name, line in self._lines())
        rows = "".join(f"<tr>{cell('th', name)}{cell('td', line)}</tr>" for name, line in texts)
        return (
            f'<div style="border-left:4px solid {earned if self.success else "crimson"};'
            f'padding-left:0.8em"><b>{html.escape(self._head())}</b><table>{rows}</table></div>'
        )
