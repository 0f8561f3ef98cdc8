"""The bench's state in type large enough to read from across the room."""

import time

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QLabel, QProgressBar

from pvlab._model.failure import HOT_C
from pvlab._presentation.numbers import duration
from pvlab.gui._kit.theme import restyle, set_tone
from pvlab.gui._kit.widgets import MARGIN, TextLine, button, column, label, row
from pvlab.procedures._events import Progress, Reading

STALE_AFTER_S = 5.0
_UNKNOWN = "–"


class Tile:
    def __init__(self, title: str) -> None:
        self.title, self.value, self.note = label(title, "title"), TextLine(_UNKNOWN, "value"), TextLine("", "muted")
        self.value.setAccessibleName(title)
        self.layout = column(row(self.title, self.note, gap=8, grow=self.note), self.value, gap=0)

    def show(self, value: str, note: str = "", tone: str = "") -> None:
        self.value.setText(value)
        self.note.setText(note)
        set_tone(self.value, tone)
        set_tone(self.note, "")

    def mark_stale(self, age_s: float) -> None:
        set_tone(self.value, "stale")
        set_tone(self.note, "warn")
        self.note.setText(f"read {duration(age_s)} ago")


class StatusPanel(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self.phase, self.clock = TextLine("Ready", "phase"), label(role="clock")
        self.bar = QProgressBar(textVisible=False, maximum=1000, value=0)
        self.tiles = {name: Tile(name) for name in ("Plate", "Junction", "Voc", "Shutter", "Output")}
        tiles = row(gap=16)
        for tile, share in zip(self.tiles.values(), (5, 5, 5, 4, 3), strict=True):
            tiles.addLayout(tile.layout, share)
        self.sample, self.queue = TextLine(role="title", cut=Qt.TextElideMode.ElideMiddle), label(role="muted")
        self.pause = button("Pause", lambda: None, "small", "Wait, in the dark, before the next step")
        self.skip = button("Skip temperature", lambda: None, "small", "Leave out the rest of this temperature")
        self.pause.setMinimumWidth(76)
        about = row(self.sample, self.queue, self.pause, self.skip, gap=8, grow=self.sample)
        layout = column(column(about, row(self.phase, self.clock, grow=self.phase), gap=0), self.bar, tiles, gap=6)
        layout.setContentsMargins(MARGIN + 2, 8, MARGIN + 2, 4)
        self.setLayout(layout)
        self._progress: Progress | None = None
        self._read_at: float | None = None
        self.plate_c: float | None = None
        self._pace_note = ""
        self.rest("Ready")

    def begin(self, phase: str, pace_note: str = "") -> None:
        self.rest(phase)
        self._pace_note, self.plate_c = pace_note, None
        self.bar.setValue(0)
        self.sample.setText("")

    def rest(self, phase: str, tone: str = "", summary: str = "", *, is_safe: bool | None = None) -> None:
        """Nobody reads the bench now, so no number is shown. `is_safe` is what the last run could confirm."""
        self._progress = self._read_at = None
        self.say(phase, tone)
        self.clock.setText(summary)
        for tile in self.tiles.values():
            tile.show(_UNKNOWN, tone="stale")
        for name, state in (("Plate", "Off"), ("Shutter", "Closed"), ("Output", "Off")):
            if is_safe is not None:
                note = f"last read at {self.plate_c:.0f} °C" if name == "Plate" and self.plate_c is not None else ""
                self.tiles[name].show(*((state, note, "stale") if is_safe else ("Check", note, "bad")))
        if is_safe and self.plate_c is not None and self.plate_c >= HOT_C:
            self.tiles["Plate"].show("Off, but hot", f"last read at {self.plate_c:.0f} °C", "warn")

    def say(self, phase: str, tone: str = "") -> None:
        self.phase.setText(phase)
        set_tone(self.phase, tone)

    def show_progress(self, progress: Progress) -> None:
        self._progress = progress
        self._show_time(progress.time_s)

    def show_reading(self, reading: Reading) -> None:
        self._read_at, self.plate_c = time.monotonic(), reading.plate_c
        plate, junction, voc, shutter, output = self.tiles.values()
        set_point = "control off" if reading.set_point_c is None else f"set point {reading.set_point_c:.2f} °C"
        plate.show(f"{reading.plate_c:.2f} °C", set_point)
        if reading.junction_c is None:
            junction.show(_UNKNOWN, "not yet known", "stale")
        else:
            junction.show(f"{reading.junction_c:.2f} °C", "estimated" if reading.target_v is None else "from Voc")
        voc.show(_volts(reading.v_oc), "" if reading.target_v is None else f"target {_volts(reading.target_v)}")
        shutter.show(*(("Open", "light on the cell", "warn") if reading.shutter_open else ("Closed", "", "")))
        output.show(*(("On", "", "info") if reading.output_on else ("Off", "", "")))
        self._show_time(reading.time_s)

    def check_age(self) -> None:
        if self._read_at is not None and (age_s := time.monotonic() - self._read_at) > STALE_AFTER_S:
            for tile in self.tiles.values():
                tile.mark_stale(age_s)

    def set_roomy(self, is_roomy: bool) -> None:
        """Use still larger type, where the window has room for it."""
        if bool(self.property("roomy")) != is_roomy:
            self.setProperty("roomy", is_roomy)
            for part in self.findChildren(QLabel):
                restyle(part)

    def _show_time(self, time_s: float) -> None:
        if (progress := self._progress) is None:
            return
        words = [f"Step {min(progress.steps_done + 1, progress.steps)} of {progress.steps}"]
        done = progress.steps_done / max(1, progress.steps)
        if progress.time_left_s is not None:
            left_s = max(0.0, progress.time_left_s - max(0.0, time_s - progress.time_s))
            words.append(f"about {duration(max(10.0, round(left_s, -1)))} left{self._pace_note}")
            done = min(max(done, time_s / max(1.0, time_s + left_s)), done + 0.95 / max(1, progress.steps))
        self.clock.setText("  ·  ".join(words))
        self.bar.setValue(max(self.bar.value(), round(1000 * done)))


def _volts(value: float | None) -> str:
    if value is None:
        return _UNKNOWN
    return f"{round(value * 1e3, 1) + 0.0:.1f} mV" if abs(value) < 2 else f"{value:.3f} V"
