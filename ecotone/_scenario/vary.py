"""What `vary` names, and the values that it gives."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from abm import values
from abm.errors import InputError, blame, quote
from ecotone._scenario import hints
from ecotone._scenario.options import EventOptions, Options, whole
from ecotone._scenario.request import Request

_OPTIONS = ("neighborhood", "size", "boundary", "dt", "start")
_SOURCED = {"layer": "layers", "layers": "layers", "driver": "drivers", "drivers": "drivers"}
_TABLES = _SOURCED | {"initial": "initial", "outside": "outside"}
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
    listed = list(given) if values.is_list(given) else _items(given)
    if not listed or any(isinstance(each, str) and not each.strip() for each in listed):
        raise InputError(f"expected LOW:HIGH:COUNT or a list of values, but got {quote(given)}.")
    return [values.number(each) if _is_number(each) else each for each in listed]


def setting(request: Request, chosen: Mapping[str, Any]) -> Request:
    """The request with these values.

    A name is a parameter's unless it is `range`, an option, or in a table, as `drivers.rain` and `events.1.share` are.
    """
    entries: dict[str, Any] = {}
    events = list(request.options.events)
    for name, value in chosen.items():
        table, _, key = name.partition(".")
        if name == "range":
            entries["neighborhood"] = with_range(entries.get("neighborhood", request.options.neighborhood), value)
        elif name in _OPTIONS:
            entries[name] = round(value) if name == "size" and isinstance(value, float) else value
        elif key and table in ("event", "events"):
            with blame(name):
                _set_in_event(events, key, value)
        elif _TABLES.get(table) == "drivers" and key.lower().endswith(".tau"):
            with blame(name):
                entries.setdefault("drivers", {}).update(_with_tau(request.options, key[: -len(".tau")], value, chosen))
        elif key and table in _TABLES:
            entries.setdefault(_TABLES[table], {})[key] = value
        elif not request.options.drivers.keys().isdisjoint((name, name.rstrip("_0123456789"))):
            raise InputError(f"{name} is given as a driver, so it has no one value. Change one of that driver's keys.")
        else:
            entries.setdefault("parameters", {})[name] = value
    update, given = Options.check(entries).given(), request.given
    for table in update.keys() & {"parameters", "initial", "outside"}:
        update[table] = getattr(given if table == "parameters" else request.options, table) | update[table]
    for table in update.keys() & {"layers", "drivers"}:
        before = getattr(given, table)
        update[table] = before | {name: before.get(name, {}) | each for name, each in update[table].items()}
    if events != request.options.events:
        update["events"] = events
    return request.changed(**update)


def with_value(request: Request, name: str, value: float) -> Request:
    """For the studies that vary only numbers of the model: a parameter, or a key of a driver or of an event."""
    if of_course(name) or name in request.options.drivers:
        return setting(request, {name: value})
    return request.with_parameters({name: value})


def of_course(name: str) -> bool:
    """Whether it is the key of a driver or of an event."""
    table, _, key = name.partition(".")
    return bool(key) and table in ("driver", "drivers", "event", "events")


def source_table(name: str) -> str | None:
    """`layers` or `drivers`, if the name is that of a source in one of them."""
    table, *keys = name.split(".")
    return _SOURCED.get(table) if keys and keys[1:] in ([], ["source"]) else None


def is_how_a_layer_is_read(name: str) -> bool:
    table, *keys = name.lower().split(".")
    return _SOURCED.get(table) == "layers" and len(keys) == 2 and keys[1] in hints.OF_A_LAYERS_FILE


def is_an_events_place(name: str) -> bool:
    return bool(re.fullmatch(r"events?\.\d+\.layer", name))


def with_range(neighborhood: str, length: Any) -> str:
    """A kernel keeps its shape and unit. One that has no length becomes a disc."""
    kind, _, numbers = neighborhood.partition(":")
    first, comma, rest = numbers.partition(",")
    unit = "m" if first.endswith("m") else ""
    return f"{kind if kind in _SCALED else 'radius'}:{values.number(length):.12g}{unit}{comma}{rest}"


def _set_in_event(events: list[dict[str, Any]], key: str, value: Any) -> None:
    number, _, key = key.partition(".")
    if not (key and number.isdecimal()):
        raise InputError("name an event by its number and one of its keys, as in events.1.share.")
    if not 1 <= int(number) <= len(events):
        raise InputError(f"there is no such event. They are numbered from 1, and the scenario has {len(events)}.")
    event = events[int(number) - 1]
    value = round(value) if key == "count" and isinstance(value, float) else value
    events[int(number) - 1] = event | EventOptions.check({"kind": event["kind"]} | {key: value}).given()


def _with_tau(options: Options, driver: str, tau: Any, chosen: Mapping[str, Any]) -> dict[str, str]:
    if any(source_table(name) == "drivers" and name.split(".")[1] == driver for name in chosen):
        raise InputError("tau is a part of the source, which is varied too. Leave one out.")
    if not isinstance(options.drivers.get(driver, {}).get("source"), str):
        raise InputError(f"only noise has a tau. Give the driver {driver} the source noise:TAU.")
    return {driver: f"noise:{values.positive(tau)!r}"}


def _items(given: Any) -> list[Any]:
    """A comma between the parentheses of a formula parts nothing."""
    if not (isinstance(given, str) and "(" in given):
        return values.items(given)
    found = [""]
    for piece in re.split("(,)", given):
        if piece == "," and found[-1].count("(") == found[-1].count(")"):
            found.append("")
        else:
            found[-1] += piece
    return [each.strip() for each in found]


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
