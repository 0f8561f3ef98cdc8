"""A smooth surface through what a model leaves over, and how well it is known between the points.

It is Gaussian-process regression (Rasmussen and Williams 2006, chapter 2). How rough the surface is and how noisy
the points are is not known, so the answers for many choices are weighted by how well each explains the points.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from pvlab._model import Floats

_SPAN_K = 50.0  # with this, one unit of either axis changes a cell about as much
_TREND = 0.02  # how far the model may be off in level, in each slope, and in their product
_BENDS = (0.0005, 0.002, 0.006, 0.02, 0.06)  # the size of what is smooth but no trend
_REACHES = ((2.5, 2.5), (0.8, 1.2))  # over which that changes, along temperature and along ln G
_WARM_BENDS, _WARM_REACH = (0.001, 0.003, 0.008), 0.4  # along temperature alone, where each set point has its error
_NOISES = (0.0001, 0.0003, 0.001, 0.002, 0.004, 0.008, 0.02, 0.05)  # in the brightest light
_DIM_NOISE = (0.0, 0.5)  # the power of 1/G with which the noise grows in dim light
_LEVEL_SHARES = (0.0, 1.0)  # beside that noise: the error that one setting of the lamp gives to all its points
_SAME_LEVEL = 0.02  # in ln G
_AT_ONCE = 500  # places; a whole year's hours would take 50 MB
_NEGLIGIBLE = 1e-3  # of the best choice's weight


@dataclass(frozen=True)
class _Shape:
    bend: float
    reach: tuple[float, float]
    warm_bend: float

    def between(self, one: Floats, other: Floats) -> Floats:
        """The covariance of the surface between two sets of places."""
        apart = (one[:, None, :] - other[None, :, :]) / self.reach
        warmer = np.subtract.outer(one[:, 0], other[:, 0]) / _WARM_REACH
        bends = self.bend**2 * np.exp(-0.5 * np.sum(apart**2, axis=2)) + self.warm_bend**2 * np.exp(-0.5 * warmer**2)
        return _TREND**2 * np.prod(1 + one[:, None, :] * other[None, :, :], axis=2) + bends

    def variance(self, places: Floats) -> Floats:
        return _TREND**2 * np.prod(1 + places**2, axis=1) + self.bend**2 + self.warm_bend**2


@dataclass(frozen=True)
class _Noise:
    at_brightest: float
    dim_power: float
    level_share: float

    def variance(self, places: Floats) -> Floats:
        return (1 + self.level_share**2) * self._size(places) ** 2

    def among(self, places: Floats) -> Floats:
        apart = np.subtract.outer(places[:, 1], places[:, 1]) / _SAME_LEVEL
        shares = self.level_share**2 * np.exp(-0.5 * apart**2) + np.eye(len(places))
        return shares * np.outer(self._size(places), self._size(places))

    def _size(self, places: Floats) -> Floats:
        return self.at_brightest * np.exp(-self.dim_power * np.minimum(places[:, 1], 0.0))


_SHAPES = [_Shape(*one) for one in product(_BENDS, _REACHES, _WARM_BENDS)]
_KINDS_OF_NOISE = [_Noise(*one) for one in product(_NOISES, _DIM_NOISE, _LEVEL_SHARES)]


class Surface:
    """Of relative departures, against temperature [°C] and irradiance [W/m²]."""

    def __init__(self, temperature_c: Floats, irradiance_w_m2: Floats, departures: Floats) -> None:
        self._middle_c, self._brightest = float(temperature_c.mean()), float(irradiance_w_m2.max())
        self._places = places = self._placed(temperature_c, irradiance_w_m2)
        self._departures = departures
        self._noises = np.array([noise.among(places) for noise in _KINDS_OF_NOISE])
        likelihoods = []
        for shape in _SHAPES:
            covariances = shape.between(places, places) + self._noises
            misfits = np.linalg.solve(covariances, departures) @ departures
            likelihoods.append(-0.5 * (misfits + np.linalg.slogdet(covariances)[1]))
        weights = np.exp(likelihoods - np.max(likelihoods))
        weights[weights < _NEGLIGIBLE] = 0.0
        self._weights = weights / weights.sum()  # a row for each shape, and a column for each kind of noise

    def _placed(self, temperature_c: Floats, irradiance_w_m2: Floats) -> Floats:
        return np.column_stack([(temperature_c - self._middle_c) / _SPAN_K, np.log(irradiance_w_m2 / self._brightest)])

    def at(self, temperature_c: Floats, irradiance_w_m2: Floats) -> tuple[Floats, Floats]:
        """The departure, and the standard deviation of a new measurement about it."""
        places = self._placed(temperature_c, irradiance_w_m2)
        parts = [self._at(places[first : first + _AT_ONCE]) for first in range(0, len(places), _AT_ONCE)]
        return np.concatenate([mean for mean, _ in parts]), np.concatenate([deviation for _, deviation in parts])

    def _at(self, places: Floats) -> tuple[Floats, Floats]:
        mean, square = np.zeros(len(places)), np.zeros(len(places))
        for shape, weights in zip(_SHAPES, self._weights, strict=True):
            if not (kept := np.flatnonzero(weights)).size:
                continue
            inverses = np.linalg.inv(shape.between(self._places, self._places) + self._noises[kept])
            towards = shape.between(places, self._places)
            means = inverses @ self._departures @ towards.T
            explained = np.sum(towards @ np.tensordot(weights[kept], inverses, 1) * towards, axis=1)
            mean += weights[kept] @ means
            square += weights[kept] @ means**2 + np.maximum(weights.sum() * shape.variance(places) - explained, 0.0)
        noise = self._weights.sum(axis=0) @ [noise.variance(places) for noise in _KINDS_OF_NOISE]
        return mean, np.sqrt(np.maximum(square - mean**2, 0.0) + noise)
