"""Bets that settle on which side of a threshold a bounded mean lies, at the cost of Wald's test."""

from typing import ClassVar

import attrs
import numpy as np

from stopkit.bounds.arrays import Array, running_sum
from stopkit.bounds.bounded import Betting, Moment
from stopkit.bounds.sequence import Guarantee, Request, Running

_MOST_STAKED = 0.9  # of the capital, on any one value
_CAUTION = 2.0  # standard errors by which the mean must pass the zone before the stakes rise
_EDGE = 1e-9


class ZoneBetting(Betting):
    """``Betting``, with one bettor against each edge of an indifference zone.

    The stake is the zone's width over the variance that the values would have at the other edge,
    which for a fair coin is Wald's likelihood ratio. It rises once the mean is plainly beyond the
    zone. Stakes affect the cost only, so this is a confidence sequence like its parent.
    """

    def __init__(self, request: Request, threshold: float, indifference: float) -> None:
        super().__init__(request.range, risk=request.risk)
        floor, span = self.bounds[0], self.bounds[1] - self.bounds[0]
        self._threshold_scaled, self._zone = (threshold - floor) / span, indifference / span
        self._middle = self._mirror + self._sign * self._threshold_scaled
        self._distances: Array = np.array([self._squares])
        """The sum of squared distances from the threshold, before each value and after the last."""

    def _one_by_one(self, x: Array, times: Array) -> list[float]:
        self._distances = running_sum(self._distances[-1], (x - self._threshold_scaled) ** 2)
        return super()._one_by_one(x, times)

    def _bet(self, mean: Moment, variance: Moment, times: Moment) -> tuple[Array, Array]:
        lead = self._mirror + self._sign * mean - self._middle
        plain_lead = lead - _CAUTION * np.sqrt(variance / times)
        edge = (self._middle - self._zone).clip(_EDGE, 1)
        square = self._distances[:-1] / times if np.ndim(times) else variance + lead * lead
        at_edge = np.maximum(square - self._zone**2, square / 2)
        wish = (self._zone + np.maximum(self._zone, plain_lead)) / at_edge
        return np.minimum(wish, _MOST_STAKED / edge), edge


@attrs.frozen
class ZoneBound:
    """``ZoneBetting``, for terms within declared bounds."""

    threshold: float
    indifference: float

    guarantee: ClassVar[Guarantee] = "finite-sample"
    needs_bounds: ClassVar[bool] = True

    def start(self, request: Request) -> Running:
        return ZoneBetting(request, self.threshold, self.indifference)
