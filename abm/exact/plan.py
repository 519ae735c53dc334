"""What the exact engine works out once for all replicates: its moves, lookup tables and rate classes."""

from functools import cached_property, lru_cache

import numpy as np

from abm import neighborhoods
from abm.compiled.domains import Known, Window
from abm.compiled.timed import Outlook
from abm.errors import InputError
from abm.exact import contexts, moves, table, tracking
from abm.exact.classes import Locality
from abm.exact.epochs import Epochs
from abm.exact.table import Table
from abm.exact.timeline import Timeline
from abm.exact.tracking import ROW, RULE, SEEN
from abm.fire.regime import Regime
from abm.forcing.signals import Signals
from abm.neighborhoods import Stencil
from abm.network import Links
from abm.plan import Plan
from abm.rates.tree import Cover, Name, Near, variables
from abm.rules import Rules
from abm.space import Space

_TABLE_CACHE_BYTES = 2**25
_STENCIL_BYTES = 72  # For each neighbor, at the peak of building a neighborhood.
_MOST_CONTEXTS = 128
_WORTH_TRACKING = 32  # Batches.
_MOST_LOCAL = 48  # Neighbors.


class ExactPlan(Plan):
    """`vacant` is the state that an active list leaves out, if there may be such a list.

    `break_even` is the share of uniform attempts that must take effect for them to cost no more than rate classes do.
    """

    def __init__(self, rules: Rules, space: Space, fire: Regime | None = None) -> None:
        super().__init__(rules, space, fire)
        states = len(rules.states)
        self.moves = moves.list_moves(self.channels, self.grid, self.program.stencils, table.plane_size(states))
        size = table.byte_count(len(self.channels.sampled), states) + moves.byte_count(self.moves)
        self._tables = lru_cache(max(2, _TABLE_CACHE_BYTES // size))(self._table)
        # A cell must be a neighbor of all its neighbors, which a mirror does not grant to wide rings of hexagons.
        self._skewed = space.hexagonal and space.boundary == "reflecting"
        self._mutual = bool(self.stencils) and self.channels.sampled[0] >= 0 and not self._skewed
        # A list of the occupied cells would have to be made anew after each of many small fires.
        # It cannot follow two cells that change at once, and a state that is vacant now might not stay so.
        listable = self._mutual and not (fire and fire.spreads) and not (rules.has_pairs or self.needs_times)
        self.vacant = table.vacant_state(self.channels) if listable else None
        self.epochs = Epochs(self.channels, self.grid.span, rules.forcing.end)
        self.locality = self._locality(self.stencils, self.links)
        rules_of_a_state = max(1, np.diff(self.locality.first).mean())
        self.break_even = 1 / (
            30 + 15 * len(self.locality.steps) / max(1, len(self.locality.starts) - 1) * rules_of_a_state
        )

    def table(self, window: Window, outlook: Outlook = (), *, listed: bool = False, refined: bool = False) -> Table:
        """One that is `refined` by contexts takes longer to make, and gives the same run in less time."""
        return self._tables(window, outlook, self.vacant if listed else None, refined and bool(self._contexts[1]))

    def timed(self, table: Table, window: Window, signals: Signals, line: Timeline, end: float) -> Table:
        """One replicate's own copy of a table, for a block on this timeline that is cut off at the `end`."""
        if not len(stretches := table.tracking.stretches) or len(line.edges) < _WORTH_TRACKING:
            return table._replace(tracking=tracking.NONE, timeline=line)
        parts = self.channels.timed.parts.over(signals, np.minimum(line.edges, end))
        bounds = np.empty((stretches[:, ROW].max() + 1, 2, len(line.edges) - 1))
        for rule, code, row in {(int(each[RULE]), int(each[SEEN]), int(each[ROW])) for each in stretches}:
            bounds[row, 0], bounds[row, 1] = self.channels.enclosure(window, rule, code, parts)
            bounds[row].clip(*table.limits[:, rule, code], out=bounds[row])
        tracked = table.tracking._replace(stretches=stretches.copy(), bounds=bounds)
        return table._replace(
            outcomes=table.outcomes.copy(), narrow=table.limits.copy(), tracking=tracked, timeline=line
        )

    def _table(self, window: Window, outlook: Outlook, vacant: int | None, refined: bool) -> Table:
        known = self._contexts if refined else (contexts.NONE, [])
        return table.build(
            self.channels, self.moves, self.grid, window, outlook, self.program.pairs, self._mutual, vacant, *known
        )

    @cached_property
    def _contexts(self) -> tuple[contexts.Contexts, list[Known]]:
        """Tables that depend on cover or on time are renewed too often for them."""
        large = table.byte_count(len(self.channels.sampled), len(self.rules.states)) > _TABLE_CACHE_BYTES // 8
        renewed = self.channels.watched.any() or self.needs_times
        most = 0 if large or renewed or self.channels.untabled.any() else _MOST_CONTEXTS
        return contexts.survey(self.channels, self.grid, self.program.stencils, most)

    def _locality(self, built: dict[str, Stencil], links: dict[str, Links]) -> Locality:
        small = {name for name, each in built.items() if len(each.weights) <= (6 if self._skewed else _MOST_LOCAL)}
        small |= {name for name, each in links.items() if each.shares.nnz <= _MOST_LOCAL * each.shares.shape[0]}
        changing = set(map(Name, self.channels.changing))
        local, used = [], set()
        for rule in self.channels.rules:
            near = {str(each.neighborhood) for each in variables(rule.rate) if isinstance(each, Near)}
            moves_by_itself = any(isinstance(each, Cover) or each in changing for each in variables(rule.rate))
            local.append(near <= small and not (moves_by_itself or rule.partner))
            used |= near if local[-1] else set()
        sources = self.program.sources
        first = np.searchsorted(np.sort(sources), np.arange(len(self.rules.states) + 1))
        steps = (
            _link_steps([links[name] for name in used]) if links and used else _steps([built[name] for name in used])
        )
        weighing = np.arange(len(sources)) + len(sources) * self.channels.is_timed
        return Locality(np.argsort(sources, kind="stable"), first, np.array(local, bool), weighing, *steps)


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
