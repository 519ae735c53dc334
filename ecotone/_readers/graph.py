"""Patches and the links between them, as they were given."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from abm.errors import InputError, quote
from ecotone._readers import ground
from ecotone._readers.ground import EARTH
from ecotone._readers.raster import Raster
from ecotone._readers.table import key

MOST_NODES, MOST_LINKS = 10**7, 5 * 10**7
YES, NO = "yes", "no"  # The states from a column that says whether a patch is occupied.
_PRESENT = {YES, "y", "true", "t", "si", "sim", "oui", "ja", "verdadero", "verdadeiro", "vrai", "wahr"}
_PRESENT |= {"occupied", "extant", "present", "presente", "ocupado", "ocupada", "occupe", "occupee", "besetzt"}
_ABSENT = {NO, "n", "false", "f", "nao", "non", "nein", "falso", "faux", "falsch"}
_ABSENT |= {
    "empty",
    "vacant",
    "unoccupied",
    "extinct",
    "absent",
    "ausente",
    "vacio",
    "vazio",
    "vide",
    "leer",
    "unbesetzt",
}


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
    scale: Sequence[float] = (1, 1)  # What its file's x and y were multiplied by, for their unit or their hemisphere.
    distances: np.ndarray | None = None  # Of the links, in meters. The kernel makes their weights of them.
    has_patch_table: bool = False  # Whether one came with the links.
    coupling: str = ""  # That which Ecotone saved it with.

    def __post_init__(self) -> None:
        if not 0 < len(self.labels) <= MOST_NODES:
            raise InputError(f"a network has from 1 to {MOST_NODES:,} nodes, but this one has {len(self.labels):,}.")
        if len(set(self.labels)) < len(self.labels):
            raise InputError(f"two patches are called {quote(Counter(self.labels).most_common(1)[0][0])}. Rename one.")
        for name, values in (("weight", self.weights), ("distance", self.distances)):
            if self.links is not None and values is not None and (bad := ~((values >= 0) & (values < 1e100))).any():
                ends = " to ".join(quote(self.labels[each]) for each in self.links[:, bad.argmax()])
                raise InputError(f"the link from {ends} has the {name} {values[bad][0]:g}. Give a number from 0 up.")

    @property
    def has_kernel(self) -> bool:
        """Whether its weights follow from distances."""
        return self.links is None or self.distances is not None

    @property
    def counts_areas(self) -> bool:
        """Whether the areas at both ends multiply a link's weight. A graph's weights stand as they are."""
        return self.has_kernel or (self.has_patch_table and "area" in self.numbers)

    @property
    def points(self) -> np.ndarray:
        """The places, in a space in which straight distances rise with the true ones."""
        assert self.places is not None
        return ground.on_the_globe(self.places) if self.degrees else self.places

    def place_at(self, x: float, y: float) -> np.ndarray:
        """A point in the coordinates of its file, as one row like those of `places`."""
        point = np.array([[x, y]]) * self.scale
        if self.degrees and self.crs and not ground.is_geographic(self.crs):
            return ground.moved(point, self.crs, ground.system(ground.DEGREES))
        return point

    def distances_to(self, place: np.ndarray) -> np.ndarray:
        """From each node, along the ground."""
        return self.true(np.linalg.norm(self.points - (ground.on_the_globe(place) if self.degrees else place), axis=1))

    def true(self, straight: np.ndarray) -> np.ndarray:
        """Distances between `points`, along the ground."""
        return 2 * EARTH * np.arcsin(np.minimum(straight / (2 * EARTH), 1)) if self.degrees else straight


class Located(NamedTuple):
    """Where nodes lie, as a `Graph` has it."""

    places: np.ndarray | None = None
    degrees: bool = False
    crs: str = ""
    scale: tuple[float, float] = (1, 1)
    note: str = ""

    def graph(
        self, labels: list[str], numbers: dict[str, np.ndarray], states: list[str] | None, notes: Sequence[str]
    ) -> Graph:
        """With no links."""
        return Graph(
            labels,
            places=self.places,
            degrees=self.degrees,
            numbers=numbers,
            states=states,
            notes=tuple(filter(None, [*notes, self.note])),
            crs=self.crs,
            scale=self.scale,
        )


def from_raster(raster: Raster, habitat: np.ndarray) -> Graph:
    """Each patch of cells that touch, also at a corner, becomes a node at its centroid."""
    from scipy import ndimage

    labels, count = ndimage.label(habitat, np.ones((3, 3)))
    rows, columns = np.nonzero(labels)
    where, patches = raster.georeference, labels[rows, columns] - 1
    y, x = (
        where.centers(raster.shape)
        if where
        else (raster.shape[0] - np.arange(raster.shape[0]) - 0.5, np.arange(raster.shape[1]) + 0.5)
    )
    cells = np.bincount(patches)
    centroids = np.column_stack([np.bincount(patches, each) / cells for each in (x[columns], y[rows])])
    names = [str(number + 1) for number in range(count)]
    if not where:
        note = "The raster has no coordinates, so the patches' distances and areas are in cells."
        return Graph(names, places=centroids, numbers={"area": 1.0 * cells}, notes=(note,))
    hectares = cells * abs(where.transform[1] * where.transform[5]) / 1e4 * ground.square_meters(centroids, where.crs)
    found = in_system(centroids, where.crs)
    return found.graph(names, {"area": hectares}, None, [])


def in_system(points: np.ndarray, crs: str) -> Located:
    found = ground.places(points, crs)
    unit = 1.0 if found.degrees or not crs else ground.meters_of_a_unit(crs)
    return Located(found.points, found.degrees, crs, (unit, unit), found.note)


def presence(text: str) -> bool | None:
    """None if it says neither yes nor no."""
    if number := re.fullmatch(r"([01])([.,]0*)?", text):
        return number[1] == "1"
    return True if key(text) in _PRESENT else False if key(text) in _ABSENT else None
