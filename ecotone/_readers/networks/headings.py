"""What the name of a column says: what it holds, and in which unit."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from ecotone._readers.table import key, words

# Ranks, of which the lowest wins. A plain name has its place in its list.
LIKELY, POSSIBLE = 100, 200


class Unit(NamedTuple):
    name: str
    size: float  # In meters, or in hectares.
    spelled: str


_METER, _KILOMETER, _FOOT, _MILE = "(m|met(er|re|ro)s?)", "(km|kilomet(er|re|ro)s?)", "(ft|feet|foot)", "(mi|miles?)"
LENGTHS = {
    "km": Unit("km", 1e3, _KILOMETER),
    "m": Unit("meters", 1, _METER),
    "ft": Unit("feet", 0.3048, _FOOT),
    "cm": Unit("cm", 0.01, "cm"),
    "mi": Unit("miles", 1609.344, _MILE),
}
_SQUARE = "((sq|square) ?)?{}( ?2)?"
AREAS = {
    "ha": Unit("hectares", 1, "(has?|hect|hectar(e|ea)?s?|hektar)"),
    "km2": Unit("km2", 100, f"({_SQUARE.format(_KILOMETER)}|qkm)"),
    "m2": Unit("m2", 1e-4, f"({_SQUARE.format(_METER)}|qm)"),
    "acres": Unit("acres", 0.40468564, "(ac|acres?)"),
    "ft2": Unit("square feet", 0.3048**2 / 1e4, _SQUARE.format(_FOOT)),
    "cm2": Unit("cm2", 1e-8, _SQUARE.format("cm")),
    "mi2": Unit("square miles", 1609.344**2 / 1e4, _SQUARE.format(_MILE)),
}
_REVERSED = {"w", "west", "oeste", "ouest", "s", "south", "sur", "sul", "sud"}
_DEGREES = {"dd", "deg", "degrees", "grados", "graus"}
_AFTER_A_NAME = {*LENGTHS, *AREAS, "hectares", "sqm", "sqkm", "ac", *_REVERSED, *_DEGREES, "n", "e"}


class _Meaning(NamedTuple):
    plain: str  # Names, the best first.
    likely: str = ""  # A pattern for the whole of a name's key.
    possible: str = ""  # A pattern for a part of it. Such a column is asked about.


def _either(units: Mapping[str, Unit]) -> str:
    return f"(?P<unit>{'|'.join(unit.spelled for unit in units.values())})?"


def _among(stem: str, qualifiers: str, units: Mapping[str, Unit] | None = None) -> str:
    return f"({qualifiers}){{0,3}}({stem})({qualifiers}){{0,3}}{_either(units) if units else ''}"


_PATCH = "patch|site|node|plot|pop|population|parche|sitio|nodo|mancha|fragmento?|parcela|parcelle|tache|standort"
_OF_A_PLACE = (
    r"point|pt|punto|ponto|utm|coord(inate|enada|onnee)?s?|coor|crd|koord(inate)?|centroide?|cent(er|re|ro)|cent?|"
    rf"pos|loc|gps|proj|map|lambert|l|wgs|nad|etrs|\d{{1,5}}[ns]?|{_PATCH}"
)
_OF_DEGREES = f"{_OF_A_PLACE}|decimal|dec|north|east|n|e|{'|'.join(sorted(_REVERSED | _DEGREES))}"
_OF_AN_AREA = f"shape|shp|poly|polygon|geom|gis|st|f|habitat|total|in|en|em|de|del|do|da|du|{_PATCH}"
_AREA = "area|superficie|sup|surface|surf|aire|flache|flaeche"
_SIZE = "size|tamano|tamanho|taille|grosse|groesse"
_NO_PATCH = "pop|sample|body|clutch|colony|group|cell|pixel|effect|font|marker"  # Other things that have a size.
_END = f"id|fid|name|{_PATCH}"
_NUMBER = "id|no|nr|num|number|numero|code|codigo|cod|name|nombre|nome|nom"
_MEANINGS = {
    "x": _Meaning(
        "x easting este utmx xcoord coordx utme",
        _among(r"x|easting|east|este|leste|est|rechtswert|ostwert|(?<![a-z])e|(?<=utm)e", _OF_A_PLACE, LENGTHS),
    ),
    "y": _Meaning(
        "y northing norte utmy ycoord coordy utmn",
        _among(r"y|northing|north|norte|nord|hochwert|nordwert|(?<![a-z])n|(?<=utm)n", _OF_A_PLACE, LENGTHS),
    ),
    "longitude": _Meaning(
        "longitude lon long lng longitud decimallongitude",
        _among("longitude?|long?|lng|lae?nge(ngrad)?", _OF_DEGREES),
    ),
    "latitude": _Meaning("latitude lat latitud decimallatitude", _among("latitude?|lat|breite(ngrad)?", _OF_DEGREES)),
    "area": _Meaning(
        "area patcharea superficie",
        _among(f"{_AREA}|({_PATCH}|habitat)(?<!pop)(?<!population)({_SIZE})|({_SIZE})(?=.)", _OF_AN_AREA, AREAS),
        f"area|superficie|surface|flae?che|hectar|acre|(sqk?m|m2)$|^(?!{_NO_PATCH}).*({_SIZE})|^(a|capacity|attribute)$",
    ),
    "id": _Meaning(
        "id name patch patchid node site label nombre parche",
        f"({_NUMBER})?(de|del|do|du)?({_PATCH}|meadow|pond|island|locality|station)({_NUMBER})?|{_NUMBER}|o?fid|objectid",
    ),
    "state": _Meaning("state", "(initial|start)state|state0"),
    "presence": _Meaning(
        "",
        r"(is|initial)?(occupied|occupancy|occupation|occ|occup|occupee?|presence|present|pres|pa|ocupad[oa]|ocupacion|"
        r"ocupacao|presencia|presenca|besetzt|status|estado|etat|zustand)\d{0,4}",
    ),
    "time": _Meaning(
        "year date time",
        "(survey|census|sampl(e|ing))?(year|yr|date)|ano|anio|annee|jahr|fecha|data|datum|season|survey|visit",
    ),
    "source": _Meaning(
        "source from origin origen origem desde node1 patch1 fromnode fromid u i",
        f"(from|source|src|origin|start|in|input)({_END}){{1,2}}|({_END}){{1,2}}(1|a|i|from)|src|donor|sender|origine|von|quelle",
    ),
    "target": _Meaning(
        "target to destination destino hasta node2 patch2 tonode toid v j",
        f"(to|target|dst|dest|destination|end|near)({_END}){{1,2}}|({_END}){{1,2}}(2|b|j|to)|dst|recipient|receiver|sink|dest|nach|ziel",
    ),
    "weight": _Meaning(
        "weight weights peso strength w",
        _among(
            "weight|poids|gewicht|prob(a|ability|abilidade?|abilite)?|wahrscheinlichkeit|pij", "link|edge|dispersal"
        ),
    ),
    "distance": _Meaning(
        "",
        _among(
            "dist(ance|ancia|anz)?|entfernung|dij|length|longueur",
            "link|edge|near|euclid(ean)?|euc|geo(graphic)?|in|en|em",
            LENGTHS,
        ),
    ),
}


def rank(name: str, meaning: str) -> int | None:
    """How surely a column of this name holds that. None if it does not."""
    plain, likely, possible = _MEANINGS[meaning]
    if bare(name) in plain.split():
        return plain.split().index(bare(name))
    if not key(name):
        return None
    if re.fullmatch(likely, key(name)) or (
        meaning == "area" and re.fullmatch("(gis)?(ha|hectarea?s|acres)", key(name))
    ):
        return LIKELY
    if possible and re.search(possible, key(name)):
        return LIKELY if re.fullmatch(f"{_SIZE}|a", key(name)) and unit(name, "area") else POSSIBLE
    return None


def bare(name: str) -> str:
    """The key of a name without a unit or a hemisphere after it."""
    first, *rest = words(name) or [""]
    return first if rest and {*rest} <= _AFTER_A_NAME and first != "utm" else key(name)


def unit(name: str, meaning: str) -> Unit | None:
    """As in area_ha, Area (sq. km) or DistM."""
    whole = re.fullmatch(_MEANINGS[meaning].likely, key(name))
    text = " ".join([*words(name), (whole and whole["unit"]) or ""])
    units = AREAS if meaning == "area" else LENGTHS
    return next((each for each in units.values() if re.search(rf"\b{each.spelled}\b", text)), None)


def is_in_degrees(name: str) -> bool:
    return "°" in name or not _DEGREES.isdisjoint(words(name))


def is_reversed(name: str) -> bool:
    """Whether its degrees count west or south."""
    return not _REVERSED.isdisjoint(words(re.sub("(?<=[a-z])(?=[WS]$)", " ", name))[1:])
