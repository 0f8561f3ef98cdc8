"""Why Qt cannot start on this computer, in words. Needs no Qt."""

import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from pvlab.errors import InputError, PvlabError

_HEADLESS = "`pvlab run` and the other commands need no window."
# Debian's name for a library is its own in lower case, with the version attached. These differ.
_PACKAGES = {"libglib-2.0.so.0": "libglib2.0-0", "libgthread-2.0.so.0": "libglib2.0-0", "libz.so.1": "zlib1g"}


def require_display() -> None:
    if sys.platform not in ("win32", "darwin") and not any(
        os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    ):
        raise InputError(
            "There is no display to open the window on: DISPLAY and WAYLAND_DISPLAY are not set. "
            f"Start pvlab from the desktop, or log in with `ssh -X`. {_HEADLESS}"
        )


def why_qt_fails(reason: str) -> PvlabError:
    """Explain a failure to import or start Qt. `reason` is what Python or Qt said."""
    if missing := sorted({*re.findall(r"(lib[\w.+-]+\.so[.\d]*): cannot open", reason), *_unresolved_libraries()}):
        packages = " ".join(sorted({debian_package(name) for name in missing}))
        return PvlabError(
            f"The window needs system libraries that this computer lacks: {', '.join(missing)}. "
            f"On Debian or Ubuntu: sudo apt install {packages}\n{_HEADLESS}"
        )
    if "could not connect to display" in reason:
        return InputError(
            f"The display {os.environ.get('DISPLAY', '')} does not answer. "
            f"Start pvlab from the desktop, or log in with `ssh -X`. {_HEADLESS}"
        )
    return PvlabError(
        f"Qt cannot start: {reason.strip().splitlines()[0]} "
        f"Check QT_QPA_PLATFORM, or install PySide6-Essentials and pyqtgraph again. {_HEADLESS}"
    )


def debian_package(library: str) -> str:
    name, _, version = library.lower().partition(".so.")
    return _PACKAGES.get(library) or f"{name}{'-' * name[-1].isdigit()}{version}"


def _unresolved_libraries() -> list[str]:
    """The loader stops at the first missing library, and Qt names none, so ask ldd for them all."""
    package, ldd = find_spec("PySide6"), shutil.which("ldd")
    if not (ldd and package and package.origin):
        return []
    qt = Path(package.origin).parent / "Qt"
    platform = re.split(r"[:;]", os.environ.get("QT_QPA_PLATFORM") or "xcb")[0]
    files = [qt / "lib" / "libQt6Widgets.so.6", qt / "plugins" / "platforms" / f"libq{platform}.so"]
    try:
        listing = subprocess.run([ldd, *files], capture_output=True, text=True, timeout=20, check=False).stdout
    except (OSError, subprocess.TimeoutExpired):
        return []
    return re.findall(r"(\S+) => not found", listing)
