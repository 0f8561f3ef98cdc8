"""Light and dark colours, and the style sheet made from them."""

from dataclasses import asdict, dataclass
from pathlib import Path
from string import Template

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication, QWidget

ICONS = Path(__file__).with_name("icons")
TEXT_PX = 13
THEMES = ("system", "light", "dark")


@dataclass(frozen=True, eq=False)
class Colours:
    page: str
    card: str
    field: str
    line: str
    edge: str
    text: str
    muted: str
    faint: str
    accent: str
    accent_tint: str
    good: str
    good_tint: str
    warn: str
    warn_tint: str
    bad: str
    bad_tint: str
    series: tuple[str, ...]  # told apart with any kind of colour vision
    scale: tuple[str, ...]  # cold to hot, rising in lightness


LIGHT = Colours(
    page="#eff2f6", card="#ffffff", field="#ffffff", line="#e0e5ec", edge="#bcc5d1",
    text="#17202b", muted="#566272", faint="#98a2b0", accent="#1a5fc0", accent_tint="#e3edfb",
    good="#16713d", good_tint="#e1f4e8", warn="#7d4e00", warn_tint="#fdf0cf", bad="#bb2222", bad_tint="#fde7e7",
    series=("#0072b2", "#d55e00", "#009e73", "#b8579b", "#b58900", "#4a9fd1", "#566272"),
    scale=("#1c1a94", "#6a12a8", "#b12a90", "#e16462", "#f59f20"),
)  # fmt: skip
DARK = Colours(
    page="#12161c", card="#1c222b", field="#141920", line="#2c3440", edge="#465162",
    text="#e8edf3", muted="#a0abba", faint="#647082", accent="#74aefa", accent_tint="#1e3350",
    good="#69d394", good_tint="#173626", warn="#f4c55c", warn_tint="#3c3013", bad="#ff8d86", bad_tint="#461d1d",
    series=("#56b4e9", "#f28e3c", "#2fc79b", "#de94c4", "#f0e442", "#9fd4f5", "#a0abba"),
    scale=("#6670f0", "#ae62e0", "#e668a4", "#fb9a5c", "#f5e042"),
)  # fmt: skip

_STYLE = Template(Path(__file__).with_name("style.qss").read_text(encoding="utf-8"))
_ROLES = {
    "page": ("Window",),
    "card": ("Base", "Button", "ToolTipBase", "AlternateBase"),
    "text": ("WindowText", "Text", "ButtonText", "ToolTipText", "HighlightedText"),
    "faint": ("PlaceholderText",),
    "accent_tint": ("Highlight",),
    "accent": ("Link",),
}


def colours() -> Colours:
    """The colours in force."""
    return DARK if QApplication.palette().window().color().lightness() < 128 else LIGHT


def apply_theme(window: QWidget, name: str) -> None:
    """Colour `window` and its dialogs. `name` is one of THEMES."""
    system_is_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    chosen = DARK if name == "dark" or (name == "system" and system_is_dark) else LIGHT
    palette = QPalette(QColor(chosen.card), QColor(chosen.page))
    for colour, roles in _ROLES.items():
        for role in roles:
            palette.setColor(QPalette.ColorRole[role], QColor(getattr(chosen, colour)))
    QApplication.setPalette(palette)
    window.setStyleSheet(_STYLE.substitute(asdict(chosen), text_px=TEXT_PX, icons=ICONS.as_posix()))


def set_tone(widget: QWidget, tone: str) -> None:
    """Colour a widget by meaning: info, good, warn, bad, stale, or "" for plain."""
    if (widget.property("tone") or "") != tone:
        widget.setProperty("tone", tone)
        restyle(widget)


def restyle(widget: QWidget) -> None:
    """Qt does not look at the style sheet again by itself when a property changes."""
    widget.style().unpolish(widget)
    widget.style().polish(widget)
    widget.update()
