"""The declaration of a model of counts.

A rate is a formula of parameters, layers, fields, and the states' densities in the same cell, in which it is linear.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from abm.individuals.model import Individuals


class Birth(NamedTuple):
    """Each individual of the state adds one to its cell."""

    state: str
    rate: str


class Death(NamedTuple):
    state: str
    rate: str


class Conversion(NamedTuple):
    """Each individual of the state turns into one of the `target`, as food does into its consumer."""

    state: str
    rate: str
    target: str


class Hop(NamedTuple):
    """Each individual moves to a neighbor. `dimensions` in the rate is 1 on a ring, and 2 on a plane."""

    state: str
    rate: str


class Arrival(NamedTuple):
    """The density rises at this rate, however many there are. Where it is negative, individuals are taken."""

    state: str
    rate: str


Process = Birth | Death | Conversion | Hop | Arrival


class Field(NamedTuple):
    """A band of values that travels east. `profile` gets the parameters, the number of columns and the time, and
    gives one number or one for each column. `pace` is a formula for the cells that it moves in a unit of time."""

    profile: Callable[[Mapping[str, Any], int, float], float | np.ndarray]
    pace: str


@dataclass(frozen=True)
class Counts(Individuals):
    """The parameter `capacity` is the number of individuals in a cell at a density of 1.

    With the parameters `length` and `cell_size`, the lattice's width is their ratio.
    """

    _: KW_ONLY
    processes: Sequence[Process]
    fields: Mapping[str, Field] = field(default_factory=dict)
