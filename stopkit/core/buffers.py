"""Samples as arrays: what may become one, and an array that grows."""

import math
from collections.abc import Sized
from typing import Any

import numpy as np

from stopkit.bounds.arrays import Array, extremes_of
from stopkit.bounds.bounded import check_within
from stopkit.core.errors import InputError, shown

_FIRST_BYTES = 1 << 15  # so that a short run never has to move its rows
_NO_ROWS: Array = np.empty(0)


def as_rows(samples: Any) -> Array:
    """Return samples as an array, or refuse those that would lose something on the way."""
    if type(samples) is np.ndarray:
        return samples
    parts = samples if isinstance(samples, list | tuple) else (samples,)
    if any(isinstance(part, np.ma.MaskedArray) and np.ma.is_masked(part) for part in parts):
        raise InputError(
            "some samples are masked, and would count as numbers; drop them with .compressed(), "
            "or fill them"
        )
    try:
        return np.asarray(samples)
    except ValueError:
        raise InputError("the samples differ in length; give every row the same shape") from None


def as_numbers(values: Any, who: str) -> Array:
    """Return real numbers as floats. ``who`` needs them, for the message."""
    if (rows := as_rows(values)).dtype.kind in "biuf":
        return np.asarray(rows, float)
    if rows.dtype.kind == "c":
        if rows.imag.any():
            raise InputError(
                f"{who} takes real numbers, and these are complex; use .real, .imag or abs()"
            )
        rows = rows.real
    if rows.dtype.kind in "mM":
        raise InputError(f"{who} takes numbers, and these are times; divide them by a unit of time")
    try:
        return np.asarray(rows, dtype=float)
    except (TypeError, ValueError):
        stray = next(item for item in rows.ravel().tolist() if not _is_number(item))
        row = isinstance(stray, Sized) and not isinstance(stray, str)
        fix = "pick one number of each row" if row else "fix or drop it"
        raise InputError(f"{who} takes numbers, got {shown(stray)}; {fix}") from None


def _is_number(item: Any) -> bool:
    try:
        float(item)
    except (TypeError, ValueError):
        return False
    return not hasattr(item, "__len__") or isinstance(item, str)


class RowBuffer:
    """An array that grows at its end, can let go of its start, and hands out read-only views."""

    def __init__(self) -> None:
        self._store = _NO_ROWS
        self.first = self.count = 0

    def extend(self, rows: Array) -> None:
        """Append a copy of ``rows``."""
        kept, store, shape = self.count - self.first, self._store, rows.shape[1:]
        end = kept + len(rows)
        if not self.count:
            row_bytes = max(rows.itemsize * math.prod(shape), 1)
            store = np.empty((max(end, _FIRST_BYTES // row_bytes), *shape), rows.dtype)
        elif shape != store.shape[1:]:
            raise InputError(
                f"each sample must have the shape {store.shape[1:]} of the earlier ones, "
                f"got {shape}"
            )
        elif end > len(store) or rows.dtype != store.dtype:
            store = np.empty((max(end, 2 * kept), *shape), np.result_type(store, rows))
            store[:kept] = self._store[:kept]
        store[kept:end] = rows
        self._store, self.count = store, self.first + end

    def head(self, count: int, start: int = 0) -> Array:
        """Return the rows from ``start`` up to ``count``."""
        if start < self.first:
            raise InputError("this run keeps no samples, since its policy says that it needs none")
        view = self._store[start - self.first : count - self.first]
        view.setflags(write=False)
        return view

    def forget(self, count: int) -> None:
        """Let go of the first ``count`` rows. Views of them must no longer be used."""
        kept = self.count - count
        self._store[:kept] = self._store[count - self.first : self.count - self.first]
        self.first = count


def check_range(values: Array, bounds: tuple[float, float]) -> None:
    """Refuse a finite value outside ``bounds``. One that is not finite ends the run instead."""
    least, most = extremes_of(values)
    if not (bounds[0] <= least and most <= bounds[1]):
        try:
            check_within(values[np.isfinite(values)], bounds)
        except ValueError as error:
            raise InputError(f"{error}; widen the bounds or fix the samples") from None
