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
from abm.space import OPEN
from ecotone._readers import series
from ecotone._readers.graph import Graph, from_raster
from ecotone._readers.raster import Georeference, Raster
from ecotone._readers.table import Row, Table
from ecotone._readers.workbook import Number, text_of
from ecotone._scenario import hints, landscape, maps
from ecotone._scenario.loaded import Loaded, Place
from ecotone._scenario.options import Options
from ecotone._store import packing


def loaded(options: Options) -> dict[str, Any]:
    """Those of the options that name inputs, with the inputs read."""
    found: dict[str, Any] = {}
    if options.drivers:  # They go first, since they may have the column that is given the role `time`.
        found["drivers"] = _with_tables_read(options)
        options = options.model_copy(update=found)
        hints.refuse_unknown_time(options)
    for name in ("landscape", "network"):
        if (source := getattr(options, name)) is not None:
            found[name] = load(name, source, options)
    found |= _laid_over(options.model_copy(update=found))
    if options.rainfall:
        with suppress(InputError):  # It is told later, unless the model has no use for rain at all.
            found["rainfall"] = load("rainfall", options.rainfall, options)
    return found


def _with_tables_read(options: Options) -> dict[str, Any]:
    return {
        name: keys | {"source": load(f"driver {name}", keys["source"], options)} if "source" in keys else keys
        for name, keys in options.drivers.items()
    }


def _laid_over(options: Options) -> dict[str, Any]:
    """The layers and the events, with their files brought onto the landscape or the network."""
    found: dict[str, Any] = {}
    sources, placed_events = maps.sources_of(options), maps.places_of(options)
    if not (sources or placed_events):
        return found
    target, read = _target(options)
    if sources:
        found["layers"] = options.layers | {
            name: options.layers[name] | {"source": maps.layer(name, source, options, target)}
            for name, source in (sources | read).items()
        }
    if placed_events:
        found["events"] = list(options.events)
        for index, source in placed_events.items():
            with blame(f"event {index + 1} ({options.events[index]['kind']})"):
                found["events"][index] = options.events[index] | {"layer": maps.place(source, options, target)}
    return found


def _target(options: Options, own: str | None = None) -> tuple[maps.Target, dict[str, Loaded]]:
    """What the layers lie on, and any that were read to find that out."""
    if options.network is not None:
        content = load("network", options.network, options).content
        if isinstance(content, Raster):
            content = from_raster(content, landscape.ground(content, options, ()) == OPEN)
        return maps.Nodes.of(content), {}
    land = None if options.landscape is None else maps.landscape(options.landscape, options).content
    return maps.grid_of(land, options, own)


def load(name: str, source: Any, options: Options) -> Any:
    """A pattern and noise stay text. A driver or a layer is named as in `driver rain` or `drivers.rain`."""
    if isinstance(source, str):
        return source
    if layer := re.match(r"layers?[ .](\w+)", name):
        return maps.layer(layer[1], source, options, _target(options, layer[1])[0])
    if name == "place":
        return maps.place(source, options, _target(options)[0])
    if isinstance(source, Loaded):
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
        return Loaded.of(origin, record)
    if name == "network":
        from ecotone._readers import networks

        found = networks.read(source, hints.of_the_scenario(options), options.nodes, has_habitat=bool(options.habitat))
        return Loaded.of(origin, found, options.nodes)
    return maps.landscape(source, options)


def _table(driver: str, path: Path, options: Options) -> Loaded:
    time_column = options.drivers.get(driver, {}).get("time_column")
    with blame(f"driver {driver}"), blame(path):
        return Loaded.of(path, series.opened(path, driver, time_column, hints.of_a_driver(driver, options)))


def pack(entries: Mapping[str, Any]) -> bytes:
    """Empty if the entries hold no input."""
    found = [
        [place, str(each), each.origin is not None, _described(each.content), each.fingerprints]
        for place, each in placed(entries, ())
    ]
    return packing.pack(found) if found else b""


def unpack(data: bytes) -> list[tuple[Place, Loaded]]:
    try:
        return [
            (tuple(place), Loaded(Path(origin) if is_file else None, _rebuilt(content), *fingerprints))
            for place, origin, is_file, content, *fingerprints in (packing.unpack(data) if data else ())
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
            "fitted_to": content.fitted_to,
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
        later = {key: described.get(key, "") for key in ("unit", "fitted_to")}  # Release 0.1.0 stored neither.
        return Raster(described["name"], values, valid, where, notes, **later)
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
