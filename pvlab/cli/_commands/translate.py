"""`pvlab translate`."""

import math
import re
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer
from typer.core import TyperGroup

from pvlab._presentation.energy import LEFT_OUT
from pvlab._presentation.figures.translation import plot_translation
from pvlab.analysis import DeviceResult, translation
from pvlab.analysis.matrix import yearly_energy
from pvlab.cli._commands import spectral
from pvlab.cli._terminal.model_options import AsJson, PlotFile, number, print_json, save_plot, write_new
from pvlab.cli._terminal.reading_options import Paths, ReadingOptions, with_reading_options
from pvlab.cli._terminal.translations import print_energy, print_parameters, print_translation
from pvlab.errors import InputError
from pvlab.storage.weather import read_weather


class _CurveByDefault(TyperGroup):
    """So that `pvlab translate run.h5` means `pvlab translate curve run.h5`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if args and args[0] not in (*self.commands, "--help"):
            options = {word.partition("=")[0] for word in args}
            args = ["value" if "--coefficient" in options else "energy" if "--weather" in options else "curve", *args]
        return super().parse_args(ctx, args)


command = typer.Typer(
    cls=_CurveByDefault,
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Move a value or a curve to other conditions. `pvlab translate PATH` is short for `translate curve PATH`.",
)

ToTemperature = Annotated[float, number("--to-temperature", "C", -273, 400, "The target in °C.")]
Beta = Annotated[float | None, number("--beta", "%/K", -2, -0.01, "The Voc coefficient in %/K at 25 °C and 1000 W/m².")]
B1 = Annotated[float | None, number("--b1", "N", 0, 0.5, "Voc's first irradiance factor, about 0.04.")]
B2 = Annotated[float | None, number("--b2", "N", -0.1, 0.1, "Voc's second irradiance factor.")]
Sample = Annotated[str | None, typer.Option(metavar="NAME", help="Take only this device of several.")]
Outcome = TypeVar("Outcome")
_PPM_PER_UNIT = {"ppm": 1.0, "%": 1e4}


def _fraction(percent: float | None) -> float | None:
    return None if percent is None else percent / 100


def _devices(reading: ReadingOptions, paths: list[Path], sample: str | None) -> list[DeviceResult]:
    results = reading.analyze(paths)
    if results.simulated:
        typer.echo("These data are simulated.", err=True)
    devices = list(results.devices)
    chosen = [device for device in devices if sample in (None, device.name)]
    if not chosen:
        raise InputError(f"No device is named {sample!r}. Choose from {', '.join(repr(d.name) for d in devices[:20])}.")
    return chosen


def _only(devices: list[DeviceResult], purpose: str) -> DeviceResult:
    if len(devices) > 1:
        names = ", ".join(repr(device.name) for device in devices[:20])
        raise InputError(f"{purpose} takes one device, but there are {names}. Choose with --sample.")
    return devices[0]


def _each(devices: list[DeviceResult], work: Callable[[DeviceResult], Outcome]) -> list[Outcome]:
    """A device that cannot do it is skipped, unless none can."""
    results, refusals = [], []
    for device in devices:
        try:
            results.append(work(device))
        except InputError as error:
            refusals.append(error)
    if not results:
        raise refusals[0]
    for refusal in refusals:
        typer.echo(f"skipped: {refusal}", err=True)
    return results


@command.command(short_help="Whole I-V curves, by IEC 60891.")
@with_reading_options
def curve(
    paths: Paths,
    reading: ReadingOptions,
    to_temperature: ToTemperature = 25.0,
    to_irradiance: Annotated[
        float | None, number("--to-irradiance", "W/M2", 0.1, 1e7, "The target in W/m². Default: 1000.")
    ] = None,
    procedure: Annotated[
        str | None, typer.Option(metavar="NAME", help="1 to 4 of IEC 60891, emery or matrix. Default: 2.")
    ] = None,
    from_temperature: Annotated[
        float | None, number("--from-temperature", "C", -273, 400, "Translate only curves within 2 K of this.")
    ] = None,
    from_irradiance: Annotated[
        float | None, number("--from-irradiance", "W/M2", 0.1, 1e7, "Only curves within 5 % of this.")
    ] = None,
    numbers: Annotated[
        list[int] | None, typer.Option("--curve", metavar="N", help="Only this curve, from 1. Repeat for more.")
    ] = None,
    sample: Sample = None,
    parameters_from: Annotated[
        list[Path] | None, typer.Option(metavar="PATH", help="Find the parameters in these data. Repeat for more.")
    ] = None,
    alpha: Annotated[float | None, number("--alpha", "%/K", -0.6, 0.6, "The Isc coefficient in %/K at 25 °C.")] = None,
    beta: Beta = None,
    rs: Annotated[float | None, number("--rs", "OHM", 0, 1e6, "Series resistance; Ω·cm² for densities.")] = None,
    kappa: Annotated[float | None, number("--kappa", "OHM/K", -1e4, 1e4, "The curve correction factor.")] = None,
    b1: B1 = None,
    b2: B2 = None,
    epsilon: Annotated[float | None, number("--epsilon", "V", 0.3, 5, "Procedure 4's constant, for one cell.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Write the curves to a new file.")] = None,
    as_json: AsJson = False,
    plot: PlotFile = None,
) -> None:
    """Whole I-V curves by IEC 60891, with the parameters found from the data."""
    if out and out.suffix.lower() != ".csv":
        raise InputError(f"Cannot write {out}. End its name with .csv.")
    devices = _devices(reading, paths, sample)
    if out or plot or numbers:
        _only(devices, "--out" if out else "--plot" if plot else "--curve")
    reference = None
    if parameters_from:
        # Conditions that the user states belong to the curves to be translated, not to these.
        own = {key: value for key, value in reading.keywords.items() if key not in ("temperature", "irradiance")}
        others = _devices(ReadingOptions(own), parameters_from, None)
        reference = _only([device for device in others if device.name == sample] or others, "--parameters-from")
    given = translation.TranslationParameters(_fraction(alpha), _fraction(beta), None, b1, b2, rs, kappa, epsilon)
    method: Any = int(procedure) if procedure in ("1", "2", "3", "4") else procedure and procedure.lower()

    def moved(device: DeviceResult) -> translation.Translation:
        positions = _positions(device, numbers, from_temperature, from_irradiance)
        options = {"procedure": method, "curves": positions, "given": given, "parameters_from": reference}
        return translation.translate(device, to_temperature, to_irradiance, **options)

    results = _each(devices, moved)
    if plot:
        save_plot(plot_translation(results[0]), plot)
    if out:
        write_new(out, results[0].to_csv().encode())
    if as_json:
        print_json({"devices": [result.to_json() for result in results]})
    else:
        for result in results:
            print_translation(result)


def _positions(
    device: DeviceResult, numbers: list[int] | None, temperature_c: float | None, irradiance: float | None
) -> list[int] | None:
    if numbers:
        if temperature_c is not None or irradiance:
            raise InputError("Choose curves either with --curve or by their conditions, not both ways.")
        return [number - 1 for number in numbers]
    if temperature_c is None and irradiance is None:
        return None
    positions = [
        index
        for index, found in enumerate(device.curves)
        if found.values and found.temperature_c is not None and found.curve.excluded_reason is None
        if temperature_c is None or abs(found.temperature_c - temperature_c) <= 2
        if irradiance is None or abs((found.irradiance_w_m2 or 0) / irradiance - 1) <= 0.05
    ]
    if not positions:
        raise InputError(f"{device.name} has no light curve at those conditions. `pvlab analyze` lists its curves.")
    return positions


@command.command(short_help="One value, by its coefficient.", context_settings={"ignore_unknown_options": True})
def value(
    measured: Annotated[float, typer.Argument(metavar="VALUE", help="In any unit.")],
    coefficient: Annotated[str, typer.Option(metavar="TC", help="With its unit: -0.4%/K or -4000ppm/K.")],
    from_temperature: Annotated[float, number("--from-temperature", "C", -273, 400, "Where it was measured, in °C.")],
    to_temperature: ToTemperature = 25.0,
    reference_temperature: Annotated[
        float, number("--reference-temperature", "C", -273, 400, "What the coefficient is relative to, in °C.")
    ] = 25.0,
    as_json: AsJson = False,
) -> None:
    """One value by Emery's Eq. 2."""
    text = coefficient.lower().replace("−", "-").replace(" ", "")
    parts = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d)?)(ppm|%)(?:/°?[kc])?", text)
    if not parts:
        raise InputError(f"--coefficient is {coefficient!r}. Write it with a point and a unit: -0.4%/K or -4000ppm/K.")
    ppm_per_k = float(parts[1]) * _PPM_PER_UNIT[parts[2]]
    result = translation.translate_value(measured, ppm_per_k, from_temperature, to_temperature, reference_temperature)
    if not math.isfinite(result):
        raise InputError(f"VALUE is {measured}, but must be a finite number.")
    if as_json:
        print_json({"value": result, "temperature_c": to_temperature, "relative_ppm_per_k": ppm_per_k})
    else:
        print(f"{result:.6g} at {to_temperature:g} °C")


@command.command(short_help="A cell's temperature from its Voc.")
@with_reading_options
def ect(
    reading: ReadingOptions,
    voc: Annotated[float, number("--voc", "V", 0.01, 2e3, "The measured Voc in V.")],
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="[PATH]...", help="Data that calibrate the device.")
    ] = None,
    at_irradiance: Annotated[float, number("--at-irradiance", "W/M2", 1, 1e7, "The light on it, in W/m².")] = 1000.0,
    voc_stc: Annotated[float | None, number("--voc-stc", "V", 0.01, 2e3, "Voc at 25 °C and 1000 W/m².")] = None,
    beta: Beta = None,
    b1: B1 = None,
    b2: B2 = None,
    sample: Sample = None,
    as_json: AsJson = False,
) -> None:
    """Equivalent cell temperature: the junction's temperature from its Voc."""
    parameters = translation.TranslationParameters(beta_per_k=_fraction(beta), v_oc_stc=voc_stc, b1=b1, b2=b2)
    origins: dict[str, str] = {}
    notes = []
    if paths:
        device = _only(_devices(reading, paths, sample), "ect")
        found = translation.find_parameters(device, procedure=3, irradiance_w_m2=at_irradiance, given=parameters)
        parameters, origins = found.values, found.origins
        if not any(row.irradiance_w_m2 for row in device.curves):
            notes.append("The data state no irradiance, and are taken to be at 1000 W/m².")
    elif not (voc_stc and beta):
        raise InputError("Give data that calibrate the device, or both --voc-stc and --beta.")
    temperature_c = translation.equivalent_cell_temperature(voc, at_irradiance, parameters)
    if at_irradiance < 400:
        notes.append("Below 400 W/m² Voc shows the temperature poorly, because of the shunt.")
    used = {key: asdict(parameters)[key] for key in ("v_oc_stc", "beta_per_k", "b1", "b2")}
    if as_json:
        print_json({"temperature_c": temperature_c, "parameters": used, "notes": notes})
        return
    print(f"{temperature_c:.2f} °C, from {voc:g} V at {at_irradiance:g} W/m²\n")
    print_parameters(used, origins, "A")
    for note in notes:
        print(f"Note: {note}")


@command.command(short_help="A year's energy, from a weather file.")
@with_reading_options
def energy(
    paths: Paths,
    reading: ReadingOptions,
    weather: Annotated[Path, typer.Option(metavar="FILE", help="A year of weather: EPW or TMY3.")],
    tilt: Annotated[float | None, number("--tilt", "DEGREES", 0, 90, "Default: the latitude.")] = None,
    azimuth: Annotated[
        float | None, number("--azimuth", "DEGREES", 0, 360, "South is 180. Default: the equator.")
    ] = None,
    mounting: Annotated[str, typer.Option(metavar="NAME", help="open-rack, roof or insulated.")] = "open-rack",
    sample: Sample = None,
    as_json: AsJson = False,
) -> None:
    """The yearly energy, the share lost to heat, and what the coefficient's uncertainty means for it."""
    year = read_weather(weather)
    results = _each(
        _devices(reading, paths, sample),
        lambda device: (
            device.name,
            yearly_energy(device, year, tilt=tilt, azimuth=azimuth, mounting=mounting.lower()),
        ),
    )
    if as_json:
        print_json({"devices": [{"name": name, **asdict(found)} for name, found in results]})
        return
    for name, found in results:
        print_energy(name, found)
    print(LEFT_OUT)


command.command("spectral", short_help="The Isc coefficient under AM1.5G.")(spectral.spectral)
