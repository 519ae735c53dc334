"""What is done to a stand at set times and places. `cells` is a flat mask of habitat, and `times` are steps."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np


class Release(NamedTuple):
    """Individuals of a state are brought in, each to one of the cells at random."""

    times: Collection[int]
    cells: np.ndarray
    state: int
    number: int


class Cull(NamedTuple):
    """Each individual survives with its state's chance. Living plants taller than `flame_height` always do."""

    times: Collection[int]
    cells: np.ndarray
    survival: tuple[float, ...]
    flame_height: float = math.inf


class Shelter(NamedTuple):
    """The moth attacks no plant in the cells, in the steps that begin at the times."""

    times: Collection[int]
    cells: np.ndarray


Event = Release | Cull | Shelter
