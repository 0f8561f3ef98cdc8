"""Choose a driver and address for each instrument, try them, and save the bench file."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from PySide6.QtWidgets import QLineEdit, QTabWidget, QWidget

from pvlab.config import BenchFile
from pvlab.config._toml_files import save_toml, table_of
from pvlab.config.bench import Connection
from pvlab.gui._kit import dialogs, widgets
from pvlab.gui._kit.forms import Form, lay_out, title_of
from pvlab.gui._kit.jobs import Jobs
from pvlab.gui._kit.theme import set_tone
from pvlab.instruments import DRIVERS, Driver
from pvlab.instruments._bench.connecting import open_instruments
from pvlab.instruments._bench.registry import MANUAL, MAY_BE_MANUAL
from pvlab.instruments._transport.addresses import serial_ports

_ADDRESSES = (
    "An address is a serial port such as COM3, GPIB0::24::INSTR for GPIB, or TCPIP0::name::5025::SOCKET "
    "for the network. The test switches nothing on: it asks each instrument who it is, and makes it safe."
)
_INDENT = 120
_LINK_KEYS = ("timeout_s", "baud_rate", "data_bits", "parity", "stop_bits", "handshake", "prologix")


class InstrumentRow(QWidget):
    """One role. Its further settings come from the connection's and the driver's own definitions."""

    def __init__(self, role: str, earlier: Connection | None) -> None:
        super().__init__()
        field = BenchFile.model_fields[role]
        self.role, self._earlier = role, earlier
        self._names: dict[str | None, str] = {MANUAL: "Worked by hand"} if role in MAY_BE_MANUAL else {}
        if field.default is None:
            self._names[None] = "None"
        self._names |= {name: driver.title for name, driver in DRIVERS[role].items()}
        if earlier is not None and earlier.driver not in self._names:
            self._names[earlier.driver] = earlier.driver  # a lab's own
        self.driver, self.address = widgets.Choice(), QLineEdit(earlier.resource if earlier else "")
        self.driver.offer(self._names.values(), list(self._names).index(earlier.driver) if earlier else 0)
        self.driver.setFixedWidth(230)
        self.status = widgets.label(role="hint", wrap=True)
        self.status.setContentsMargins(_INDENT, 0, 0, 0)
        self.link: Form[Any] = Form(self, table_of(field) or Connection, leave_out=("driver", "resource", "options"))
        if earlier is not None:
            self.link.fill(earlier)
        self.options: Form[Any] | None = None
        self._options_place = widgets.column()
        self._details = widgets.holder(widgets.column(self._options_place, lay_out(self.link.entries.values())))
        self._details.setContentsMargins(_INDENT, 4, 0, 8)
        self.more = widgets.button("Settings", self._show_details)
        self.more.setCheckable(True)
        self.ports = widgets.menu_button("Ports", {})
        title = widgets.label(title_of(role, field))
        title.setFixedWidth(_INDENT - 8)
        self.driver.setAccessibleName(f"{title.text()} driver")
        self.address.setAccessibleName(f"{title.text()} address")
        inputs = widgets.row(title, self.driver, self.address, self.ports, self.more, gap=8, grow=self.address)
        self.setLayout(widgets.column(inputs, self.status, self._details, gap=2))
        self.driver.currentIndexChanged.connect(self._show_driver)
        self.address.textChanged.connect(lambda: self.say(""))
        self._show_driver()

    @property
    def name(self) -> str | None:
        return list(self._names)[self.driver.currentIndex()]

    def read(self) -> dict[str, Any] | None:
        """This role's entry in the bench file; None if it is wrong."""
        if self.name is None:
            return {self.role: None}
        address = self.address.text().strip() if self.address.isEnabled() else ""
        options: Any = self._earlier.options if self._earlier and self._earlier.driver == self.name else {}
        if self.options is not None:
            checked = self.options.read()
            options = checked and checked.model_dump(exclude_none=True)
        connection = self.link.read(driver=self.name, resource=address, options=options or {})
        if connection is None or options is None:
            self.more.setChecked(True)
            self._show_details()
            self.say(" ".join(self.options.general_problems if self.options else ()), "bad")
        elif self.address.isEnabled() and not address:
            self.say("Enter this instrument's address.", "bad")
        else:
            return {self.role: connection}
        return None

    def offer_ports(self, ports: Mapping[str, str]) -> None:
        """List the computer's serial ports, by name and description."""
        menu = self.ports.menu()
        menu.clear()
        for name, description in ports.items():
            words = f"{name}: {description}" if description else name
            menu.addAction(words.replace("&", "&&"), partial(self.address.setText, name))
        if not ports:
            menu.addAction("No serial port was found").setEnabled(False)

    def say(self, text: str, tone: str = "") -> None:
        self.status.setText(text[:600])
        self.status.setVisible(bool(text))
        set_tone(self.status, tone)

    def _show_driver(self) -> None:
        driver = DRIVERS[self.role].get(self.name or "")
        has_address = issubclass(driver, Driver) if driver else self.name not in (None, MANUAL)
        self.address.setEnabled(has_address)
        self.ports.setEnabled(has_address)
        self.address.setPlaceholderText("Address" if has_address else "No address needed")
        for key in _LINK_KEYS:
            self.link.entries[key].set_visible(has_address)
        widgets.clear(self._options_place)
        self.options = None
        if driver is not None:
            box = QWidget()
            self.options = Form(box, driver.Options)
            box.setLayout(lay_out(self.options.entries.values()))
            self._options_place.addWidget(box)
            if self._earlier is not None and self._earlier.driver == self.name:
                self.options.fill(_leniently(driver.Options, self._earlier.options))
        self.more.setEnabled(
            driver is not None or has_address or (self.name is not None and len(self.link.entries) > len(_LINK_KEYS))
        )
        self.say("")
        self._show_details()

    def _show_details(self) -> None:
        self._details.setVisible(self.more.isChecked() and self.more.isEnabled())


def _leniently(model: type[BaseModel], values: dict[str, Any]) -> BaseModel:
    try:
        return model.model_validate(values)
    except ValidationError:
        return model.model_construct(**values)  # shown as they are, to be corrected at their fields


def try_connections(bench: BenchFile) -> tuple[dict[str, str], dict[str, str], list[str]]:
    """Who answered, what is wrong with the others, and what was noticed on the way."""
    notices: list[str] = []
    with open_instruments(bench, notice=notices.append) as opened:
        return opened.identities, opened.problems, notices


class BenchDialog(dialogs.Dialog):
    topic = "how-to/set-up-a-bench.md"

    def __init__(
        self, owner: QWidget, jobs: Jobs, earlier: BenchFile | None, path: Path, use: Callable[[Path, BenchFile], None]
    ) -> None:
        """`owner` is disabled while the bench is in use."""
        super().__init__(owner, "Set up the bench")
        self._owner, self._jobs, self._path, self._use = owner, jobs, path, use
        self._clock = earlier.clock if earlier else None
        self.rows = {role: InstrumentRow(role, getattr(earlier, role, None)) for role in DRIVERS}
        self.form = Form(self, BenchFile, leave_out=(*DRIVERS, "clock"))
        if earlier is not None:
            self.form.fill(earlier)
        self.tabs = QTabWidget()
        cards = {
            "Instruments": widgets.Card(
                "Instruments", widgets.label(_ADDRESSES, "muted", wrap=True), *self.rows.values(), widgets.STRETCH
            )
        }
        self._tables = ["instruments"]
        titles = {name: title_of(name, field) for name, field in BenchFile.model_fields.items()} | {"": "General"}
        for table, title in titles.items():
            if entries := self.form.of_table(table):
                cards[title] = widgets.Card(title, lay_out(entries), widgets.STRETCH)
                self._tables.append(table)
        for title, card in cards.items():
            card.title.hide()
            card.body.setContentsMargins(14, 14, 14, 14)
            self.tabs.addTab(widgets.scrolling(widgets.holder(widgets.column(card))), title)
        self.verdict = widgets.label(wrap=True)
        self.test = widgets.button("Test connection", self._test)
        self.save = widgets.button("Save and use…", self._choose_name, "primary")
        self.setMinimumHeight(570)
        buttons: list[QWidget | None] = [self.test, widgets.STRETCH, widgets.button("Cancel", self.reject), self.save]
        self.present(self.tabs, self.verdict, buttons=buttons, grow=self.tabs, width=880)
        self._ports: Mapping[str, str] | None = None
        self._find_ports()
        for instrument in self.rows.values():  # an adapter may be plugged in while the dialog is open
            instrument.ports.menu().aboutToShow.connect(self._find_ports)
            for change in (instrument.driver.currentIndexChanged, instrument.address.textChanged):
                change.connect(lambda _: self._say(""))  # the last test was of another bench

    def _find_ports(self) -> None:
        self._jobs.submit(serial_ports, self._offer_ports, lambda _: self._offer_ports({}))

    def _offer_ports(self, ports: Mapping[str, str]) -> None:
        if self._is_open and ports != self._ports:
            self._ports = ports
            for instrument in self.rows.values():
                instrument.offer_ports(ports)

    def read(self) -> BenchFile | None:
        entries = [instrument.read() for instrument in self.rows.values()]
        if None in entries:
            self.tabs.setCurrentIndex(0)
            self._say("Correct what is marked in red.", "bad")
            return None
        bench = self.form.read(clock=self._clock, **{role: e[role] for e in entries if e for role in e})
        for key, entry in reversed(self.form.entries.items()):
            if entry.problem:
                self.tabs.setCurrentIndex(self._tables.index(key.rpartition(".")[0]))
        self._say("" if bench else " ".join(self.form.general_problems) or "Correct what is marked in red.", "bad")
        return bench

    def save_as(self, path: Path) -> None:
        def saved(bench: BenchFile) -> None:
            self._use(path, bench)
            if self._is_open:
                self.accept()

        if bench := self.read():
            self._jobs.submit(
                lambda: save_toml(path, bench, comments_from=self._path), lambda _: saved(bench), self._failed
            )

    def _choose_name(self) -> None:
        if self.read():
            dialogs.choose_new_file(self, "Save the bench file", self._path, "Bench files", self.save_as)

    def _test(self) -> None:
        if not self._owner.isEnabled():
            self._say("The bench is in use. Test it when the run or manual control has ended.", "warn")
        elif bench := self.read():
            self.test.setEnabled(False)
            self.tabs.setCurrentIndex(0)
            self._say("Asking each instrument who it is…")
            self._jobs.submit(lambda: try_connections(bench), self._tested, self._failed)

    def _tested(self, outcome: tuple[dict[str, str], dict[str, str], list[str]]) -> None:
        if not self._is_open:
            return
        identities, problems, notices = outcome
        for role, instrument in self.rows.items():
            if role in identities:
                instrument.say(f"Answers: {identities[role]}", "good")
            else:
                instrument.say(problems.get(role, ""), "bad")
        verdict = f"{len(problems)} of the instruments cannot be used." if problems else "Every instrument answers."
        self._say(" ".join([verdict, *notices[:3]]), "bad" if problems else "good")
        self.test.setEnabled(True)

    def _failed(self, why: str) -> None:
        if self._is_open:
            self._say(why, "bad")
            self.test.setEnabled(True)

    def _say(self, text: str, tone: str = "") -> None:
        self.verdict.setText(text[:600])
        set_tone(self.verdict, tone)
