"""Dialogs. None is modal, so that Stop can always be pressed."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Generic

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QFileDialog, QLabel, QWidget

from pvlab.gui._kit.forms import Form, Model, lay_out
from pvlab.gui._kit.widgets import STRETCH, Item, button, column, holder, label, row, scrolling

_WIDTH = 540
_MOST_UNSCROLLED, _SCROLLING_HEIGHT = 8, 600  # a small screen has 720 points in all


class Dialog(QDialog):
    """A heading, some content and a row of buttons. A newer one with the same heading replaces it."""

    heading: QLabel
    topic: str | None = None  # the manual's page for it; None: that of the page behind it

    def __init__(self, parent: QWidget, heading: str, text: str = "") -> None:
        for earlier in parent.window().findChildren(Dialog):
            if earlier.heading.text() == heading:
                earlier.close()
        super().__init__(parent.window())
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle("pvlab")
        self._is_open = [True]  # outlives the dialog, for the jobs that end after it
        self.finished.connect(self._is_open.clear)
        self.heading, self.text = label(heading, "heading", wrap=True), label(text[:2500], wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)

    def present(self, *content: Item, buttons: list[QWidget | None], grow: Item = None, width: int = _WIDTH) -> None:
        self._buttons = row(*buttons)
        layout = column(self.heading, self.text, *content, self._buttons, gap=12, margin=20, grow=grow)
        self.setLayout(layout)
        self.text.setVisible(bool(self.text.text()))
        self.ensurePolished()
        self.setMinimumWidth(max(_WIDTH, layout.totalMinimumSize().width()))
        width = max(width, self.minimumWidth())
        self.resize(width, max(self.minimumHeight(), layout.totalHeightForWidth(width)))
        self.show()

    def while_open(self, action: Callable[..., object]) -> Callable[..., object]:
        """For a job's answer, which may come after the dialog has gone."""
        return lambda *given: action(*given) if self._is_open else None

    def offer(self, words: str, action: Callable[[], object]) -> None:
        """One more button, at the left. It closes the dialog."""
        other = button(words, self.accept)
        other.clicked.connect(lambda: action())
        self._buttons.insertWidget(0, other)


def tell(parent: QWidget, heading: str, text: str, choices: Mapping[str, Callable[[], object]] | None = None) -> Dialog:
    """Say something, and offer `choices`. The last is the default; any of them closes the dialog."""
    dialog = Dialog(parent, heading, text)
    choices = choices or {"Close": lambda: None}

    def choose(action: Callable[[], object]) -> Callable[[], None]:
        def close_and_act() -> None:
            dialog.accept()
            action()

        return close_and_act

    buttons = [button(words, choose(action)) for words, action in choices.items()]
    buttons[-1].setObjectName("primary")
    buttons[-1].setDefault(True)
    dialog.present(buttons=[STRETCH, *buttons])
    buttons[-1].setFocus()
    return dialog


class FormDialog(Dialog, Generic[Model]):
    """Asks for a table of settings, and hands them to `use` once they are valid."""

    def __init__(
        self,
        parent: QWidget,
        heading: str,
        text: str,
        model: type[Model],
        verb: str,
        use: Callable[[Model], object],
        earlier: Model | None = None,
    ) -> None:
        super().__init__(parent, heading, text)
        self.form, self._use = Form(self, model), use
        if earlier is not None:
            self.form.fill(earlier)
        self._problem = label(wrap=True, tone="bad")
        self.confirm = button(verb, self._submit, "primary")
        self.confirm.setDefault(True)
        buttons: list[QWidget | None] = [STRETCH, button("Cancel", self.reject), self.confirm]
        fields = lay_out(self.form.entries.values())
        if len(self.form.entries) <= _MOST_UNSCROLLED:
            self.present(fields, self._problem, STRETCH, buttons=buttons)
        else:
            self.setMinimumHeight(_SCROLLING_HEIGHT)
            area = scrolling(holder(column(fields, STRETCH)))
            self.present(area, self._problem, buttons=buttons, grow=area, width=_WIDTH + 60)
        next(iter(self.form.entries.values())).widget.setFocus(Qt.FocusReason.TabFocusReason)

    def _submit(self) -> None:
        settings = self.form.read()
        self._problem.setText(" ".join(self.form.general_problems))
        if settings is not None:
            self.accept()
            self._use(settings)


def choose_files(parent: QWidget, title: str, folder: Path, kinds: str, use: Callable[[list[Path]], object]) -> None:
    _browse(QFileDialog(parent, title, str(folder), kinds), QFileDialog.FileMode.ExistingFiles, use)


def choose_file(parent: QWidget, title: str, folder: Path, kinds: str, use: Callable[[Path], object]) -> None:
    _browse(QFileDialog(parent, title, str(folder), kinds), QFileDialog.FileMode.ExistingFile, lambda p: use(p[0]))


def choose_folder(parent: QWidget, title: str, folder: Path, use: Callable[[Path], object]) -> None:
    _browse(QFileDialog(parent, title, str(folder)), QFileDialog.FileMode.Directory, lambda paths: use(paths[0]))


def choose_new_file(parent: QWidget, title: str, suggestion: Path, kind: str, use: Callable[[Path], object]) -> None:
    """The dialog itself asks before it gives the name of a file that exists."""
    dialog = QFileDialog(parent, title, str(suggestion.parent), f"{kind} (*{suggestion.suffix})")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suggestion.suffix)
    dialog.selectFile(suggestion.name)
    _browse(dialog, QFileDialog.FileMode.AnyFile, lambda paths: use(paths[0]))


def _browse(dialog: QFileDialog, mode: QFileDialog.FileMode, use: Callable[[list[Path]], object]) -> None:
    dialog.setFileMode(mode)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.filesSelected.connect(lambda names: use([Path(name) for name in names]) if names else None)
    dialog.setViewMode(QFileDialog.ViewMode.List)
    dialog.resize(780, 480)
    dialog.show()
