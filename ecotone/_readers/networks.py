"""Networks from GraphML, edge lists, patch tables and rasters."""

import io
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError, blame, quote
from ecotone._readers import table as tables
from ecotone._readers.graph import Graph, from_networkx
from ecotone._readers.hints import NO_HINTS, Hints
from ecotone._readers.raster import Raster
from ecotone._readers.table import Row, Table, key, words
from ecotone._readers.text import read_bytes, read_text

_MOST_BYTES = 200 * 10**6
_SOURCE = ("source", "from", "origin", "origen", "origem", "desde", "node1", "patch1", "fromnode", "fromid", "u", "i")
_TARGET = ("target", "to", "destination", "destino", "hasta", "node2", "patch2", "tonode", "toid", "v", "j")
_WEIGHT = ("weight", "weights", "peso", "strength", "w")
_LONGITUDE = ("longitude", "lon", "long", "lng", "longitud", "decimallongitude")
_LATITUDE = ("latitude", "lat", "latitud", "decimallatitude")
_X, _Y = (
    ("x", "easting", "este", "utmx", "xcoord", "coordx", "utme"),
    ("y", "northing", "norte", "utmy", "ycoord", "coordy", "utmn"),
)
_NAME = ("id", "name", "patch", "patchid", "node", "site", "label", "nombre", "parche")
_LENGTHS = {"m": 1, "km": 1e3, "ft": 0.3048}
_AREAS = {
    "ha": 1,
    "hectares": 1,
    "m2": 1e-4,
    "sqm": 1e-4,
    "km2": 100,
    "sqkm": 100,
    "acres": 0.40468564,
    "ac": 0.40468564,
}
_REVERSED = {"w", "west", "oeste", "s", "south", "sur", "sul"}
_HEADER = "x and y, latitude and longitude, or source and target"


def read(source: Any, hints: Hints = NO_HINTS, nodes: Path | None = None) -> Graph | Raster:
    """A raster becomes a network once its habitat is known."""
    if not isinstance(source, Path):
        with blame("network"):
            return from_networkx(source)
    if source.suffix.lower() in (".tif", ".tiff", ".asc"):
        from ecotone._readers import rasters

        return rasters.read(source, hints)
    with blame(source):
        if source.suffix.lower() in (".graphml", ".xml"):
            return _graphml(source)
        try:
            table = tables.read(source, _is_header, _HEADER)
        except tables.NoHeader:
            return _edges(_headless(source), 0, 1)
        table = replace(table, rows=[row for row in table.rows if not _is_summary(row)])
        ends = table.find(*_SOURCE), table.find(*_TARGET)
        return _patches(table) if ends[0] is None or ends[1] is None else _edges(table, ends[0], ends[1])


def _graphml(path: Path) -> Graph:
    import networkx

    if len(data := read_bytes(path, _MOST_BYTES + 1)) > _MOST_BYTES:
        raise InputError(f"it is larger than the limit of {_MOST_BYTES // 10**6} MB.")
    if not re.match(rb"<\?xml[^>]*encoding=.(iso|windows|latin)", data, re.IGNORECASE):
        data = re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path, _MOST_BYTES), flags=re.DOTALL).encode()
    if b"<!ENTITY" in data:
        raise InputError("it declares XML entities, which GraphML has no need of. Remove them.")
    try:
        graph = networkx.read_graphml(io.BytesIO(data))
    except (SyntaxError, ValueError, KeyError, TypeError, networkx.NetworkXError) as error:
        raise InputError(f"it is not valid GraphML: {quote(error)}.") from None
    for _, _, attributes in graph.edges(data=True):
        if named := [name for name in attributes if key(name) in _WEIGHT]:
            attributes.setdefault("weight", attributes[named[0]])
    return from_networkx(graph)


def _is_header(names: Sequence[str]) -> bool:
    keys = {_bare(name) for name in names}
    return any(
        keys & {*one} and keys & {*other} for one, other in ((_SOURCE, _TARGET), (_LONGITUDE, _LATITUDE), (_X, _Y))
    )


def _is_summary(row: Row) -> bool:
    return bool(tables.SUMMARY.fullmatch(key(next(filter(None, row.cells), ""))))


def _bare(name: str) -> str:
    """The key of a name without a unit or a hemisphere after it."""
    first, *rest = words(name) or [""]
    return (
        first
        if rest and {*rest} <= {*_LENGTHS, *_AREAS, *_REVERSED, "n", "e", "dd", "deg"} and first != "utm"
        else key(name)
    )


def _headless(path: Path) -> Table:
    """Lines of two nodes and perhaps a weight, also as NetworkX writes them."""
    lines = [
        (number, line.partition("#")[0].strip())
        for number, line in enumerate(read_text(path, _MOST_BYTES).split("\n"), 1)
    ]
    lines = [(number, line) for number, line in lines if line.strip(",; \t") and not line.startswith("%")]
    first = lines[0][1].partition("{")[0] if lines else ""
    separator = next(
        (each for each in "\t;" if each in first), "," if len(first.replace(", ", ",").split()) == 1 else " "
    )
    rows: list[Row] = []
    for number, line in lines:
        line, _, attributes = line.partition("{")
        cells = [cell.strip().strip('"') for cell in line.strip(",; \t").split(None if separator == " " else separator)]
        cells += re.findall(r"['\"]weight['\"]:\s*(?:np\.\w+\()?([^,})]*)", attributes) or (["1"] if attributes else [])
        if len(cells) not in (2, 3) or (rows and len(cells) != len(rows[0].cells)):
            raise InputError(f"it has no header with {_HEADER}, and line {number} is not a link like the others.")
        rows.append(Row(number, cells))
    if not rows:
        raise InputError("it has no links.")
    named = any(len(word) > 1 and word in (*_SOURCE, *_TARGET, *_WEIGHT, *_NAME) for word in map(key, rows[0].cells))
    if named or (
        len(rows) > 1 and not any(map(str.isdigit, rows[0].cells[:2])) and all(row[0].isdigit() for row in rows[1:])
    ):
        raise InputError(f"line {rows[0].line} looks like a header, but lacks {_HEADER}.")
    return Table(("source", "target", "weight")[: len(rows[0].cells)], rows, separator)


def _edges(table: Table, source: int, target: int) -> Graph:
    column = table.find(*_WEIGHT)
    others = [name for at, name in enumerate(table.names) if name and at not in (source, target)]
    if column is None and len(others) == 1 and key(others[0]) not in ("id", "type", "label"):
        raise InputError(f"it is unclear whether {quote(others[0])} is the weight. Call it weight, or remove it.")
    weights = np.ones(len(table.rows)) if column is None else table.numbers([column])[:, 0]
    index: dict[str, int] = {}
    for row, weight in zip(table.rows, weights.tolist(), strict=True):
        if not row[source] or not row[target] or weight != weight:
            raise InputError(f"line {row.line} lacks a node or its weight.")
    links = [[index.setdefault(row[end], len(index)) for end in (source, target)] for row in table.rows]
    return Graph(list(index), np.array(links, np.int32).T, weights, None)


def _patches(given: Table) -> Graph:
    table = Table([_bare(name) for name in given.names], given.rows, given.separator)
    degrees = table.find(*_X) is None or table.find(*_Y) is None
    axes = [table.find(*each) or 0 for each in ((_LONGITUDE, _LATITUDE) if degrees else (_X, _Y))]
    area = table.find("area", "patcharea", "superficie")
    needed = axes if area is None else [*axes, area]
    numbers = table.numbers(needed)
    for at, column in enumerate(needed):
        unit, name = {*words(given.names[column])[1:]}, quote(given.names[column])
        if len(gaps := np.flatnonzero(np.isnan(numbers[:, at]))):
            raise InputError(f"line {table.rows[gaps[0]].line} has no {name}.")
        if at < 2 and degrees:
            if unit & _REVERSED and (numbers[:, at] < 0).any():
                raise InputError(f"{name} counts west or south, but has negative values. Remove one or the other.")
            numbers[:, at] *= -1 if unit & _REVERSED else 1
            wrong, expected = abs(numbers[:, at]) > (360, 90)[at], "in decimal degrees"
        else:
            numbers[:, at] *= next(
                (factor for word, factor in (_LENGTHS if at < 2 else _AREAS).items() if word in unit), 1
            )
            wrong, expected = (numbers[:, at] <= 0) & (at == 2), "above 0"
        if wrong.any():
            raise InputError(f"line {table.rows[int(wrong.argmax())].line}: {name} must be {expected}.")
    state, name_at = table.find("state"), table.find(*_NAME)
    others: dict[str, np.ndarray] = {}
    for column, name in enumerate(table.names):
        with suppress(InputError):
            others |= {name: table.numbers([column])[:, 0]} if name and column not in needed else {}
    if (
        name_at is None
        and 0 not in (*needed, state)
        and (table.names[0] not in others or len({row[0] for row in table.rows}) == len(table.rows))
    ):
        name_at = 0
    labels = [
        str(number) if name_at is None else row[name_at] or f"line {row.line}"
        for number, row in enumerate(table.rows, 1)
    ]
    states = None if state is None or "state" in others else [row[state] for row in table.rows]
    others |= {"area": numbers[:, 2].copy()} if area is not None else {}
    return Graph(labels, places=numbers[:, :2].copy(), degrees=degrees, numbers=others, states=states)
