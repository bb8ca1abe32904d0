"""The outcome of a choice among candidates."""

from __future__ import annotations

import textwrap
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from stopkit.core.result import Result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_LISTED, _MOST_COLOURED = 12, 8
_VIEW_FROM = 0.1  # of the readings: the first means would flatten all the rest


@attrs.frozen(kw_only=True)
class Selection(Result):
    """The result of ``best``. Its ``estimate`` is the leader's lead over its nearest rival.

    ``samples`` is the most that one candidate took, and ``total_samples`` counts every call.
    """

    winner: Hashable | None
    """A candidate within ``indifference`` of the best; None if none was shown to be."""
    indifference: float
    minimize: bool
    means: Mapping[Hashable, float] = attrs.field(hash=False)
    """Each over the candidate's own samples, so those of early drops are rough."""
    calls: Mapping[Hashable, int] = attrs.field(hash=False)
    dropped_at: Mapping[Hashable, int | None] = attrs.field(hash=False)
    """The samples after which each was dropped; None for those that never were."""

    @property
    def decision(self) -> Any:
        """The winner."""
        return self.winner

    def is_false_stop(self, reference: Any) -> bool:
        """Return whether the winner is worse than it claims, given each candidate's true mean."""
        if not self.success:
            return False
        merits = {name: self._sign * reference[name] for name in self.means}
        gap = max(merits.values()) - merits[self.winner]
        return bool(gap > 0 and gap >= self.indifference * (1 - 1e-9))

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each candidate, in the order of their standing."""
        import pandas as pd

        names = self._ranked()
        columns = {"mean": self.means, "calls": self.calls, "dropped_at": self.dropped_at}
        table = {title: [column[name] for name in names] for title, column in columns.items()}
        index = pd.Index(names, name="candidate", tupleize_cols=False)
        return pd.DataFrame(table, index).astype({"dropped_at": "Int64"})

    def plot(self, axes: Axes | None = None) -> Axes:
        """Draw each candidate's running mean, up to where it was dropped."""
        from matplotlib import pyplot

        if axes is None:
            axes = pyplot.subplots(figsize=(8, 4), layout="constrained")[1]
        places = {name: at for at, name in enumerate(self.means)}
        settled, lines, labels = [], [], []
        readings = [list(step.reading.strata.values()) for step in self.trace]
        for rank, name in enumerate(self._ranked() if readings else ()):
            seen = {each[places[name]].samples: each[places[name]].mean for each in readings}
            counts, means = list(seen), self._sign * np.array(list(seen.values()))
            colour = f"C{rank}" if rank < _MOST_COLOURED else "0.75"
            [line] = axes.plot(counts, means, color=colour, lw=1 if rank else 2, zorder=-rank)
            end = "o" if self.dropped_at[name] is None else "x"
            axes.plot(counts[-1], means[-1], end, color=colour)
            if rank < _MOST_COLOURED:
                lines.append(line)
                labels.append(str(name).replace("$", r"\$"))
            settled += list(means[int(_VIEW_FROM * len(means)) :])
        if settled and (reach := float(np.ptp(settled))):
            axes.set_ylim(min(settled) - reach / 10, max(settled) + reach / 10)
        axes.set(xlabel="samples (a cross marks a drop)", ylabel="running mean")
        axes.set_title(textwrap.fill(self._head(), 80), fontsize="medium", parse_math=False)
        blank = [""] * len(lines)  # before 3.10, matplotlib drops a label that starts with "_"
        legend = axes.legend(lines, blank, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)
        return axes

    @property
    def _sign(self) -> int:
        return -1 if self.minimize else 1

    def _ranked(self) -> list[Hashable]:
        def standing(name: Hashable) -> tuple[float, float]:
            return -(self.dropped_at[name] or np.inf), -self._sign * self.means[name]

        return sorted(self.means, key=standing)

    def _head(self) -> str:
        if not self.success:
            return super()._head().replace("No success", "Undecided", 1)
        best = f"the {'lowest' if self.minimize else 'highest'} mean {self.scope}".rstrip()
        zone = f", or is within {self.indifference:.12g} of it" if self.indifference else ""
        return f"Success ({self.guarantee}): {self.winner!r} has {best}{zone}"

    def _lines(self) -> list[tuple[str, str]]:
        names, lines = self._ranked(), []
        for name in names[:_MOST_LISTED]:
            dropped = f", dropped after {at:,}" if (at := self.dropped_at[name]) else ""
            lines += [
                (f"{name}:", f"mean {self.means[name]:.6g}, {self.calls[name]:,} calls{dropped}")
            ]
        rest = f"; to_frame() has all {len(names)} candidates" * (len(names) > _MOST_LISTED)
        return [*lines, ("in all:", f"{self.total_samples:,} calls{rest}"), *super()._lines()[1:]]
