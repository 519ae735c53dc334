"""Moths as agents in arrays, and the passes over them.

In one step a moth goes from larva to pupa and adult, flies, and dies, and the eggs that it laid hatch. So between
two steps there are only larvae, and pupae in diapause.
"""

from typing import NamedTuple

import numpy as np
from numba import int64, uint64

from abm.bits import draw, uniform
from abm.individuals.dispersal import Steps, land
from abm.individuals.plants.model import MOTH_STAGES
from abm.individuals.plants.plants import in_cell
from abm.individuals.plants.table import GONE, Table
from abm.jit import inline, kernel

EGG, LARVA, PUPA, ADULT = range(len(MOTH_STAGES))
NO_HOST = -1


class Moths(NamedTuple):
    """An egg or a larva has a `host`, which is a row among the plants. The rows are in the order of the hosts."""

    cell: np.ndarray
    host: np.ndarray
    stage: np.ndarray
    age: np.ndarray  # Steps since it was laid.


def empty() -> Table[Moths]:
    return Table(Moths(*(np.empty(0, kind) for kind in (np.uint32, np.int32, np.uint8, np.uint8))))


@kernel
def develop(moths: Moths, count: int, stage: int, survival: np.ndarray, key: int) -> tuple[int, int]:
    """Those in one stage pass to the next or die. Returns how many did each."""
    passed, died, own = 0, 0, _stream(key, stage)
    for index in range(uint64(count)):
        if moths.stage[index] == stage:
            chance = in_cell(survival, moths.cell[index])
            lives = chance >= 1 or uniform(draw(own, index)) < chance
            moths.stage[index] = stage + 1 if lives else GONE
            passed += lives
            died += not lives
    return passed, died


@kernel
def emerge(moths: Moths, count: int, diapause: float, survival: np.ndarray, key: int) -> tuple[int, int]:
    """Pupae become adults or die, except the new ones that wait for a step. Returns how many did each of the two."""
    emerged, died, own = 0, 0, _stream(key, PUPA)
    for index in range(uint64(count)):
        if moths.stage[index] == PUPA:
            waits = moths.age[index] == 0 and diapause > 0 and uniform(draw(own, 2 * index)) < diapause
            if not waits:
                chance = in_cell(survival, moths.cell[index])
                lives = chance >= 1 or uniform(draw(own, 2 * index + 1)) < chance
                moths.stage[index] = ADULT if lives else GONE
                emerged += lives
                died += not lives
            moths.host[index] = NO_HOST
            moths.age[index] += 1
    return emerged, died


@kernel
def fly(moths: Moths, count: int, steps: Steps, key: int, turns: np.ndarray, arrivals: np.ndarray) -> None:
    """Each adult comes down somewhere, or leaves the map. `turns` and `arrivals` are flat maps of zeros.

    They take their turns cell by cell, so that a flight does not depend on the order of the rows.
    """
    for index in range(uint64(count)):
        turns[moths.cell[index]] += moths.stage[index] == ADULT
    earlier = 0
    for cell in range(len(turns)):
        turns[cell], earlier = earlier, earlier + turns[cell]
    for index in range(uint64(count)):
        if moths.stage[index] == ADULT:
            cell = moths.cell[index]
            target = land(steps, int64(cell), draw(key, turns[cell]))
            turns[cell] += 1
            if target >= 0:
                moths.cell[index] = target
                arrivals[uint64(target)] += 1
            else:
                moths.stage[index] = GONE


@kernel
def cull(moths: Moths, count: int, hits: np.ndarray, survival: np.ndarray, key: int) -> None:
    """Mark as GONE those that die. Each survives each of its cell's `hits` with the chance of its stage.

    A larva draws the ticket of its host, since the two meet the same flames.
    """
    for index in range(uint64(count)):
        host, times = moths.host[index], int64(hits[moths.cell[index]])
        bits = draw(_stream(key, PUPA), index) if host == NO_HOST else draw(key, host)
        if times > 0 and uniform(bits) >= survival[moths.stage[index]] ** times:
            moths.stage[index] = GONE


@kernel
def drop_spent(moths: Moths, count: int) -> int:
    """Close the gaps that the dead leave, and the adults, which do not outlive their flight. Returns the rows left."""
    kept = uint64(0)
    for index in range(uint64(count)):
        moths.cell[kept], moths.host[kept] = moths.cell[index], moths.host[index]
        moths.stage[kept], moths.age[kept] = moths.stage[index], moths.age[index]
        kept += uint64(moths.stage[index] < ADULT)
    return int64(kept)


@kernel
def tally(moths: Moths, count: int, counts: np.ndarray) -> None:
    """Add up each cell's larvae and, in a second row if there can be any, its pupae."""
    for index in range(uint64(count)):
        counts[uint64(moths.stage[index] - LARVA), moths.cell[index]] += 1


@inline
def _stream(key: int, stage: int) -> int:
    """The key of one stage's fates, apart from what else is drawn with the same key."""
    return draw(~uint64(key), stage)
