"""Which of a driver's keys go with which source, and what becomes of a file's keys when the caller gives another."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from abm.errors import InputError, blame
from ecotone._readers import workbook
from ecotone._scenario import inputs
from ecotone._scenario.options import Options

_OF_VALUES = ("between", "repeat", "end", "scale", "shift")
OF_READING = ("column", "time_column", "date_order", "decimal", "missing", "start", "unit")
_KEYS = {
    "noise": ("source", "mean", "sd"),
    "a table": ("source", "sheet", *OF_READING, "gaps", *_OF_VALUES),
    "the lists time and values": ("time", "values", *_OF_VALUES),
}


def check(entries: Mapping[str, Any]) -> None:
    if (form := _form(entries)) is None or not ("source" in entries or {"time", "values"} <= entries.keys()):
        raise InputError("it has no source. Give it a file, noise:TAU, or the lists time and values.")
    if idle := [name for name in entries if name not in _KEYS[form]]:
        remedy = "Use scale and shift." if idle[0] in _KEYS["noise"] else "Leave it out."
        raise InputError(f"{idle[0].replace('_', '-')} has no meaning for {form}. {remedy}")


def merged(stored: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The caller's source displaces the keys that only another form of source can have."""
    form = _form(given)
    return {key: value for key, value in stored.items() if form is None or key in _KEYS[form]} | dict(given)


def for_another_table(
    name: str, stored: Mapping[str, Any], given: Mapping[str, Any], options: Options
) -> dict[str, Any]:
    """Less those that say how the file's own table is spelled. A sheet or a column stays if the caller's has it."""
    if _form(given) != "a table" or (source := given["source"]) == stored.get("source"):
        return dict(stored)
    kept = {key: value for key, value in stored.items() if key not in ("date_order", "decimal")}
    if "sheet" in kept and not (isinstance(source, Path) and _has_sheet(source, kept["sheet"])):
        del kept["sheet"]
    if columns := kept.keys() & {"column", "time_column"}:
        options = options.model_copy(update={"drivers": options.drivers | {name: {**kept, **given}}})
        table = inputs.load(f"driver {name}", source, options).content
        kept = {key: value for key, value in kept.items() if key not in columns or table.named(value)}
    return kept


def _has_sheet(path: Path, sheet: str) -> bool:
    with blame(path):
        return bool(workbook.called(sheet, workbook.sheets_of(path)))


def _form(entries: Mapping[str, Any]) -> str | None:
    if "source" in entries:
        return "noise" if isinstance(entries["source"], str) else "a table"
    return "the lists time and values" if entries.keys() & {"time", "values"} else None
