"""The generators that NumPy's ``SeedSequence`` gives, with many of them seeded at once.

A stream has a generator for each block, and to seed them one by one takes a tenth of a cheap run.
The replicate and the block end the entropy, so NumPy mixes all that comes before them, and the rest
of its hash is done here for a table of both. NumPy keeps that hash the same in every release.
"""

from __future__ import annotations

import struct
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from stopkit.bounds.arrays import Array

_TAIL = struct.Struct("<2Q")  # the replicate and the block
_SIDE = 16  # replicates and blocks in a table
_POOL, _STATE = 4, 8  # words of 32 bits
# SeedSequence's constants: the first factor of each hash with its growth, and the mixer's weights.
_ENTROPY_HASH, _STATE_HASH = (0x43B0D7E5, 0x931E8875), (0x8B51F9DD, 0x58F38DED)
_POOL_WEIGHT, _WORD_WEIGHT = np.uint32(0xCA01F9DD), np.uint32(0x4973F715)


def generator(head: bytes, replicate: int, block: int) -> np.random.Generator:
    """Return the generator whose entropy is ``head``, then the replicate and the block."""
    return np.random.Generator(np.random.PCG64(_sequence(head, replicate, block)))


def tabled_generator(head: bytes, replicate: int, block: int) -> np.random.Generator:
    """Return the same generator: sooner if its neighbours are wanted too, and later if not."""
    row, column = replicate % _SIDE, block % _SIDE
    state = _states(head, replicate - row, block - column)[row, column]
    seeds: Any = _KnownState(state, (head, replicate, block))
    return np.random.Generator(np.random.PCG64(seeds))


def _sequence(head: bytes, replicate: int, block: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(np.frombuffer(head + _TAIL.pack(replicate, block), "<u4"))


class _KnownState:
    """Stands for a ``SeedSequence``, which is made only if a user's code spawns or reads it."""

    def __init__(self, state: Array | None, key: tuple[bytes, int, int]) -> None:
        self._state, self._key = state, key

    @cached_property
    def _whole(self) -> np.random.SeedSequence:
        return _sequence(*self._key)

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Array:
        state, self._state = self._state, None  # the first call is PCG64's
        return self._whole.generate_state(n_words, dtype) if state is None else state

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        return np.random.SeedSequence

    def __getattr__(self, name: str) -> Any:
        return getattr(self._whole, name)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self._whole.__reduce_ex__(protocol)


@lru_cache(maxsize=64)
def _states(head: bytes, first_replicate: int, first_block: int) -> Array:
    """Return the seeds of PCG64, by replicate and block."""
    words = np.frombuffer(head, "<u4")
    pool = np.random.SeedSequence(words).pool
    tail = *_halves(first_replicate)[:, :, None, None], *_halves(first_block)[:, :, None]
    for place, word in enumerate(tail, len(words)):
        hashed = _hashed(word, _factors(*_ENTROPY_HASH, _POOL * place, _POOL))
        pool = _folded(_POOL_WEIGHT * pool - _WORD_WEIGHT * hashed)
    state = _hashed(np.concatenate([pool, pool], axis=-1), _factors(*_STATE_HASH, 0, _STATE))
    return state.astype("<u4").view("<u8").astype(np.uint64)


def _halves(first: int) -> Array:
    """Return the low and the high words of the numbers along one side of a table."""
    return np.array(range(first, first + _SIDE), "<u8").view("<u4").reshape(_SIDE, 2).T


def _factors(first: int, growth: int, used: int, count: int) -> Array:
    """Return the factors for ``count`` words of a hash that has had ``used`` words already."""
    powers = range(used, used + count + 1)
    return np.array([first * pow(growth, k, 2**32) % 2**32 for k in powers], np.uint32)


def _hashed(words: Array, factors: Array) -> Array:
    return _folded((words ^ factors[:-1]) * factors[1:])


def _folded(words: Array) -> Array:
    words ^= words >> 16
    return words
