"""A model made ready to run on a space. All replicates share one plan."""

import math
from decimal import ROUND_DOWN, Context
from functools import cached_property, lru_cache

import numpy as np

from abm import grid, neighborhoods
from abm.errors import InputError
from abm.exact import contexts, moves, program, stencils, table
from abm.exact.channels import Channels, Known, Window
from abm.exact.classes import Locality
from abm.exact.table import Table
from abm.fire import terrain
from abm.fire.links import paths
from abm.fire.regime import Regime
from abm.model import BURNED
from abm.neighborhoods import Stencil
from abm.network import Links
from abm.rates.arithmetic import evaluate
from abm.rates.tree import Cover, Name, Near, variables
from abm.rules import Rules
from abm.space import Space
from abm.synchronous import shares

_TABLE_CACHE_BYTES = 2**25
_STENCIL_BYTES = 72  # For each neighbor, at the peak of building a neighborhood.
_MOST_CONTEXTS = 128
_MOST_LOCAL = 48  # Neighbors.


class Plan:
    """For the synchronous engine, `dt` is its step, or "auto" to have one chosen. For the exact engine it is None."""

    def __init__(self, rules: Rules, space: Space, fire: Regime | None = None, dt: float | str | None = None) -> None:
        self.rules, self.space = rules, space
        built = (
            {} if space.network else {name: neighborhoods.stencil(name, space.geometry) for name in rules.neighborhoods}
        )
        least = (1, 1) if space.network or (fire and fire.spreads) else (0, 0)
        rows, columns = np.max([least, *map(stencils.reach, built.values())], axis=0).tolist()
        self.grid = grid.layout(space, len(rules.states), (0 if space.ring else rows, columns))
        if grid.byte_count(self.grid) >= 2**32:
            raise InputError("the lattice is too long and narrow to address. Make it smaller, or a ring.")
        links = {name: space.network.links[name] for name in rules.neighborhoods} if space.network else {}
        self.channels = Channels(rules, space, links or built)
        packed = stencils.pack(list(built.values()), self.grid)
        if links:
            packed = stencils.pack_links(list(links.values()), space.shape[1])
        self.program = program.assemble(self.channels, self.grid, packed)
        layers = {Name(name): layer.values for name, layer in space.layers.items()}
        self.exclusions = {state: evaluate(where, layers) >= 1 for state, where in rules.excluded}  # type: ignore[arg-type]
        self.fire = (fire, terrain.survey(fire, rules, space, self.grid)) if fire else None
        self.strike_weights = terrain.strike_weights(space) if fire and fire.spreads else None
        self.paths = paths(space.network.reach, self.grid.origin) if space.network and fire and fire.spreads else None
        self.dt = None if dt is None else self._checked_step(dt)
        if self.dt:
            self.counting = shares.Counting(self.channels, self.grid, built, links)
            return
        self.moves = moves.list_moves(self.channels, self.grid, packed, table.plane_size(len(rules.states)))
        size = table.byte_count(len(self.channels.sampled), len(rules.states)) + moves.byte_count(self.moves)
        self._tables = lru_cache(max(2, _TABLE_CACHE_BYTES // size))(self._table)
        # A cell must be a neighbor of all its neighbors, which a mirror does not grant to wide rings of hexagons.
        self._skewed = space.hexagonal and space.boundary == "reflecting"
        self._mutual = bool(built) and self.channels.sampled[0] >= 0 and not self._skewed
        # A list of the occupied cells would have to be made anew after each of many small fires.
        self.vacant = table.vacant_state(self.channels) if self._mutual and not (fire and fire.spreads) else None
        self.locality = self._locality(built, links)
        # The share of uniform attempts that must take effect for them to cost no more than rate classes do.
        self.break_even = 1 / (
            30
            + 15
            * len(self.locality.steps)
            / max(1, len(self.locality.starts) - 1)
            * max(1, np.diff(self.locality.first).mean())
        )

    def invalid(self, rule: int) -> InputError:
        return InputError(
            f"{self.channels.rules[rule].label}: it became negative or not finite during the run. "
            "Guard it with max(0, ...), and keep its divisors away from 0."
        )

    def table(self, window: Window, *, listed: bool = False, refined: bool = False) -> Table:
        """One that is `refined` by contexts takes longer to make, and gives the same run in less time."""
        return self._tables(window, self.vacant if listed else None, refined and bool(self._contexts[1]))

    def _table(self, window: Window, vacant: int | None, refined: bool) -> Table:
        known = self._contexts if refined else (contexts.NONE, [])
        return table.build(self.channels, self.moves, self.grid, window, self._mutual, vacant, *known)

    @cached_property
    def _contexts(self) -> tuple[contexts.Contexts, list[Known]]:
        """Tables that depend on cover are renewed too often for them."""
        large = table.byte_count(len(self.channels.sampled), len(self.rules.states)) > _TABLE_CACHE_BYTES // 8
        most = 0 if large or self.channels.watched.any() else _MOST_CONTEXTS
        return contexts.survey(self.channels, self.grid, self.program.stencils, most)

    def _locality(self, built: dict[str, Stencil], links: dict[str, Links]) -> Locality:
        small = {name for name, each in built.items() if len(each.weights) <= (6 if self._skewed else _MOST_LOCAL)}
        small |= {name for name, each in links.items() if each.shares.nnz <= _MOST_LOCAL * each.shares.shape[0]}
        changing = {Name(name) for name, layer in self.space.layers.items() if layer.speed or name == BURNED}
        local, used = [], set()
        for rule in self.channels.rules:
            near = {str(each.neighborhood) for each in variables(rule.rate) if isinstance(each, Near)}
            local.append(
                near <= small and not any(isinstance(each, Cover) or each in changing for each in variables(rule.rate))
            )
            used |= near if local[-1] else set()
        sources = self.program.sources
        first = np.searchsorted(np.sort(sources), np.arange(len(self.rules.states) + 1))
        steps = (
            _link_steps([links[name] for name in used]) if links and used else _steps([built[name] for name in used])
        )
        return Locality(np.argsort(sources, kind="stable"), first, np.array(local, bool), *steps)

    def _checked_step(self, dt: float | str) -> float:
        rate, state = self.channels.fastest()
        if isinstance(dt, str):  # A round step in which no cell's chance of changing passes a tenth.
            power = 10.0 ** math.floor(math.log10(longest := 0.1 / (rate or 0.1) * (1 + 1e-9)))
            return float(f"{max(step for step in (power, 2 * power, 5 * power) if step <= longest):.1g}")
        if dt * rate > 1 + 1e-9:
            most = Context(prec=6, rounding=ROUND_DOWN).create_decimal((1 + 1e-10) / rate)
            raise InputError(
                f"dt: a cell in state {state} can change at the rate {rate:.6g}, so in a step of {dt:g} "
                f"its chance would be {dt * rate:.7g}. Lower dt to at most {float(most):g}."
            )
        return dt


def _steps(used: list[Stencil]) -> tuple[np.ndarray, np.ndarray]:
    steps = {step for each in used for step in zip(each.rows.tolist(), each.columns.tolist(), strict=True)}
    return np.array([(0, 0), *sorted(steps)]), np.empty(0, np.int64)


def _link_steps(used: list[Links]) -> tuple[np.ndarray, np.ndarray]:
    """From each node to itself, and then to those that feel it."""
    felt = sum((each.shares for each in used[1:]), used[0].shares).T.tocsr()
    nodes = np.arange(felt.shape[0])
    across = np.insert(felt.indices - np.repeat(nodes, np.diff(felt.indptr)), felt.indptr[:-1], 0)
    return np.column_stack([0 * across, across]), felt.indptr + np.append(nodes, len(nodes))


def byte_count(rules: Rules, space: Space) -> int:
    """About the most memory that a plan takes, found without building it."""
    lookup = table.byte_count(len(rules.neighborhoods) or 1, len(rules.states))
    if lookup >= 2**31:
        raise InputError(
            f"{len(rules.states)} states with {len(rules.neighborhoods)} different neighborhoods are too many. "
            "Let states share neighborhoods."
        )
    if space.network:
        neighbors = sum(each.shares.nnz for each in space.network.links.values())
    else:
        neighbors = sum(neighborhoods.size_limit(name, space.geometry) for name in rules.neighborhoods)
    return lookup + _TABLE_CACHE_BYTES + _STENCIL_BYTES * neighbors
