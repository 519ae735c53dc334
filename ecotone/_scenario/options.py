"""How each option is checked, whether it comes from the command line, a scenario file or Python."""

import math
import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from abm import neighborhoods, patterns, values
from abm.errors import InputError, blame, quote, unknown
from abm.model import Model
from abm.rates.parse import parse
from abm.space import BOUNDARIES
from ecotone._readers import hints, series
from ecotone._scenario.loaded import ARRAY, Loaded


class Table(BaseModel):
    """A table of named entries. Names may be in any letter case, and have - or _ between their words."""

    model_config = ConfigDict(arbitrary_types_allowed=True, frozen=True)
    noun: ClassVar[str] = "key"
    synonyms: ClassVar[dict[str, str]] = {}

    @classmethod
    def check(cls, entries: Any) -> Self:
        fields = {name.replace("_", "-"): name for name in cls.model_fields}
        named = {}
        for key, value in _table(entries).items():
            spelled = re.sub("[_ ]", "-", key.lower())
            if (name := cls.synonyms.get(spelled) or fields.get(spelled)) is None:
                hidden = {field.replace("_", "-") for field in cls.synonyms.values() if field.endswith("_")}
                raise unknown(cls.noun, key, [*(each for each in fields if each not in hidden), *cls.synonyms])
            if name in named:
                raise InputError(f"{key} is given twice, under two spellings. Remove one.")
            if value is not None:
                named[name] = value
        try:
            return cls.model_validate(named)
        except ValidationError as error:
            first = error.errors()[0]
            where = str(first["loc"][0]).rstrip("_").replace("_", "-")
            if first["type"] == "missing":
                raise InputError(f"{where} is missing.") from None
            cause = first.get("ctx", {}).get("error") or f"{first['msg']}, but got {quote(first['input'])}."
            raise InputError(f"{where}: {cause}") from None

    def given(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in type(self).model_fields if name in self.model_fields_set}


def _table(entries: Any) -> dict[str, Any]:
    if not isinstance(entries, Mapping):
        raise InputError(f"expected a table of names and values, but got {quote(entries)}.")
    return {str(key).strip(): value for key, value in entries.items()}


def dotted(entries: Any) -> dict[str, Any]:
    """TOML reads `a.b = 1` as a table in a table. Make it one name again."""
    flat: dict[str, Any] = {}
    for key, value in _table(entries).items():
        nested = isinstance(value, Mapping)
        flat |= {f"{key}.{name}": item for name, item in dotted(value).items()} if nested else {key: value}
    return flat


def whole(low: int, high: int) -> Callable[[Any], int]:
    def check(value: Any) -> int:
        exact = isinstance(value, int | np.integer | str) and re.fullmatch(r"\s*[0-9]{1,30}\s*", str(value))
        result = int(value) if exact else values.number(value)
        if result % 1 or not low <= result <= high:
            raise InputError(f"expected a whole number from {low} to {high:,}, but got {quote(value)}.")
        return int(result)

    return check


def one_of(kind: str, *choices: str) -> Callable[[Any], str]:
    def check(value: Any) -> str:
        if (choice := str(value).strip().lower()) not in choices:
            raise unknown(kind, value, choices)
        return choice

    return check


def _size(value: Any) -> tuple[int, ...]:
    sides = re.split("[xX×]", value) if isinstance(value, str) else values.items(value)
    if len(sides) not in (1, 2):
        raise InputError(f"expected a side such as 256, or width x height such as 300x200, but got {quote(value)}.")
    return tuple(map(whole(1, 10**12), sides))


def _path(value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or not str(value).strip() or "\0" in str(value):
        raise InputError(f"expected the name of a file, but got {quote(value)}.")
    return Path(os.path.expanduser(value))  # noqa: PTH111  Path.expanduser raises on a name such as ~draft.


def paths(value: Any) -> list[Path]:
    return [_path(each) for each in (value if values.is_list(value) else [value])]


def _raster(value: Any) -> Path | np.ndarray | Loaded:
    if isinstance(value, Loaded):
        return value
    if isinstance(value, str) and value == ARRAY:
        raise InputError("it was an array in Python, which a scenario does not hold. Give it again.")
    return np.asanyarray(value) if values.is_list(value) else _path(value)


def _file(value: Any) -> Path | Loaded:
    return value if isinstance(value, Loaded) else _path(value)


def _network(value: Any) -> Any:
    if isinstance(value, str) and value == ARRAY:
        raise InputError("it was a graph in Python, which a scenario does not hold. Give it again.")
    return value if hasattr(value, "is_multigraph") else _file(value)


def _vegetation(value: Any) -> str | Path | Model | dict[str, Any]:
    """Text with neither an ending nor a folder names a built-in model."""
    if isinstance(value, Model | Mapping):
        return value if isinstance(value, Model) else _table(value)
    path = _path(value)
    return value.strip().lower() if isinstance(value, str) and not path.suffix and len(path.parts) == 1 else path


def _powers(value: Any) -> tuple[float, ...]:
    if len(powers := tuple(values.number(each, -5, 5) for each in values.items(value))) != 2:
        raise InputError(
            f"expected two numbers, for the patch that is left and the one reached, but got {quote(value)}."
        )
    return powers


def _solvers(value: Any) -> tuple[str, ...]:
    known = ("lattice", "mean-field", "pair")
    chosen = {one_of("solver", *known)(str(each).replace("_", "-")) for each in values.items(value)}
    return tuple(each for each in known if each in chosen)


def _names_a_file(text: str) -> bool:
    """Whether it has an ending or a folder."""
    return bool(re.search(r"\.[A-Za-z]\w*$|[/\\]", text.strip()))


def _layer_source(value: Any) -> str | Path | np.ndarray | Loaded:
    """A pattern stays text. Anything with a file's ending is a file."""
    if isinstance(value, str) and value.strip().lower().startswith(NODE):
        return NODE + value.strip()[len(NODE) :]
    if isinstance(value, str) and value != ARRAY and not _names_a_file(value):
        values.form(value, patterns.FORMS, "pattern")
        return value.strip()
    return _raster(value)


def _place(value: Any) -> str | Path | Loaded:
    """A layer's name stays text. Anything with a file's ending is a file."""
    return value.strip() if isinstance(value, str) and not _names_a_file(value) else _file(value)


def _band(value: Any) -> int | str:
    """A number from 1, or a name."""
    return whole(1, 10**6)(value) if re.fullmatch(r"\s*[-+]?[\d.\s]*", str(value)) else str(value).strip()


def _nodata(value: Any) -> float | str:
    """NaN is always no-data, so it adds none."""
    return hints.NONE if str(value).strip().lower() in (hints.NONE, "nan") else values.number(value)


def _crs(value: Any) -> str:
    return str(value.to_wkt() if hasattr(value, "to_wkt") else value).strip()


def _sheets(value: Any) -> list[str]:
    return [str(each).strip() for each in (value if values.is_list(value) else [value])]


def _columns(entries: Any) -> dict[str, str]:
    return {one_of("role", *hints.ROLES)(role): str(name).strip() for role, name in _table(entries).items()}


def _classes(entries: Any) -> dict[float, str]:
    return {values.number(code): str(state).strip() for code, state in dotted(entries).items()}


def _sourced(keys: type[Table]) -> Callable[[Any], dict[str, dict[str, Any]]]:
    """Each layer's or driver's checked entries. They are not complete until the file's and the caller's are merged."""

    def check(entries: Any) -> dict[str, dict[str, Any]]:
        found: dict[str, dict[str, Any]] = {}
        for key, value in dotted(entries).items():
            name, _, part = key.partition(".")
            with blame(name):
                found.setdefault(name, {}).update(keys.check({part or "source": value}).given())
        return found

    return check


def _driver_source(value: Any) -> str | Path | Loaded:
    """Noise stays text. Anything with a file's ending is a file."""
    if hasattr(value, "to_frame") or hasattr(value, "itertuples") or hasattr(value, "to_series"):
        return Loaded(None, series.of_frame(value))
    if values.is_list(value):
        raise InputError("its values need times. Give a pandas Series, or the two lists time and values.")
    if value == ARRAY:
        raise InputError("it was a table in Python, which a scenario does not hold. Give it again.")
    if isinstance(value, str) and value.strip().lower().startswith("noise") and not re.search(r"\.[A-Za-z]", value):
        values.form(value, DRIVER_FORMS, "driver")
        return value.strip()
    if isinstance(value, str | int | float) and not _names_a_file(str(value)):
        raise InputError(f"expected a file such as rain.csv, or noise:TAU, but got {quote(value)}.")
    return _file(value)


def _numbers(given: Any) -> list[float]:
    return [values.number(each) for each in values.items(given)]


def _moment(value: Any) -> float:
    """A whole number stays one."""
    number = values.number(value, 0, 1e15)
    return int(number) if number.is_integer() else number


def _formula(value: Any) -> str:
    parse(text := str(value).strip())
    return text


def _setting(value: Any) -> float | str | list[Any]:
    """A number, if it is one."""
    if len(items := values.items(value)) > 1:
        return [_setting(each) for each in items]
    with suppress(InputError):
        return values.number(items[0] if items else value)
    return str(value).strip()


def _start(value: Any) -> str:
    values.form(str(value), STARTS, "start")
    return str(value).strip().lower()


def _events(given: Any) -> list[dict[str, Any]]:
    """Each is a table, or text such as `burn:time=5,radius=30m`."""
    events = []
    for number, entries in enumerate(given if values.is_list(given) else [given], 1):
        with blame(f"event {number}"):
            if isinstance(entries, str):
                kind, *pairs = re.split(r"[:,\s]+(?=[\w-]+\s*=(?!=))", entries.strip().rstrip(":"))
                entries = {"kind": kind} | dict(pair.split("=", 1) for pair in pairs)
            events.append(EventOptions.check(entries).given())
    return events


def _length(value: Any) -> float | str:
    """A number of cells, or text with the meters and an m."""
    if isinstance(value, str) and value.strip().lower().endswith("m"):
        return f"{values.number(value.strip()[:-1], 0):.15g}m"
    return values.number(value, 0)


EVENTS = {
    "convert": ("from_", "to", "share"),
    "set": ("parameter", "value"),
    "add": ("to", "count"),
    "outbreak": ("count",),
    "transplant": ("count", "stage"),
    "burn": ("mortality", "seed_mortality", "flame_height"),
    "control": ("mortality",),
    "refuge": (),
}
DRIVER_FORMS = {"noise": "TAU"}
STARTS = {"random": "", "front": "[SHARE]", "patch": "RADIUS"}
MAPS = ("cells", "burn_probability", "burn_count", "time_since_fire")
NODE = "node:"  # Before the name of a number that each node of a network has.
_Number = Annotated[float, BeforeValidator(values.number)]
_NotNegative = Annotated[float, BeforeValidator(lambda value: values.number(value, 0))]
_Word = Annotated[str, BeforeValidator(lambda value: str(value).strip())]
_Words = Annotated[list[_Word], BeforeValidator(values.items)]
_Positive = Annotated[float, BeforeValidator(values.positive)]
_Seed = Annotated[int, BeforeValidator(whole(0, 2**63 - 1))]
Band = Annotated[int | str, BeforeValidator(_band)]
NoData = Annotated[float | str, BeforeValidator(_nodata)]
Crs = Annotated[str, BeforeValidator(_crs)]
Sheets = Annotated[list[str], BeforeValidator(_sheets)]


class LayerOptions(Table):
    source: Annotated[Any, BeforeValidator(_layer_source)] = None
    low: _Number = 0.0
    high: _Number = 1.0
    missing: _Number | None = None
    speed: Annotated[float, BeforeValidator(lambda value: values.number(value, 0, 1e9))] = 0.0
    direction: _Number = 90.0
    seed: _Seed | None = None
    band: Band | None = None
    nodata: NoData | None = None
    crs: Crs | None = None
    sheet: _Word | None = None
    column: _Word | None = None
    resampling: Annotated[str, BeforeValidator(one_of("resampling", "nearest", "average", "linear"))] | None = None


class DriverOptions(Table):
    """In place of a source, it may have the lists `time` and `values`."""

    source: Annotated[Any, BeforeValidator(_driver_source)] = None
    time: Annotated[list[float], BeforeValidator(_numbers)] = []
    values: Annotated[list[float], BeforeValidator(_numbers)] = []
    column: _Word | None = None
    time_column: _Word | None = None
    sheet: _Word | None = None
    date_order: Annotated[str, BeforeValidator(one_of("date order", "dmy", "mdy"))] | None = None
    decimal: Annotated[str, BeforeValidator(one_of("decimal mark", "point", "comma"))] | None = None
    missing: _Words = []
    start: _Word | None = None
    unit: Annotated[str, BeforeValidator(one_of("unit", "years", "months", "days"))] | None = None
    gaps: Annotated[str, BeforeValidator(one_of("choice", "refuse", "bridge"))] = "refuse"
    between: Annotated[str, BeforeValidator(one_of("choice", "step", "linear"))] = "step"
    repeat: bool = False
    end: _Positive | None = None
    scale: _Number = 1.0
    shift: _Number = 0.0
    mean: _Number = 0.0
    sd: _NotNegative = 1.0


_Moment = Annotated[int | float, BeforeValidator(_moment)]
_Chance = Annotated[float, BeforeValidator(lambda value: values.number(value, 0, 1))]


class EventOptions(Table):
    synonyms: ClassVar[dict[str, str]] = {"from": "from_"}

    kind: Annotated[str, BeforeValidator(one_of("kind", *EVENTS))]
    time: _Moment = 0
    until: _Moment | None = None
    every: Annotated[int | float, BeforeValidator(lambda value: _moment(values.positive(value)))] | None = None
    when: Annotated[str, BeforeValidator(_formula)] | None = None
    from_: _Words = []
    to: _Word | None = None
    share: _Chance = 1.0
    parameter: _Word | None = None
    value: Annotated[Any, BeforeValidator(_setting)] = None
    x: _Number | None = None
    y: _Number | None = None
    radius: Annotated[float | str, BeforeValidator(_length)] | None = None
    layer: Annotated[Any, BeforeValidator(_place)] = None
    node: _Word | None = None
    count: Annotated[int, BeforeValidator(whole(1, 10**15))] = 100
    stage: Annotated[str, BeforeValidator(one_of("stage", "seeds", "seedlings", "juveniles", "adults"))] = "adults"
    mortality: _Chance = 1.0
    seed_mortality: _Chance = 0.0
    flame_height: _NotNegative | None = None


class Options(Table):
    noun: ClassVar[str] = "option"
    synonyms: ClassVar[dict[str, str]] = {
        "set": "parameters",
        "layer": "layers",
        "driver": "drivers",
        "event": "events",
        "column": "columns",
        "json": "json_",
    }

    preset: str | None = None
    vegetation: Annotated[Any, BeforeValidator(_vegetation)] = None
    parameters: Annotated[dict[str, Any], BeforeValidator(dotted)] = {}
    initial: Annotated[dict[str, Any], BeforeValidator(_table)] = {}
    start: Annotated[str, BeforeValidator(_start)] = "random"
    outside: Annotated[dict[str, Any], BeforeValidator(_table)] = {}
    size: Annotated[tuple[int, ...], BeforeValidator(_size)] | None = None
    dimensions: Annotated[int, BeforeValidator(whole(1, 2))] = 2
    landscape: Annotated[Any, BeforeValidator(_raster)] = None
    network: Annotated[Any, BeforeValidator(_network)] = None
    nodes: Annotated[Any, BeforeValidator(_path)] = None
    band: Band | None = None
    nodata: NoData | None = None
    crs: Crs | None = None
    sheet: Sheets = []
    columns: Annotated[dict[str, str], BeforeValidator(_columns)] = {}
    area_unit: Annotated[str, BeforeValidator(one_of("unit", *hints.AREA_UNITS))] | None = None
    skip_incomplete: bool | None = None
    coupling: Annotated[str, BeforeValidator(one_of("coupling", "share", "sum"))] | None = None
    direction: Annotated[str, BeforeValidator(one_of("direction", "one-way", "both"))] | None = None
    area_powers: Annotated[tuple[float, ...], BeforeValidator(_powers)] | None = None
    habitat: Annotated[list[float], BeforeValidator(_numbers)] = []
    classes: Annotated[dict[float, str], BeforeValidator(_classes)] = {}
    layers: Annotated[dict[str, dict[str, Any]], BeforeValidator(_sourced(LayerOptions))] = {}
    drivers: Annotated[dict[str, dict[str, Any]], BeforeValidator(_sourced(DriverOptions))] = {}
    neighborhood: Annotated[str, BeforeValidator(neighborhoods.canonical)] = "von-neumann"
    boundary: Annotated[str, BeforeValidator(one_of("boundary", *BOUNDARIES))] | None = None
    events: Annotated[list[dict[str, Any]], BeforeValidator(_events)] = []
    rainfall: Annotated[Any, BeforeValidator(_file)] = None
    station: Annotated[str, BeforeValidator(str)] | None = None
    rain_column: Annotated[str, BeforeValidator(str)] | None = None
    rain_unit: Annotated[str, BeforeValidator(one_of("unit", *hints.RAIN_UNITS))] | None = None
    date_order: Annotated[str, BeforeValidator(one_of("date order", "dmy", "mdy"))] | None = None
    engine: Annotated[str, BeforeValidator(one_of("engine", "exact", "synchronous"))] = "exact"
    dt: Annotated[float, BeforeValidator(values.positive)] | None = None
    automaton: bool | None = None
    threads: Annotated[int, BeforeValidator(whole(1, 4096))] | None = None
    time: Annotated[float, BeforeValidator(lambda value: values.number(values.positive(value), 0, 1e100))] | None = None
    burn_in: Annotated[float, BeforeValidator(lambda value: values.number(value, 0, math.inf))] | None = None
    replicates: Annotated[int, BeforeValidator(whole(1, 10**7))] = 1
    seed: _Seed | None = None
    samples: Annotated[int, BeforeValidator(whole(2, 10**7))] = 201
    frames: Annotated[int, BeforeValidator(whole(0, 10**6))] = 1
    out: Annotated[list[Path], BeforeValidator(paths)] = []
    map: Annotated[str, BeforeValidator(one_of("map", *MAPS))] = "cells"
    vary: Annotated[dict[str, Any], BeforeValidator(dotted)] = {}
    approximation: Annotated[str, BeforeValidator(one_of("approximation", "mean-field", "pair"))] | None = None
    state: str | None = None
    invasion: bool = False
    until_decided: bool = False
    effort: Annotated[float, BeforeValidator(lambda value: values.number(value, 0.01, 1e4))] = 1.0
    tolerance: Annotated[float, BeforeValidator(lambda value: values.number(values.positive(value), 0, 1))] = 0.01
    checkpoint: Annotated[float, BeforeValidator(values.positive)] = 10.0
    sobol: Annotated[int, BeforeValidator(whole(2, 10**6))] | None = None
    solve: Annotated[tuple[str, ...], BeforeValidator(_solvers)] = ()
    workers: Annotated[int, BeforeValidator(whole(1, 1024))] | None = None
    scheduler: Annotated[str, BeforeValidator(lambda value: getattr(value, "scheduler_address", value))] | None = None
    json_: bool = False
