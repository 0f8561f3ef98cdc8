"""The sample's time constant, from how Voc follows a pulse of the plate. The light's own effects cannot imitate it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pvlab._model import Floats
from pvlab.procedures._watch.sample_model import SampleModel
from pvlab.procedures._watch.watched_bench import Poll, WatchedBench

_PULSE_K = 2.0  # well above hunting and flicker, and soon undone
_ARRIVED_SHARE = 0.75
_TIME_CONSTANTS_S = np.geomspace(0.1, 2000.0, 30)
# Glass has a second, quicker time constant. Under the cell it delays the response, and over it it hastens it.
_QUICKER, _QUICK_SHARES = 10.0, (-0.2, -0.1, 0.0, 0.1, 0.2)
_SLOPE_SHARES = (0.4, 2.0)  # the true dVoc/dT over the guess
_CLEARLY_BETTER = 4.0  # times less misfit, in squares
_CREEP_DEGREE = 2  # in the logarithm of time


def pulse_plate(watched: WatchedBench, hold_s: float, poll: Callable[[], Poll]) -> bool:
    """Move the plate a little and back, calling `poll` meanwhile. Returns whether it moved.

    A stuck sensor shows here as a stall, which the cell finds out.
    """
    here_c, before_c = watched.set_point_c or 0.0, poll().plate_c
    lowest_c, highest_c = watched.set_point_range_c
    step_k = _PULSE_K if max(here_c, before_c) + _PULSE_K <= highest_c else -_PULSE_K  # every plate can heat
    watched.set_plate(round(min(highest_c, max(lowest_c, before_c + step_k)), 1))
    wanted_k = _ARRIVED_SHARE * abs((watched.set_point_c or 0.0) - before_c)
    while not (has_moved := abs(poll().plate_c - before_c) >= wanted_k) and not watched.has_levelled_off:
        pass
    end_s = poll().time_s + hold_s
    while poll().time_s < end_s:
        pass
    watched.set_plate(here_c)
    while poll().time_s < end_s + hold_s:
        pass
    return has_moved and wanted_k > 0


@dataclass(frozen=True)
class PlateResponse:
    """How Voc follows the plate."""

    slope_v_per_k: float
    time_constant_s: float = 0.0
    quick_share: float = 0.0

    def followed_c(self, time_s: Floats, plate_c: Floats) -> Floats:
        """The plate's readings as the junction feels them."""
        slow_c, quick_c = (_lagged(time_s, plate_c, self.time_constant_s / faster) for faster in (1.0, _QUICKER))
        return slow_c + self.quick_share * (quick_c - slow_c)


def fit_response(polls: Sequence[Poll], from_s: float, guessed_v_per_k: float, likely_below_s: float) -> PlateResponse:
    """What best explains Voc from `from_s` on. Times count from the light's edge.

    A time constant beyond `likely_below_s` trades off against the slope, so it must fit clearly better.
    """
    time_s, plate_c, v_oc = np.transpose([(poll.time_s, poll.plate_c, poll.v_oc) for poll in polls])
    used = time_s >= from_s
    log_time = np.log(time_s[used] / from_s)

    def fitted(time_constant_s: float, quick_share: float) -> tuple[float, PlateResponse]:
        followed_c = PlateResponse(0.0, time_constant_s, quick_share).followed_c(time_s, plate_c)
        # Beside the pulse, Voc has the last of the light's heat, and perhaps creep.
        rest = np.column_stack(
            [np.vander(log_time, _CREEP_DEGREE + 1), np.exp((from_s - time_s[used]) / time_constant_s)]
        )
        both = np.column_stack([followed_c, v_oc])[used]
        kelvins, volts = (both - rest @ np.linalg.lstsq(rest, both, rcond=None)[0]).T
        share = float(kelvins @ volts) / max(float(kelvins @ kelvins), 1e-300) / guessed_v_per_k
        slope = guessed_v_per_k * float(np.clip(share, *_SLOPE_SHARES))
        handicap = _CLEARLY_BETTER if time_constant_s > likely_below_s else 1.0
        return handicap * float(np.sum((volts - slope * kelvins) ** 2)), PlateResponse(
            slope, time_constant_s, quick_share
        )

    def best(time_constants_s: Floats) -> PlateResponse:
        fits = [fitted(float(one_s), share) for one_s in time_constants_s for share in _QUICK_SHARES]
        return min(fits, key=lambda fit: fit[0])[1]

    return best(best(_TIME_CONSTANTS_S).time_constant_s * np.geomspace(0.7, 1.4, 15))


def _lagged(time_s: Floats, values: Floats, time_constant_s: float) -> Floats:
    if not time_constant_s:
        return values
    model, lagged = SampleModel(time_constant_s=time_constant_s), []
    for seconds, value in zip(np.diff(time_s, prepend=time_s[0]).tolist(), values.tolist(), strict=True):
        model.follow_plate(seconds, value)
        lagged.append(model.lagged_plate_c)
    return np.array(lagged)
