"""The files under review with the choices for reading them, and what is written from them. Needs no widget."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from pvlab._batch.files import Progress, analyze
from pvlab._presentation.tables import is_batch
from pvlab.analysis import DeviceResult, Results
from pvlab.gui._review.options import Fitting, ReadingForm
from pvlab.report import ReportDetails, write_report
from pvlab.storage.exporting import export
from pvlab.storage.importing import ImportProfile


@dataclass(frozen=True)
class Study:
    paths: tuple[Path, ...]
    fitting: Fitting = field(default_factory=Fitting)
    reading: ReadingForm = field(default_factory=ReadingForm)
    profile: ImportProfile | None = None

    @property
    def title(self) -> str:
        return self.paths[0].name if len(self.paths) == 1 else f"{len(self.paths)} files"

    def analyze(self, progress: Progress | None = None) -> Results:
        options = self.fitting.model_dump() | self.reading.keywords()
        return analyze(self.paths, profile=self.profile, progress=progress, **options)

    def devices_to_compare(self, fitting: Fitting, progress: Progress) -> tuple[DeviceResult, ...]:
        """Fitted over the same range. Two runs on one sample have one name, so the file's name is added."""
        same_range = fitting.model_copy(update={"technology": None, "cells_in_series": None})
        results = replace(self, fitting=same_range).analyze(progress)
        about = f" ({self.title})"
        return tuple(replace(one, device=replace(one.device, name=one.name + about)) for one in results.devices)

    def suggestion(self, ending: str) -> Path:
        first = self.paths[0]
        return first.parent / f"{first.stem if len(self.paths) == 1 else 'pvlab'}{ending}"


def is_simulated(results: Results, device: DeviceResult) -> bool:
    return device.device.is_simulated or (results.simulated and not is_batch(results))


def write_output(results: Results, path: Path, details: ReportDetails | None = None) -> list[Path]:
    """A report or an export, by the name's ending. The user has agreed to replace `path` if it exists."""
    if path.suffix.lower() in (".html", ".pdf"):
        write_report(results, path, overwrite=True, details=details)
        return [path]
    return export(results, path, overwrite=path.exists())
