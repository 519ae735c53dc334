"""The command line that repeats a stored scenario."""

import shlex
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from abm.library import INDIVIDUALS, LIBRARY
from ecotone._scenario.held import ARRAY
from ecotone._scenario.options import Options

_TABLES = {"parameters": "set", "layers": "layer"}
FILE = "scenario.toml"


def words(scenario: str, source: str | None) -> list[str]:
    """The target and the options. A declared model is named by its `source` file, or else by `FILE`."""
    entries = tomllib.loads(scenario)
    model, defaults = entries.pop("model"), Options()
    if (not isinstance(model, str) and not source) or f'"{ARRAY}"' in scenario:
        return [FILE]
    if isinstance(model, str):
        entries["parameters"] = _unusual(model, entries["parameters"])
    for name in entries.get("layers", ()):
        entries.get("parameters", {}).pop(name, None)
    found = [model if isinstance(model, str) else str(source)]
    for name, value in entries.items():
        usual = value == getattr(defaults, name.replace("-", "_"), None) and name != "engine"
        if name == "format" or (
            isinstance(model, str) and (usual or (name, value, model in LIBRARY) == ("engine", "exact", True))
        ):
            continue
        flag = "--" + _TABLES.get(name, name)
        if name == "events":
            texts = (f"{each.pop('kind')}:{','.join(_pairs(each))}" for each in value)
            found += [word for text in texts for word in ("--event", text)]
        elif isinstance(value, Mapping):
            found += [word for pair in _pairs(value) for word in (flag, pair)]
        else:
            found += [flag, _text(value)]
    return found


def line(command: str, arguments: list[str]) -> str:
    return shlex.join(["ecotone", command, *arguments])


def _unusual(model: str, parameters: dict[str, Any]) -> dict[str, Any]:
    """Those that a built-in model would not have had anyway."""
    declare: Any = LIBRARY[model].declare if model in LIBRARY else INDIVIDUALS[model]
    plain = declare({})
    usual = {
        each.name: _text(each.value) for each in plain.parameters if each.name not in getattr(plain, "by_climate", ())
    }
    kept = {name: value for name, value in parameters.items() if _text(value) != usual.get(name)}
    # The length of one list may decide those of the others, and their defaults.
    then = {each.name: _text(each.value) for each in declare(kept).parameters}
    return {name: value for name, value in parameters.items() if name in kept or _text(value) != then.get(name)}


def _pairs(table: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _pairs(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}={_text(value)}".replace(".source=", "=", 1)


def _text(value: Any) -> str:
    items = np.ravel(np.array(value, object)).tolist()
    return ",".join(repr(each).removesuffix(".0") if isinstance(each, float) else str(each) for each in items)
