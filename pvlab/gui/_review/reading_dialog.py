"""Shows how a file was read, beside the choices that settle what it leaves open."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from pvlab._advice import Advice, joined
from pvlab._presentation.remedies import for_window
from pvlab._presentation.tables import TextTable
from pvlab.gui._kit import dialogs
from pvlab.gui._kit.forms import Form, lay_out
from pvlab.gui._kit.jobs import Jobs
from pvlab.gui._kit.theme import set_tone
from pvlab.gui._kit.widgets import STRETCH, Card, Choice, button, column, holder, label, row, scrolling
from pvlab.gui._review.options import ReadingForm
from pvlab.gui._review.sheet import Section, Sheet, SheetView
from pvlab.storage.importing import Explanation, ImportProfile, explain_file, load_profile, save_profile
from pvlab.storage.importing._profile import make_profile


def explanation_sheet(explanation: Explanation) -> Sheet:
    columns = [
        (str(place + 1), name, role, unit, ", ".join(line[place][:16] for line in explanation.first_rows[:3]))
        for place, (name, role, unit) in enumerate(explanation.columns)
    ]
    tables = {
        "Columns": TextTable(("No.", "Name", "Read as", "Unit", "First values"), columns),
        "The file": TextTable(("", ""), explanation.facts),
    }
    return [Section(title, rows=rows) for title, rows in tables.items() if rows.rows]


class ReadingDialog(dialogs.Dialog):
    topic = "reference/reading-files.md"

    def __init__(
        self,
        parent: QWidget,
        jobs: Jobs,
        files: list[Path],
        earlier: tuple[ReadingForm, ImportProfile | None],
        use: Callable[[ReadingForm, ImportProfile | None], None],
    ) -> None:
        super().__init__(parent, "How the file is read")
        self._jobs, self._files, self._use, self._profile = jobs, files, use, earlier[1]
        self.file, self.preview, self.verdict = Choice(), SheetView(), label("Reading…", "note", wrap=True)
        self.file.offer(path.name for path in files)
        self.form = Form(self, ReadingForm)
        self.form.fill(earlier[0])
        self._about = label(role="muted", wrap=True)
        choices = Card("Choices", self._about, lay_out(self.form.entries.values()), STRETCH)
        side = scrolling(holder(column(choices)))
        side.setFixedWidth(370)
        preview = column(self.file, self.verdict, self.preview, grow=self.preview)
        both = row(preview, side, grow=preview)
        self.apply = button("Read with these choices", self._apply, "primary")
        buttons: list[QWidget | None] = [
            button("Open profile…", self._browse, tip="Choices saved earlier for files of this kind"),
            button("Save profile…", self._choose_name, tip="Keep the units, columns and layout for other files"),
            STRETCH,
            button("Cancel", self.reject),
            self.apply,
        ]
        self._pause = QTimer(self, singleShot=True, interval=300)
        self._pause.timeout.connect(self._explain)
        self.form.changed.connect(self._pause.start)
        self.file.currentIndexChanged.connect(self._explain)
        self.setMinimumHeight(580)
        self.present(both, buttons=buttons, grow=both, width=1040)
        self._explain()

    def save_as(self, path: Path) -> None:
        if reading := self.form.read():
            base, chosen = self._profile, reading.keywords()
            layout = {key: value for key, value in chosen.items() if key in ImportProfile.model_fields}
            self._submit(
                lambda: save_profile(path, make_profile(base, **layout), overwrite=True),
                lambda _: self._say(f"Saved as {path.name}.", ""),
            )

    def open_profile(self, path: Path) -> None:
        def opened(profile: ImportProfile) -> None:
            self._profile = profile
            self._explain()

        self._submit(lambda: load_profile(path), opened)

    def _submit(self, work: Callable[[], Any], done: Callable[[Any], None]) -> None:
        self._jobs.submit(
            work,
            lambda result: done(result) if self._is_open else None,
            lambda why: self._say(why, "bad") if self._is_open else None,
        )

    def _explain(self) -> None:
        otherwise = "taken from the profile, or else found" if self._profile else "found"
        self._about.setText(f"Whatever is not set here is {otherwise} from the file.")
        if reading := self.form.read():
            path, profile = self._files[self.file.currentIndex()], self._profile
            self._submit(lambda: explain_file(path, profile=profile, **reading.keywords()), self._show)

    def _show(self, explanation: Explanation) -> None:
        self.preview.show_sheet(explanation_sheet(explanation))
        if explanation.problem:
            self._say(Advice("It cannot be read: ", explanation.problem), "bad")
        elif explanation.assumptions:
            self._say(joined("\n", explanation.assumptions[:3]), "warn")
        else:
            self._say("It is read with no assumption.", "good")

    def _say(self, text: str, tone: str) -> None:
        self.verdict.setText(for_window(text)[:900])
        set_tone(self.verdict, tone)

    def _apply(self) -> None:
        if reading := self.form.read():
            self.accept()
            self._use(reading, self._profile)

    def _browse(self) -> None:
        dialogs.choose_file(
            self, "Open an import profile", self._files[0].parent, "Profiles (*.toml)", self.open_profile
        )

    def _choose_name(self) -> None:
        suggestion = self._files[0].parent / "profile.toml"
        dialogs.choose_new_file(self, "Save the import profile", suggestion, "Profiles", self.save_as)
