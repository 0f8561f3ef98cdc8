"""What the Review and History pages share of editing a run."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QWidget

from pvlab.config.fields import Table, option
from pvlab.gui._kit import dialogs
from pvlab.storage import review

Edit = Callable[[], None]  # to be made off the GUI thread
KEPT_BESIDE = "The data file is not changed: this is kept in a small file beside it, and can be undone."


class NewName(Table):
    name: str = option(..., "New name", "", min_length=1, max_length=200)
    reason: str = option(..., "Reason", "So that a later reader can judge it.", min_length=1, max_length=500)
    by: str = option("", "Your name", "For the record.", max_length=200)


def ask_for_name(
    parent: QWidget, path: Path, name: str, channel: int | None, by: str, make: Callable[[Edit], object]
) -> None:
    def use(new: NewName) -> None:
        make(lambda: review.rename(path, new.name, new.reason, channel=channel, by=new.by))

    earlier = NewName.model_construct(name=name, reason="", by=by)
    dialogs.FormDialog(parent, f"Rename “{name}”", KEPT_BESIDE, NewName, "Rename", use, earlier)
