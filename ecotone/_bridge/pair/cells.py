"""The kinds of cell that pairs are made of: a state in a stratum, or ground that never changes."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from abm.model import UNSUITABLE
from abm.rates.arithmetic import evaluate
from abm.rates.tree import Name
from abm.space import OPEN, apportion
from ecotone._bridge.bound import Bound
from ecotone._bridge.pair.ground import LOST, OFF_MAP, Ground

BEYOND = "(beyond)"  # What lies past an absorbing edge, or has no data.


class Cell(NamedTuple):
    name: str
    state: str
    stratum: int  # Below 0 for the two kinds of ground that never change.

    @property
    def changes(self) -> bool:
        return self.stratum >= 0


class Group(NamedTuple):
    """Cells keep their strata, so the pairs between two strata keep their sum."""

    one: int
    other: int
    shell: int


class Pair(NamedTuple):
    """Its density counts both orders, so the densities in a shell add up to 1."""

    one: Cell
    other: Cell
    shell: int

    @property
    def name(self) -> str:
        return f"{self.one.name}-{self.other.name}" + (f"@{self.shell + 1}" if self.shell else "")

    @property
    def group(self) -> Group:
        return Group(self.one.stratum, self.other.stratum, self.shell)

    @property
    def orders(self) -> int:
        return 1 if self.one == self.other else 2


def cell_kinds(states: Sequence[str], strata: int, *, unsuitable: bool, beyond: bool) -> list[Cell]:
    cells = [Cell(f"{state}[{at}]" if strata > 1 else state, state, at) for at in range(strata) for state in states]
    if unsuitable:
        cells.append(Cell(UNSUITABLE, UNSUITABLE, LOST))
    if beyond:
        cells.append(Cell(BEYOND, BEYOND, OFF_MAP))
    return cells


def pairs_of(cells: Sequence[Cell], shells: int) -> list[Pair]:
    """Those that can change."""
    both = [each for each in combinations_with_replacement(cells, 2) if each[0].changes]
    return [Pair(one, other, shell) for shell in range(shells) for one, other in both]


def dealing(
    bound: Bound,
    strata: list[dict[str, float]],
    grounds: Sequence[Ground],
    cells: Sequence[Cell],
    destroyed: float,
    whole_cells: bool,
) -> np.ndarray:
    """For each ground, the chance that it starts as each kind of cell."""
    space, rules, shares = bound.space, bound.rules, np.array(bound.shares)
    if whole_cells and (dealt := round(space.census[OPEN] * (1 - rules.destroyed))):
        shares = apportion(shares.tolist(), dealt) / dealt
    chances = np.zeros((len(grounds), len(cells)))
    for row, (stratum, code) in zip(chances, grounds, strict=True):
        if stratum < 0:
            row[[cell.stratum == stratum for cell in cells]] = 1
            continue
        own = shares.copy() if code == OPEN else np.eye(len(shares))[code]
        for state, where in rules.excluded:
            if evaluate(where, {Name(name): strata[stratum].get(name, 0) for name in space.layers}) >= 1:
                own[0], own[state] = own[0] + own[state], 0
        row[[cell.stratum == stratum for cell in cells]] = own * (1 - destroyed)
        row[[cell.stratum == LOST for cell in cells]] = destroyed
    return chances
