"""A translation as text for the terminal."""

from collections.abc import Mapping
from dataclasses import asdict

from pvlab._model import printable
from pvlab._presentation.energy import energy_facts
from pvlab._presentation.translations import curve_rows, destination, grid_sentence, parameter_rows
from pvlab.analysis.matrix import YearlyEnergy
from pvlab.analysis.translation import Translation
from pvlab.cli._terminal.model_options import print_table


def print_parameters(values: Mapping[str, float | None], origins: Mapping[str, str], current_unit: str) -> None:
    if rows := parameter_rows(values, origins, current_unit):
        print_table(rows, text_columns=(0, 2, 3))
        print()


def print_translation(result: Translation) -> None:
    print(f"{printable(result.device.name)}: to {destination(result)}\n")
    unit = result.curves[0].current_unit
    print_parameters(asdict(result.parameters), result.origins, unit)

    print_table(curve_rows(result))
    if sentence := grid_sentence(result):
        print(sentence)
    for note in result.notes:
        print(f"Note: {printable(note)}")
    print()


def print_energy(name: str, found: YearlyEnergy) -> None:
    print(f"{printable(name)}: a year's energy\n")
    print_table([list(fact) for fact in energy_facts(found)], text_columns=(0, 1))
    for note in found.notes:
        print(f"Note: {note}")
    print()
