"""A line through points that are not independent: those of one set point share its error.

Ten sweeps at one temperature average the meter's noise, but not the error of that temperature.
"""

from dataclasses import replace

import numpy as np

from pvlab._model import Floats
from pvlab.analysis._fitting.grouping import means_by, set_points
from pvlab.analysis._fitting.regression import Line, fit_line

_COLLINEAR = 1e-4  # a term that the line leaves no more of than this tells nothing new


def fit_with_shared_errors(x: Floats, z: Floats, others: Floats) -> Line | None:
    """Least squares on x and the columns of `others`. The line's points are z less what those explain.

    None if they cannot be told from x. The variance has two parts, as in a one-way analysis with random effects.
    """
    design = np.column_stack([np.ones(len(x)), x, others])
    sizes = np.linalg.norm(design, axis=0)
    if others.size and (not sizes.all() or np.linalg.svd(design / sizes, compute_uv=False)[-1] < _COLLINEAR):
        return None
    projection = np.linalg.pinv(design)
    line = fit_line(x, z - others @ (projection[2:] @ z), np.zeros(len(x)))
    groups = set_points(x)
    count, points, terms = groups.max() + 1, len(x), design.shape[1]
    if count < 3 or (count == points and not others.size):
        return line
    projection = projection[:2]
    residuals = line.z - line.value - line.slope * x
    means, at = means_by(groups, residuals), means_by(groups, x)
    left_for_means = (terms - 2) * count / points
    within_freedom = points - count - (terms - 2 - left_for_means)
    between_freedom = max(count - 2 - left_for_means, 1.0)
    own = float(np.sum((residuals - means[groups]) ** 2)) / within_freedom if within_freedom >= 1 else 0.0
    of_means = float(np.sum((means - np.polyval(np.polyfit(at, means, 1), at)) ** 2)) / between_freedom
    shared = max(of_means - own * float(np.mean(1 / np.bincount(groups))), 0.0)
    by_group = np.array([np.bincount(groups, row) for row in projection])
    covariance = own * projection @ projection.T + shared * by_group @ by_group.T
    return replace(line, from_values=covariance, degrees_of_freedom=round(between_freedom))
