"""Numbers as people write them: with decimal points or commas, and with separators of thousands."""

import math
import re
from collections.abc import Iterable

from abm.errors import quote

_LONGEST = 40
_PLAIN = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[-+]?[0-9]{1,3})?")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}([{other}'’ ][0-9]{{3}})+([{mark}][0-9]*)?")
    for mark, other in (".,", ",.")
}
_WITHOUT_GROUPS = {mark: str.maketrans("", "", f"{other}'’ ") for mark, other in (".,", ",.")}
_PUNCTUATED = re.compile(r"[-+]?[0-9]+[.,'’ ][0-9.,'’ ]*[0-9]")


def readings(text: str) -> dict[str, float]:
    """The value of a number under each decimal mark that it can be read with."""
    found = {}
    for mark, other in (".,", ",.") if len(text) <= _LONGEST else ():
        plain = text.translate(_WITHOUT_GROUPS[mark]) if _GROUPED[mark].fullmatch(text) else text
        if other not in plain and _PLAIN.fullmatch(plain := plain.replace(mark, ".")) and math.isfinite(float(plain)):
            found[mark] = float(plain)
    return found


def notes(cells: Iterable[str]) -> list[str]:
    """An example of a decimal comma, and one of a separator of thousands, if the cells have such."""
    shown: dict[str, str] = {}
    grouped: dict[str, str] = {}
    for cell in filter(_PUNCTUATED.fullmatch, cells):
        found = readings(cell)
        for mark in found:
            if _GROUPED[mark].fullmatch(cell):
                grouped.setdefault(mark, cell)
            if len(found) == 1 and mark in cell:
                shown.setdefault(mark, cell)
    told = [f"It has decimal commas, as in {quote(shown[','])}."] if "," in shown else []
    if len(shown) == 1 and (example := grouped.get(min(shown))):
        told.append(f"It has separators of thousands, as in {quote(example)}.")
    return told
