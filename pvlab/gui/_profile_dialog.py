"""Fill in the lab profile: the laboratory, and the chosen bench with its certificates."""

from pathlib import Path

from PySide6.QtWidgets import QTabWidget, QWidget

from pvlab._presentation.lab_tables import instrument_name
from pvlab._presentation.tables import TextTable
from pvlab.config import LabProfile
from pvlab.config._lab import Certificate, LabBench, Laboratory, lab_path
from pvlab.gui._kit import dialogs, widgets
from pvlab.gui._kit.forms import Form, lay_out
from pvlab.gui._kit.tables import TableView
from pvlab.gui._lab_state import LabState
from pvlab.report._paperwork import read_logo

_ABOUT = "Every report says this. What you leave empty is shown there as missing."
_RENEWING = "When a certificate is renewed, add the new one and keep the old: earlier runs still need it."


class ProfileDialog(dialogs.Dialog):
    topic = "how-to/report.md#the-lab-profile"

    def __init__(self, parent: QWidget, lab: LabState) -> None:
        super().__init__(parent, "Lab profile", _ABOUT)
        self._lab, self._name = lab, lab.bench.name
        self._certificates = list(lab.bench.certificates)
        self.laboratory = Form(self, Laboratory)
        self.bench = Form(self, LabBench, leave_out=("name", "certificates", "check_standard"))
        self.laboratory.fill(lab.profile.laboratory)
        self.bench.fill(lab.bench)
        self.table, self.verdict = TableView(), widgets.label(wrap=True, tone="bad")
        logo = widgets.row(widgets.STRETCH, widgets.button("Choose a logo…", self._browse))
        tools = widgets.row(
            widgets.button("Add a certificate…", self._add), widgets.button("Remove", self._remove), widgets.STRETCH
        )
        self.tabs = QTabWidget()
        for title, card in {
            "Laboratory": widgets.Card(
                "For all benches", lay_out(self.laboratory.entries.values()), logo, widgets.STRETCH
            ),
            "Light and room": widgets.Card(f"Of “{self._name}”", lay_out(self.bench.entries.values()), widgets.STRETCH),
            "Certificates": widgets.Card(
                f"Of “{self._name}”", widgets.label(_RENEWING, "muted", wrap=True), self.table, tools, grow=self.table
            ),
        }.items():
            self.tabs.addTab(card, title)
        self._show_certificates()
        self.setMinimumHeight(590)
        buttons: list[QWidget | None] = [
            widgets.STRETCH,
            widgets.button("Cancel", self.reject),
            widgets.button("Save", self._save, "primary"),
        ]
        self.present(self.tabs, self.verdict, buttons=buttons, grow=self.tabs, width=720)

    def _browse(self) -> None:
        use = self.laboratory.entries["logo_file"].editor.set
        dialogs.choose_file(
            self, "Choose a logo", Path.home(), "Pictures (*.png *.jpg *.jpeg)", lambda path: use(str(path))
        )

    def _add(self) -> None:
        def use(certificate: Certificate) -> None:
            if self._is_open:
                self._certificates.append(certificate)
                self._show_certificates()

        dialogs.FormDialog(self, "Add a certificate", "", Certificate, "Add", use).topic = self.topic

    def _remove(self) -> None:
        chosen = self.table.selected_rows()
        self._certificates = [one for place, one in enumerate(self._certificates) if place not in chosen]
        self._show_certificates()

    def _show_certificates(self) -> None:
        rows = [
            (instrument_name(c.instrument), c.reference, str(c.calibrated_on), str(c.due_on))
            for c in self._certificates
        ]
        self.table.show_rows(TextTable(("Instrument", "Certificate", "Calibrated", "Due"), rows, (0, 1, 2, 3)))

    def _save(self) -> None:
        laboratory, bench = self.laboratory.read(), self.bench.read(name=self._name, certificates=self._certificates)
        if laboratory is None or bench is None:
            self.tabs.setCurrentIndex(int(laboratory is not None))
            self.verdict.setText("Correct what is marked in red.")
            return

        def change(profile: LabProfile) -> LabProfile:
            if laboratory.logo_file:
                read_logo(lab_path().parent / laboratory.logo_file)  # now, and not at the first report
            whole = bench.model_copy(update={"check_standard": profile.bench(bench.name).check_standard})
            return profile.with_bench(whole).model_copy(update={"laboratory": laboratory})

        self._lab.edit(change, self.while_open(self.verdict.setText), self.while_open(self.accept))
