"""Plants as agents in arrays, and the passes over them."""

import math
from typing import NamedTuple

import numpy as np
from numba import int64, uint64

from abm.bits import draw, uniform
from abm.individuals.plants.heights import OLDEST
from abm.individuals.plants.model import ADULT, DEAD, JUVENILE, Ages
from abm.individuals.plants.table import GONE, Table
from abm.jit import inline, kernel


class Plants(NamedTuple):
    """A plant's height follows from its age."""

    cell: np.ndarray
    stage: np.ndarray
    age: np.ndarray


class Chances(NamedTuple):
    """Those of one step, by cell and stage, without the factors of age. The DEAD have none, which spares a branch."""

    survival: np.ndarray
    attacks: np.ndarray  # The number that a plant can expect. It is empty if no moth flies.
    attacked: np.ndarray  # The chance of at least one.
    host_mortality: np.ndarray  # By cell, or one for all.


def empty() -> Table[Plants]:
    return Table(Plants(*(np.empty(0, kind) for kind in (np.uint32, np.uint8, np.uint16))))


@kernel
def live(
    plants: Plants, count: int, ages: Ages, chances: Chances, key: int, moves: np.ndarray, hosts: np.ndarray
) -> tuple[int, int]:
    """Take each plant through a step, and close the gaps that the dead leave.

    `moves` counts by stage before and after. `hosts` gets the new rows of the attacked, which are DEAD unless they
    recover. Returns the number of rows, and that of hosts.
    """
    kept, found, last = uint64(0), uint64(0), len(ages.survival) - 1
    moths_fly, deadly = len(chances.attacks) > 0, len(chances.host_mortality) == 1 and chances.host_mortality[0] == 1
    for index in range(uint64(count)):
        cell, stage, age = plants.cell[index], plants.stage[index], int64(plants.age[index])
        group = uint64(min(age, last))
        survival = chances.survival[cell, stage] * ages.survival[group]
        attacked = survival * _attack(chances, cell, stage, ages.attack[group]) if moths_fly else 0.0
        # One ticket decides all: from 0 up come those that the moth kills, the other hosts, and the other survivors.
        ticket = uniform(draw(key, index))
        after = ADULT if age + 1 >= ages.maturity else JUVENILE
        killed = attacked if deadly else attacked * in_cell(chances.host_mortality, cell)
        after = DEAD if ticket < killed else after
        _put(plants, kept, cell, after, min(age + 1, OLDEST))
        moves[stage, uint64(after if ticket < survival else GONE)] += 1
        hosts[found] = kept
        found += uint64(ticket < attacked)
        kept += uint64(ticket < survival)
    return int64(kept), int64(found)


@kernel
def cull(plants: Plants, count: int, hits: np.ndarray, survival: np.ndarray, safe_age: float, key: int) -> None:
    """Mark as GONE the living that die. Each survives each of its cell's `hits` with the chance of its stage."""
    for index in range(uint64(count)):
        stage, times = plants.stage[index], int64(hits[plants.cell[index]])
        at_risk = times > 0 and stage != DEAD and plants.age[index] < safe_age
        if at_risk and uniform(draw(key, index)) >= survival[stage] ** times:
            plants.stage[index] = GONE


@kernel
def drop_dead(plants: Plants, count: int, hosts: np.ndarray) -> int:
    """Close the gaps that the dead leave, but keep those that carry a larva. Returns the number of rows.

    `hosts` has each moth's row among the plants, in rising order after any that are -1. It is brought up to date.
    """
    kept, moth = uint64(0), 0
    while moth < len(hosts) and hosts[moth] < 0:
        moth += 1
    for index in range(count):
        stage = plants.stage[index]
        carries = moth < len(hosts) and hosts[moth] == index
        if carries:
            hosts[moth] = kept
            moth += 1
        _put(plants, kept, plants.cell[index], min(stage, DEAD), plants.age[index])
        kept += uint64(carries or stage < DEAD)
    return int64(kept)


@kernel
def add(plants: Plants, count: int, numbers: np.ndarray, stage: int, age: int) -> None:
    """`numbers` says how many go in each cell."""
    for cell in range(len(numbers)):
        for _ in range(numbers[cell]):
            _put(plants, uint64(count), cell, stage, age)
            count += 1


@kernel
def tally(plants: Plants, count: int, ages: Ages, counts: np.ndarray, bearing: np.ndarray) -> None:
    """Add up each cell's living plants by stage, and its adults weighted by the fecundity of their age."""
    last = len(ages.fecundity) - 1
    for index in range(uint64(count)):
        cell, stage = plants.cell[index], plants.stage[index]
        counts[min(stage, ADULT), cell] += stage != DEAD
        bearing[cell] += ages.fecundity[uint64(min(int64(plants.age[index]), last))] * (stage == ADULT)


@inline
def in_cell(rate: np.ndarray, cell: int) -> float:
    """A rate is a flat map, or one number for all cells."""
    return rate[uint64(cell) if len(rate) > 1 else uint64(0)]


@inline
def _attack(chances: Chances, cell: int, stage: int, factor: float) -> float:
    return chances.attacked[cell, stage] if factor == 1 else -math.expm1(-factor * chances.attacks[cell, stage])


@inline
def _put(plants: Plants, index: int, cell: int, stage: int, age: int) -> None:
    plants.cell[index], plants.stage[index], plants.age[index] = cell, stage, age
