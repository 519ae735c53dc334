"""Patches and the links between them, as they were given."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from abm.errors import InputError, quote
from ecotone._readers.raster import Raster

EARTH = 6_371_009  # Its mean radius, in meters.
MOST_NODES, MOST_LINKS = 10**7, 5 * 10**7


@dataclass(frozen=True, eq=False)
class Graph:
    """A patch table has no `links`: they follow from the `places`, which are x and y, or longitude and latitude.

    `links` has a row of sources and one of targets. Whether they are `directed` is None if the file does not say.
    """

    labels: list[str]
    links: np.ndarray | None = None
    weights: np.ndarray | None = None
    directed: bool | None = False
    places: np.ndarray | None = None
    degrees: bool = False
    numbers: dict[str, np.ndarray] = field(default_factory=dict)  # Of each node, such as its area.
    states: list[str] | None = None
    notes: tuple[str, ...] = ()  # What was taken from its file, and how.
    crs: str = ""  # That of the coordinates as its file has them, as WKT; `ground.places` made `places` of them.

    def __post_init__(self) -> None:
        if not 0 < len(self.labels) <= MOST_NODES:
            raise InputError(f"a network has from 1 to {MOST_NODES:,} nodes, but this one has {len(self.labels):,}.")
        if len(set(self.labels)) < len(self.labels):
            raise InputError(f"two patches are called {quote(Counter(self.labels).most_common(1)[0][0])}. Rename one.")
        if (
            self.links is not None
            and self.weights is not None
            and (bad := ~((self.weights >= 0) & (self.weights < 1e100))).any()
        ):
            ends = (quote(self.labels[each]) for each in self.links[:, bad.argmax()])
            raise InputError(
                f"the link from {' to '.join(ends)} has the weight {self.weights[bad][0]:g}. Give a number from 0 up."
            )

    @property
    def points(self) -> np.ndarray:
        """The places, in a space in which straight distances rise with the true ones."""
        assert self.places is not None
        if not self.degrees:
            return self.places
        east, north = np.radians(self.places.T)
        return EARTH * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])

    def true(self, straight: np.ndarray) -> np.ndarray:
        """Distances between `points`, along the ground."""
        return 2 * EARTH * np.arcsin(np.minimum(straight / (2 * EARTH), 1)) if self.degrees else straight


def from_networkx(graph: Any) -> Graph:
    nodes = dict(graph.nodes(data=True))
    index = {node: number for number, node in enumerate(nodes)}
    default = graph.graph.get("edge_default", {}).get("weight", 1)
    try:
        rows = (
            (index[one], index[other], weight) for one, other, weight in graph.edges(data="weight", default=default)
        )
        table: np.ndarray = np.fromiter(rows, np.dtype((float, 3)))
    except (TypeError, ValueError):
        raise InputError("a link's weight is not a number.") from None
    defaults = graph.graph.get("node_default", {})
    columns = {
        str(name): [each.get(name, defaults.get(name)) for each in nodes.values()]
        for name in {name: None for each in (defaults, *nodes.values()) for name in each}
    }
    numbers = {name: found for name, values in columns.items() if (found := _numbers(values, 1)) is not None}
    places, degrees = _numbers(columns.get("pos", list(nodes)), 2), False
    for names in (("x", "y"), ("lon", "lat"), ("longitude", "latitude")):
        if numbers.keys() >= set(names):
            places, degrees = np.column_stack([numbers[name] for name in names]), names[0] != "x"
    places = places if places is not None and np.isfinite(places).all() else None
    states = [str(each or "") for each in columns["state"]] if "state" in columns.keys() - numbers.keys() else None
    links, weights = table[:, :2].T.astype(np.int32), table[:, 2].copy()
    if graph.is_multigraph():  # Parallel links add up.
        links, which = np.unique(links if graph.is_directed() else np.sort(links, axis=0), axis=1, return_inverse=True)
        weights = np.bincount(which.ravel(), np.where(weights < 0, np.nan, weights))
    return Graph(list(map(str, nodes)), links, weights, graph.is_directed(), places, degrees, numbers, states)


def from_raster(raster: Raster, habitat: np.ndarray) -> Graph:
    """Each patch of cells that touch, also at a corner, becomes a node at its centroid."""
    from scipy import ndimage

    from ecotone._readers.rasters import unit_of

    labels, count = ndimage.label(habitat, np.ones((3, 3)))
    rows, columns = np.nonzero(labels)
    where, patches = raster.georeference, labels[rows, columns] - 1
    y, x = (
        where.centers(raster.shape)
        if where
        else (raster.shape[0] - np.arange(raster.shape[0]) - 0.5, np.arange(raster.shape[1]) + 0.5)
    )
    unit = unit_of(where.crs) if where and where.crs else ""
    areas = np.full(len(patches), abs(where.transform[1] * where.transform[5]) / 1e4 if where else 1.0)
    if unit == "degrees":
        areas *= np.radians(EARTH) ** 2 * np.cos(np.radians(y[rows]))
    elif unit not in ("", "m"):
        raise InputError(f"{raster.name} is in {unit}. Project it to meters.")
    cells = np.bincount(patches)
    places = np.column_stack([np.bincount(patches, each) / cells for each in (x[columns], y[rows])])
    names = [str(number + 1) for number in range(count)]
    return Graph(names, places=places, degrees=unit == "degrees", numbers={"area": np.bincount(patches, areas)})


def _numbers(values: list[Any], dimensions: int) -> np.ndarray | None:
    """One number for each node, or two."""
    try:
        found = np.array(values, float)
    except (TypeError, ValueError):
        return None
    return found if found.shape[1:] == (2,) * (dimensions - 1) else None
