"""Patches: their sizes, their edges, and whether one crosses the map."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from abm.measures.tiling import Tiling


class Patches(NamedTuple):
    """`spans` and `wraps` are north to south, then west to east."""

    sizes: np.ndarray  # In cells.
    spans: tuple[bool, bool]  # A patch joins the first and last row, or column, with data, by no seam.
    wraps: tuple[bool, bool]  # A patch holds a loop that goes around the torus.


def find(present: np.ndarray, tiling: Tiling, *, corners: bool) -> Patches:
    """With `corners`, square cells that touch only at a corner are of one patch."""
    labels, count = _label(present & tiling.valid, tiling.hexagonal, corners)
    spans = _spans(labels, tiling.valid), _spans(labels.T, tiling.valid.T)
    sizes = np.bincount(labels.ravel(), minlength=count + 1)
    forest = _Forest()
    for link in _seam_links(labels, tiling, corners):
        forest.join(*link)
    for label in list(forest.parents):
        sizes[forest.root(label)[0]] += sizes[label]
        sizes[label] = 0
    return Patches(sizes[1:][sizes[1:] > 0], spans, (forest.loops[0], forest.loops[1]))


def edge_length(present: np.ndarray, tiling: Tiling) -> float:
    """The length of the sides that part marked cells from others. The landscape's own border is no edge."""
    return sum(length * int(np.count_nonzero(one != other)) for one, other, length in tiling.sides(present))


def _label(present: np.ndarray, hexagonal: bool, corners: bool) -> tuple[np.ndarray, int]:
    """Number the patches from 1, as if no edge wrapped."""
    if not hexagonal:
        return ndimage.label(present, np.ones((3, 3)) if corners else None)
    # Bricks two cells long, laid in a wall, touch just as hexagons do.
    wall = np.zeros((len(present), 2 * present.shape[1] + 1), bool)
    wall[0::2, :-1], wall[1::2, 1:] = present[0::2].repeat(2, axis=1), present[1::2].repeat(2, axis=1)
    labels, count = ndimage.label(wall)
    return labels[:, 1::2], count


def _spans(labels: np.ndarray, valid: np.ndarray) -> bool:
    first, last = np.flatnonzero(valid.any(axis=1))[[0, -1]]
    return bool(np.intersect1d(labels[first], labels[last]).any())


def _seam_links(labels: np.ndarray, tiling: Tiling, corners: bool) -> set[tuple[int, int, complex]]:
    """Labels that touch across a seam, and the turns around the torus from one to the other: south + i east."""
    (height, width), links = labels.shape, set()
    rims = [(np.full(width, height - 1), np.arange(width))] if tiling.wraps[0] else []
    if tiling.wraps[1]:
        rims += [(np.arange(height), np.full(height, column)) for column in (0, width - 1)]
    for rows, columns in rims:
        if tiling.hexagonal:
            steps = [(0, 1), (1, rows % 2 - 1), (1, rows % 2)]
        else:
            steps = [(0, 1), (1, 0), *[(1, -1), (1, 1)] * corners]
        for down, across in steps:
            (south, row), (east, column) = np.divmod(rows + down, height), np.divmod(columns + across, width)
            here, there, turns = labels[rows, columns], labels[row, column], south + 1j * east
            allowed = ((south == 0) | tiling.wraps[0]) & ((east == 0) | tiling.wraps[1])
            kept = allowed & (turns != 0) & (here > 0) & (there > 0)
            links |= set(zip(here[kept].tolist(), there[kept].tolist(), turns[kept].tolist(), strict=True))
    return links


class _Forest:
    """Union-find that keeps each label's turns from its parent (Machta and others 1996).

    A link within one tree closes a loop, which goes around the torus if its turns do not add up to none.
    """

    def __init__(self) -> None:
        self.parents: dict[int, tuple[int, complex]] = {}
        self.loops = [False, False]

    def root(self, label: int) -> tuple[int, complex]:
        """The root, and the turns from it to the label."""
        total = 0j
        while label in self.parents:
            parent, turns = self.parents[label]
            if parent in self.parents:  # Halve the path.
                parent, more = self.parents[parent]
                turns += more
                self.parents[label] = parent, turns
            label, total = parent, total + turns
        return label, total

    def join(self, here: int, there: int, turns: complex) -> None:
        (one, to_here), (other, to_there) = self.root(here), self.root(there)
        gap = to_here + turns - to_there
        if one != other:
            self.parents[other] = one, gap
        else:
            self.loops = [self.loops[0] or gap.real != 0, self.loops[1] or gap.imag != 0]
