"""Start Qt, with a message in place of its abort."""

import os
import sys

from PySide6.QtCore import QtMsgType, qInstallMessageHandler
from PySide6.QtWidgets import QApplication

from pvlab.gui._start.system import why_qt_fails


def start_qt() -> QApplication:
    heard = []

    def on_message(kind: QtMsgType, context: object, message: str) -> None:
        heard.append(message)
        if kind == QtMsgType.QtFatalMsg:
            # Qt would abort on return, and no exception can pass through it. Nothing is connected yet.
            error = why_qt_fails("\n".join(heard))
            print(f"error: {error}", file=sys.stderr, flush=True)
            os._exit(error.exit_status)

    if isinstance(running := QApplication.instance(), QApplication):
        return running
    qInstallMessageHandler(on_message)
    application = QApplication(["pvlab"])
    qInstallMessageHandler(None)
    application.setStyle("Fusion")
    return application
