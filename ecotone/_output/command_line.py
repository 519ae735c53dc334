"""The command line that repeats a stored scenario."""

import shlex
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ecotone._kinds import library
from ecotone._scenario.loaded import ARRAY
from ecotone._scenario.options import Options

_TABLES = {"parameters": "set", "layers": "layer"}
FILE = "scenario.toml"


def words(scenario: str, source: str | None) -> list[str]:
    """The target and the options. A declared model is named by its `source` file, or else by `FILE`."""
    entries = tomllib.loads(scenario)
    model = entries.pop("model")
    if (not isinstance(model, str) and not source) or f'"{ARRAY}"' in scenario:
        return [FILE]
    if isinstance(model, str):
        entries["parameters"] = _unusual(model, entries["parameters"])
    for name in entries.get("layers", ()):
        entries.get("parameters", {}).pop(name, None)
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
    return found


def line(command: str, arguments: list[str]) -> str:
    return shlex.join(["ecotone", command, *arguments])


def _default(model: str, option: str) -> Any:
    return library.default_engine(model) if option == "engine" else getattr(Options(), option.replace("-", "_"), None)


def _unusual(model: str, parameters: dict[str, Any]) -> dict[str, Any]:
    """Those that a built-in model would not have had anyway."""
    usual = {name: _text(value) for name, value in library.default_parameters(model, {}).items()}
    kept = {name: value for name, value in parameters.items() if _text(value) != usual.get(name)}
    # The length of one list may decide those of the others, and their defaults.
    then = {name: _text(value) for name, value in library.default_parameters(model, kept).items()}
    return {name: value for name, value in parameters.items() if name in kept or _text(value) != then.get(name)}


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
