"""Units as people spell them, and their sizes in V, A, W, cm², °C and W/m²."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeVar

from pvlab._model import Floats

Kind = Literal[
    "voltage", "current", "current_density", "power", "power_density", "temperature", "area", "ratio", "other"
]
Values = TypeVar("Values", float, Floats)


@dataclass(frozen=True)
class Unit:
    """`scale` leads to V, A, A/cm², W, W/m², °C, cm² or a fraction."""

    name: str
    kind: Kind
    scale: float = 1.0
    offset: float = 0.0

    def convert(self, values: Values) -> Values:
        return values * self.scale + self.offset


VOLT = Unit("V", "voltage")
MILLIVOLT = Unit("mV", "voltage", 1e-3)
AMPERE = Unit("A", "current")
A_CM2 = Unit("A/cm²", "current_density")
MA_CM2 = Unit("mA/cm²", "current_density", 1e-3)
CELSIUS = Unit("°C", "temperature")
KELVIN = Unit("K", "temperature", offset=-273.15)
FAHRENHEIT = Unit("°F", "temperature", 5 / 9, -160 / 9)
W_M2 = Unit("W/m²", "power_density")
MW_CM2 = Unit("mW/cm²", "power_density", 10.0)
SUNS = Unit("suns", "power_density", 1000.0)
CM2 = Unit("cm²", "area")
MM2 = Unit("mm²", "area", 0.01)
M2 = Unit("m²", "area", 1e4)
PERCENT = Unit("%", "ratio", 0.01)
ARBITRARY = Unit("a.u.", "other")
FRACTION = Unit("fraction", "ratio")

# Mega is left out: "MA" and "MV" come from files written in capitals.
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_PREFIX_WORDS = {"": "", "k": "kilo", "m": "milli", "u": "micro", "n": "nano", "p": "pico"}
_OTHERS = (
    "s sec secs second seconds ms us min h hr hours hz khz nm um mm cm ev ohm ohms kohm ω ohmcm2 ωcm2 "
    "ppm deg m/s pa hpa mbar pf nf uf"
)
_COMPOUND = re.compile(r"(%|ppm|[a-zω]{1,6}\d?)(/([a-zω]{1,4}\d?)){1,2}")


def _spellings() -> dict[str, Unit]:
    known = {word: Unit(word, "other") for word in _OTHERS.split()}
    for prefix, scale in _PREFIXES.items():
        sign, word = prefix.replace("u", "µ"), _PREFIX_WORDS[prefix]
        bases: tuple[tuple[str, Kind, tuple[str, ...]], ...] = (
            ("V", "voltage", ("volt", "volts", "voltdc", "voltsdc", "vdc")),
            ("A", "current", ("amp", "amps", "ampere", "amperes", "ampdc", "ampsdc", "adc")),
            ("W", "power", ("watt", "watts", "wp")),
        )
        for symbol, kind, names in bases:
            spelled = [prefix + symbol.lower(), *(start + name for name in names for start in (word, prefix))]
            # Without this, "pv" and "kw" in a name would be taken for units that no cell tester uses.
            if prefix + symbol.lower() not in ("pv", "nv", "pw"):
                known |= dict.fromkeys(spelled, Unit(sign + symbol, kind, scale))
            for area in (CM2, MM2, M2) if kind != "voltage" else ():
                name, size = f"{sign}{symbol}/{area.name}", scale / area.scale
                density = (
                    Unit(name, "current_density", size)
                    if kind == "current"
                    else Unit(name, "power_density", size * 1e4)
                )
                per = area.name.replace("²", "2")
                known |= {top + link + per: density for top in spelled for link in ("/", "", "p", "per")}
    for unit, words in (
        (
            CELSIUS,
            "c °c degc oc celsius °celsius degcelsius degreec degreesc degreecelsius degreescelsius gradc centigrade",
        ),
        (KELVIN, "k °k degk kelvin"),
        (FAHRENHEIT, "f °f degf fahrenheit"),
        (SUNS, "sun suns sonne sonnen"),
        (CM2, "cm2 sqcm"),
        (MM2, "mm2 sqmm"),
        (M2, "m2 sqm"),
        (PERCENT, "% pc pct percent prozent"),
        (FRACTION, "fraction frac"),
        (ARBITRARY, "au arbu arbunits"),
    ):
        known |= dict.fromkeys(words.split(), unit)
    return known


_KNOWN = _spellings()


def fold(text: str) -> str:
    """Text with its typographic variety removed: accents, raised digits and look-alike signs."""
    if text.isascii():
        return text
    text = re.sub("[º˚⁰∘]", "°", text)
    text = re.sub("\ufffd+(?=[CcFf]\\b)", "°", text)
    text = re.sub("(?<=m)\ufffd+", "2", text)
    text = re.sub("\ufffd+(?=[AVW]\\b)", "u", text)  # of the prefixes, only µ lies outside ASCII
    text = unicodedata.normalize("NFKD", text)
    text = "".join(sign for sign in text if not unicodedata.combining(sign))
    return re.sub("[−–—‐]", "-", text).replace("μ", "u").replace("Μ", "u").replace("η", "eta").replace("ß", "ss")


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """The unit that `text` spells as a whole, such as "mA cm-2" or "(°C)"; None if it is no unit."""
    if len(text) > 40:
        return None
    text = re.sub(r" vs\.? .*?(?=[)\]]?$)", "", text)  # a potentiostat's "V vs. Ref."
    word = re.sub(r"\\(circ|degree)|['`?*](?=c\b)", "°", fold(text).lower().replace("\\mu", "u"))
    word = re.sub(r"[\s\[\](){}<>^*$·⋅._\\+]", "", word).replace("sqcm", "cm2").replace("cmsq", "cm2")
    word = re.sub(r"m[-?]2?$", "m2", word).replace("-", "").lstrip("/")
    if word in _KNOWN:
        return _KNOWN[word]
    return Unit(text.strip(), "other") if _COMPOUND.fullmatch(word) and word != "n/a" else None
