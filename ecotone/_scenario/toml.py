"""Scenario files."""

import operator
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from abm.errors import InputError, blame, quote
from abm.rates.tree import Near
from ecotone._readers.text import read_text
from ecotone._scenario import idle
from ecotone._scenario.commands import RELEASED
from ecotone._scenario.declaration import DeclaredTable
from ecotone._scenario.declared import table_of
from ecotone._scenario.loaded import ARRAY, Loaded
from ecotone._scenario.options import Options, whole

FORMAT = 1
MAX_BYTES = 10**7
_PATH_ADVICE = "Write a path with / or in single quotes."
_MAY_BE_FILES = re.compile(r"layer.*|events?\.\d+\.layer|drivers?\.\w+(\.source)?")  # Of the names in `vary`.
_LIKE_PARAMETERS = ("coupling", "direction", "effort", "workers", "tolerance")


def read(path: Path) -> tuple[DeclaredTable, Options]:
    """The model and the options of a file. Paths in it are taken from its own folder."""
    table, options = parse(read_text(path, MAX_BYTES))
    if options.scheduler:
        raise InputError("a scheduler can run code on this machine, so a file may not name one. Give it as an option.")
    varied = {
        name: _files_from(given, path.parent) if _MAY_BE_FILES.fullmatch(name) else given
        for name, given in options.vary.items()
    }
    return table, options.model_copy(
        update=_from_folder(options.given(), path.parent) | ({"vary": varied} if varied else {})
    )


def parse(source: str, inputs: Iterable[tuple[Sequence[Any], Loaded | Path]] = ()) -> tuple[DeclaredTable, Options]:
    """Each of the `inputs` goes to its place, instead of the file that is named there."""
    entries = _parse(source)
    for (*way, last), loaded in inputs:
        reduce(operator.getitem, way, entries)[last] = loaded
    entries = {key.lower() if key.lower() in ("format", "model") else key: value for key, value in entries.items()}
    with blame("format"):
        if (version := whole(1, 10**6)(entries.pop("format", FORMAT))) > FORMAT:
            raise InputError(f"{version} is from a later Ecotone. Upgrade to read it.")
    if (model := entries.pop("model", None)) is None:
        raise InputError('it names no model. Start it with model = "levins", or declare one under [model].')
    with blame("model"):
        table = table_of(model)
    options = Options.check(entries)
    _refuse_misplaced_options(table, options)
    return table, options


def text(model: str | Mapping[str, Any], options: Mapping[str, Any]) -> str:
    named = {name.replace("_", "-"): value for name, value in options.items()}
    if "events" in named:
        named["events"] = [{key.rstrip("_"): value for key, value in each.items()} for each in named["events"]]
    return tomli_w.dumps(_plain({"format": FORMAT, "model": model, **named}))


def _refuse_misplaced_options(table: DeclaredTable, options: Options) -> None:
    """An option written below `[parameters]` would pass for a parameter, and silently have no effect."""
    for name in options.parameters:
        if name.replace("-", "_") in Options.model_fields and name not in _LIKE_PARAMETERS and not _uses(table, name):
            if name.replace("-", "_") in RELEASED or table.model_fields_set == {"name"}:
                raise InputError(f"{name} is an option, not a parameter. Move it above the file's first [table].")
            # A released file may have a parameter by the name of a later option.
            idle.warn(f"no rate uses the parameter {name}. To give the option, move it above the first [table].")


def _uses(table: DeclaredTable, parameter: str) -> bool:
    names = {each.neighborhood if isinstance(each, Near) else str(each) for each in table.variables()}
    return not names.isdisjoint((parameter, f"{parameter}_1"))


def _parse(source: str) -> dict[str, Any]:
    try:
        entries = tomllib.loads(source.replace("\xa0", " "))
    except RecursionError:
        raise InputError("it is not valid TOML: its lists are nested too deep.") from None
    except ValueError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = source.split("\n")[int(found[1]) - 1].strip() if found else source.rstrip().rpartition("\n")[2]
        raise InputError(f"it is not valid TOML: {error}, in {quote(line)}. {_advice(line)}".rstrip()) from None
    if "\ufffd" in str(entries):
        line = next((line for line in source.split("\n") if "\ufffd" in line.partition("#")[0]), "")
        raise InputError(f"its encoding is unknown, so {quote(line)} cannot be read. Save it as UTF-8.")
    return entries


def _advice(line: str) -> str:
    if re.search("[“”‘’]", line):
        return 'Use straight quotes (").'
    if "\\" in line:
        return _PATH_ADVICE
    if re.search(r"=\s*-?\d+,\s*\d", line):
        return "Write decimals with a point, and lists in [brackets]."
    if re.search(r"=\s*-?\.\d", line):
        return "Write a 0 before the decimal point."
    return "Put text in quotes." if re.search(r"=\s*\w*[A-Za-z]", line) else ""


def _files_from(given: Any, folder: Path) -> Any:
    if not isinstance(given, list):
        return given
    return [folder / each if isinstance(each, str) and re.search(r"\.[A-Za-z]\w*$", each) else each for each in given]


def _from_folder(value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        return {key: _from_folder(item, folder) for key, item in value.items()}
    if isinstance(value, list):
        return [_from_folder(item, folder) for item in value]
    if isinstance(value, Path) and re.search(r"[\b\t\n\f\r]", str(value)):  # As in "maps\new.tif".
        raise InputError(f"a backslash in the path {quote(value)} was read as an escape. {_PATH_ADVICE}")
    return folder / value if isinstance(value, Path) else value


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key).removesuffix(".0"): _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) or hasattr(value, "is_multigraph"):
        return ARRAY
    if isinstance(value, Loaded):
        return str(value)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.as_posix() if isinstance(value, Path) else value
