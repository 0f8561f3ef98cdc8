"""The lab profile, and what the checks say of the chosen bench. Its files are read and written off the GUI thread."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from pvlab._lab.checks import Check, Fitness, checks_of, fitness
from pvlab.config import LabProfile, load_lab
from pvlab.config._lab import CheckStandard, LabBench, lab_path
from pvlab.config._toml_files import save_toml
from pvlab.errors import PvlabError, Stopped
from pvlab.gui._kit import dialogs
from pvlab.gui._kit.jobs import Jobs, in_words

_RELOAD_MS = 600_000  # a window stays open over night, and another computer may change a shared profile
_ABOUT_STANDARD = "A stable cell that you measure again and again. Its runs on this bench make a control chart."


class LabState(QObject):
    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._jobs = Jobs(self)
        self.profile = LabProfile()
        self.checks: list[Check] = []
        self.problem = ""  # why the profile or the checks could not be read
        self.bench_name: str | None = None
        self._folder, self._usual_w_m2 = Path(), 1000.0
        timer = QTimer(self, interval=_RELOAD_MS)
        timer.timeout.connect(self.reload)
        timer.start()

    @property
    def bench(self) -> LabBench:
        return self.profile.bench(self.bench_name or "")

    @property
    def standard(self) -> CheckStandard | None:
        return self.bench.check_standard

    @property
    def fitness(self) -> Fitness:
        return fitness(self.bench, self.checks, datetime.now().astimezone())

    def use_bench(self, name: str, usual_w_m2: float, folder: Path) -> None:
        self._usual_w_m2 = usual_w_m2
        if (name, folder) != (self.bench_name, self._folder):
            self.bench_name, self._folder, self.checks = name, folder, []
            self.reload()

    def reload(self, then: Callable[[], object] = lambda: None) -> None:
        name, folder = self.bench_name or "", self._folder

        def go_on(done: int, total: int) -> None:
            if self._jobs.is_closed:
                raise Stopped

        def work() -> tuple[LabProfile, list[Check], str]:
            profile = load_lab()
            try:
                return profile, checks_of(profile.bench(name), folder, go_on), ""
            except PvlabError as error:
                return profile, [], in_words(error)

        def done(found: tuple[LabProfile, list[Check], str]) -> None:
            self.profile, self.checks, self.problem = found
            self.changed.emit()
            then()

        self._jobs.submit(work, done, lambda why: done((self.profile, [], why)))

    def edit(
        self,
        change: Callable[[LabProfile], LabProfile],
        failed: Callable[[str], object],
        done: Callable[[], object] = lambda: None,
    ) -> None:
        """`change` is made to the profile as it is on disk now, and off the GUI thread."""
        self._jobs.submit(lambda: save_toml(lab_path(), change(load_lab())), lambda _: self.reload(done), failed)

    def ask_for_standard(self, parent: QWidget, bench_name: str, **known: object) -> None:
        """`known` are the keys that a sample gives. Those of the bench's present standard stay."""

        def use(standard: CheckStandard | None) -> None:
            self.edit(
                lambda lab: lab.with_bench(lab.bench(bench_name).model_copy(update={"check_standard": standard})),
                lambda why: dialogs.tell(parent, "The check standard was not saved", why),
            )

        present = self.profile.bench(bench_name).check_standard
        first = CheckStandard(sample="-", irradiance_w_m2=self._usual_w_m2, folder=str(self._folder.absolute()))
        earlier, heading = (present or first).model_copy(update=known), f"Check standard of “{bench_name}”"
        dialog = dialogs.FormDialog(parent, heading, _ABOUT_STANDARD, CheckStandard, "Save", use, earlier)
        dialog.topic = "how-to/check-standard.md"
        if present:
            dialog.offer("Use none", lambda: use(None))
