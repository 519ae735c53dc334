"""The command line that repeats a stored scenario."""

import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from abm.errors import InputError
from ecotone import _shell
from ecotone._kinds import library
from ecotone._kinds.registry import kind_of
from ecotone._scenario.loaded import ARRAY
from ecotone._scenario.options import Options
from ecotone._scenario.request import Request

_TABLES = {"parameters": "set", "layers": "layer", "drivers": "driver"}
FILE = "scenario.toml"
_ANY_SIDE = 8  # Cells, of a lattice on which a model is asked for its defaults.
_MOST_LETTERS = 2000  # Of a line that a person would still copy.

_Tables = dict[str, dict[str, Any]]


def words(scenario: str, request: Request, source: str | None) -> list[str]:
    """The target and the options, for a scenario and the request that is read from it.

    A declared model is named by its `source` file. Whatever else a command line cannot say needs `FILE`.
    """
    entries = tomllib.loads(scenario)
    model = entries.pop("model")
    is_declared = not isinstance(model, str)
    if (is_declared and not source) or isinstance(entries.get("vegetation"), dict) or f'"{ARRAY}"' in scenario:
        return [FILE]
    for name in (*entries.get("layers", ()), *entries.get("drivers", ())):
        entries.get("parameters", {}).pop(name, None)
    if not is_declared:
        entries |= _unusual(request, {"parameters": entries["parameters"], "initial": entries.get("initial", {})})
    found = [model if isinstance(model, str) else str(source)]
    for name, value in entries.items():
        if name == "format" or (isinstance(model, str) and value == _default(model, name)):
            continue
        flag = "--" + _TABLES.get(name, name)
        if name == "events":
            texts = (f"{each.pop('kind')}:{','.join(_pairs(each))}" for each in value)
            found += [word for text in texts for word in ("--event", text)]
        elif isinstance(value, Mapping):
            found += [word for pair in _pairs(value) for word in (flag, pair)]
        else:
            found += [flag, _text(value)]
    has_long_lists = any(len(str(entries.get(name))) > _MOST_LETTERS for name in ("drivers", "events"))
    return [FILE] if has_long_lists or not _shell.suit_every_shell(found) else found


def line(command: str, arguments: list[str]) -> str:
    return _shell.line(["ecotone", command, *arguments])


def _default(model: str, option: str) -> Any:
    return library.default_options(model).get(option, getattr(Options(), option.replace("-", "_"), None))


def _unusual(request: Request, tables: _Tables) -> _Tables:
    """Those of the `parameters`, and the `initial` if it is one, that a built-in model would not have had anyway.

    A default may follow from another setting or from the landscape, so the model is asked until nothing is amiss.
    """
    try:
        kept = {"parameters": _needed(request, tables["parameters"]), "initial": {}}
        while True:
            found = _settled(request, request.options, kept)
            more = {"parameters": kept["parameters"] | _amiss(tables["parameters"], found["parameters"])}
            more["initial"] = tables["initial"] if _amiss(tables["initial"], found["initial"]) else kept["initial"]
            if more == kept:
                break
            kept = more
    except InputError:  # Some settings are refused without others that are as usual.
        return tables
    parameters = {name: value for name, value in tables["parameters"].items() if name in kept["parameters"]}
    return kept | {"parameters": parameters}


def _needed(request: Request, parameters: dict[str, Any]) -> dict[str, Any]:
    """Those that differ from the defaults on a small plain lattice, and do not follow from the others there."""
    plain = Options().model_copy(update={"vegetation": request.options.vegetation, "size": (_ANY_SIDE,)})
    needed = _amiss(parameters, _settled(request, plain, {"parameters": {}})["parameters"])
    for name in reversed(list(needed)):
        others = {other: value for other, value in needed.items() if other != name}
        with suppress(InputError):
            if not _amiss(needed, _settled(request, plain, {"parameters": others})["parameters"]):
                needed = others
    return needed


def _settled(request: Request, options: Options, tables: _Tables) -> _Tables:
    """The tables that a run would store if it were given these."""
    asked = Request(request.model, given=options.model_copy(update=tables))
    entries = tomllib.loads(kind_of(asked).set_up(simulated=False).text(options.dt))
    return {name: entries.get(name, {}) for name in tables}


def _amiss(wanted: Mapping[str, Any], found: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in wanted.items() if value != found.get(name)}


def _pairs(table: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _pairs(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}={_text(value)}".replace(".source=", "=", 1)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    items = np.ravel(np.array(value, object)).tolist()
    return ",".join(repr(each).removesuffix(".0") if isinstance(each, float) else str(each) for each in items)
