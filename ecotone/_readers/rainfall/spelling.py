"""Units of rain, as headers and titles spell them."""

import re
import unicodedata
from typing import NamedTuple

from ecotone._readers.rainfall import names


class Unit(NamedTuple):
    name: str
    millimeters: float
    per_day: float | None = None  # For a rate, how often its span of time goes into a day.


MILLIMETERS = Unit("mm", 1)
_LENGTHS = {
    MILLIMETERS: r"mm|mms|mill?imet(?:er|re|ro)s?|(?:kg|l)[ /.]*m[ ^*]*-?2",
    Unit("cm", 10): r"cm|centimet(?:er|re|ro)s?",
    Unit("inches", 25.4): r"inch(?:es)?|pulgadas?|polegadas?|ins?(?=\.? *(?:$|[)\]/]|per\b))",
    Unit("m", 1000): r"met(?:er|re|ro)s|m(?= *(?:$|[)\]/]|per\b|of water|(?:s|d|day)\W*1))",
}
_FRACTIONS = {
    Unit("tenths", 0.1): r"0[.,]1|1/10|tenths?|10ths|decim[ao]s?",
    Unit("hundredths", 0.01): r"0[.,]01|1/100|hundredths?|100ths|centesim[ao]s?",
}
_SPANS = {
    Unit("day", 1, 1): "d|day|dia",
    Unit("hour", 1, 24): "h|hr|hour|hora",
    Unit("s", 1, 86_400): "s|sec|second",
}
_LENGTH, _FRACTION, _SPAN = ("|".join(each.values()) for each in (_LENGTHS, _FRACTIONS, _SPANS))
_UNIT = re.compile(
    rf"(?<![a-z0-9.])(?:(?P<fraction>{_FRACTION})(?: of| an?| de)* ?)?(?P<length>{_LENGTH})"
    rf"(?:(?: ?/ ?| per | por |[ .*]?)(?P<span>{_SPAN})(?:[ ^*]*-?1)?)?(?![a-z0-9])"
    r"|\b(?P<alone>tenths)\b"
)
_SAYS_UNIT = r"\b(?:units?|unidade?s?|unidades)\W*"
_AMOUNTS = "(?:values|valores|totals|amounts|data|datos|dados)"
_QUANTITY = re.compile(r"(?<!\d)\d{1,3} ?$")
_LEADS_TO_UNIT = re.compile(rf"(?:[(\[]|\b(?:in|en|em) |{_SAYS_UNIT})$")
_OF_SOMETHING_ELSE = re.compile(r"\b(?:elev|alt|height|resol|precis|accura|diamet)")


def units_in(name: str) -> list[Unit]:
    """Those in a column's name, or in a cell."""
    return [_unit(match) for match in _UNIT.finditer(_plain(name))]


def units_in_sentence(sentence: str) -> list[Unit]:
    """Those of its rain, if it also has other things, as "Rain (mm) and snow (cm)" does."""
    clauses = [clause for clause in re.split(r"(?<=[)\]])|[,;] | and ", _plain(sentence)) if _UNIT.search(clause)]
    if "convert" not in sentence.lower():
        clauses = list(filter(names.speaks_of_rain, clauses)) or clauses
    return [_unit(match) for clause in clauses for match in _UNIT.finditer(clause) if _is_meant_as_unit(match)]


def _is_meant_as_unit(match: re.Match[str]) -> bool:
    """A gauge may be "8 inches" wide, with a "0.1 mm" bucket, and "in" is mostly just a word."""
    before = match.string[: match.start()]
    if _QUANTITY.search(before) or _OF_SOMETHING_ELSE.search(before[-25:]):
        return False
    needs_a_lead = match[0] in ("in", "ins", "m") or match[0][0].isdigit()
    return not needs_a_lead or bool(_LEADS_TO_UNIT.search(before))


def has_unit(cell: str) -> bool:
    return bool(units_in(cell))


def speaks_of_units(sentence: str) -> bool:
    return bool(re.search(rf"{_SAYS_UNIT}|^\W*(?:all |the |monthly |daily )*{_AMOUNTS}\b", _plain(sentence)))


def _plain(text: str) -> str:
    """In lower case and without accents, with spaces between words, and less formats of dates."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", text[:500]).replace("⁻", "-").replace("−", "-")
    letters = unicodedata.normalize("NFKD", text).casefold()
    text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    text = re.sub(r"(?:yy|aa|dd)\W?mm|mm\W?(?:yy|aa|dd)", "", text)
    text = re.sub(r"\bmm ?[/*x×] ?10\b", "0.1 mm", text)
    return re.sub(rf"\b({names.RAIN})[. ]?(mm|cm|in|inches)\b\.?", r"\1 \2", text).strip()


def _unit(match: re.Match[str]) -> Unit:
    length, fraction, span = (
        next((unit for unit, pattern in table.items() if re.fullmatch(pattern, text or "")), None)
        for table, text in (
            (_LENGTHS, match["length"]),
            (_FRACTIONS, match["fraction"] or match["alone"]),
            (_SPANS, match["span"]),
        )
    )
    unit = length or MILLIMETERS
    if fraction:
        whole = "an inch" if unit.name == "inches" else f"a {unit.name}"
        unit = Unit(f"{fraction.name} of {whole}", fraction.millimeters * unit.millimeters)
    return Unit(f"{unit.name}/{span.name}", unit.millimeters, span.per_day) if span else unit
