"""The pair approximation of a cell model: equations for the densities of pairs of neighbors.

A pair changes when either of its cells does. That cell knows its partner's state, and takes each of its other
neighbors to be drawn independently from what lies beside cells of its own kind (Matsuda and others 1992).
Unsuitable ground and the strata of the layers are more kinds of cell, whose contacts are counted on the map.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from sympy.core.parameters import distribute

from abm.model import parameter_values
from ecotone._bridge import mean_field
from ecotone._bridge.bound import Bound
from ecotone._bridge.mean_field import MeanField
from ecotone._bridge.pair.cells import Pair, dealing
from ecotone._bridge.pair.equations import PairEquations
from ecotone._bridge.pair.ground import grounds
from ecotone._bridge.pair.layout import MOST_STRATA, Layout, lay_out
from ecotone._bridge.pair.shells import Shell
from ecotone._bridge.strata import Strata
from meanfield import Flow, Map

SAME_AS_MEAN_FIELD = "No rate depends on nearby cells, so the pair approximation is the mean field."


@dataclass(frozen=True)
class PairApproximation(MeanField):
    """The flow's states are the densities of the `pairs`. With no local neighborhood, they are the mean field's."""

    pairs: Sequence[Pair] = ()

    def cover(self, rows: np.ndarray) -> np.ndarray:
        if not self.pairs:
            return super().cover(rows)
        halves = [
            [((each.one.state == state) + (each.other.state == state)) / 2 * (not each.shell) for state in self.states]
            for each in self.pairs
        ]
        return super().cover(rows @ np.array(halves))


def derive(bound: Bound, *, free: Collection[str] = (), whole_cells: bool = False) -> PairApproximation:
    """The `free` parameters stay symbols. With `whole_cells`, the start is rounded as the lattice's is."""
    if (layout := lay_out(bound, free)) is None:
        mixed = mean_field.derive(bound, MOST_STRATA, free=free, whole_cells=whole_cells)
        caveat = f"{SAME_AS_MEAN_FIELD} {mixed.caveat}".strip()
        return PairApproximation(mixed.flow, mixed.states, mixed.strata, caveat, map=mixed.map)
    with distribute(False):
        paired = PairEquations(layout)
        equations = {each.name: change for each, change in paired.of_pairs().items()}
        steps = {each.name: density for each, density in paired.after_step(bound.dt).items()} if bound.dt else None
    numbers, groups = parameter_values(bound.model), defaultdict(list)
    for each in layout.pairs:
        groups[each.group].append(each.name)
    flow = Flow(
        equations,
        {name: numbers[name] for name in free} | mean_field.changing_parameters(layout.rules),
        shares={tuple(names): layout.totals[group] for group, names in groups.items()},
        start=_start(bound, layout, whole_cells),
        pairs={each.name: tuple(cell.name for cell in (each.one, each.other) if cell.changes) for each in layout.pairs},
    )
    caveat = _caveat(layout.strata, layout.shells)
    stepped = Map(steps, flow.parameters, shares=flow.shares, start=flow.start) if steps else None
    return PairApproximation(flow, layout.rules.states, layout.strata.values, caveat, layout.pairs, map=stepped)


def _start(bound: Bound, layout: Layout, whole_cells: bool) -> dict[str, float]:
    # A group's start is scaled to its total, so it must not be empty where a parameter may yet fill it.
    margin = 1e-15 if layout.destroyed.free_symbols else 0
    destroyed = min(max(layout.rules.destroyed, margin), 1 - margin)
    kinds, place = grounds(bound.space, layout.strata), layout.cells.index
    dealt = dealing(bound, layout.strata.values, kinds, layout.cells, destroyed, whole_cells)
    ordered = [dealt.T @ each @ dealt for each in layout.contacts]
    return {
        each.name: each.orders * float(ordered[each.shell][place(each.one), place(each.other)]) for each in layout.pairs
    }


def _caveat(strata: Strata, around: list[Shell]) -> str:
    found = [
        f"The pair approximation treats {each.name} as {each.size:.3g} neighbors of equal weight."
        for each in around
        if not each.even
    ]
    if not strata.exact:
        found.append(f"In the pair approximation, the layers are sorted into {len(strata.values)} strata.")
    return " ".join(found)
