"""The words that labs use in column names and headers: lower case, without accents or spaces."""

from pvlab._model import QUANTITIES

CONDITIONS = ("temperature", "irradiance", "area")
MEASURES = frozenset(("voltage", "current", *QUANTITIES, *CONDITIONS))

# Earlier roles win: "open circuit voltage" is no voltage column, and "cell temperature" names no cell.
_PHRASES = {
    "reference_temperature": "referencetemperature",
    "cells_in_series": "cellsinseries cellsseries seriescells numberofcellsinseries",
    "v_oc": "voc uoc vco u0c v0c opencircuitvoltage voltageoc leerlaufspannung tensiondecircuitouvert "
    "tensionencircuitouvert tensiondecircuitoabierto voltajedecircuitoabierto 开路电压 開放電圧",
    "i_sc": "isc jsc ik icc jcc shortcircuitcurrent shortcircuitcurrentdensity kurzschlussstrom "
    "kurzschlussstromdichte courantdecourtcircuit corrientedecortocircuito 短路电流 短絡電流",
    "v_mp": "vmp vmpp ump umpp vpm vpmax upmax vmax vm mppvoltage voltageatmpp voltageatpmax "
    "maximumpowervoltage maxpowervoltage voltageatmaximumpower voltageatmaxpower",
    "i_mp": "imp impp jmp jmpp ipm ipmax jpmax imax jmax im jm mppcurrent currentatmpp currentatpmax "
    "maximumpowercurrent maxpowercurrent currentatmaximumpower currentatmaxpower",
    "p_mp": "pmp pmpp pmax pm mpp maxpower maximumpower peakpower mpppower powermax maximaleleistung "
    "puissancemaximale puissancemax potenciamaxima 最大功率",
    "ff": "ff fillfactor fullfaktor fuellfaktor facteurdeforme factordeforma factordellenado 填充因子",
    "efficiency": "efficiency eff pce eta ncell powerconversionefficiency wirkungsgrad rendement eficiencia "
    "rendimiento efficienza 效率",
    "area": "area flache flaeche zellflache surface aire superficie 面积 面積",
    "temperature": "temperature temperatures temp temperatur temperatura temperatuur zelltemperatur "
    "modultemperatur probentemperatur thermocouple rtd pt100 pt1000 tc tm t 温度",
    "irradiance": "irradiance irradiation irr irrad intensity insolation poa gpoa gti g geff ee pin sun suns "
    "lightpower incidentpower einstrahlung bestrahlungsstarke intensitat eclairement "
    "irradiancia irraggiamento radiation pyranometer strahlung radiacion rayonnement 辐照度",
    "in_compliance": "incompliance",
    "other": "time times timestamp date zeit temps tiempo seconds power p leistung puissance potencia r rs rsh "
    "rp resistance widerstand capacitance conductance charge frequency wavelength eqe qe status "
    "humidity luminance",
    "voltage": "voltage voltages volt volts v u bias potential ewe spannung tension voltaje tensione tensao "
    "spanning 电压 電圧",
    "current": "currentdensity current currents curr photocurrent i j strom stromstarke stromdichte courant "
    "densitedecourant intensite corriente densidaddecorriente intensidad corrente stroom 电流 電流 电流密度",
    "warnings": "pvlabwarnings",
    "direction": "direction richtung",
    "illumination": "illumination illuminated mode condition light",
    "leg": "leg",
    "curve": "curve sweep scan run cycle measurement label file filename kurve messung",
    "technology": "technology",
    "flags": "flags",
    "excluded": "excluded",
    "drift_check": "driftcheck",
    "simulated": "simulated",
    "device": "device dut sample samples specimen substrate wafer module panel cell pixel pix px serial name id "
    "probe probenname zelle modul echantillon cellule muestra celda campione",
}
ROLE_OF_PHRASE = {phrase: role for role, phrases in _PHRASES.items() for phrase in phrases.split()}
ROLE_ORDER = {role: place for place, role in enumerate(_PHRASES)}
ROLES = tuple(role for role in _PHRASES if role != "other")


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


DENSITY_PHRASES = _words(
    "currentdensity stromdichte densitedecourant densidaddecorriente shortcircuitcurrentdensity "
    "kurzschlussstromdichte 电流密度"
)
# With one of these, a name is about the quantity, or of another thing, and is not the cell's reading.
DECOYS = _words(
    "coefficient coefficients coeff coeffs coef tc tk alpha beta gamma delta dev deviation std stdev stddev sd "
    "sigma error err uncertainty unc tolerance limit compliance range step rate ramp slope ref reference "
    "monitor mon photodiode correction factor offset gain abs absolute log ln fit fitted model norm normalized "
    "normalised rel relative ratio loss pseudo per lamp heater tec noct stc ambient amb ta % air room "
    "outdoor outside lab laboratory env environment aussen "
    "umgebung ambiante ambiente dew anneal annealing deposition color colour r points resolution stability "
    "nameplate rated rating datasheet typenschild"
)
# German runs these on to the name of the quantity, as in Messtemperatur.
FIRST_OF_COMPOUND = {
    **dict.fromkeys(("mess", "pruf", "pruef"), "measured"),
    **dict.fromkeys(("zell", "zellen", "proben", "modul", "ruckseiten"), "cell"),
    **dict.fromkeys(("tisch", "platten", "kammer", "halter"), "stage"),
    **dict.fromkeys(("umgebungs", "raum", "luft", "aussen"), "ambient"),
    **{"referenz": "reference", "lampen": "lamp", "nenn": "rated", "sperrschicht": "junction"},
}
# Chinese runs these on to the name of the quantity.
UNSPACED = {"测试": "test", "电池": "cell", "组件": "module", "样品": "sample", "有效": "active", "环境": "ambient"}
# A temperature with one of these is a reading, but second to one without.
OTHER_TEMPERATURES = _words("start end before after initial final sensor sens")
CORRECTED = _words("corr corrected")
NOT_A_SWEEP = _words("start stop end min max")
# Of two columns for one quantity, the lower rank is used.
RANKS = {
    **dict.fromkeys(_words("junction j corrected corr aperture illuminated exposed designated mask"), -3),
    **dict.fromkeys(_words("sample cell module mod device dut probe zelle back backsheet panel surface active"), -2),
    **dict.fromkeys(_words("measured meas measure f sense sensed actual read reading readback ist"), -1),
    **dict.fromkeys(_words("raw uncorrected total"), 1),
    **dict.fromkeys(
        _words("stage chuck plate holder block cryostat bath chamber peltier heatsink water coolant chiller"), 2
    ),
    **dict.fromkeys(
        _words("set setpoint point target nominal source src sourced applied app control programmed soll"), 4
    ),
}
NEUTRAL = _words(
    "in of the de du la value values data dc smu we out output solar sim simulator pv approx global density "
    "no nr number name id"
)
ABOUT_LABELS = _words(
    "scan sweep serial sample cell module device pixel pix file type index idx label code test measurement meas "
    "reason because"
)
AVERAGES = _words("average avg mean median mittelwert moyenne promedio")
# Words that may stand in a header's key without changing what it is about.
HARMLESS = (
    NEUTRAL
    | AVERAGES
    | frozenset(RANKS)
    | _words(
        "start end test measurement light illumination incident irradiance intensity power scan sweep serial pixel "
        "pix substrate unit units at operating type electrode area effective thermocouple rtd"
    )
)
SUMMARY_ROWS = AVERAGES | _words(
    "std stdev stddev sd sigma deviation sum total totals min max minimum maximum best count slope intercept "
    "coefficient tc summe gesamt subtotal"
)
UNNAMED = _words(
    "x y col column ch channel untitled value values reading data source unnamed field var a b c d i v j iv curve"
)
REMARKS = _words("comment comments note notes remark remarks quality operator user unit units kommentar bemerkung")
ROW_TAGS = _words("datavalue data")  # an instrument starts each line with one, to say what kind of line it is
NUMBERED = _words("channel ch position site sn slot")  # whose numbers name a device
YES = _words("true yes y 1 1.0 on t wahr ja oui vrai")
NO = _words("false no n 0 0.0 off f falsch nein non faux")
