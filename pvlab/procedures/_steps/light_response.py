"""The record of a heating test: Voc under light, less what the plate has done to it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pvlab._model import Floats, Transient
from pvlab._model.records import HeatingTest, utc_now
from pvlab.procedures._steps.cell import Cell
from pvlab.procedures._steps.light import last_voltage
from pvlab.procedures._steps.plate_pulse import PlateResponse
from pvlab.procedures._steps.settling import poll_lit, trend, wander
from pvlab.procedures._watch.watched_bench import Poll, WatchedBench

DROP_DOUBT = 0.1  # of the heating that it gives: its last part may be missed, and Voc's slope is not yet known
_LEVEL_SHARE, LEVEL_POLLS = 0.15, 6  # Voc's level at a time is its mean over this share of that time, or these polls
_GAP_RATIO = 1.5  # a reading this many times later than the one before it follows the transient's transfer
# Glass heats about half as fast after the transient as at its end. It shows by slowing down within the transient.
_LATE_SLOWING, _SEEN_SLOWING = 1.8, 1.15
_LEAST_TIME_CONSTANT_S = 0.05  # quicker than any wafer


@dataclass(eq=False)
class LightResponse:
    """Voc under light. Times count from the light's edge."""

    watched: WatchedBench
    cell: Cell
    transient: Transient
    opened_s: float
    plate_c: float
    to_plate: PlateResponse
    polls: list[Poll]

    def poll(self) -> Poll:
        self.cell.connect()
        poll = poll_lit(self.watched, self.polls[-1].v_oc if self.polls else last_voltage(self.transient))
        self.polls.append(replace(poll, time_s=poll.time_s - self.opened_s))
        return self.polls[-1]

    @property
    def lit_s(self) -> float:
        return self.polls[-1].time_s

    def record(self) -> tuple[Floats, Floats, Floats]:
        """Times, how far the plate has moved the junction [K], and Voc without that."""
        time_s, plate_c, volts = np.transpose([(poll.time_s, poll.plate_c, poll.v_oc) for poll in self.polls])
        moved_k = self.to_plate.followed_c(time_s, plate_c) - self.plate_c
        return time_s, moved_k, volts - self.to_plate.slope_v_per_k * moved_k

    def level(self, at_s: float) -> tuple[float, float]:
        """That movement and that Voc, averaged up to a time."""
        time_s, moved_k, volts = self.record()
        last = max(int(np.searchsorted(time_s, at_s, side="right")), LEVEL_POLLS)
        first = min(int(np.searchsorted(time_s, (1 - _LEVEL_SHARE) * at_s)), last - LEVEL_POLLS)
        return float(moved_k[first:last].mean()), float(volts[first:last].mean())

    def later_half(self, until_s: float) -> tuple[float, float, float]:
        """Over the later half of the time: Voc's change, its fall from the edge, and its wander [V]."""
        time_s, _, volts = self.record()
        late = (time_s >= until_s / 2) & (time_s <= until_s)
        line = trend(time_s[late].tolist(), volts[late].tolist(), 0.0)
        return line.change, self.transient.target_v - line.end, wander(time_s[late].tolist(), volts[late].tolist())

    def joined(self) -> tuple[Floats, Floats]:
        """The fitted transient and the slow polls as one record."""
        transient, (time_s, _, volts) = self.transient, self.record()
        lit = transient.fit_time_s > transient.edge_s
        return np.r_[transient.fit_time_s[lit] - transient.edge_s, time_s], np.r_[transient.fit_voltage[lit], volts]

    def as_heat(self) -> HeatingTest:
        """The test, if heat is all that moved Voc."""
        (time_s, volts), edge_v = self.joined(), self.transient.target_v
        drop_v = max(0.0, edge_v - self.level(self.lit_s)[1])
        return HeatingTest(
            time_s=self.opened_s,
            utc=utc_now(),
            irradiance_w_m2=self.watched.irradiance_w_m2,
            plate_c=self.plate_c,
            edge_v=edge_v,
            voc_drop_v=drop_v,
            time_constant_s=_time_constant_s(time_s, edge_v - volts, drop_v),
            voc_drifts=False,
            time=time_s,
            voltage=volts,
            voc_drop_uncertainty_v=DROP_DOUBT * drop_v,
            voc_wander_v=self.later_half(self.lit_s)[2],
            channel=self.cell.channel,
        )


def poll_each(responses: Sequence[LightResponse]) -> Poll:
    """All cells have the same light, so they are read in turn. Returns the last reading."""
    first = responses[0]
    due_s = first.opened_s + first.lit_s + min(2.0, max(0.2, first.lit_s / 60))  # often at first, while Voc is quick
    first.watched.sleep(max(0.0, due_s - first.watched.now()))
    return [response.poll() for response in responses][-1]


def poll_until(responses: Sequence[LightResponse], lit_s: float) -> None:
    while responses[0].lit_s < lit_s:
        poll_each(responses)


def _time_constant_s(time_s: Floats, drop_v: Floats, settled_drop_v: float) -> float:
    """From the tail of the response, because the slowest part of a sample decides when it has settled."""

    def rate_at(at: int) -> float:
        """The share of what is left that it falls by in a second."""
        return float((drop_v[at] - drop_v[at - 1]) / (time_s[at] - time_s[at - 1]) / (settled_drop_v - drop_v[at]))

    def time_to(time_constants: float) -> float:
        reached = np.flatnonzero(drop_v >= -math.expm1(-time_constants) * settled_drop_v)
        at = int(reached[0]) if len(reached) else len(time_s) - 1
        if at < 2 or time_s[at] < _GAP_RATIO * time_s[at - 1] or drop_v[at - 1] <= drop_v[at - 2]:
            return float(time_s[at])
        # Bridge the gap after the burst by the burst's last rate.
        rate_per_s, left_v = rate_at(at - 1), settled_drop_v - drop_v[at - 1]
        slowing = _LATE_SLOWING if rate_at(at // 2) > _SEEN_SLOWING * rate_per_s else _SEEN_SLOWING
        still_to_go = time_constants + math.log(left_v / settled_drop_v)
        return float(min(time_s[at], time_s[at - 1] + slowing * still_to_go / rate_per_s))

    return max(time_to(1), time_to(2) - time_to(1), _LEAST_TIME_CONSTANT_S)
