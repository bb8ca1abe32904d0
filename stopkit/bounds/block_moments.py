"""Scoring a block of values from its moments and extremes, however the block arrives."""

from typing import NamedTuple, Self

import numpy as np

from stopkit.bounds.arrays import Array, extremes_of

_PIECE = 1 << 13  # values that are summed together


class BlockMoments(NamedTuple):
    """The moments and extremes of some values."""

    size: int = 0
    total: float = 0.0
    squares: float = 0.0
    """The sum of squared deviations from their mean, as ``cubes`` is of cubed ones."""
    cubes: float = 0.0
    least: float = np.inf
    most: float = -np.inf

    @classmethod
    def of(cls, values: Array) -> Self:
        """Summarise one value or more."""
        total = float(np.add.reduce(values))
        deviations = values - total / len(values)
        squares, cubes = deviations.dot(deviations), deviations.dot(deviations * deviations)
        return cls(len(values), total, float(squares), float(cubes), *extremes_of(values))

    @property
    def mean(self) -> float:
        """The mean, which rounding does not carry past the extremes."""
        mean = self.total / self.size
        return self.least if mean < self.least else self.most if mean > self.most else mean

    def joined(self, other: "BlockMoments") -> "BlockMoments":
        """Return the summary of both sets of values together."""
        if not self.size:
            return other
        ours, theirs, size = self.size, other.size, self.size + other.size
        step = other.mean - self.mean
        between = step**2 * ours * theirs / size
        lean = between * (ours - theirs) + 3 * (ours * other.squares - theirs * self.squares)
        return BlockMoments(
            size,
            self.total + other.total,
            self.squares + other.squares + between,
            self.cubes + other.cubes + lean * step / size,
            min(self.least, other.least),
            max(self.most, other.most),
        )

    def least_mean_log(self, at_mean: Array, slope: Array) -> Array:
        """Return a lower bound on the mean of log(1 + at_mean + slope (x - mean)) over the values.

        The logarithm's fourth derivative is negative, so it lies above the cubic that meets it at
        both extremes and touches it anywhere between. That cubic's mean depends on three moments
        alone. So it is the logarithm's own mean under the three-point law that has those moments
        and extremes (Gauss-Lobatto). The bound is exact for three distinct values, and otherwise
        loses in the fourth order.
        """
        terms = [share * np.log1p(at_mean + slope * step) for step, share in self._three_points()]
        return np.asarray(sum(terms[1:], terms[0]))

    def _three_points(self) -> list[tuple[float, float]]:
        """Return the deviations from the mean and the weights of that law."""
        below, above = (mean := self.mean) - self.least, self.most - mean
        if not (below > 0 and above > 0):
            return [(0.0, 1.0)]
        variance = self.squares / self.size
        inside = below * above - variance  # the mean of (x - least) (most - x)
        middle = share = 0.0
        if inside > 0:
            middle = ((above - below) * variance - self.cubes / self.size) / inside
            left, right = middle + below, above - middle
            if left > 0 and right > 0:  # only rounding says otherwise, or makes the caps bind
                share = min(inside / left / right, below / left, above / right)
        at_most = (below - share * (middle + below)) / (below + above)
        ends = [(-below, 1 - share - at_most), (above, at_most)]
        return [*ends, (middle, share)] if share else ends


class Block:
    """The block of a stream that is being filled, in constant memory.

    It is summed in pieces of one length, so that its summary is the same to the last bit however
    the stream is cut into updates.
    """

    def __init__(self) -> None:
        self._summed, self._piece, self._held = BlockMoments(), np.zeros(_PIECE), 0

    @property
    def begun(self) -> bool:
        """Whether it holds a value."""
        return bool(self._held or self._summed.size)

    def fill(self, values: Array, size: int) -> tuple[BlockMoments | None, Array]:
        """Take values up to ``size``. Return the summary if that ends the block, and the rest."""
        while len(values):
            whole = min(size - self._summed.size, _PIECE)
            piece, values = values[: whole - self._held], values[whole - self._held :]
            if len(piece) < whole:
                self._piece[self._held : self._held + len(piece)] = piece
                self._held = (self._held + len(piece)) % whole
                if self._held:
                    break
                piece = self._piece[:whole]
            self._summed = self._summed.joined(BlockMoments.of(piece))
            if self._summed.size == size:
                summary, self._summed = self._summed, BlockMoments()
                return summary, values
        return None, values
