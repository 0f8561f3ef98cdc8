"""The bar above every page, in which Stop is always at hand."""

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QFrame, QTabBar

from pvlab.gui._kit.theme import THEMES
from pvlab.gui._kit.widgets import TextLine, button, label, menu_button, row

Action = Callable[[], object]


class Bar(QFrame):
    def __init__(self, start: Action, stop: Action, show_help: Action, lab: Mapping[str, Action]) -> None:
        super().__init__()
        self.setObjectName("bar")
        self.tabs = QTabBar(expanding=False, usesScrollButtons=False)
        self.tabs.setObjectName("pages")
        self.badge, self.sample = label(role="badge"), TextLine(role="title", cut=Qt.TextElideMode.ElideMiddle)
        self.sample.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.start = button("Start", start, "start")
        self.start.setAutoDefault(True)  # so that Enter presses it, but only while it has the focus
        self.stop = button("Stop", stop, "stop", "End at once, and make the bench safe")
        self.lab, helping = (
            menu_button("Lab", lab),
            button("Help", show_help, tip="The manual's page for this one (F1)"),
        )
        parts = (self.tabs, self.lab, helping, self.badge, self.sample, self.start, self.stop)
        layout = row(*parts, gap=8, grow=self.sample)
        layout.setAlignment(self.badge, Qt.AlignmentFlag.AlignVCenter)
        layout.insertSpacing(len(parts) - 1, 10)
        layout.setContentsMargins(8, 0, 12, 0)
        self.setLayout(layout)

    def offer_themes(self, chosen: str, use: Callable[[str], None]) -> None:
        menu, group = self.lab.menu().addMenu("Theme"), QActionGroup(self)
        for name in THEMES:
            action = menu.addAction(name.capitalize(), partial(use, name))
            action.setCheckable(True)
            action.setChecked(name == chosen)
            group.addAction(action)
