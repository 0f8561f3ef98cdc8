"""Letting the light in and shutting it out, with the cell as the witness."""

import math
from collections.abc import Callable

import numpy as np

from pvlab._advice import Setting
from pvlab._model import Transient
from pvlab.analysis._thermal.transient import DARK_FRACTION, LEAST_LIT_V, NoLightEdge, fit_transient
from pvlab.errors import BenchError, Cause
from pvlab.procedures._watch.watched_bench import Disturbed, WatchedBench

_LONGEST_DARKENING_S, _DARKENING_POLL_S = 30.0, 0.5  # a cell with slow ions keeps its Voc for seconds
_CHECK_LIGHT = "Check that the lamp is on, the shutter moves, and the probes touch the cell the right way round"
_LONGEST_OPENING_S = 3.0  # far longer than any shutter takes
_SETTLED_FALL, _SETTLED_RISE = 0.01, 3e-4  # of Voc between two readings: heat may lower it, a moving blade raises it
_LAST_READINGS = 5  # of a transient. A single one at the limit may be a spike


def catch_voc(
    watched: WatchedBench,
    set_point_c: float,
    record_s: float,
    *,
    is_brief: bool = False,
    ends_dark: bool = False,
    at_its_end: Callable[[], None] = lambda: None,
) -> Transient:
    """Record Voc as the light comes on. `at_its_end` and the darkening do not wait for the readings' transfer."""
    began_s, closed_s = watched.now(), math.inf

    def then() -> None:
        nonlocal closed_s
        if closed_s == math.inf:
            at_its_end()
        if ends_dark:
            watched.bench.set_light(False)
            closed_s = min(closed_s, watched.now())

    readings = watched.record_opening(record_s, then, is_brief=is_brief)
    try:
        transient = fit_transient(
            readings.time_s, readings.voltage, set_point_c=set_point_c, irradiance_w_m2=watched.irradiance_w_m2
        )
    except NoLightEdge as error:
        raise Disturbed(f"{error}. {_CHECK_LIGHT}") from error
    if readings.in_compliance[-_LAST_READINGS:].all():
        seen = f"Voc is at the voltage limit ({transient.peak_v:.2f} V). Check that the probes touch the cell"
        raise Disturbed(seen, ", and that ", Setting("sweep.voltage_limit_v"), " is above its Voc")
    watched.note_light(True, began_s + transient.edge_s)
    watched.bench.note_lit(last_voltage(transient))
    if ends_dark:
        watched.note_light(False, closed_s)
        light_off(watched, last_voltage(transient))
    model = watched.model
    model.least_target_uncertainty_v = min(model.least_target_uncertainty_v, transient.target_uncertainty_v)
    return transient


def last_voltage(transient: Transient) -> float:
    return float(np.median(transient.voltage[-9:]))


def light_on(watched: WatchedBench) -> float:
    """Switch the light on, and return Voc as soon as the shutter has finished moving."""
    smu = watched.bench.smu
    dark_v = 0.0 if watched.is_lit else smu.read_voltage()
    watched.set_light(True)
    deadline_s, before_v = watched.now() + _LONGEST_OPENING_S, math.nan
    while True:
        v_oc = smu.read_voltage()
        is_lit = v_oc > LEAST_LIT_V and dark_v < DARK_FRACTION * v_oc
        if is_lit and -_SETTLED_FALL * v_oc < v_oc - before_v < _SETTLED_RISE * v_oc:
            watched.bench.note_lit(v_oc)
            return v_oc
        if watched.now() > deadline_s:
            raise Disturbed(f"Voc went from {dark_v:.3f} V in the dark to {v_oc:.3f} V under light. {_CHECK_LIGHT}")
        before_v = v_oc


def light_off(watched: WatchedBench, lit_v: float) -> None:
    """Close the shutter, and let the cell confirm it: many shutters cannot."""
    if not watched.bench.can_switch_light:
        return
    watched.set_light(False)
    deadline_s = watched.now() + max(_LONGEST_DARKENING_S, watched.bench.file.limits.outage_s)
    while watched.read_voc() > DARK_FRACTION * lit_v:
        if watched.now() > deadline_s:
            raise BenchError("The cell is still lit, so the shutter has stuck open. Look at it.", cause=Cause.SHUTTER)
        watched.wait(_DARKENING_POLL_S)
        watched.set_light(False)  # the command may have been lost
    watched.bench.light_seen.may_be_lit = False
