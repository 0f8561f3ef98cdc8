"""The buttons and questions that lead to a correction's sheet."""

from collections.abc import Callable
from pathlib import Path

from pvlab.analysis import DeviceResult, Fit
from pvlab.analysis.translation import Translation
from pvlab.gui._kit import dialogs
from pvlab.gui._kit.jobs import Jobs
from pvlab.gui._kit.widgets import STRETCH, button, row
from pvlab.gui._review import corrections
from pvlab.gui._review.sheet import Section, Sheet, SheetView
from pvlab.physics import SPECTRUM_NAMES


class CorrectionsTab(SheetView):
    def __init__(self, jobs: Jobs) -> None:
        self.translate = button("Translate…", self._ask_target)
        self.thermometer = button("Temperature from Voc…", self._ask_voc)
        self.spectral = button("Spectral mismatch…", self._ask_efficiencies)
        self.energy = button("Yearly energy…", self._ask_weather)
        self.save = button("Save translated curves…", self._choose_name)
        super().__init__(row(self.translate, self.thermometer, self.spectral, self.energy, STRETCH, self.save, gap=6))
        self.is_simulated = False
        self._jobs = jobs
        self._target = corrections.TranslationTarget()
        self._translation: Translation | None = None

    def show_device(self, device: DeviceResult, fit: Fit | None, folder: Path) -> None:
        """Begin afresh: a correction of other data, or of data since edited, must not stay in sight."""
        self._device, self._fit, self._folder = device, fit, folder
        self._show(corrections.INTRODUCTION)

    def correct_spectrum(self, efficiency_files: list[Path], lamp: Path | str) -> None:
        device, fit = self._device, self._fit
        self._compute(lambda: (corrections.spectral_sheet(device, fit, efficiency_files, lamp), None))

    def save_translation(self, path: Path) -> None:
        simulated = self.is_simulated
        if result := self._translation:
            self._jobs.submit(
                lambda: corrections.save_translation(result, path, simulated=simulated),
                lambda _: dialogs.tell(self, "Saved", str(path)),
                lambda why: dialogs.tell(self, "The curves were not saved", why),
            )

    def _compute(self, make: Callable[[], tuple[Sheet, Translation | None]]) -> None:
        device = self._device
        self._jobs.submit(
            make,
            lambda made: self._show(*made) if device is self._device else None,
            lambda why: self._show([Section("This correction cannot be made", why)]),
        )

    def _show(self, sheet: Sheet, translation: Translation | None = None) -> None:
        self._translation = translation
        self.save.setVisible(translation is not None)
        self.show_sheet(sheet)

    def _ask_target(self) -> None:
        def translate(target: corrections.TranslationTarget) -> None:
            self._target, device = target, self._device

            def make() -> tuple[Sheet, Translation]:
                result = corrections.translated(device, target)
                return corrections.translation_sheet(result), result

            self._compute(make)

        about = "Parameters that are left empty are found from the data."
        heading = "Translate to other conditions"
        dialogs.FormDialog(self, heading, about, corrections.TranslationTarget, "Translate", translate, self._target)

    def _ask_voc(self) -> None:
        def find(measured: corrections.MeasuredVoc) -> None:
            device = self._device
            self._compute(lambda: (corrections.temperature_sheet(device, measured), None))

        dialogs.FormDialog(self, "Temperature from Voc", "", corrections.MeasuredVoc, "Find", find)

    def _ask_weather(self) -> None:
        dialogs.choose_file(self, "A year of weather: EPW or TMY3", self._folder, "", self.ask_installation)

    def ask_installation(self, weather_file: Path) -> None:
        def find(installation: corrections.Installation) -> None:
            device = self._device
            self._compute(lambda: (corrections.energy_sheet(device, weather_file, installation), None))

        dialogs.FormDialog(self, "Yearly energy", "", corrections.Installation, "Find", find)

    def _ask_efficiencies(self) -> None:
        title = "Quantum efficiency at two or more temperatures"
        dialogs.choose_files(self, title, self._folder, "", self._ask_lamp)

    def _ask_lamp(self, files: list[Path]) -> None:
        def use(lamp: Path | str) -> Callable[[], None]:
            return lambda: self.correct_spectrum(files, lamp)

        def browse() -> None:
            dialogs.choose_file(self, "The lamp's spectrum", files[0].parent, "", lambda path: use(path)())

        typical: dict[str, Callable[[], object]] = {name: use(name) for name in SPECTRUM_NAMES if name != "am15g"}
        about = "Your own lamp's measured spectrum is best. Failing that, choose a typical one."
        dialogs.tell(self, "Which lamp lit the cell?", about, typical | {"Open a file…": browse})

    def _choose_name(self) -> None:
        suggestion = self._folder / "translated.csv"
        dialogs.choose_new_file(self, "Save the translated curves", suggestion, "CSV", self.save_translation)
