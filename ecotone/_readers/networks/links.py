"""Lists of links, with their weights or distances, and the patches that go with them."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from abm.errors import InputError, quote
from ecotone._readers.graph import Graph
from ecotone._readers.hints import Hints
from ecotone._readers.networks import headings
from ecotone._readers.networks.columns import Columns, label_of, whole
from ecotone._readers.networks.summaries import without_summaries
from ecotone._readers.phrases import counted
from ecotone._readers.table import Table, key

_NO_MEASURE = re.compile(r"|(edge|link|object|o?f)?id|key|no|nr|type|label|name|class|colou?r|[rgb]|index|unnamed0")


def read(table: Table, hints: Hints) -> Graph:
    columns = Columns(table, hints)
    source, target = columns.take("source"), columns.take("target")
    if source is None or target is None:
        raise InputError("a link needs two ends. Give --column source=NAME --column target=NAME.")
    measure = take_measure(columns)
    table = columns.table = without_summaries(table, [source, target], measure)
    values = np.ones(len(table.rows)) if measure is None else table.numbers([measure])[:, 0]
    for row, is_missing in zip(table.rows, np.isnan(values).tolist(), strict=True):
        if not row[source] or not row[target] or is_missing:
            raise InputError(
                f"line {row.line} lacks a node or its {'distance' if 'distance' in columns.roles else 'weight'}."
            )
    index: dict[str, int] = {}
    links = [[index.setdefault(label_of(row[end]), len(index)) for end in (source, target)] for row in table.rows]
    weights, distances = measured(columns, values)
    notes = (note(columns, len(links)), *_on_namesakes(index), *table.notes)
    return Graph(list(index), np.array(links, np.int32).T, weights, None, notes=notes, distances=distances)


def note(columns: Columns, count: int) -> str:
    is_measured = columns.roles.keys() & {"weight", "distance"}
    return columns.note(counted(count, "link") + ("" if is_measured else " of weight 1"))


def take_measure(columns: Columns) -> int | None:
    """Gives out the role weight or else distance. No column of numbers is passed over for neither."""
    given = [role for role in ("weight", "distance") if columns.is_given(role)]
    if len([role for role in given if columns.take(role) is not None]) > 1:
        raise InputError("a link has a weight or a distance, not both. Leave out one --column.")
    if "distance" not in columns.roles and "weight" not in given:
        columns.take("weight", fits=columns.holds_numbers)
    if "weight" not in columns.roles and "distance" not in given:
        keys = [key(name) for name in columns.table.names]
        if "dist" in keys and "distm" in keys:  # Graphab's cost of a path, and its length.
            columns.assign("distance", keys.index("distm"))
        else:
            columns.take("distance", fits=columns.holds_numbers)
    measure = columns.roles.get("weight", columns.roles.get("distance"))
    if measure is None and not given and (others := [at for at in columns.free() if _may_measure(columns, at)]):
        raise InputError(
            f"{columns.unclear('weight', others)} For lengths, give {columns.option('distance', others[0])}."
        )
    return measure


def measured(columns: Columns, values: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """The weights, and the distances in meters if the values are such."""
    if "distance" not in columns.roles:
        return values, None
    unit = headings.unit(columns.table.names[columns.roles["distance"]], "distance")
    columns.remark("distance", f"in {unit.name}" if unit else "taken for meters, as the kernel's length is")
    return np.ones(len(values)), values * (unit.size if unit else 1)


def among(links: Graph, patches: Graph, skipped: set[str], file: str) -> Graph:
    """The patches with these links, less those that end in a `skipped` patch."""
    assert links.links is not None and links.weights is not None
    index = dict.fromkeys(skipped, -1) | {label: at for at, label in enumerate(patches.labels)}
    index = {whole(label): at for label, at in index.items()} | index
    found = [index.get(label, index.get(whole(label))) for label in links.labels]
    if strangers := [label for label, at in zip(links.labels, found, strict=True) if at is None]:
        raise InputError(
            f"{file} lacks {len(strangers):,} of the patches that it links, such as {quote(strangers[0])}. "
            "Add them, or name the column of their names with --column id=NAME."
        )
    ends = np.array(found, np.int32)[links.links]
    kept = (ends >= 0).all(axis=0)
    notes = [*links.notes, f"From {file}:", *patches.notes]
    if not kept.all():
        notes.append(f"Links to those patches were left out too: {np.count_nonzero(~kept):,}.")
    return replace(
        patches,
        links=ends[:, kept],
        weights=links.weights[kept],
        distances=None if links.distances is None else links.distances[kept],
        directed=links.directed,
        has_patch_table=True,
        notes=tuple(notes),
    )


def _on_namesakes(labels: Iterable[str]) -> list[str]:
    """They may be a slip of the pen, but D and d may as well be two meadows."""
    seen: dict[str, str] = {}
    for label in labels:
        if (other := seen.setdefault(label.casefold().rstrip("."), label)) != label:
            return [
                f"Names that differ only in case or a period are different nodes, as {quote(other)} and {quote(label)}."
            ]
    return []


def _may_measure(columns: Columns, column: int) -> bool:
    name = columns.table.names[column]
    is_other = any(headings.rank(name, each) is not None for each in ("time", "x", "y", "longitude", "latitude"))
    return columns.holds_numbers(column) and not _NO_MEASURE.fullmatch(key(name)) and not is_other
