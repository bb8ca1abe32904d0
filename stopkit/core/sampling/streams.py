"""Matched random streams: every number is a function of where it is used, not of when."""

from __future__ import annotations

import hashlib
import math
import struct
from collections.abc import Hashable
from functools import lru_cache
from typing import Any

import attrs
import numpy as np

from stopkit.bounds.arrays import Array
from stopkit.core.buffers import RowBuffer, as_rows
from stopkit.core.errors import InputError, checked, whole
from stopkit.core.sampling.abilities import KnownAbilities
from stopkit.core.sampling.seeding import generator, tabled_generator

SAMPLING, RESAMPLING, ORDERING, STRATA, CHAINS = range(5)

_KEY, _POOL_BITS = struct.Struct("<2IQ"), 128
LARGEST_SEED = 10**1000
FIRST_BLOCK = 16
LARGEST_BLOCK = 1 << 14
_FIRST_STRATUM_BLOCK = 4
_STRATUM_BLOCKS = 5  # as a shift: 16 blocks to a doubling


@attrs.frozen
class Streams:
    """The random numbers of one replicate of one scenario."""

    seed: int = attrs.field(validator=checked(whole, 0, LARGEST_SEED))
    scenario: int = attrs.field(default=0, validator=checked(whole, 0))
    replicate: int = attrs.field(default=0, validator=checked(whole, 0))

    def rng(self, purpose: int, batch: int, block: int) -> np.random.Generator:
        """Return the generator for one block. Batch 0 is exploration; 1, 2, ... are held out."""
        head = _entropy(self.seed, purpose, batch, self.scenario)
        # A lone run is replicate 0, and would pay for a table of seeds that it hardly uses.
        one_of_many = purpose == SAMPLING and self.replicate > 0
        return (tabled_generator if one_of_many else generator)(head, int(self.replicate), block)


@lru_cache(maxsize=64)
def _entropy(seed: int, purpose: int, batch: int, scenario: int) -> bytes:
    """Return the first words that ``SeedSequence(seed, spawn_key=key)`` would mix.

    Fixed widths keep the parts of the key from running together.
    """
    seed_bytes = 4 * math.ceil(max(int(seed).bit_length(), _POOL_BITS) / 32)
    return int(seed).to_bytes(seed_bytes, "little") + _KEY.pack(purpose, batch, int(scenario))


class Stream:
    """An endless stream of samples, whose first M are the same by whatever steps they are read.

    ``draw(16)`` twice need not equal ``draw(32)``, so samples are drawn in blocks of fixed sizes
    (16, 16, 32, 64, ... up to 16,384), each from its own generator.
    """

    def __init__(self, estimator: Any, streams: Streams, batch: int = 0) -> None:
        self._estimator, self._streams, self._batch = estimator, streams, batch
        self.rows = RowBuffer()
        self._blocks = 0

    def head(self, count: int, start: int = 0) -> Array:
        """Return the samples from ``start`` up to ``count``."""
        rows = self.rows
        while rows.count < count:
            rows.extend(self._next_block())
            self._blocks += 1
        return rows.head(count, start)

    def _next_block(self) -> Array:
        size = min(self.rows.count or FIRST_BLOCK, LARGEST_BLOCK)
        rng = self._streams.rng(SAMPLING, self._batch, self._blocks)
        return self._sized(self._draw(size, rng), size)

    def _draw(self, size: int, rng: np.random.Generator) -> Any:
        return self._estimator.draw(size, rng)

    def _sized(self, drawn: Any, size: int, call: str = "draw") -> Array:
        block = as_rows(drawn)
        if not block.ndim or len(block) != size:
            raise InputError(
                f"{type(self._estimator).__name__}.{call}({size}, rng) must return {size} rows, "
                f"got an array of shape {block.shape}"
            )
        return block


class ChainStream(Stream):
    """A stream of dependent samples. The chain's state lives here, so each run starts afresh."""

    def __init__(self, estimator: Any, streams: Streams, batch: int = 0) -> None:
        super().__init__(estimator, streams, batch)
        self._step = estimator.chain(streams.rng(CHAINS, batch, 0))

    def _draw(self, size: int, rng: np.random.Generator) -> Any:
        return self._step(size)


class StratumStream(Stream):
    """The stream of one stratum. Its samples can be expensive, so its blocks are small."""

    def __init__(
        self, offer: KnownAbilities, stratum: Hashable, streams: Streams, batch: int
    ) -> None:
        super().__init__(offer.estimator, streams, batch)
        self._offer, self._stratum = offer, stratum
        name = int.from_bytes(hashlib.sha256(repr(stratum).encode()).digest()[:8])
        self._rng = streams.rng(STRATA, batch, name)

    def _next_block(self) -> Array:
        size = whole_blocks(self.rows.count + 1) - self.rows.count
        drawn = self._estimator.draw_stratum(self._stratum, size, self._rng)
        return self._offer.stratum_values(self._stratum, self._sized(drawn, size, "draw_stratum"))


def whole_blocks(count: int) -> int:
    """Return the samples that a stratum draws to give ``count``: at most a sixteenth more, or 3.

    >>> whole_blocks(16), whole_blocks(17), whole_blocks(1000)
    (16, 20, 1024)
    """
    size = min(
        max(1 << (count - 1).bit_length() >> _STRATUM_BLOCKS, _FIRST_STRATUM_BLOCK), LARGEST_BLOCK
    )
    return -(-count // size) * size
