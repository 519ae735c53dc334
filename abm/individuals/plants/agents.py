"""The plants and the moths of one replicate, and all that changes their tables."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from abm.individuals.dispersal import Steps
from abm.individuals.plants import moths, plants
from abm.individuals.plants.events import Restage
from abm.individuals.plants.flows import MOVES
from abm.individuals.plants.model import DEAD, LARVAE, PUPAE, Ages
from abm.individuals.plants.moths import EGG, LARVA, NO_HOST, PUPA, Moths
from abm.individuals.plants.plants import Chances, Plants
from abm.individuals.plants.table import GONE, Table
from abm.store import Snapshot

Flows = dict[str, int]


class Flight(NamedTuple):
    arrivals: np.ndarray  # The adult moths that came down in each cell.
    flows: Flows


class Agents:
    """A state is a number among `STATES`, and never that of the seeds, which are not agents."""

    def __init__(self, ages: Ages) -> None:
        self._ages = ages
        self._plants, self._moths = plants.empty(), moths.empty()

    @property
    def plant_rows(self) -> int:
        return self._plants.count

    def add(self, state: int, numbers: np.ndarray) -> None:
        """`numbers` is a flat map. A larva comes with a dead host of its own."""
        total, first = int(numbers.sum()), self._plants.count
        if state == PUPAE:
            cells = np.repeat(np.arange(len(numbers), dtype=np.uint32), numbers)
            self._moths.append(total, cell=cells, host=NO_HOST, stage=PUPA, age=1)
            order = np.argsort(self._moths.rows.host, kind="stable")
            self._moths = Table(Moths(*(column[order] for column in self._moths.rows)))
            return
        self._plants.make_room(total)
        plants.add(self._plants.columns, first, numbers, state - 1, self._ages.first(state - 1))
        self._plants.count += total
        if state == LARVAE:
            self._settle_on(np.arange(first, first + total), LARVA)

    def fly(self, rates: Mapping[str, Any], steps: Steps, key: np.uint64) -> Flight:
        """Larvae pupate, and the pupae that do not wait emerge and fly."""
        table, count, cells = self._moths.columns, self._moths.count, steps.height * steps.width
        pupated, larvae_died = moths.develop(table, count, LARVA, by_cell(rates["larva_survival"]), key)
        flown, pupae_died = moths.emerge(table, count, rates["diapause"], by_cell(rates["pupa_survival"]), key)
        moths.fly(table, count, steps, key, np.zeros(cells, np.int64), arrivals := np.zeros(cells))
        self._moths.count = moths.drop_spent(table, count)
        return Flight(
            arrivals, {"pupated": pupated, "larvae_died": larvae_died, "moths_flown": flown, "pupae_died": pupae_died}
        )

    def live(self, chances: Chances, egg_survival: Any, key: np.uint64) -> Flows:
        """After the moths have flown, the plants meet their fates. Each that is attacked gets one egg."""
        moves, hosts = np.zeros((DEAD + 1, GONE + 1), np.int64), np.empty(self._plants.count + 1, np.int32)
        table = self._plants
        table.count, laid = plants.live(table.columns, table.count, self._ages, chances, key, moves, hosts)
        flows = {name: moves.item(move) for name, move in MOVES.items()}
        if laid:
            self._settle_on(hosts[:laid], EGG)
            hatched, died = moths.develop(self._moths.columns, self._moths.count, EGG, by_cell(egg_survival), key)
            if died:
                self._moths.count = moths.drop_spent(self._moths.columns, self._moths.count)
            flows |= {"eggs_laid": laid, "hatched": hatched, "eggs_died": died}
        return flows

    def cull(self, hits: np.ndarray, survival: tuple[float, ...], safe_age: float, key: np.uint64) -> None:
        """`survival` is by state, for each of a cell's `hits`. Plants from the `safe_age` on always survive."""
        hits, chances = hits.astype(np.uint32), np.array(survival, float)
        plants.cull(self._plants.columns, self._plants.count, hits, chances[1:], safe_age, key)
        moths.cull(self._moths.columns, self._moths.count, hits, chances[LARVAE - LARVA :], key)
        self._drop_dead()

    def restage(self, cells: np.ndarray, action: Restage, generator: np.random.Generator) -> None:
        """For the plants within a flat mask."""
        rows = self._plants.rows
        chosen = np.flatnonzero(cells[rows.cell] & np.isin(rows.stage + 1, action.sources))
        chosen = chosen[generator.random(len(chosen)) < action.share]
        rows.stage[chosen], rows.age[chosen] = action.target - 1, self._ages.first(action.target - 1)

    def thin(self, losses: np.ndarray, generator: np.random.Generator) -> None:
        """Remove so many of each state from each cell, chosen at random."""
        living = np.vstack([losses[1:LARVAE], np.zeros_like(losses[0])])  # No dead plant is chosen.
        rows = self._plants.rows
        rows.stage[_chosen(rows.stage, rows.cell, living, generator)] = GONE
        swarm = self._moths.rows
        swarm.stage[_chosen(swarm.stage - LARVA, swarm.cell, losses[LARVAE:], generator)] = GONE
        self._drop_dead()

    def tally(self, counts: np.ndarray, bearing: np.ndarray) -> None:
        """Fill in every state's map but that of the seeds, and that of the adults weighted by their fecundity."""
        counts[1:], bearing[:] = 0, 0
        plants.tally(self._plants.columns, self._plants.count, self._ages, counts[1:], bearing)
        moths.tally(self._moths.columns, self._moths.count, counts[LARVAE:])

    def age_structure(self) -> np.ndarray:
        rows = self._plants.rows
        ages = np.zeros(1 + int(rows.age.max(initial=0)), np.int64)
        np.add.at(ages, rows.age[rows.stage != DEAD], 1)
        return ages

    def tables(self) -> dict[str, np.ndarray]:
        """The columns of the living plants, and of the moths. A moth's host is a row among those plants, or -1."""
        rows, swarm = self._plants.rows, self._moths.rows
        living, hosted = rows.stage != DEAD, swarm.host != NO_HOST
        found = {name: column[living] for name, column in rows._asdict().items()}
        found |= {f"moth_{name}": column.copy() for name, column in swarm._asdict().items()}
        hosts = swarm.host[hosted]
        dead_before = np.flatnonzero(~living).searchsorted(hosts)
        found["moth_host"][hosted] = np.where(living[hosts], hosts - dead_before, NO_HOST)
        found["moth_host_age"] = np.full(len(hosted), NO_HOST, np.int32)
        found["moth_host_age"][hosted] = rows.age[hosts]
        return found

    def snapshot(self) -> Snapshot:
        return {"plants": list(self._plants.rows), "moths": list(self._moths.rows)}

    def restore(self, saved: Snapshot) -> None:
        """Release 0.1.0 kept heights in a last column, and no moths: each dead plant stood for a larva."""
        self._plants = Table(Plants(*(column.copy() for column in saved["plants"][: len(Plants._fields)])))
        if "moths" in saved:
            self._moths = Table(Moths(*(column.copy() for column in saved["moths"])))
        else:
            self._moths = moths.empty()
            self._settle_on(np.flatnonzero(self._plants.rows.stage == DEAD), LARVA)

    def _settle_on(self, hosts: np.ndarray, stage: int) -> None:
        self._moths.append(len(hosts), cell=self._plants.columns.cell[hosts], host=hosts, stage=stage, age=0)

    def _drop_dead(self) -> None:
        self._moths.count = moths.drop_spent(self._moths.columns, self._moths.count)
        self._plants.count = plants.drop_dead(self._plants.columns, self._plants.count, self._moths.rows.host)


def by_cell(rate: Any) -> np.ndarray:
    """A number or a flat map, as the kernels take it."""
    return np.array(rate, float, ndmin=1)


def _chosen(groups: np.ndarray, cells: np.ndarray, numbers: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Rows at random: as many of each group in each cell as `numbers` says."""
    candidates = np.flatnonzero(numbers[groups, cells])
    places = groups[candidates].astype(np.int64) * numbers.shape[1] + cells[candidates]
    order = np.lexsort((generator.random(len(candidates)), places))
    ranks = np.arange(len(order)) - np.searchsorted(places[order], places[order])
    return candidates[order][ranks < numbers.ravel()[places[order]]]
