"""A translation as text for the terminal."""

from collections.abc import Mapping
from dataclasses import asdict

from pvlab._model import printable
from pvlab._presentation.translations import curve_rows, parameter_rows
from pvlab.analysis.translation import Translation
from pvlab.cli._terminal.model_options import print_table


def print_parameters(values: Mapping[str, float | None], origins: Mapping[str, str], current_unit: str) -> None:
    if rows := parameter_rows(values, origins, current_unit):
        print_table(rows, text_columns=(0, 2, 3))
        print()


def print_translation(result: Translation) -> None:
    how = "Emery's Eq. 2" if result.procedure == "emery" else f"procedure {result.procedure}"
    light = f" and {result.irradiance_w_m2:g} W/m²" if result.irradiance_w_m2 and result.procedure != "emery" else ""
    print(f"{printable(result.device.name)}: to {result.temperature_c:g} °C{light} by {how}\n")
    unit = result.curves[0].current_unit
    print_parameters(asdict(result.parameters), result.origins, unit)

    print_table(curve_rows(result))
    for note in result.notes:
        print(f"Note: {printable(note)}")
    print()
