"""Numbers as people write them: with decimal points or commas, and with separators of thousands."""

import math
import re
from collections.abc import Collection

from abm.errors import quote

_LONGEST = 40
_PLAIN = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[-+]?[0-9]{1,3})?")
_COMMON = re.compile(r"-?[0-9]{1,20}(\.([0-9]{1,2}|[0-9]{4,18}))?")  # Most numbers, with no doubt of thousands.
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}([{other}'’ ][0-9]{{3}})+([{mark}][0-9]*)?")
    for mark, other in (".,", ",.")
}
_WITHOUT_GROUPS = {mark: str.maketrans("", "", f"{other}'’ ") for mark, other in (".,", ",.")}
_PUNCTUATED = re.compile(r"[-+]?[0-9]+([,'’ ]|\.[0-9]+[.,])[0-9.,'’ ]*")  # With more than a decimal point.


def readings(text: str) -> dict[str, float]:
    """The value of a number under each decimal mark that it can be read with."""
    if _COMMON.fullmatch(text):
        return {".": float(text)} if "." in text else {".": float(text), ",": float(text)}
    found = {}
    for mark, other in (".,", ",.") if len(text) <= _LONGEST else ():
        plain = text.translate(_WITHOUT_GROUPS[mark]) if _GROUPED[mark].fullmatch(text) else text
        if other not in plain and _PLAIN.fullmatch(plain := plain.replace(mark, ".")) and math.isfinite(float(plain)):
            found[mark] = float(plain)
    return found


def notes(cells: Collection[str]) -> list[str]:
    """An example of a decimal comma, and one of a separator of thousands, if the cells have such."""
    if not (punctuated := list(filter(_PUNCTUATED.fullmatch, cells))):
        return []
    comma = next((cell for cell in punctuated if "," in cell and readings(cell).keys() == {","}), None)
    told = [f"It has decimal commas, as in {quote(comma)}."] if comma else []
    is_settled = comma or any(readings(cell).keys() == {"."} for cell in cells)
    grouped = filter(_GROUPED["," if comma else "."].fullmatch, cells)
    if example := next((cell for cell in grouped if is_settled or "," not in cell), None):
        told.append(f"It has separators of thousands, as in {quote(example)}.")
    return told
