"""What `vary` names, and the values that it gives."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from abm import values
from abm.errors import InputError, blame, quote
from ecotone._scenario.options import Options, whole
from ecotone._scenario.request import Request

_OPTIONS = ("neighborhood", "size", "boundary", "dt", "start")
_TABLES = {"layer": "layers", "layers": "layers", "initial": "initial", "outside": "outside"}
_SCALED = ("radius", "square", "exponential", "gaussian", "power")


class Span(NamedTuple):
    low: float
    high: float
    count: int | None  # type: ignore[assignment]
    logarithmic: bool = False

    def at(self, shares: np.ndarray) -> np.ndarray:
        """The values at these shares of the way from low to high."""
        if self.logarithmic:
            return self.low * (self.high / self.low) ** shares
        return self.low + (self.high - self.low) * shares

    def grid(self, count: int) -> list[float]:
        """Without the last digits of rounding, so that a value can be selected as it is typed."""
        return [float(f"{each:.12g}") for each in self.at(np.linspace(0, 1, self.count or count))]


def ranges(options: Options) -> dict[str, tuple[float, float, int | None]]:
    """For the commands that choose the values themselves."""
    found = {}
    for name, given in options.vary.items():
        with blame("vary"), blame(name):
            if (each := _span(given, 500)).logarithmic:
                raise InputError("log is for sweep and converge. Leave it out.")
            found[name] = each[:3]
    return found


def choices(given: Any) -> Span | list[Any]:
    """Text such as `1:3:5` and a tuple are a span. Text such as `1,2,4` and any other list are the values."""
    if isinstance(given, tuple) or (isinstance(given, str) and ":" in given and _is_number(given.partition(":")[0])):
        return _span(given, 10**6)
    listed = list(given) if values.is_list(given) else values.items(given)
    if not listed or any(isinstance(each, str) and not each.strip() for each in listed):
        raise InputError(f"expected LOW:HIGH:COUNT or a list of values, but got {quote(given)}.")
    return [values.number(each) if _is_number(each) else each for each in listed]


def setting(request: Request, chosen: Mapping[str, Any]) -> Request:
    """The request with these values. A name is a parameter's unless it is `range`, an option or in a table."""
    entries: dict[str, Any] = {}
    for name, value in chosen.items():
        table, _, key = name.partition(".")
        if name == "range":
            entries["neighborhood"] = with_range(entries.get("neighborhood", request.options.neighborhood), value)
        elif name in _OPTIONS:
            entries[name] = round(value) if name == "size" and isinstance(value, float) else value
        elif key and table in _TABLES:
            entries.setdefault(_TABLES[table], {})[key] = value
        else:
            entries.setdefault("parameters", {})[name] = value
    update, given = Options.check(entries).given(), request.given
    for table in update.keys() & {"parameters", "initial", "outside"}:
        update[table] = getattr(given if table == "parameters" else request.options, table) | update[table]
    if layers := update.get("layers"):
        update["layers"] = given.layers | {name: given.layers.get(name, {}) | each for name, each in layers.items()}
    return request.changed(**update)


def with_range(neighborhood: str, length: Any) -> str:
    """A kernel keeps its shape and unit. One that has no length becomes a disc."""
    kind, _, numbers = neighborhood.partition(":")
    first, comma, rest = numbers.partition(",")
    unit = "m" if first.endswith("m") else ""
    return f"{kind if kind in _SCALED else 'radius'}:{values.number(length):.12g}{unit}{comma}{rest}"


def _span(given: Any, most: int) -> Span:
    parts = given.split(":") if isinstance(given, str) else values.items(given)
    logarithmic = bool(parts) and str(parts[-1]).strip().lower() == "log"
    if logarithmic:
        parts = parts[:-1]
    if len(parts) not in (2, 3) or (low := values.number(parts[0])) >= (high := values.number(parts[1])):
        raise InputError(f"expected LOW:HIGH or LOW:HIGH:COUNT, with LOW below HIGH, but got {quote(given)}.")
    if logarithmic and low <= 0:
        raise InputError(f"a logarithmic span starts above 0, but got {quote(given)}.")
    return Span(low, high, whole(2, most)(parts[2]) if parts[2:] else None, logarithmic)


def _is_number(value: Any) -> bool:
    try:
        values.number(value)
    except InputError:
        return False
    return True
