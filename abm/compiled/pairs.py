"""Rules of two cells as arrays: how a partner is found, and how what a rule does is counted."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numba import int64

from abm import bits
from abm.compiled import stencils
from abm.compiled.channels import Channels
from abm.compiled.stencils import Stencils
from abm.errors import InputError
from abm.grid import Grid, neighbor, place
from abm.jit import inline, loop, stay_apart
from abm.rates.tree import Near

ALONE, ANYWHERE = -2, -1  # In place of a neighborhood.
AROUND, SOURCE, TARGET, NEW, OLD = range(5)
LAST_MARK = 254


class Pairs(NamedTuple):
    """`rules` has the partner's neighborhood and states, and the codes that the rule counts as one more and one less.

    Most rules change the numbers as one cell would, or not at all. For the others, both codes are `LAST_MARK - k`, and
    row `k` of `doubles` has the two states that gain a cell and then the two that lose one.
    """

    rules: np.ndarray
    doubles: np.ndarray


def listed(channels: Channels) -> Pairs:
    rows: list[tuple[int, ...]] = []
    doubles: dict[tuple[int, ...], int] = {}
    for rule in channels.rules:
        before, after = (Counter(side) for side in zip(*rule.changes, strict=True))
        moved = (*sorted((after - before).elements()), *sorted((before - after).elements()))
        if len(moved) == 4:
            moved = (LAST_MARK - doubles.setdefault(moved, len(doubles)),) * 2
        partner = ALONE, 0, 0
        if other := rule.partner:
            around = (
                channels.neighborhoods.index(other.share.neighborhood) if isinstance(other.share, Near) else ANYWHERE
            )
            partner = around, other.source, other.target
        rows.append((*partner, *(moved or (rule.source, rule.source))))
    if len(doubles) + len(channels.states) > LAST_MARK:
        raise InputError(
            f"the states and the transitions that turn two cells into two other states may be {LAST_MARK - 1} "
            "together, and here they are more. Use fewer."
        )
    return Pairs(np.array(rows, np.int64).reshape(-1, 5), np.array([*doubles], np.int64).reshape(-1, 4))


@inline
def draw_partner(around: int, packed: Stencils, grid: Grid, cells: np.ndarray, cell: int, key: int) -> int:
    """The address of a neighbor, or of any cell of the landscape."""
    if around == ANYWHERE:
        turn = 0
        while True:
            other = grid.origin + int64(bits.pick(bits.draw(key, turn), grid.span)[0])
            if cells[other] <= grid.unsuitable:
                return other
            turn += 1
    row, column = place(grid, cell)
    own = around * packed.nodes + column if packed.nodes else around
    step = stencils.sample(packed, own, packed.first[own], bits.uniform(key))
    return int64(neighbor(grid, row, column, int64(packed.rows[step]), int64(packed.columns[step])))


@loop
def has_partner(pairs: Pairs, packed: Stencils, grid: Grid, cells: np.ndarray, rule: int, cell: int) -> bool:
    """Whether a rule needs none among the neighbors, or can find one there."""
    stay_apart()
    around = pairs.rules[rule, AROUND]
    if around < 0:
        return True
    row, column = place(grid, cell)
    own = around * packed.nodes + column if packed.nodes else around
    for step in range(packed.first[own], packed.first[own + 1]):
        other = int64(neighbor(grid, row, column, int64(packed.rows[step]), int64(packed.columns[step])))
        if other != cell and cells[other] == pairs.rules[rule, SOURCE]:
            return True
    return False
