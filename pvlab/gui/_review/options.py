"""What a reviewer may be asked. Each key is the keyword of `pvlab.analyze` or of the review that takes it."""

from typing import Any, Literal

from pvlab.config.fields import Table, option
from pvlab.config.recipe import Technology

_COLUMN = "Its name, or its number from 1."


class Fitting(Table):
    t_min: float | None = option(None, "Fit from", "", unit="°C")
    t_max: float | None = option(None, "Fit up to", "", unit="°C")
    reference_temperature: float | None = option(None, "Reference temperature", "", unit="°C")
    technology: Technology | None = option(None, "Technology", "")
    cells_in_series: int | None = option(None, "Cells in series", "", ge=1)
    irradiance_min: float | None = option(None, "Light from", "For outdoor data: fit this window as one.", unit="W/m²")
    irradiance_max: float | None = option(None, "Light up to", "", unit="W/m²")
    normalize_isc: bool = option(False, "Divide Pmp by Isc", "For outdoor data: Isc measures the light.")
    isc_coefficient: float | None = option(None, "Isc coefficient", "For that division, if known.", unit="ppm/K")
    room_correction: bool = option(True, "Room correction", "")
    uncertainty: str | None = option(None, "Uncertainty file", "The path of a bench file, for its uncertainties.")


class ReadingForm(Table):
    voltage_unit: Literal["V", "mV"] | None = option(None, "Voltage unit", "")
    current_unit: Literal["A", "mA", "uA", "A/cm2", "mA/cm2", "A/m2"] | None = option(None, "Current unit", "")
    temperature_unit: Literal["C", "K", "F"] | None = option(None, "Temperature unit", "")
    irradiance_unit: Literal["W/m2", "mW/cm2", "suns"] | None = option(None, "Irradiance unit", "")
    voltage_column: str | None = option(None, "Voltage column", _COLUMN)
    current_column: str | None = option(None, "Current column", "")
    temperature_column: str | None = option(None, "Temperature column", "")
    temperature_from: Literal["column", "header", "name"] | None = option(None, "Temperature from", "")
    temperature: float | None = option(None, "Temperature", "For a file that states none.", unit="°C")
    irradiance: float | None = option(None, "Irradiance", "", unit="W/m²")
    area: float | None = option(None, "Area", "", unit="cm²")
    device: str | None = option(None, "Device", "Take all curves as one device of this name.")
    separator: Literal["tab", "semicolon", "comma", "space", "bar"] | None = option(None, "Separator", "")
    decimal: Literal[".", ","] | None = option(None, "Decimal sign", "")
    encoding: str | None = option(None, "Encoding", "Such as utf-8 or cp1252.")
    columns: dict[str, Any] = option({}, "Other columns", 'Such as v_oc = "Uoc", ignore = 4.')

    def keywords(self) -> dict[str, Any]:
        given = self.model_dump(exclude_none=True)
        named = {key.removesuffix("_column"): given.pop(key) for key in list(given) if key.endswith("_column")}
        return given | {"columns": self.columns | named}


class Exclusion(Table):
    reason: str = option(..., "Reason", "So that a later reader can judge it.", min_length=1, max_length=500)
    by: str = option("", "Your name", "For the record.", max_length=200)


class CorrectionForm(Table):
    area_cm2: float | None = option(None, "Area", "Of the whole sample. Empty: as it is.", unit="cm²", gt=0)
    irradiance_w_m2: float | None = option(None, "Irradiance", "Empty: as it is.", unit="W/m²", gt=0)
    by: str = option("", "Your name", "For the record.", max_length=200)
