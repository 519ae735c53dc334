"""The ground that a model runs on: its shape, edges, habitat and layers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from abm.errors import InputError, unknown
from abm.neighborhoods import Geometry
from abm.network import Network

BOUNDARIES = ("periodic", "absorbing", "reflecting")
MAX_CELLS = 3_000_000_000  # With its halo, a lattice is addressed in 32 bits.

# In a map, the model's states are numbered from 0, and these codes follow.
OPEN = 253  # Habitat whose starting state is yet to be drawn.
UNSUITABLE_CODE = 254
NO_DATA = 255


@dataclass(frozen=True, eq=False)
class Layer:
    """A number for each cell. It moves `speed` cells a unit of time, toward `direction` (degrees from north).

    One with a `ceiling` is written anew while a run goes on, with values from 0 up to that.
    """

    values: np.ndarray
    speed: float = 0.0
    direction: float = 90.0
    ceiling: float | None = None

    @property
    def velocity(self) -> tuple[float, float]:
        """Rows and columns a unit of time."""
        angle = math.radians(self.direction)
        return -self.speed * round(math.cos(angle), 12), self.speed * round(math.sin(angle), 12)

    def at(self, time: float) -> np.ndarray:
        """The values once the layer has moved for a time, by whole cells and around the edges."""
        if not self.speed:
            return self.values
        shifts = [int(math.copysign(math.floor(abs(each) * time + 0.5), each)) for each in self.velocity]
        return np.roll(self.values, shifts, (0, 1))


@dataclass(frozen=True, eq=False)
class Space:
    """A lattice of `shape` (rows, columns), row 0 at the north. A ring is one row with nothing above or below.

    `ground` is a map of starting states and the codes above; without it, all is open habitat.
    A `network` is a ring with absorbing ends, whose cells are its nodes.
    """

    shape: tuple[int, int]
    boundary: str = "periodic"
    ring: bool = False
    hexagonal: bool = False
    ground: np.ndarray | None = None
    layers: Mapping[str, Layer] = field(default_factory=dict)
    network: Network | None = None

    def __post_init__(self) -> None:
        if self.boundary not in BOUNDARIES:
            raise unknown("boundary", self.boundary, BOUNDARIES)
        if math.prod(self.shape) > MAX_CELLS:
            raise InputError(
                f"a lattice of {self.shape[1]:,} x {self.shape[0]:,} cells is too large to hold in memory: "
                f"the limit is {MAX_CELLS:,} cells. Lower the size."
            )
        if self.hexagonal and self.ring:
            raise InputError("a ring has no hexagons. Choose another neighborhood than hex.")
        if self.hexagonal and self.boundary == "periodic" and self.shape[0] % 2:
            raise InputError(f"hexagons wrap only over an even height, but it is {self.shape[0]}. Add or drop a row.")

    @property
    def geometry(self) -> Geometry:
        rows, columns = (side // 2 if self.boundary == "periodic" else side - 1 for side in self.shape)
        return Geometry((rows, columns), self.ring, self.hexagonal)

    @cached_property
    def census(self) -> np.ndarray:
        """How many cells of the ground hold each code."""
        counts = np.zeros(256, np.int64)
        if self.ground is None:
            counts[OPEN] = math.prod(self.shape)
        else:
            for rows in np.array_split(self.ground, 1 + self.ground.size // 2**20):
                counts += np.bincount(rows.ravel(), minlength=256)
        return counts

    @property
    def area(self) -> int:
        """The number of cells in the landscape, habitat or not: the denominator of every share."""
        return int(self.census[:NO_DATA].sum())

    @property
    def habitat(self) -> int:
        return int(self.census[:UNSUITABLE_CODE].sum())

    @cached_property
    def habitable(self) -> np.ndarray:
        """The flat mask of the habitat."""
        return np.ones(math.prod(self.shape), bool) if self.ground is None else self.ground.ravel() < UNSUITABLE_CODE

    @property
    def leaks(self) -> bool:
        """Whether some cell has neighbors outside the landscape."""
        if self.network:
            return any(each.lost.any() for each in self.network.links.values())
        return self.boundary == "absorbing" or bool(self.census[NO_DATA])

    def hectares_in_a_cell(self, spacing: float) -> float:
        """If the centers of neighbors are so many meters apart."""
        return spacing**2 * (0.75**0.5 if self.hexagonal else 1) / 1e4

    def distances(self, row: int, column: int) -> np.ndarray:
        """From a cell's center to every other's, in cells, by the shortest way."""
        rows, columns = np.ogrid[: self.shape[0], : self.shape[1]]
        down, across = abs(rows - row), abs(columns - column + self.hexagonal * (rows % 2 - row % 2) / 2)
        if self.boundary == "periodic":
            down, across = np.minimum(down, self.shape[0] - down), np.minimum(across, self.shape[1] - across)
        return np.hypot(down * (math.sqrt(0.75) if self.hexagonal else 1), across)

    def on_habitat(self, name: str) -> np.ndarray:
        """The values of a layer that a habitat cell can meet."""
        layer = self.layers[name]
        if self.ground is None or layer.speed:
            return layer.values.ravel()
        return layer.values[self.ground < UNSUITABLE_CODE]


def apportion(shares: Sequence[float], total: int) -> np.ndarray:
    """Whole numbers that add up to `total` and come nearest to the shares: the largest remainders round up."""
    ideal = np.array(shares) / sum(shares) * total
    quotas = ideal.astype(np.int64)
    quotas[np.argsort(quotas - ideal, kind="stable")[: total - quotas.sum()]] += 1
    return quotas
