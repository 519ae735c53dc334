"""What is done to a stand at set times and places. `cells` is a flat mask of habitat, and `times` are steps."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Release(NamedTuple):
    """Individuals of a state are brought in, each to one of the cells at random."""

    times: Sequence[int]
    cells: np.ndarray
    state: int
    number: int


class Cull(NamedTuple):
    """Each individual survives with its state's chance, as often over as `cells` counts for its cell.

    Plants that have reached the `safe_age` always do. A burn stays out of refuges and firebreaks.
    """

    times: Sequence[int]
    cells: np.ndarray
    survival: tuple[float, ...]
    safe_age: float = math.inf
    is_burn: bool = False


class Shelter(NamedTuple):
    """The moth attacks no plant in the cells, in the steps that begin at the times."""

    times: Sequence[int]
    cells: np.ndarray


Event = Release | Cull | Shelter
