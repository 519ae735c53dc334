"""Numbers and lists as users give them: typed on a command line, or as Python and TOML values."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from abm.errors import InputError, blame, quote, unknown


def number(value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`."""
    try:
        if isinstance(value, bool):
            raise TypeError
        result = float(value.replace("−", "-") if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        comma = isinstance(value, str) and re.fullmatch(r"\s*-?\d+,\d+\s*", value)
        advice = " Write decimals with a point." if comma else ""
        raise InputError(f"expected one number, but got {quote(value)}.{advice}") from None
    if not math.isfinite(result):
        raise InputError(f"expected a finite number, but got {result}.")
    if not low <= result <= high:
        expected = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"expected a number {expected}, but got {result:g}.")
    return result


def positive(value: Any) -> float:
    if (result := number(value)) <= 0:
        raise InputError(f"expected a number above 0, but got {result:g}.")
    return result


def is_list(value: Any) -> bool:
    return (
        isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping) and getattr(value, "ndim", 1) > 0
    )


def items(value: Any) -> list[Any]:
    """The items of a nested list or of text such as `0.2,0.8`. Anything else is a single item.

    The comma inside a neighborhood, as in `moore,power:2,3`, does not part items.
    """
    if isinstance(value, str):
        pieces = re.findall(r"(\s*power\s*:[^,]*,[^,]*|[^,]*)(?:,|$)", value.strip("[] "), flags=re.IGNORECASE)
        return [piece.strip("[] ") for piece in pieces[:-1] or [""]]
    if is_list(value):
        return [item for part in value for item in (items(part) if is_list(part) else [part])]
    return [value]


def form(text: str, forms: Mapping[str, str], kind: str) -> tuple[str, tuple[float, ...]]:
    """Split `name:1,2`. `forms` maps each name to its usage, such as `PERIOD[,SHARE]`."""
    name, _, rest = (part.strip() for part in text.partition(":"))
    name = re.sub(r"[ _]", "-", name.lower())
    if name not in forms:
        raise unknown(kind, name, (usage(name, forms) for name in forms))
    given = rest.split(",") if rest else []
    required, most = (len(re.findall(r"[A-Z]+", part)) for part in (forms[name].partition("[")[0], forms[name]))
    if not required <= len(given) <= most:
        raise InputError(f"write the {kind} {quote(text)} as {usage(name, forms)}, with decimal points.")
    with blame(f"{kind} {quote(text)}"):
        return name, tuple(number(item) for item in given)


def usage(name: str, forms: Mapping[str, str]) -> str:
    return f"{name}:{forms[name]}".rstrip(":")
