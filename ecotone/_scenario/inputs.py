"""A scenario's rasters, tables and network: read once, and packed to go with a result or to a worker.

Each has a place in the scenario, such as `landscape` or `layers.refuge.source`.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError, blame
from ecotone._readers import series
from ecotone._readers.graph import Graph
from ecotone._readers.raster import Georeference, Raster, from_array
from ecotone._readers.table import Row, Table
from ecotone._readers.workbook import Number, text_of
from ecotone._scenario import hints
from ecotone._scenario.loaded import Loaded, Place
from ecotone._scenario.options import Options
from ecotone._store import packing


def loaded(options: Options) -> dict[str, Any]:
    """Those of the options that name inputs, with the inputs read."""
    found: dict[str, Any] = {}
    if options.drivers:  # They go first, since they may have the column that is given the role `time`.
        found["drivers"] = _with_sources_read("driver", options.drivers, options)
        options = options.model_copy(update=found)
        hints.refuse_unknown_time(options)
    for name in ("landscape", "network"):
        if (source := getattr(options, name)) is not None:
            found[name] = load(name, source, options)
    if options.layers:
        found["layers"] = _with_sources_read("layer", options.layers, options)
    if options.rainfall:
        with suppress(InputError):  # It is told later, unless the model has no use for rain at all.
            found["rainfall"] = load("rainfall", options.rainfall, options)
    return found


def _with_sources_read(noun: str, sourced: Mapping[str, dict[str, Any]], options: Options) -> dict[str, Any]:
    return {
        name: keys | {"source": load(f"{noun} {name}", keys["source"], options)} if "source" in keys else keys
        for name, keys in sourced.items()
    }


def load(name: str, source: Any, options: Options) -> Any:
    """A pattern and noise stay text. A driver is named as in `driver rain` or `drivers.rain`."""
    if isinstance(source, str | Loaded):
        return source
    origin = source if isinstance(source, Path) else None
    if driver := re.match(r"drivers?[ .](\w+)", name):
        return _table(driver[1], source, options)
    if name == "rainfall":
        from ecotone._readers import rainfall

        record = rainfall.read(
            source,
            station=options.station,
            column=options.rain_column,
            date_order=options.date_order,
            unit=options.rain_unit,
            hints=hints.of_the_scenario(options),
        )
        return Loaded(origin, record)
    if name == "network":
        from ecotone._readers import networks

        return Loaded(origin, networks.read(source, hints.of_the_scenario(options), options.nodes))
    with blame(name if name != "landscape" or not origin else ""):
        if origin:
            from ecotone._readers import rasters

            layer = re.match(r"layers?[ .](\w+)", name)
            said = hints.of_a_layer(layer[1], options) if layer else hints.of_the_scenario(options)
            return Loaded(origin, rasters.read(origin, said))
        return Loaded(None, from_array(f"the {name}", source))


def _table(driver: str, path: Path, options: Options) -> Loaded:
    time_column = options.drivers.get(driver, {}).get("time_column")
    with blame(f"driver {driver}"), blame(path):
        return Loaded(path, series.opened(path, driver, time_column, hints.of_a_driver(driver, options)))


def pack(entries: Mapping[str, Any]) -> bytes:
    """Empty if the entries hold no input."""
    found = [
        [place, str(each), each.origin is not None, _described(each.content)] for place, each in placed(entries, ())
    ]
    return packing.pack(found) if found else b""


def unpack(data: bytes) -> list[tuple[Place, Loaded]]:
    try:
        return [
            (tuple(place), Loaded(Path(origin) if is_file else None, _rebuilt(content)))
            for place, origin, is_file, content in (packing.unpack(data) if data else ())
        ]
    except (ValueError, TypeError, KeyError):
        raise InputError("its stored inputs are damaged.") from None


def placed(value: Any, place: Place) -> Iterator[tuple[Place, Loaded]]:
    if isinstance(value, Loaded):
        yield place, value
    elif isinstance(value, Mapping | list):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from placed(item, (*place, key))


def _described(content: Any) -> dict[str, Any]:
    if isinstance(content, Raster):
        where = content.georeference and asdict(content.georeference)
        return {
            "kind": "raster",
            "name": content.name,
            "values": content.values,
            "valid": np.packbits(content.valid),
            "where": where,
            "notes": content.notes,
            "unit": content.unit,
        }
    if isinstance(content, Table):
        rows = [
            [row.line, *(float(each) if isinstance(each, Number) else each for each in row.cells)]
            for row in content.rows
        ]
        return {
            "kind": "table",
            "names": content.names,
            "rows": rows,
            "separator": content.separator,
            "sheet": content.sheet,
            "notes": content.notes,
        }
    return {"kind": type(content).__name__.lower(), **vars(content)}


def _rebuilt(described: dict[str, Any]) -> Any:
    kind, notes = described.pop("kind"), tuple(described.pop("notes", ()))
    if kind == "raster":
        values, where = described["values"], described["where"]
        valid = np.unpackbits(described["valid"], count=values.size).reshape(values.shape).view(bool)
        where = where and Georeference(tuple(where["transform"]), where["crs"])
        return Raster(described["name"], values, valid, where, notes, described.get("unit", ""))
    if kind == "table":
        rows = [
            Row(line, [each if isinstance(each, str) else text_of(each) for each in cells])
            for line, *cells in described["rows"]
        ]
        return Table(described["names"], rows, described["separator"], notes=notes, sheet=described.get("sheet"))
    if kind == "rainfall":
        from ecotone._readers.rainfall import Rainfall

        return Rainfall(**described, notes=notes)

    return Graph(**described, notes=notes)
