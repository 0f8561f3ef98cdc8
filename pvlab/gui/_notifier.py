"""Tell a technician who is not looking: by a sound, a desktop notice or a message. Nothing here ever waits."""

import subprocess
from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QApplication, QLineEdit, QSystemTrayIcon, QWidget

from pvlab._lab import messages
from pvlab._presentation.calls import Call
from pvlab.gui._kit import dialogs, widgets
from pvlab.gui._kit.forms import Form
from pvlab.gui._kit.jobs import Jobs
from pvlab.gui._kit.theme import set_tone
from pvlab.gui._remembered import Telling

_NO_ADDRESS = "No message was sent, as there is no address. Give one under Lab, Notifications."
_ABOUT = "pvlab can tell you when a run ends, fails or needs a hand."
_ADDRESS_HINT = (
    "An Apprise address for mail, Teams, Slack and others: F1 has examples. It is kept on this computer alone."
)
_POLL_MS = 200


class Notifier(QObject):
    failed = Signal(str)

    def __init__(self, window: QWidget, ways: Telling) -> None:
        super().__init__(window)
        self.ways, self.jobs, self._window = ways, Jobs(self), window
        self._sending: list[tuple[subprocess.Popen[bytes], Callable[[str], object]]] = []
        self._tray: QSystemTrayIcon | None = None
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._poll)

    @property
    def is_sending(self) -> bool:
        return self.jobs.is_busy or bool(self._sending)

    def tell(self, call: Call) -> None:
        QApplication.alert(self._window)
        self.use(
            self.ways, call, messages.saved_address, lambda problem: self.failed.emit(problem) if problem else None
        )

    def use(self, ways: Telling, call: Call, address_of: Callable[[], str], then: Callable[[str], object]) -> None:
        """`then` hears why a message was not sent, or nothing if it was."""

        def begin() -> subprocess.Popen[bytes] | None:
            return messages.begin_sending(address, call.title, call.text) if (address := address_of()) else None

        def begun(process: subprocess.Popen[bytes] | None) -> None:
            if process is None:
                then(_NO_ADDRESS)
            else:
                self._sending.append((process, then))
                self._timer.start()

        if ways.sound:
            QApplication.beep()
        if ways.desktop:
            self._show_notice(call)
        if ways.message:
            self.jobs.submit(begin, begun, then)

    def _show_notice(self, call: Call) -> None:
        self._tray = self._tray or QSystemTrayIcon(self._window.windowIcon(), self)
        self._tray.show()
        title, text = map(messages.without_markup, (call.title, call.text))  # some desktops read tags
        self._tray.showMessage(title, text)

    def _poll(self) -> None:
        for process, then in list(self._sending):
            if (delivery := messages.delivery_of(process)) is not None:
                self._sending.remove((process, then))
                then(messages.PROBLEMS.get(delivery, ""))
        if not self._sending:
            self._timer.stop()


class NotifierDialog(dialogs.Dialog):
    topic = "how-to/many-runs.md#be-told"

    def __init__(self, parent: QWidget, notifier: Notifier, saved: Callable[[], object]) -> None:
        super().__init__(parent, "Notifications", _ABOUT)
        self._notifier, self._saved = notifier, saved
        self.form = Form(self, Telling)
        self.form.fill(notifier.ways)
        self.address, self.verdict = QLineEdit(), widgets.label(wrap=True)
        self.address.setAccessibleName("Address")
        self.address.setEchoMode(QLineEdit.EchoMode.PasswordEchoOnEdit)
        self.save = widgets.button("Save", self._save, "primary")
        for part in (self.address, self.save):  # until the present address is read
            part.setEnabled(False)
        field = widgets.column(
            widgets.label("Address"), self.address, widgets.label(_ADDRESS_HINT, "hint", wrap=True), gap=3
        )
        test, cancel = widgets.button("Send a test", self._test), widgets.button("Cancel", self.reject)
        switches = [entry.widget for entry in self.form.entries.values()]
        for entry in self.form.entries.values():
            entry.widget.setProperty("text", entry.title)
        self.setMinimumHeight(380)
        self.present(
            widgets.column(*switches, gap=0),
            field,
            self.verdict,
            widgets.STRETCH,
            buttons=[test, widgets.STRETCH, cancel, self.save],
        )
        notifier.jobs.submit(messages.saved_address, self._show_address, self._say)

    def _show_address(self, address: str) -> None:
        if self._is_open:
            self.address.setText(address)
            for part in (self.address, self.save):
                part.setEnabled(True)

    def _say(self, problem: str) -> None:
        if self._is_open:
            self.verdict.setText(problem or "The message was delivered.")
            set_tone(self.verdict, "bad" if problem else "good")

    def _test(self) -> None:
        if ways := self.form.read():
            address = self.address.text().strip()
            set_tone(self.verdict, "")
            self.verdict.setText("Sending…" * ways.message)
            self._notifier.use(
                ways, Call("pvlab: a test", "This is how pvlab will call you."), lambda: address, self._say
            )

    def _save(self) -> None:
        def saved(_: None) -> None:
            self._notifier.ways = ways or self._notifier.ways
            self._saved()
            if self._is_open:
                self.accept()

        ways, address = self.form.read(), self.address.text()
        if ways and ways.message and not address.strip():
            self._say("Give an address, or switch the message off.")
        else:
            self._notifier.jobs.submit(lambda: messages.save_address(address), saved, self._say)
