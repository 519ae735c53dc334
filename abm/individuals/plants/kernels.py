"""The passes over all plants."""

from typing import NamedTuple

import numpy as np
from numba import float32, int64, uint64

from abm.bits import draw, uniform
from abm.individuals.dispersal import Steps, land
from abm.individuals.plants.model import ADULT, HOST, JUVENILE, Ages
from abm.jit import inline, kernel

GONE = HOST + 1  # The last column of `moves`.
_OLDEST = 2**16 - 1


class Plants(NamedTuple):
    cell: np.ndarray
    stage: np.ndarray
    age: np.ndarray
    height: np.ndarray


def allocate(count: int) -> Plants:
    return Plants(*(np.empty(count, kind) for kind in (np.uint32, np.uint8, np.uint16, np.float32)))


@kernel
def live(plants: Plants, count: int, ages: Ages, chances: np.ndarray, key: int, moves: np.ndarray) -> int:
    """Take each plant through a step, and close the gaps that the dead leave. Returns how many are left.

    `chances` is by cell and stage: that of surviving, and that of an attack. `moves` counts by stage before and after.
    """
    kept, last = uint64(0), len(ages.survival) - 1
    for index in range(uint64(count)):
        cell, stage, age = plants.cell[index], plants.stage[index], int64(plants.age[index])
        survival = chances[cell, stage, 0] * ages.survival[uint64(min(age, last))]
        ticket = uniform(draw(key, index))
        after = ADULT if age + 1 >= ages.maturity else JUVENILE
        after = HOST if ticket < survival * chances[cell, stage, 1] else after
        _put(plants, kept, cell, after, min(age + 1, _OLDEST), plants.height[index] + float32(ages.growth))
        moves[stage, uint64(after if ticket < survival else GONE)] += 1
        kept += uint64(ticket < survival)
    return int64(kept)


@kernel
def cull(plants: Plants, count: int, cells: np.ndarray, survival: np.ndarray, flame_height: float, key: int) -> int:
    """`survival` is by stage. Returns how many plants are left."""
    kept = uint64(0)
    for index in range(uint64(count)):
        cell, stage, height = plants.cell[index], plants.stage[index], plants.height[index]
        # A height is a sum of many rounded steps, which must not decide a tie.
        tall = stage != HOST and height > flame_height * 1.0001
        _put(plants, kept, cell, stage, plants.age[index], height)
        kept += uint64(tall or not cells[cell] or uniform(draw(key, index)) < survival[stage])
    return int64(kept)


@kernel
def add(plants: Plants, count: int, numbers: np.ndarray, stage: int, age: int, height: float) -> None:
    """`numbers` says how many go in each cell."""
    for cell in range(len(numbers)):
        for _ in range(numbers[cell]):
            _put(plants, uint64(count), cell, stage, age, height)
            count += 1


@kernel
def tally(plants: Plants, count: int, ages: Ages, counts: np.ndarray, bearing: np.ndarray) -> None:
    """Add up each cell's plants by stage, and its adults weighted by the fecundity of their age."""
    last = len(ages.fecundity) - 1
    for index in range(uint64(count)):
        cell, stage = plants.cell[index], plants.stage[index]
        counts[stage, cell] += 1
        bearing[cell] += ages.fecundity[uint64(min(int64(plants.age[index]), last))] * (stage == ADULT)


@kernel
def fly(steps: Steps, larvae: np.ndarray, key: int, moths: np.ndarray) -> None:
    """Each larva's moth comes down somewhere, or leaves the map."""
    flown = 0
    for cell in range(len(larvae)):
        for _ in range(larvae[cell]):
            target = land(steps, cell, draw(key, flown))
            flown += 1
            if target >= 0:
                moths[uint64(target)] += 1


@inline
def _put(plants: Plants, index: int, cell: int, stage: int, age: int, height: float) -> None:
    plants.cell[index], plants.stage[index], plants.age[index], plants.height[index] = cell, stage, age, height
