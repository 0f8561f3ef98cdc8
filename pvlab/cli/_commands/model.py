"""`pvlab model`."""

from dataclasses import asdict, replace
from typing import Annotated

import typer

from pvlab import physics
from pvlab._model import KEY_POINTS, LABELS
from pvlab._presentation.figures.models import plot_cell, plot_ideal_cell, plot_module, plot_technologies
from pvlab.cli._terminal.model_options import (
    AsJson,
    PlotFile,
    number,
    number_list,
    print_json,
    print_table,
    save_plot,
    shown,
)
from pvlab.errors import InputError
from pvlab.physics import TECHNOLOGIES, CellPrediction, Gap, predict_cell
from pvlab.physics._garcia import GARCIA_SILICON

command = typer.Typer(rich_markup_mode=None)

TechnologyName = Annotated[
    str,
    typer.Option("--technology", metavar="NAME", help="perc, hjt, gaas, cdte, cigs, asi, perovskite, tandem or tpv."),
]
Temperature = Annotated[float, number("--temperature", "C", -100, 200, "The cell's temperature in °C.")]
GapEv = Annotated[float | None, number("--gap", "EV", 0.35, 3, "Band gap in eV at that temperature.")]
GapSlope = Annotated[float | None, number("--gap-slope", "MEV/K", -1, 1, "dEg/dT in meV/K.")]
_SPECTRA = "am15g, xenon, halogen, longpass950, emitter or blackbody (6000 K)."


@command.callback(invoke_without_command=True)
def overview(context: typer.Context, as_json: AsJson = False, plot: PlotFile = None) -> None:
    """Predict curves and coefficients with no bench. Alone, it compares all technologies."""
    if context.invoked_subcommand:
        if as_json or plot:
            raise InputError(f"Put --json and --plot after `{context.invoked_subcommand}`.")
        return
    cells = [predict_cell(name) for name in TECHNOLOGIES]
    if plot:
        save_plot(plot_technologies(cells), plot)
    if as_json:
        print_json({"technologies": [asdict(cell) for cell in cells]})
        return
    keys = ("v_oc", "i_sc", "p_mp")
    rows = [["Technology", "Gap, eV", "Voc, V", *(word for key in keys for word in (LABELS[key], "published"))]]
    for cell in cells:
        pairs = [shown(source.get(key)) for key in keys for source in (cell.ppm_per_k, cell.published_ppm_per_k)]
        rows.append([cell.technology, f"{cell.gap_ev:.3f}", f"{cell.v_oc:.2f}", *pairs])
    print("Temperature coefficients in ppm/K at 25 °C by Green's equations (γ = 3, no resistances)\n")
    print_table(rows)
    print("\nThe published cigs modules have 0.63 V a cell. The tandem's figures are typical, with no source.")
    print("The published gaas figure is that of one thin-film module.")
    print("For one cell or module: pvlab model green | garcia | module. Each takes --help.")


def _gap(usual: Gap, gap_ev: float | None, slope_mev_k: float | None, temperature_c: float) -> Gap:
    slope = usual.slope_ev_k if slope_mev_k is None else 1e-3 * slope_mev_k
    return Gap(usual.ev if gap_ev is None else gap_ev - slope * (temperature_c - 25), slope)


@command.command()
def green(
    technology: TechnologyName = "perc",
    voc: Annotated[float | None, number("--voc", "V", 0.01, 4, "Voc of one cell in V.")] = None,
    jsc: Annotated[float | None, number("--jsc", "MA/CM2", 1e-3, 1e5, "Jsc in mA/cm².")] = None,
    temperature: Temperature = 25.0,
    gap: GapEv = None,
    gap_slope: GapSlope = None,
    gamma: Annotated[float, number("--gamma", "N", -10, 15, "γ of Eq. 15.")] = 3.0,
    ideality: Annotated[float, number("--ideality", "N", 0.5, 4, "The diode's ideality factor.")] = 1.0,
    m: Annotated[float | None, number("--m", "N", 0.3, 5, "m of Eq. 25: also evaluate Eq. 26.")] = None,
    collection: Annotated[float, number("--collection", "PPM/K", -5e3, 5e3, "Eq. 22's collection term.")] = 0.0,
    spectrum: Annotated[str | None, typer.Option(metavar="NAME", help=_SPECTRA)] = None,
    as_json: AsJson = False,
    plot: PlotFile = None,
) -> None:
    """A cell's coefficients from its Voc and gap (Green 2003)."""
    cell = physics.predict_cell(
        technology,
        v_oc=voc,
        j_sc_ma_cm2=jsc,
        gap=_gap(physics.technology(technology).gaps[0], gap, gap_slope, temperature),
        temperature_c=temperature,
        gamma=gamma,
        ideality=ideality,
        m=m,
        collection_ppm_per_k=collection,
        spectrum=spectrum,
    )
    if plot:
        save_plot(plot_cell(cell), plot)
    if as_json:
        print_json(asdict(cell))
    else:
        _print_cell(cell)


def _print_cell(cell: CellPrediction) -> None:
    print(
        f"{cell.technology} at {cell.temperature_c:g} °C: gap {cell.gap_ev:.4f} eV, Voc {cell.v_oc:.4f} V, "
        f"Jsc {cell.j_sc_ma_cm2:g} mA/cm², γ {cell.gamma:g}, ideality {cell.ideality:g}\n"
    )
    rows = [
        ["dVoc/dT (Eq. 15)", f"{1e3 * cell.voc_slope_v_k:.3f} mV/K"],
        ["Voc at 0 K", f"{cell.voc_intercept_v:.3f} V"],
    ]
    if cell.radiative_voc and cell.radiative_efficiency:
        below_mv = 1e3 * (cell.gap_ev - cell.radiative_voc)
        rows.append(["Radiative limit (Eq. 20)", f"{cell.radiative_voc:.4f} V, {below_mv:.1f} mV below the gap"])
        rows.append(["Radiative efficiency (Eq. 21)", f"{100 * cell.radiative_efficiency:.3g} %"])
    rows.append(["Isc gap term, sharp edge (Eq. 22)", f"{cell.isc_gap_term_ppm_per_k:+.0f} ppm/K"])
    rows.append(["Ideal FF", f"{cell.ideal_ff:.4f}"])
    if cell.generic_voc_ppm_per_k is not None:
        rows.append(["Voc coefficient (Eq. 26)", f"{cell.generic_voc_ppm_per_k:+.0f} ppm/K"])
    print_table(rows, text_columns=(0, 1))
    print()
    origins = ("Eq. 22 over ±30 K", "Eq. 15", "Garcia", "Garcia", "Isc + Voc + FF", "Eq. 23")
    print_table(
        [["ppm/K", "predicted", "published", "from"]]
        + [
            [LABELS[key], shown(cell.ppm_per_k[key]), shown(cell.published_ppm_per_k.get(key)), origin]
            for key, origin in zip(KEY_POINTS, origins, strict=True)
        ],
        text_columns=(0, 3),
    )
    print(f"\nPublished, at 25 °C: {cell.published_source}.")


@command.command(short_help="An ideal diode's maximum-power point (Garcia et al.).")
def garcia(
    technology: Annotated[
        str | None, typer.Option(metavar="NAME", help="Take this technology's gap, not the paper's silicon.")
    ] = None,
    ere: Annotated[
        float, number("--ere", "FRACTION", 1e-12, 1, "External radiative efficiency at 25 °C, as a fraction.")
    ] = 6.99e-5,
    ere_coefficient: Annotated[float, number("--ere-coefficient", "PPM/K", -5e4, 5e4, "The ERE's change.")] = 0.0,
    temperature: Temperature = 25.0,
    gap: GapEv = None,
    gap_slope: GapSlope = None,
    spectrum: Annotated[str, typer.Option(metavar="NAME", help=_SPECTRA)] = "blackbody",
    suns: Annotated[float, number("--suns", "X", 1e-3, 46_200, "Concentration of that spectrum.")] = 1.0,
    as_json: AsJson = False,
    plot: PlotFile = None,
) -> None:
    """The maximum-power point of an ideal diode, and where Jmpp peaks (Garcia et al.)."""
    gaps = physics.technology(technology).gaps if technology else (GARCIA_SILICON,)
    if len(gaps) > 1:
        raise InputError("Garcia's model has one junction. Give each junction's --gap in turn.")
    light = physics.spectrum(spectrum)
    light = light.scaled_to(suns * light.total_w_m2)
    cell = physics.IdealCell(_gap(gaps[0], gap, gap_slope, temperature), light, ere, 1e-6 * ere_coefficient)
    point, peak_c = cell.at(temperature), cell.jmpp_peak_c()
    if plot:
        save_plot(plot_ideal_cell(cell, temperature), plot)
    if as_json:
        print_json({**asdict(point), "ere": ere, "irradiance_w_m2": light.total_w_m2, "jmpp_peak_c": peak_c})
        return
    print(
        f"Ideal diode at {temperature:g} °C: gap {cell.gap.at(temperature):.4f} eV, ERE {ere:.3g}, "
        f"{spectrum} at {light.total_w_m2:.0f} W/m²\n"
    )
    print_table(
        [
            ["", "value", "", "ppm/K"],
            ["Jsc", f"{point.j_sc_ma_cm2:.2f}", "mA/cm²", shown(point.ppm_per_k["i_sc"], "+.1f")],
            ["Voc", f"{point.v_oc:.4f}", "V", shown(point.ppm_per_k["v_oc"], "+.1f")],
            ["Jmpp", f"{point.j_mp_ma_cm2:.2f}", "mA/cm²", shown(point.ppm_per_k["i_mp"], "+.1f")],
            ["Vmpp", f"{point.v_mp:.4f}", "V", shown(point.ppm_per_k["v_mp"], "+.1f")],
            ["Pmpp", f"{point.p_mp_mw_cm2:.2f}", "mW/cm²", shown(point.ppm_per_k["p_mp"], "+.1f")],
            ["FF", f"{point.ff:.4f}", "", shown(point.ppm_per_k["ff"], "+.1f")],
        ],
        text_columns=(0, 2),
    )
    peak = "has no peak from -150 to 250 °C" if peak_c is None else f"peaks at {peak_c:.1f} °C"
    print(f"\nW = {point.lambert_w:.3f}, γ = {point.gamma:.4f}. Jmpp {peak}.")


@command.command(short_help="A module from its data sheet (Amar et al. 2021).")
def module(
    isc: Annotated[float | None, number("--isc", "A", 1e-6, 1e3, "Isc in A at 25 °C and 1000 W/m².")] = None,
    voc: Annotated[float | None, number("--voc", "V", 0.01, 2e3, "Voc in V.")] = None,
    imp: Annotated[float | None, number("--imp", "A", 1e-6, 1e3, "Imp in A.")] = None,
    vmp: Annotated[float | None, number("--vmp", "V", 0.01, 2e3, "Vmp in V.")] = None,
    cells_in_series: Annotated[int | None, number("--cells-in-series", "N", 1, 3000, "Cells in series.")] = None,
    strings: Annotated[int, number("--strings", "N", 1, 10_000, "Such strings in parallel.")] = 1,
    alpha: Annotated[float | None, number("--alpha", "%/K", -0.3, 0.5, "The Isc coefficient in %/K.")] = None,
    beta: Annotated[float | None, number("--beta", "%/K", -1, -0.02, "The Voc coefficient in %/K.")] = None,
    ideality: Annotated[float, number("--ideality", "N", 0.6, 4, "Lowered if the FF needs it.")] = 1.2,
    technology: TechnologyName = "perc",
    area: Annotated[float | None, number("--area", "CM2", 1e-4, 1e8, "Of one string, in cm².")] = None,
    temperatures: Annotated[str, typer.Option(metavar="C,C,...", help="In °C.")] = "25,40,50,60",
    irradiances: Annotated[str, typer.Option(metavar="G,G,...", help="In W/m².")] = "1000",
    amar: Annotated[bool, typer.Option("--amar", help="Use the paper's own model, which is not physical.")] = False,
    as_json: AsJson = False,
    plot: PlotFile = None,
) -> None:
    """A single-diode module from its data sheet; without one, the DS-100M of Amar et al. 2021."""
    kind, sheet = physics.technology(technology), physics.Datasheet()
    if isc and voc and imp and vmp and cells_in_series:
        usual_alpha = 1e-6 * kind.published_ppm_per_k.get("i_sc", physics.predict_cell(kind.name).ppm_per_k["i_sc"])
        sheet = physics.Datasheet(isc, voc, imp, vmp, cells_in_series, usual_alpha * isc)
    elif isc or voc or imp or vmp or cells_in_series:
        raise InputError("A data sheet needs all of --isc, --voc, --imp, --vmp and --cells-in-series.")
    else:
        area = area or 7315.0
    if alpha is not None:
        sheet = replace(sheet, alpha_sc=alpha / 100 * sheet.i_sc)
    if beta is not None:
        sheet = replace(sheet, beta_voc=beta / 100 * sheet.v_oc)
    if amar and (beta is not None or ideality != 1.2 or kind.gaps != physics.technology("perc").gaps):
        raise InputError("--amar fixes the gap, the ideality and the Voc coefficient. Leave those options out.")
    model = (
        physics.AmarModule(sheet, strings=strings)
        if amar
        else physics.Module(sheet, strings=strings, ideality=ideality, gaps=kind.gaps)
    )
    grid = number_list("--temperatures", temperatures, -100, 200), number_list("--irradiances", irradiances, 1, 1e6)
    result = physics.predict_module(model, *grid, area_cm2=area and area * strings)
    if plot:
        save_plot(plot_module(model, *grid), plot)
    diode = model.at(25.0)
    if as_json:
        names = {"model": "amar" if amar else "green", "datasheet": asdict(sheet), "strings": strings}
        print_json({**names, "reference_diode": asdict(diode), **asdict(result)})
        return
    print(
        f"{'' if isc else 'DS-100M: '}{sheet.cells_in_series} cells in series, {strings} in parallel; "
        f"Isc {100 * sheet.alpha_sc / sheet.i_sc:+.3f} %/K\n"
        f"At 25 °C: IL {diode.photocurrent:.4g} A, I0 {diode.saturation_current:.3g} A, "
        f"Rs {diode.resistance_series:.3g} Ω, Rsh {diode.resistance_shunt:.4g} Ω, ideality {model.ideality:.3g}"
    )
    if amar:
        print("This is the model of Amar et al., in which Voc falls faster than physics allows.")
    print()
    rows = [["W/m²", "°C", "Isc, A", "Voc, V", "Imp, A", "Vmp, V", "Pmp, W", "FF", "Efficiency"]]
    for point in result.points:
        conditions = [shown(point[key], "g") for key in ("irradiance_w_m2", "temperature_c")]
        rows.append([*conditions, *(shown(point[key], ".4f") for key in KEY_POINTS), shown(point["efficiency"], ".2%")])
    print_table(rows, text_columns=())
    if result.ppm_per_k:
        print("\nCoefficients in ppm/K, relative to 25 °C")
        lines = [
            [f"{line['irradiance_w_m2']:g}", *(shown(line[key]) for key in KEY_POINTS)] for line in result.ppm_per_k
        ]
        print_table([["W/m²", *(LABELS[key] for key in KEY_POINTS)], *lines], text_columns=())
