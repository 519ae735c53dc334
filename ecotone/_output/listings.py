"""A model's rules, and a scenario's drivers and events, as tables of plain text for the catalog and the report."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ecotone._scenario.options import Options

_OF_TIME = ("time", "every", "until")
_OF_PLACE = ("x", "y", "radius", "layer", "node")
_MOST_ITEMS = 12


class Listing(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def of_rules(rules: Sequence[Mapping[str, Any]]) -> Listing:
    """The states of two cells are joined by a plus."""
    header = list(dict.fromkeys(key for rule in rules for key in rule))
    sides = ([rule.get(key, "") for key in header] for rule in rules)
    rows = [[" + ".join(each) if isinstance(each, tuple | list) else str(each) for each in row] for row in sides]
    return Listing(header, rows)


def of_drivers(options: Options) -> Listing:
    rows = [
        [name, str(entries.get("source", "its own lists")), _keys(entries, without=("source",))]
        for name, entries in options.drivers.items()
    ]
    return Listing(["driver", "source", "keys"], rows)


def of_events(options: Options) -> Listing:
    rows = []
    for number, entries in enumerate(options.events, 1):
        timing = {key: entries[key] for key in _OF_TIME if key in entries}
        place = {key: entries[key] for key in _OF_PLACE if key in entries}
        place |= {"layer": str(place["layer"])} if "layer" in place else {}
        action = f"{entries['kind']} {_keys(entries, without=('kind', 'when', *_OF_TIME, *_OF_PLACE))}".strip()
        rows.append([str(number), action, _keys({"time": 0} | timing), _keys(place), entries.get("when", "")])
    return Listing(["event", "what", "due", "place", "when"], rows)


def typed(value: Any) -> str:
    """A value as `--set` takes it."""
    if isinstance(value, tuple | list):
        return ",".join(map(typed, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else f"{value:g}"


def _keys(entries: Mapping[str, Any], without: Sequence[str] = ()) -> str:
    def shown(value: Any) -> str:
        if isinstance(value, list) and len(value) > _MOST_ITEMS:
            return f"{typed(value[:_MOST_ITEMS])},… ({len(value):,} in all)"
        return f"{value:.10g}" if isinstance(value, float) else typed(value)

    return " ".join(f"{key.rstrip('_')}={shown(value)}" for key, value in entries.items() if key not in without)
