"""NetworkX's graphs, and GraphML."""

import io
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError, quote
from ecotone._readers import ground
from ecotone._readers.graph import Graph, Located, in_system
from ecotone._readers.hints import NONE, Hints
from ecotone._readers.networks import headings, links, patches, places
from ecotone._readers.networks.columns import OF_LINKS, OF_PATCHES, Columns, only, refuse_roles
from ecotone._readers.networks.headless import MOST_BYTES
from ecotone._readers.phrases import counted
from ecotone._readers.table import Row, Table
from ecotone._readers.text import read_bytes, read_text
from ecotone._readers.workbook import Number

HOW_TO_READ = "ecotone"  # The attribute of a graph that Ecotone saved, with its columns, crs and coupling as JSON.
_SAMPLE = 1000  # Links that tell which of their attributes are numbers.
Attributes = dict[str, list[Any]]


def of_graphml(path: Path, hints: Hints) -> Graph:
    import networkx

    if len(data := read_bytes(path, MOST_BYTES + 1)) > MOST_BYTES:
        raise InputError(f"it is larger than the limit of {MOST_BYTES // 10**6} MB.")
    if not re.match(rb"<\?xml[^>]*encoding=.(iso|windows|latin)", data, re.IGNORECASE):
        data = re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path, MOST_BYTES), flags=re.DOTALL).encode()
    if b"<!ENTITY" in data:
        raise InputError("it declares XML entities, which GraphML has no need of. Remove them.")
    try:
        graph = networkx.read_graphml(io.BytesIO(data))
    except (SyntaxError, ValueError, KeyError, TypeError, networkx.NetworkXError) as error:
        raise InputError(f"it is not valid GraphML: {quote(error)}.") from None
    if HOW_TO_READ in graph.graph:
        return _as_saved(graph, hints)
    return of_networkx(graph, hints, is_file=True)


def _as_saved(graph: Any, hints: Hints) -> Graph:
    """What the user says wins over what the file does."""
    try:
        saved = json.loads(graph.graph[HOW_TO_READ])
        columns = {role: str(name) for role, name in saved["columns"].items()} | dict(hints.columns)
        crs, coupling = hints.crs or str(saved["crs"]) or None, {"sum": "sum", "share": "share"}[saved["coupling"]]
    except (ValueError, TypeError, KeyError, AttributeError):
        raise InputError(f"its attribute {HOW_TO_READ} is damaged. Remove it, or save the network again.") from None
    found = of_networkx(graph, replace(hints, columns=columns, crs=crs), is_file=True)
    return replace(found, coupling=coupling, notes=(*found.notes, f"It was saved with coupling {coupling}."))


def of_networkx(graph: Any, hints: Hints, *, is_file: bool = False) -> Graph:
    """In Python, as to NetworkX, only `weight` weighs a link unasked, and a missing one is 1. In a file it is a gap."""
    refuse_roles(hints, ("source", "target", "time"), "a graph")
    nodes = _nodes(graph, only(hints, OF_PATCHES), is_file)
    index = {node: number for number, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    ends = np.array([[index[edge[end]] for edge in edges] for end in (0, 1)], np.int32)
    attributes = _attributes([edge[2] for edge in edges], graph.graph.get("edge_default", {}))
    said = only(hints, OF_LINKS)
    if not (is_file or said.columns):
        said = replace(said, columns={"weight": "weight" if "weight" in attributes else NONE, "distance": NONE})
    columns = Columns(_table(attributes, min(len(edges), _SAMPLE)), said)
    if not is_file and "weight" in attributes:
        attributes["weight"] = [1 if each is None else each for each in attributes["weight"]]
    values = np.ones(len(edges))
    if (measure := links.take_measure(columns)) is not None:
        role = "weight" if "weight" in columns.roles else "distance"
        values = _measures(role, attributes[columns.table.names[measure]], ends, nodes.labels)
    weights, distances = links.measured(columns, values)
    is_plain = not is_file and attributes.keys() <= {"weight"} and not nodes.numbers
    notes = () if is_plain else (*nodes.notes, links.note(columns, len(edges)))
    found = replace(nodes, links=ends, weights=weights, distances=distances, directed=graph.is_directed(), notes=notes)
    return _without_parallels(found) if graph.is_multigraph() else found


def _measures(role: str, given: list[Any], ends: np.ndarray, labels: list[str]) -> np.ndarray:
    if (values := _numbers(given, 1)) is None:
        raise InputError(f"a link's {role} is not a number.")
    if (gaps := np.isnan(values)).any():
        first = " to ".join(quote(labels[each]) for each in ends[:, gaps.argmax()])
        raise InputError(
            f"{counted(gaps.sum(), 'link lacks its', 'links lack their')} {role}, as from {first}. "
            f"Fill it in, or give --column {role}=none."
        )
    return values


def _nodes(graph: Any, hints: Hints, is_file: bool) -> Graph:
    """Their coordinates may be no more than a drawing's, so none is asked about."""
    attributes = _attributes([each for _, each in graph.nodes(data=True)], graph.graph.get("node_default", {}))
    numbers = {name: found for name, values in attributes.items() if (found := _numbers(values, 1)) is not None}
    columns = Columns(_table(attributes, len(graph)), hints)
    labels, names = list(map(str, graph)), columns.table.names
    if columns.is_given("id"):
        columns.take("id")
    elif is_file and "name" in names and all(re.fullmatch(r"n\d+", label) for label in labels):  # As igraph writes.
        given = {str(each) for each in attributes["name"] if each}
        columns.assign("id", names.index("name") if len(given) == len(labels) else None)
    if "id" in columns.roles:
        labels = [str(row[columns.roles["id"]]).removesuffix(".0") for row in columns.table.rows]
    where = _located(columns, numbers, _numbers(attributes.get("pos", list(graph)), 2))
    ranked = [at for rank, at in columns.ranked("area") if rank < headings.POSSIBLE and names[at] in numbers]
    area = columns.take("area") if columns.is_given("area") else columns.assign("area", next(iter(ranked), None))
    if area is not None:
        numbers["area"] = patches.hectares(columns, area)
    elif hints.area_unit:
        raise InputError("its nodes have no area. Name one with --column area=NAME, or leave out --area-unit.")
    else:
        numbers.pop("area", None)
    if is_file:
        patches.take_state(columns)
    else:
        columns.take("state")
    note = columns.note(counted(len(labels), "node"))
    return where.graph(labels, numbers, patches.states_of(columns), [note])


def _located(columns: Columns, numbers: Mapping[str, np.ndarray], points: np.ndarray | None) -> Located:
    names, hints, degrees = columns.table.names, columns.hints, False
    if not columns.is_given("x") and not columns.is_given("y"):
        for pair in (("longitude", "latitude"), ("x", "y")):
            found = [next((at for _, at in columns.ranked(each) if names[at] in numbers), None) for each in pair]
            if found[0] is not None and found[1] is not None:
                columns.roles |= {"x": found[0], "y": found[1]}
                break
    else:
        places.axes(columns)
    if "x" in columns.roles:
        points, degrees = places.coordinates(columns), headings.rank(names[columns.roles["x"]], "longitude") is not None
    if points is None or not np.isfinite(points).all():
        if hints.crs:
            raise InputError("not all its nodes have coordinates. Leave out --crs.")
        return Located()
    return in_system(points, ground.system(hints.crs)) if hints.crs else Located(points, degrees)


def _without_parallels(graph: Graph) -> Graph:
    """Their weights add up, and of their distances the shortest counts."""
    assert graph.links is not None and graph.weights is not None
    ends, which = np.unique(
        graph.links if graph.directed else np.sort(graph.links, axis=0), axis=1, return_inverse=True
    )
    if graph.distances is None:
        return replace(graph, links=ends, weights=np.bincount(which.ravel(), graph.weights))
    np.minimum.at(shortest := np.full(ends.shape[1], np.inf), which.ravel(), graph.distances)
    return replace(graph, links=ends, weights=np.ones(len(shortest)), distances=shortest)


def _attributes(items: list[Mapping[Any, Any]], defaults: Mapping[Any, Any]) -> Attributes:
    names = {name: None for each in (defaults, *items) for name in each}
    return {str(name): [each.get(name, defaults.get(name)) for each in items] for name in names}


def _table(attributes: Attributes, count: int) -> Table:
    def cells(values: Iterable[Any]) -> list[str]:
        return [
            "" if each is None else Number(each) if isinstance(each, float | np.floating) else str(each)
            for each in values
        ]

    rows = zip(*(cells(values[:count]) for values in attributes.values()), strict=True)
    return Table(list(attributes), [Row(at + 1, row) for at, row in enumerate(rows)], ",")


def _numbers(values: list[Any], dimensions: int) -> np.ndarray | None:
    """One number for each node or link, or two."""
    try:
        found = np.array(values, float)
    except (TypeError, ValueError):
        return None
    return found if found.shape[1:] == (2,) * (dimensions - 1) else None
