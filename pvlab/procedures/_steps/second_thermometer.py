"""The cell's Voc as a check on the plate's sensor. A controller whose sensor has come off drives on for ever."""

import math

from pvlab.errors import BenchError, Cause
from pvlab.procedures._steps import light
from pvlab.procedures._watch.watched_bench import LEVELLED_OFF_S, Poll, WatchedBench

_FIRST_LOOK_S, _BETWEEN_LOOKS_S = 30.0, 10.0  # of a stall
# Voc may disagree with the sensor by this much, and by more where the light is changing the cell.
_TOLERANCE_K, _DRIFTING_TOLERANCE_K = 3.0, 12.0
# A rest in the dark changes some cells, so a Voc from before the stall must differ by this much more, at first.
_REST_ALLOWANCE_K = 12.0
_SLOPE_SHARES = (0.2, 2.5)  # the true dVoc/dT over the one in use, which may be a guess
_IMPOSSIBLE_HEATING_K = 40.0  # light does not do this to a sample that lies on its plate
_SUDDEN_SHARE = 0.02  # of Voc between two polls: heat is never so quick, so the light has changed
_SURELY_LIT_V = 0.05  # a dark cell's voltage wanders below this, and says nothing of heat
_TRIAL_STEP_K = 1.0  # well above a sensor's noise, and soon undone


def _sensor_fault(evidence: str) -> BenchError:
    return BenchError(
        f"The plate's sensor has come loose, or is stuck: {evidence}. The plate may be far hotter or colder than "
        "it reads, so do not touch it. Fasten the sensor to the plate, and check the last curve.",
        cause=Cause.PLATE_SENSOR,
    )


def require_sensor_to_follow(watched: WatchedBench) -> None:
    """Move the set point, and wait. A stuck sensor then shows as a stall, which the cell finds out."""
    before_c = watched.poll().plate_c
    lowest_c, highest_c = watched.set_point_range_c
    can_cool = before_c - _TRIAL_STEP_K >= lowest_c
    watched.set_plate(round(min(highest_c, before_c + (-_TRIAL_STEP_K if can_cool else _TRIAL_STEP_K)), 1))
    while abs(watched.poll().plate_c - before_c) < _TRIAL_STEP_K / 4 and not watched.has_levelled_off:
        watched.sleep(1.0)


class SecondThermometer:
    def __init__(self, watched: WatchedBench) -> None:
        self._watched = watched
        self._measured: dict[float, tuple[float, float]] = {}  # by irradiance: a junction temperature, and its Voc
        self._first_look: tuple[float, float] | None = None  # likewise, in this stall
        self._looked_at_s = 0.0  # into the stall
        self._first_lit: Poll | None = None
        self._last_lit_v = math.nan

    @property
    def has_learnt(self) -> bool:
        return bool(self._measured)

    def learn(self, junction_c: float, v_oc: float) -> None:
        self._measured[self._watched.irradiance_w_m2] = (junction_c, v_oc)

    def follow(self, poll: Poll) -> None:
        """After each poll. If the plate has stalled, this may open the shutter for a moment."""
        watched, stalled_s = self._watched, self._watched.plate_watch.stalled_s
        self._check_heating(poll)
        if stalled_s < _FIRST_LOOK_S:
            self._first_look, self._looked_at_s, watched.has_levelled_off = None, 0.0, False
        elif stalled_s - self._looked_at_s >= _BETWEEN_LOOKS_S:
            self._looked_at_s = math.inf  # a look polls too
            try:
                self._compare(poll, is_last_word=stalled_s >= LEVELLED_OFF_S)
            finally:
                self._looked_at_s = watched.plate_watch.stalled_s
            watched.has_levelled_off = stalled_s >= LEVELLED_OFF_S

    def _compare(self, poll: Poll, *, is_last_word: bool) -> None:
        watched, model = self._watched, self._watched.model
        junction_c, v_oc = model.junction_c, self._look()
        tolerance_k = _DRIFTING_TOLERANCE_K if model.voc_drifts else _TOLERANCE_K
        rest_k = 0.0 if is_last_word else _REST_ALLOWANCE_K
        before_stall = self._measured.get(watched.irradiance_w_m2)
        for reference, allowed_k in ((self._first_look, tolerance_k), (before_stall, tolerance_k + rest_k)):
            if reference is None:
                continue
            then_c, then_v = reference
            by_sensor_k = junction_c - then_c
            by_voc_k = (v_oc - then_v) / model.voc_slope(watched.irradiance_w_m2, then_v)
            least_k, most_k = sorted(share * by_sensor_k for share in _SLOPE_SHARES)
            if not least_k - allowed_k <= by_voc_k <= most_k + allowed_k:
                way = "warmer" if by_voc_k > by_sensor_k else "colder"
                raise _sensor_fault(f"it stands at {poll.plate_c:.1f} °C, but Voc says that the cell got {way}")
        self._first_look = self._first_look or (junction_c, v_oc)

    def _look(self) -> float:
        watched, was_lit = self._watched, self._watched.is_lit
        light.light_on(watched)
        v_oc = watched.read_voc()
        if not was_lit:
            light.light_off(watched, v_oc)
        return v_oc

    def _check_heating(self, poll: Poll) -> None:
        """A sensor that sticks at the set point shows no stall. Under light, Voc still shows the heat."""
        watched, before_v, self._last_lit_v = self._watched, self._last_lit_v, poll.v_oc
        is_gradual = abs(poll.v_oc - before_v) < _SUDDEN_SHARE * before_v
        if not (self._first_lit and watched.is_lit and is_gradual and poll.v_oc > _SURELY_LIT_V):
            self._first_lit = poll
            return
        first = self._first_lit
        by_voc_k = (poll.v_oc - first.v_oc) / watched.model.voc_slope(watched.irradiance_w_m2, first.v_oc)
        if by_voc_k > _IMPOSSIBLE_HEATING_K + _SLOPE_SHARES[1] * max(0.0, poll.plate_c - first.plate_c):
            raise _sensor_fault(f"it reads {poll.plate_c:.1f} °C, but the cell's Voc says {by_voc_k:.0f} K more")
