"""What the index knows of one run. It holds nothing that cannot be read from the run's files again."""

from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel

DAMAGED = "damaged"


class StepValues(NamedTuple):
    """Of the first visit to one temperature and irradiance."""

    set_point_c: float
    irradiance_w_m2: float
    temperature_c: float
    v_oc: float
    i_sc: float
    ff: float


class CellEntry(BaseModel):
    name: str
    former_names: tuple[str, ...] = ()
    channel: int | None = None
    technology: str | None = None
    area_cm2: float | None = None
    cells_in_series: int | None = None
    irradiance_w_m2: float | None = None  # of the coefficients
    reference_temperature_c: float = 25.0
    coefficients: dict[str, tuple[float, float | None]] = {}  # ppm/K, and half the 95 % interval
    warnings: tuple[str, ...] = ()
    steps: tuple[StepValues, ...] = ()


class RunEntry(BaseModel):
    file: Path = Path()  # not stored, so that a file which has moved need not be read again
    sample: str = ""
    operator: str = ""
    started: str | None = None  # ISO 8601, in UTC
    status: str = DAMAGED
    bench: str = ""
    method: str = ""
    customer: str = ""
    simulated: bool = False
    run_id: str | None = None
    problem: str | None = None  # why it is damaged, or why it failed
    cells: tuple[CellEntry, ...] = ()

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(code for cell in self.cells for code in cell.warnings))

    @property
    def local_time(self) -> datetime | None:
        return datetime.fromisoformat(self.started).astimezone() if self.started else None

    def to_json(self) -> dict[str, Any]:
        cells = [
            cell.model_dump(mode="json", exclude={"steps"})
            | {
                "coefficients": {
                    name: {"relative_ppm_per_k": value, "expanded_uncertainty_ppm_per_k": interval}
                    for name, (value, interval) in cell.coefficients.items()
                }
            }
            for cell in self.cells
        ]
        own = self.model_dump(exclude={"file", "cells"})
        return {"file": str(self.file), **own, "warnings": self.warnings, "cells": cells}
