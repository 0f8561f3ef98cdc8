"""The front loss and the room's temperature, from Voc with the vacuum on and off.

With c the cooling that undoes the light's heat, and q(T) the front loss as a share of that heat, a junction
sits at T = Tp - c·q(T) in the dark and at T = Tp + c·(1 - q(T)) under light. So Voc's fall under light gives c, and
releasing the vacuum changes c but not q. The dark junction then moves by the change of c, times q.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pvlab._model import PPM, Floats
from pvlab.config.bench import FRONT_LOSS_AT_C, Room, Sensor
from pvlab.physics._constants import STANDARD_TEMPERATURE_C

_PLATE_NOISE_K = 0.02  # a plate that hunts is not quite where its sensor says
_RISE_DOUBT_PER_K = 0.003  # from a draught, which does not rise, to still air, which rises most
_NO_PRIOR = 1e3  # times an uncertainty, for it to count for nothing
_BEND_PER_K2 = 1e-6  # of Voc. Green's Eq. 15 bends it by about this much
_PASSES = 12  # each gains a factor of the pull, which is under a third


@dataclass(frozen=True)
class HeatPoint:
    """Voc as the light came on and once it was steady, each with the plate sensor's reading."""

    vacuum: bool
    dark_plate_c: float
    edge_v: float
    lit_plate_c: float
    lit_v: float
    uncertainty_v: float  # of either


@dataclass(frozen=True)
class HeatFit:
    """Uncertainties are standard, and those of this measurement alone."""

    room: Room  # with the fitted values, and the earlier uncertainties
    loss_doubt: float  # relative, of the loss's effect on a coefficient
    room_doubt_k: float
    held_k: float  # c, with the vacuum on
    loose_k: float | None
    voc_ppm_per_k: float
    voc_doubt: float  # relative


def fit_heat(points: Sequence[HeatPoint], room: Room, sensor: Sensor, irradiance_w_m2: float) -> HeatFit:
    """Without a point that has the vacuum off, `room` is taken as it stands, within its uncertainties."""
    from scipy.optimize import least_squares

    plates_c = np.array([[sensor.surface_c(p.dark_plate_c), sensor.surface_c(p.lit_plate_c)] for p in points])
    volts, is_held = np.array([[p.edge_v, p.lit_v] for p in points]), np.array([p.vacuum for p in points])
    slope, voc = np.polyfit(plates_c[is_held, 0] - STANDARD_TEMPERATURE_C, volts[is_held, 0], 1)
    noise_v = np.hypot([[p.uncertainty_v] for p in points], _PLATE_NOISE_K * slope)
    freedom = 1.0 if is_held.all() else _NO_PRIOR
    rise = room.front_loss_rise_per_k if is_held.all() else Room().front_loss_rise_per_k
    # The unknowns: front loss, its rise and room; Voc's bend, slope and value; then each point's c.
    start = np.r_[room.front_loss_w_m2k, rise, room.temperature_c, 0.0, slope, voc, (volts[:, 1] - volts[:, 0]) / slope]
    loss_doubt = max(room.front_loss_uncertainty_w_m2k, 0.01) * freedom
    doubts = [loss_doubt, _RISE_DOUBT_PER_K, max(room.temperature_uncertainty_k, 0.01) * freedom, _BEND_PER_K2 * voc]

    def loss_w_m2(x: Floats, temperature_c: Floats) -> Floats:
        return x[0] * np.exp(x[1] * (temperature_c - FRONT_LOSS_AT_C)) * (temperature_c - x[2])

    def junctions_c(x: Floats) -> Floats:
        found_c = plates_c
        for _ in range(_PASSES):
            found_c = plates_c + x[6:, None] * ([0, 1] - loss_w_m2(x, found_c) / (room.absorptance * irradiance_w_m2))
        return found_c

    def misses(x: Floats) -> Floats:
        modelled = np.polyval(x[3:6], junctions_c(x) - STANDARD_TEMPERATURE_C)
        return np.r_[((modelled - volts) / noise_v).ravel(), (x[:4] - start[:4]) / doubts]

    def outcomes(x: Floats) -> Floats:
        """The loss's slope over the range, the room, and Voc's relative coefficient."""
        dark_c = junctions_c(x)[is_held, 0]
        warming_k = dark_c - STANDARD_TEMPERATURE_C
        line = np.polyfit(warming_k, np.polyval(x[3:6], warming_k), 1)
        return np.array([np.polyfit(dark_c, loss_w_m2(x, dark_c), 1)[0], x[2], PPM * line[0] / line[1]])

    scales = np.r_[1.0, 1e-3, 1.0, _BEND_PER_K2 * voc, 1e-2 * abs(slope), 1e-4 * voc, np.full(len(points), 0.1)]
    found = least_squares(lambda scaled: misses(start + scaled * scales), np.zeros(len(start)), method="lm")
    x, best = start + found.x * scales, outcomes(start + found.x * scales)
    gradient = np.array([(outcomes(x + 1e-3 * step) - best) / 1e-3 for step in np.diag(scales)]).T
    # Readings that are to spare may show more noise than was allowed for. Two of the priors may count for nothing.
    spare = len(found.fun) - len(x) - (0 if is_held.all() else 2)
    misfit = max(1.0, 2 * found.cost / spare) if spare > 0 else 1.0
    spread = np.linalg.norm(gradient @ np.linalg.pinv(found.jac), axis=1) * math.sqrt(misfit)
    fitted = {"front_loss_w_m2k": float(x[0]), "front_loss_rise_per_k": float(x[1]), "temperature_c": float(x[2])}
    return HeatFit(
        room=room.model_copy(update=fitted),
        loss_doubt=float(spread[0] / max(abs(best[0]), 1e-9)),
        room_doubt_k=float(spread[1]),
        held_k=float(np.median(x[6:][is_held])),
        loose_k=None if is_held.all() else float(np.median(x[6:][~is_held])),
        voc_ppm_per_k=float(best[2]),
        voc_doubt=float(spread[2] / abs(best[2])),
    )
