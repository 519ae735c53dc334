"""What kind of network a file holds."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from abm.errors import InputError, blame
from ecotone._readers import rasters, vectors
from ecotone._readers import table as tables
from ecotone._readers.graph import Graph
from ecotone._readers.hints import NO_HINTS, NONE, Hints
from ecotone._readers.networks import graphs, headings, headless, links, patches, shapes
from ecotone._readers.networks.columns import OF_LINKS, OF_PATCHES, is_number, only, refuse_roles
from ecotone._readers.raster import Raster
from ecotone._readers.table import Table
from ecotone._readers.text import read_bytes

_GRAPHML = (".graphml", ".xml")
_ENDS = {"source": "source", "target": "target"}
_PLACES = ({"x": "x", "y": "y"}, {"x": "longitude", "y": "latitude"})
_PLAIN = headings.LIKELY - 1  # The worst rank of a plain name.
_HEADER = "x and y, latitude and longitude, or source and target"


def read(
    source: Any, hints: Hints = NO_HINTS, nodes: Path | None = None, *, has_habitat: bool = False
) -> Graph | Raster:
    """A raster becomes a network once its habitat is known. A matrix in text is one only if it `has_habitat`."""
    with blame(source if isinstance(source, Path) else "network"):
        if isinstance(source, Path) and _is_raster(source, has_habitat):
            _refuse("a raster", nodes=nodes, area_unit=hints.area_unit, skip_incomplete=hints.skip_incomplete)
            refuse_roles(hints, (*OF_PATCHES, *OF_LINKS), "a raster")
            return rasters.read(source, hints)
        _refuse("no raster", band=hints.band, nodata=hints.nodata)
        if not isinstance(source, Path) or source.suffix.lower() in _GRAPHML:
            sheets = None if hints.shares_sheets else hints.sheets or None
            _refuse("a graph", nodes=nodes, skip_incomplete=hints.skip_incomplete, sheet=sheets)
            return graphs.of_graphml(source, hints) if isinstance(source, Path) else graphs.of_networkx(source, hints)
        if nodes is None:
            return _alone(source, hints)
        hints = replace(hints, shares_sheets=True)
        linked = _links(source, only(hints, OF_LINKS))
    with blame(nodes):
        found, skipped = _nodes(nodes, only(hints, OF_PATCHES))
    with blame(source):
        return links.among(linked, found, skipped, nodes.name)


def _is_raster(path: Path, has_habitat: bool) -> bool:
    if rasters.is_raster(path):
        return True
    if not has_habitat or path.suffix.lower() in _GRAPHML or vectors.is_vector(path):
        return False
    # Patches with x, y and an area would pass for cells with x, y and a value.
    first_line = read_bytes(path, 2000).decode(errors="ignore").partition("\n")[0]
    return not _has(re.split("[,;\t]", first_line), {"area": "area"}, NO_HINTS)


def _refuse(what: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None and value is not False:
            raise InputError(f"it is {what}, so --{name.replace('_', '-')} has no meaning for it. Leave that out.")


def _alone(path: Path, hints: Hints) -> Graph:
    """Patches with places, or links."""
    says_places = any(hints.columns.get(role, NONE).lower() != NONE for role in "xy")
    crs = ""
    if vectors.is_vector(path):
        features = vectors.read(path, hints)
        table, crs = replace(features.table, notes=features.notes), features.crs
        if says_places or not _has(table.names, _ENDS, hints):
            table, hints = shapes.as_patches(features, hints)
            says_places = True
    else:
        table = _table(path, hints, partial(_is_header, pairs=(_ENDS, *_PLACES), hints=hints))
    has_ends = not says_places and _has(table.names, _ENDS, hints)
    has_places = says_places or any(_has(table.names, pair, hints) for pair in _PLACES)
    if has_ends and "source" not in hints.columns and any(_has(table.names, pair, hints, _PLAIN) for pair in _PLACES):
        raise InputError(
            "it has both the ends of links and the coordinates of patches. For links, give --column source=NAME. "
            "For patches, give --column x=NAME --column y=NAME."
        )
    says_patches = not hints.columns.keys().isdisjoint(("id", "area", "state")) and not has_ends
    if (has_places and not has_ends) or says_patches:
        refuse_roles(hints, OF_LINKS, "a table of patches")
        return patches.read(table, only(hints, OF_PATCHES), has_links=False, crs=crs)[0]
    found = _as_links(table, only(hints, OF_LINKS), path, has_nodes=False)
    refuse_roles(hints, OF_PATCHES, "a list of links")
    _refuse("a list of links", crs=hints.crs, area_unit=hints.area_unit, skip_incomplete=hints.skip_incomplete)
    return found


def _links(path: Path, hints: Hints) -> Graph:
    if vectors.is_vector(path):
        return links.read(vectors.read(path, hints, asks_for_crs=False).table, hints)
    table = _table(path, hints, partial(_is_header, pairs=[_ENDS], hints=hints))
    if not _has(table.names, _ENDS, hints) and any(_has(table.names, pair, hints) for pair in _PLACES):
        raise InputError("it is a table of patches, but --nodes goes with a list of links. Give the links here.")
    return _as_links(table, hints, path, has_nodes=True)


def _as_links(table: Table, hints: Hints, path: Path, *, has_nodes: bool) -> Graph:
    if not (headless.has_header(table) and _has(table.names, _ENDS, hints)):
        hints = replace(hints, columns=headless.as_links(table, hints, path, has_nodes=has_nodes))
    return links.read(table, hints)


def _nodes(path: Path, hints: Hints) -> tuple[Graph, set[str]]:
    if vectors.is_vector(path):
        features = vectors.read(path, hints)
        return patches.read(*shapes.as_patches(features, hints), has_links=True, crs=features.crs)

    def is_header(names: Sequence[str]) -> bool:
        has_names = _has(names, {"id": "id"}, hints) or _has(names, {"area": "area"}, hints)
        is_of_patches = has_names or any(_has(names, pair, hints) for pair in _PLACES)
        return is_of_patches and not _has(names, _ENDS, NO_HINTS) and not any(map(is_number, names[1:2]))

    table = _table(path, hints, is_header)
    return patches.read(table, replace(hints, columns=headless.as_nodes(table, hints)), has_links=True)


def _table(path: Path, hints: Hints, is_header: Callable[[Sequence[str]], bool]) -> Table:
    try:
        table = tables.read(path, is_header, _HEADER, hints=hints)
    except tables.NoHeader:
        return headless.read(path, hints)
    return headless.read(path, hints) if headless.is_first_link(table, hints) else table


def _is_header(names: Sequence[str], pairs: Sequence[dict[str, str]], hints: Hints) -> bool:
    """A line such as `site1 site2 0.5` may be a link, so names that are not plain count only among more words."""
    is_wordy = sum(bool(name) and not is_number(name) for name in names) > 2 and "{" not in "".join(names)
    worst = headings.LIKELY if is_wordy else _PLAIN
    return any(_has(names, pair, hints, worst, by_number=False) for pair in pairs)


def _has(
    names: Sequence[str],
    meanings: dict[str, str],
    hints: Hints,
    worst: int = headings.LIKELY,
    *,
    by_number: bool = True,
) -> bool:
    """Whether there is a column for each of these roles."""

    def has(role: str, meaning: str) -> bool:
        if (wanted := hints.columns.get(role)) is not None and not wanted.isdecimal():
            return bool(Table(names, [], "").named(wanted))
        if wanted is not None and by_number:
            return True
        return any((rank := headings.rank(name, meaning)) is not None and rank <= worst for name in names[:1000])

    return all(has(role, meaning) for role, meaning in meanings.items())
