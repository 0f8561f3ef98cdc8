"""A straight line with errors in both variables, and Student's t."""

import math
from dataclasses import dataclass

import numpy as np

from pvlab._model import Floats


@dataclass(frozen=True, eq=False)
class Line:
    """value + slope·x. A covariance is that of (value, slope)."""

    x: Floats
    z: Floats
    weights: Floats
    from_values: Floats  # the covariance that errors in z cause
    from_temperatures: Floats  # and that of errors in x
    value: float
    slope: float
    degrees_of_freedom: int
    bend: float = 0.0  # the coefficient of x², where scatter was measured about a parabola

    def shifted(self, x_by: Floats | float = 0.0, z_by: Floats | float = 0.0) -> Floats:
        """The covariance from one error common to all points, which moves them by these amounts."""
        change = _projection(self.x + x_by, self.weights) @ (self.z + z_by) - (self.value, self.slope)
        # On a bend, the slope then also belongs to another range than the one that is stated.
        change[1] -= 2 * self.bend * np.mean(x_by)
        return np.outer(change, change)

    def spread_by(self, covariance_of_z: Floats) -> Floats:
        """The covariance from errors in z that have this covariance."""
        projection = _projection(self.x, self.weights)
        return projection @ covariance_of_z @ projection.T

    def scatter_explained(self, covariance_of_z: Floats) -> float:
        """The share of the scatter, from 0 to 1, that such errors account for, give or take its own noise."""
        basis = np.linalg.qr(np.vander(self.x, len(self.x) - self.degrees_of_freedom))[0]
        leftover = np.eye(len(self.x)) - basis @ basis.T
        seen = float(self.z @ leftover @ self.z)
        expected = float(np.trace(leftover @ covariance_of_z)) * (1 + math.sqrt(2 / self.degrees_of_freedom))
        return min(1.0, expected / seen) if seen > 0 else 1.0

    def relative_uncertainty(self, covariance: Floats) -> float:
        """The standard uncertainty of slope / value [1/K]."""
        gradient = np.array([-self.slope / self.value, 1.0]) / self.value
        return math.sqrt(max(float(gradient @ covariance @ gradient), 0.0))


def fit_line(
    x: Floats, z: Floats, x_uncertainty: Floats, z_uncertainty: float | None = None, *, allow_bend: bool = False
) -> Line:
    """Weight each point by 1 / (uz² + slope²·ux²).

    Unless it is given, uz is whatever explains the scatter that ux leaves over (Paule and Mandel's method).
    With equal ux that is ordinary least squares. With `allow_bend`, scatter is measured about a parabola.
    """
    freedom = len(x) - (3 if allow_bend else 2)
    weights = np.ones(len(x))
    for _ in range(1 if np.ptp(x_uncertainty) == 0 else 5):
        value, slope = _projection(x, weights) @ z
        trend = np.polyfit(x, z, 2, w=np.sqrt(weights)) if allow_bend else np.array([0.0, slope, value])
        from_x = (slope * x_uncertainty) ** 2
        from_z = _leftover(z - np.polyval(trend, x), from_x, freedom) if z_uncertainty is None else z_uncertainty**2
        total = from_x + from_z
        weights = total.max() / total if total.min() > 0 else np.ones(len(x))
    projection = _projection(x, weights)
    value, slope = projection @ z
    from_values, from_temperatures = (variance * projection @ projection.T for variance in (from_z, from_x))
    return Line(x, z, weights, from_values, from_temperatures, float(value), float(slope), freedom, float(trend[0]))


def _projection(x: Floats, weights: Floats) -> Floats:
    """The matrix that turns values into (value at x = 0, slope)."""
    shares = weights / weights.sum()
    centre = shares @ x
    slope = shares * (x - centre) / (shares @ (x - centre) ** 2)
    return np.array([shares - centre * slope, slope])


def _leftover(residuals: Floats, known: Floats, freedom: int) -> float:
    """The variance to add to the known ones, for chi-squared to equal its degrees of freedom."""
    squares = residuals**2
    if freedom < 1:
        return 0.0
    variance = float(squares.sum() / freedom)
    if np.ptp(known) == 0 or variance == 0:
        return max(variance - float(known[0]), 0.0)
    # Newton's method from below converges without overshoot, as chi-squared is convex in the variance.
    variance = max(variance - float(known.max()), 1e-12 * variance)
    for _ in range(50):
        terms = squares / (known + variance)
        if terms.sum() <= freedom * (1 + 1e-6):
            break
        variance += float((terms.sum() - freedom) / np.sum(terms / (known + variance)))
    return variance


def coverage_factor(degrees_of_freedom: float) -> float:
    """Student's t for 95 %."""
    from scipy.special import stdtrit

    return float(stdtrit(min(degrees_of_freedom, 1e6), 0.975))


def chance_of(t: float, degrees_of_freedom: float) -> float:
    """The probability that noise alone gives a t this large, of either sign."""
    from scipy.special import stdtr

    return float(2 * stdtr(degrees_of_freedom, -abs(t)))
