"""Whether one straight line describes a quantity: outliers, bends, kinks and peaks.

A quiet bench resolves the slight bend that every cell has. So a warning needs a departure that is both
beyond the noise and large enough to matter.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pvlab._advice import Advice, Option
from pvlab._model import LABELS, PPM, Coefficient, Finding, Floats, in_percent, listed
from pvlab._model.fitted import LocalCoefficient
from pvlab.analysis._fitting.grouping import count_temperatures, means_by, set_points
from pvlab.analysis._fitting.regression import chance_of

_CHANCE = 0.002  # of noise alone giving what was seen; small, as a dozen such tests are made on each fit
_OUTLIER_SIZE = 0.005  # of the value
_GROSS_SIZE = 0.03  # so large that weaker evidence will do
# The two parts' slopes must differ by both of these.
_BEND_PPM_PER_K = 400.0
_BEND_SHARE = 0.2
_BEND_SIZE = 0.0015  # and the bend must leave the line by this share of the value
_RATED = ("v_oc", "i_sc", "p_mp")  # what data sheets and yield models use
_WEAK_CHANCE = 0.02  # enough for a gross departure, or for a bend that gives no warning
_FEW_POINTS, _MOST_OUTLIERS = 7, 10  # fewer points can show one outlier only; more outliers are scatter
_LEAST_FREEDOM = 0.02  # a point with more leverage than this leaves cannot be judged by the others
_KINK_MARGIN, _KINK_TRIES = 0.4, 3  # its free knot is a fourth parameter, so a kink must fit clearly better


@dataclass(frozen=True)
class Bend:
    is_kink: bool
    at_c: float
    local: tuple[LocalCoefficient, LocalCoefficient]
    peak_c: float | None
    matters: bool


def examine(
    coefficients: Mapping[str, Coefficient], *, by_set_point: bool
) -> tuple[dict[str, Coefficient], list[Finding], list[str]]:
    """The coefficients with their local slopes and peaks, the warnings, and notes that are no fault.

    With `by_set_point`, a bend must show in the mean of each temperature, since its rows share their error.
    """
    examined = {}
    bends: dict[str, Bend] = {}
    wild: dict[int, list[str]] = {}
    places: dict[int, float] = {}
    for quantity, coefficient in coefficients.items():
        is_repeat = quantity == "efficiency" and "p_mp" in coefficients
        outliers = _outliers(coefficient)
        for point, size in () if is_repeat else outliers.items():
            curve = coefficient.point_curves[point][0]
            wild.setdefault(curve, []).append(f"{LABELS[quantity]} {size:+.1%}")
            places[curve] = coefficient.temperatures_c[point]
        bend = _bend(coefficient, np.delete(np.arange(coefficient.n_points), list(outliers)), by_set_point)
        if bend and (bend.matters or bend.peak_c is not None):
            coefficient = replace(coefficient, local=bend.local, peak_c=bend.peak_c)
            bends |= {} if is_repeat else {quantity: bend}
        examined[quantity] = coefficient

    # Imp is a small difference of two terms and bends by nature. FF and Vmp warn only along with a rated quantity.
    bent = [name for name, bend in bends.items() if bend.matters and name != "i_mp"]
    if "p_mp" in coefficients and not set(bent) & set(_RATED):
        bent = []
    notes = [f"{_describe(name, bend)}." for name, bend in bends.items() if name not in bent]
    if notes and not bent:
        notes[-1] += " Such a bend is usual where a coefficient is small."
    findings = []
    if bent:
        seen = ". ".join(_describe(name, bends[name]) for name in bent)
        seen = f"One slope does not describe the data. {seen}. Use these local coefficients, or fit part of the range"
        findings.append(Finding("nonlinear", Advice(seen, " with ", Option("t_min"), " and ", Option("t_max"), ".")))
    if wild:
        seen = listed((f"curve {n + 1} at {places[n]:.1f} °C ({', '.join(wild[n])})" for n in sorted(wild)), 4)
        advice = "Check the contacts, lamp and temperature there. It stays in the fit until you exclude it."
        findings.append(Finding("outlier", f"Off the trend of the others: {seen}. {advice}"))
    return examined, findings, notes


def has_slight_bend(coefficient: Coefficient) -> bool:
    """Whether the points follow a smooth curve that is beyond the noise, but too slight to warn of."""
    if count_temperatures(coefficient.temperatures_c) < 6:
        return False
    bend = _bend(coefficient, np.arange(coefficient.n_points))
    return bend is not None and not (bend.matters or bend.is_kink)


def _describe(quantity: str, bend: Bend) -> str:
    shape = f"has a kink near {bend.at_c:.0f} °C" if bend.is_kink else "is curved"
    if bend.peak_c is not None and not bend.is_kink:
        shape = f"peaks near {bend.peak_c:.0f} °C"
    cold, hot = (f"{in_percent(p.relative_ppm_per_k)} %/K from {p.from_c:.0f} to {p.to_c:.0f} °C" for p in bend.local)
    return f"{LABELS[quantity]} {shape}: {cold}, then {hot}"


def added_term(design: Floats, z: Floats) -> tuple[Floats, float, float]:
    """Least squares: the terms, the sum of squared residuals, and the chance that the last term is noise."""
    inverse = np.linalg.pinv(design)
    terms = inverse @ z
    squares, freedom = float(np.sum((z - design @ terms) ** 2)), len(z) - len(terms)
    if freedom < 1:
        return terms, squares, 1.0
    deviation = np.sqrt(max(squares / freedom, 1e-18) * np.sum(inverse[-1] ** 2))
    return terms, squares, chance_of(terms[-1] / deviation, freedom) if deviation > 0 else 1.0


def _outliers(coefficient: Coefficient) -> dict[int, float]:
    """Points that the others, as a line or a parabola, clearly fail to predict, and by what share."""
    found: dict[int, float] = {}
    kept = np.arange(coefficient.n_points)
    x = (coefficient.temperatures_c - coefficient.temperatures_c.mean()) / np.ptp(coefficient.temperatures_c)
    z = coefficient.values / np.median(coefficient.values)
    if np.abs(coefficient.residuals).max() < 0.2 * _OUTLIER_SIZE * np.median(coefficient.values):
        return found
    while len(kept) >= (_FEW_POINTS if found else 4) and len(found) < _MOST_OUTLIERS:
        temperatures = count_temperatures(coefficient.temperatures_c[kept])
        chance, point, size = min(_worst(x[kept], z[kept], degree) for degree in ((1, 2) if temperatures > 5 else (1,)))
        is_gross_among_few = abs(size) > _GROSS_SIZE / 2 and len(kept) < _FEW_POINTS
        if abs(size) < _OUTLIER_SIZE or chance > (_WEAK_CHANCE if is_gross_among_few else _CHANCE):
            break
        found[int(kept[point])] = size
        kept = np.delete(kept, point)
    # Neighbours that leave the line together at one end are a bend.
    order = np.argsort(x).tolist()
    for end in (order, order[::-1]):
        run = end[: next(n for n, point in enumerate(end) if found.get(point, 0) * found.get(end[0], 0) <= 0)]
        if count_temperatures(coefficient.temperatures_c[run]) > 1:
            found = {point: size for point, size in found.items() if point not in run}
    return found


def _worst(x: Floats, z: Floats, degree: int) -> tuple[float, int, float]:
    """The chance of the largest externally studentised residual, its position, and its size."""
    basis = np.linalg.qr(np.vander(x, degree + 1))[0]
    residuals, free = z - basis @ (basis.T @ z), 1 - np.sum(basis**2, axis=1)
    missed = np.where(free > _LEAST_FREEDOM, residuals / np.maximum(free, _LEAST_FREEDOM), 0.0)
    freedom = len(x) - degree - 2
    others = np.maximum((residuals @ residuals - residuals * missed) / freedom, 1e-12)
    t = np.abs(missed) * np.sqrt(np.maximum(free, 0.0) / others)
    point = int(t.argmax())
    return len(x) * chance_of(t[point], freedom), point, float(missed[point] / (z[point] - missed[point]))


def _bend(coefficient: Coefficient, kept: np.ndarray, by_set_point: bool = False) -> Bend | None:
    t, z = coefficient.temperatures_c[kept], coefficient.values[kept] / coefficient.value_at_reference
    if by_set_point:
        t, z = means_by(set_points(t), t), means_by(set_points(t), z)
    temperatures = count_temperatures(t)
    if temperatures < 4:
        return None
    low, high, middle = float(t.min()), float(t.max()), float(t.min() + t.max()) / 2
    x, one = t - middle, np.ones(len(t))
    (level, slope, curvature), squares, chance = added_term(np.column_stack([one, x, x**2]), z)
    straight, _, _ = added_term(np.column_stack([one, x]), z)
    size = float(np.abs(level - straight[0] + (slope - straight[1]) * x + curvature * x**2).max())
    slopes = (slope + curvature * (low - middle), slope + curvature * (high - middle))
    peak_c = middle - slope / (2 * curvature) if curvature < 0 else None

    at_c, is_kink = middle, False
    if temperatures >= 5 and size > _BEND_SIZE / 2:
        knots = np.linspace(float(np.quantile(t, 0.15)), float(np.quantile(t, 0.85)), 15)
        kinks = [added_term(np.column_stack([one, x, np.maximum(t - knot, 0)]), z) for knot in knots]
        best = int(np.argmin([fit[1] for fit in kinks]))
        (_, before, change), kink_squares, kink_chance = kinks[best]
        if kink_squares < _KINK_MARGIN * squares:
            at_c, is_kink, chance = float(knots[best]), True, min(chance, _KINK_TRIES * kink_chance)
            slopes = (before, before + change)
            peak_c = at_c if before > 0 > before + change else None
    cold, hot = (PPM * float(value) for value in slopes)
    differs = abs(hot - cold) > max(_BEND_PPM_PER_K, _BEND_SHARE * abs(PPM * straight[1]))
    matters = bool(differs and size > _BEND_SIZE) or size > _GROSS_SIZE / 2
    if chance > (_CHANCE if matters and size < _GROSS_SIZE else _WEAK_CHANCE):
        return None
    local = (LocalCoefficient(low, at_c, cold), LocalCoefficient(at_c, high, hot))
    peak_c = float(peak_c) if peak_c is not None and low < peak_c < high else None
    return Bend(is_kink, at_c, local, peak_c, matters)
