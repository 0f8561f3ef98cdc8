"""The temperatures and tracked powers of a run of any length, in a fixed amount of memory."""

import math
from collections import deque

import numpy as np

from pvlab._presentation.figures.plain import PlainFigure, series
from pvlab._presentation.figures.window_figures import tracking_figure
from pvlab.procedures._events import PowerTracked, Reading

CAPACITY = 1000
_TRACES_KEPT = 12
_TIME, _PLATE, _SET_POINT, _JUNCTION = range(4)


class History:
    """Keeps each stretch of time's coldest and hottest reading. As the run grows, so do the stretches."""

    def __init__(self) -> None:
        self._rows = np.empty((0, 4))
        self._fresh: list[tuple[float | None, ...]] = []

    def __len__(self) -> int:
        return len(self._rows) + len(self._fresh)

    def add(self, reading: Reading) -> None:
        self._fresh.append((reading.time_s, reading.plate_c, reading.set_point_c, reading.junction_c))
        if len(self._fresh) >= CAPACITY:
            self._merge()

    def figure(self) -> PlainFigure:
        self._merge()
        if not len(self._rows):
            return PlainFigure(empty="Plate and junction temperatures appear here while the bench is in use.")
        time_s, plate, set_point, junction = self._rows.T
        unit, seconds = ("h", 3600) if time_s[-1] > 3 * 3600 else ("min", 60)
        time = time_s / seconds
        lines = [
            series(time, set_point, "muted", "dashed", "Set point"),
            series(time, plate, 0, "line", "Plate"),
            series(time, junction, 1, "line", "Junction"),
        ]
        return PlainFigure(f"Time ({unit})", "T (°C)", lines, least_y_span=2.0)

    def _merge(self) -> None:
        if self._fresh:
            self._rows, self._fresh = np.vstack([self._rows, np.array(self._fresh, dtype=float)]), []
        if len(self._rows) > CAPACITY:
            time_s, plate = self._rows[:, _TIME], self._rows[:, _PLATE]
            # A power of two, so that earlier stretches merge in pairs and the old trace holds still.
            stretch_s = 2.0 ** np.ceil(np.log2(max(np.ptp(time_s), 1e-3) / (0.4 * CAPACITY)))
            stretches = time_s // stretch_s
            order = np.lexsort((plate, stretches))
            firsts = np.flatnonzero(np.diff(stretches[order], prepend=-np.inf))
            kept = np.concatenate([order[firsts], order[firsts - 1], [0, len(order) - 1]])
            self._rows = self._rows[np.unique(kept)]


class PowerHistory:
    """The last few traces of each cell's tracked power."""

    def __init__(self) -> None:
        self._traces: dict[int | None, deque[list[PowerTracked]]] = {}
        self._channel: int | None = None
        self._last_s = math.inf

    def add(self, reading: PowerTracked) -> None:
        traces = self._traces.setdefault(reading.channel, deque(maxlen=_TRACES_KEPT))
        if reading.tracked_s < self._last_s or reading.channel != self._channel:
            traces.append([])
        self._channel, self._last_s = reading.channel, reading.tracked_s
        traces[-1].append(reading)
        if len(traces[-1]) > CAPACITY:  # the earlier half gives way
            del traces[-1][1 : CAPACITY // 2 : 2]

    def figure(self) -> PlainFigure:
        """Of the cell that was tracked last."""
        traces = [
            (trace[0].set_point_c, np.array([one.tracked_s for one in trace]), np.array([one.power_w for one in trace]))
            for trace in self._traces.get(self._channel, ())
        ]
        return tracking_figure(traces, self._channel)
