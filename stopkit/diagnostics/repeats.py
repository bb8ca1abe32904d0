"""Whether a run of samples comes twice, as from a generator that is seeded anew.

A run's surprise is minus the logarithm of its chance, by the frequencies of its values. Among n
independent values, fewer than n^2 exp(-s) / 2 pairs of equal runs with a surprise of s are
expected. So long runs of zeros are never objected to, and four equal floats in a row are.
"""

import math

import numpy as np

from stopkit.bounds.arrays import Array, running_sum
from stopkit.diagnostics.objection import FALSE_ALARM, Objection

_MIXER, _FIRST_SHIFT, _SECOND_SHIFT = (np.array(n, np.uint64) for n in (0x9E3779B97F4A7C15, 32, 29))
_LONGER = 1.25  # than a run of average surprise needs to be, so that most runs can count


def repeated_block(rows: Array, alarm: float = FALSE_ALARM) -> Objection | None:
    """Object to a run of rows that recurs, and is too unlikely to have done so by chance.

    >>> repeated_block(np.tile(np.random.default_rng(0).integers(2, size=100), 2)).test
    'repeats'
    """
    keys, count = _keys(rows), len(rows)
    ordered, is_edge = keys.copy(), np.ones(count + 1, bool)
    ordered.sort()
    np.not_equal(ordered[1:], ordered[:-1], is_edge[1:-1])
    [edges] = is_edge.nonzero()
    if len(edges) - 1 in (1, count):
        return None
    shares = (edges[1:] - edges[:-1]) / count
    surprises, needed = -np.log(shares), math.log(count * count / (2 * alarm))
    length = math.ceil(_LONGER * needed / shares.dot(surprises))
    if 2 * length > count or _all_differ(runs := _run_keys(keys, length)):
        return None
    sums = running_sum(0.0, surprises[ordered[edges[:-1]].searchsorted(keys)])
    telling = np.flatnonzero(sums[length:] - sums[:-length] >= needed)
    _, firsts, kinds = np.unique(runs[telling], return_index=True, return_inverse=True)
    originals = telling[firsts[kinds]]
    if not (again := originals < telling).any():
        return None
    first, second = originals[again][0] + 1, telling[again][0] + 1
    return Objection(
        "repeats",
        f"the samples repeat: those from number {second:,} on are those from number {first:,} on "
        "again; give each sample only once, and draw only with the generator that is passed in",
    )


def _keys(rows: Array) -> Array:
    """Return one well-mixed integer a row, equal for equal rows."""
    words = np.ascontiguousarray(rows, dtype=complex if rows.dtype.kind == "c" else float)
    keys = _mixed(words.reshape(len(rows), -1).view(np.uint64))
    if keys.shape[1] == 1:
        return keys[:, 0]
    weights = _mixed(np.arange(1, keys.shape[1] + 1, dtype=np.uint64)) | np.uint64(1)
    return np.asarray(keys @ weights)


def _mixed(words: Array) -> Array:
    mixed: Array = words >> _FIRST_SHIFT
    mixed ^= words
    mixed *= _MIXER
    mixed ^= mixed >> _SECOND_SHIFT
    return mixed


def _run_keys(keys: Array, length: int) -> Array:
    """Return a key for each run of ``length``: a polynomial in its rows' keys, modulo 2^64."""
    powers, sums = np.empty_like(keys), np.zeros(len(keys) + 1, np.uint64)
    powers.fill(_MIXER)
    np.multiply.accumulate(powers, out=powers)
    np.add.accumulate(keys * powers, out=sums[1:])
    runs: Array = sums[length:] - sums[:-length]
    runs *= powers[length - 1 :][::-1]  # so that every run has the same powers
    return runs


def _all_differ(keys: Array) -> bool:
    ordered = keys.copy()
    ordered.sort()
    return not np.count_nonzero(ordered[1:] == ordered[:-1])
