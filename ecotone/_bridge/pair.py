"""The pair approximation of a cell model: equations for the densities of pairs of neighbors.

A pair changes when either of its cells does. That cell knows its partner's state, and takes each of its other
neighbors to be drawn independently from what lies beside cells of its own kind (Matsuda and others 1992).
Unsuitable ground and the strata of the layers are more kinds of cell, whose contacts are counted on the map.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import sympy
from sympy.core.parameters import distribute

from abm.errors import InputError, blame
from abm.fire.regime import BARRIERS
from abm.model import UNSUITABLE, parameter_values
from abm.neighborhoods import size_limit
from abm.rates.parse import parse
from abm.rates.tree import Name, Variable, variables
from abm.rules import Rules, bind
from ecotone._bridge import mean_field, pair_rates
from ecotone._bridge.mean_field import MeanField
from ecotone._bridge.pair_cells import Cell, Pair, cell_kinds, dealing, pairs_of
from ecotone._bridge.pair_ground import LOST, Ground, contacts, grounds
from ecotone._bridge.pair_shells import Shell, shells
from ecotone._bridge.strata import Strata, stratify
from ecotone._bridge.symbolic import constant, filled, with_numbers
from ecotone._scenario.setup import Setup
from meanfield import Flow
from meanfield._compile import Ratio

SAME_AS_MEAN_FIELD = "No rate depends on nearby cells, so the pair approximation is the mean field."
MAX_PAIRS = 80
MAX_TERMS = 500  # In the mean of one nonlinear rate.
_MAX_STEPS = 4_000_000  # Cells in the box around a neighborhood.
_MOST_STRATA, _STRATIFIED_PAIRS = 8, 40  # Layers get more than two strata while the pairs stay this few.


class Unavailable(InputError):
    """A scenario has no pair approximation. The message says why."""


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


def derive(setup: Setup, *, free: Collection[str] = (), whole_cells: bool = False) -> PairApproximation:
    """The `free` parameters stay symbols. With `whole_cells`, the start is rounded as the lattice's is."""
    model, space, fire = setup.scenario.model, setup.space, setup.scenario.fire
    if fire and fire.spreads:
        raise Unavailable("a fire that spreads has no pair approximation: it links cells at any distance.")
    rules = bind(model, setup.scenario.options.neighborhood, space.layers, free, spare=space.layers)
    if not rules.neighborhoods:
        mixed = mean_field.derive(setup, _MOST_STRATA, free=free, whole_cells=whole_cells)
        caveat = f"{SAME_AS_MEAN_FIELD} {mixed.caveat}"
        return PairApproximation(mixed.flow, mixed.states, mixed.strata, caveat.strip())
    around = _shells(setup, rules)
    numbers = {name: value for name, value in parameter_values(model).items() if not isinstance(value, str)}
    destroyed = filled(parse(str(model.destroyed)), {name: numbers[name] for name in numbers.keys() - set(free)}, {})
    strata, cells = _cells(setup, len(around), destroyed != 0 or space.habitat < space.area)
    kinds, touching = grounds(space, strata), [contacts(space, strata, each.steps) for each in around]
    totals = _totals(kinds, cells, touching, destroyed)
    pairs = [each for each in pairs_of(cells, len(around)) if totals[_group(each)] != 0]
    # A group's start is scaled to its total, so it must not be empty where a parameter may yet fill it.
    share = max(rules.destroyed, 1e-15 * bool(destroyed.free_symbols))
    dealt = dealing(setup, strata.values, kinds, cells, share, whole_cells)
    start = [dealt.T @ each @ dealt for each in touching]
    groups = defaultdict(list)
    for each in pairs:
        groups[_group(each)].append(each.name)
    with distribute(False):
        unsuitable = 1 - (1 - destroyed) * constant(space.habitat / space.area)
        equations = _equations(rules, strata, around, pairs, unsuitable)
    flow = Flow(
        equations,
        {name: numbers[name] for name in free},
        shares={tuple(names): totals[group] for group, names in groups.items()},
        start={
            each.name: each.orders * float(start[each.shell][cells.index(each.one), cells.index(each.other)])
            for each in pairs
        },
        pairs={each.name: tuple(cell.name for cell in each[:2] if cell.changes) for each in pairs},
    )
    return PairApproximation(flow, rules.states, strata.values, _caveat(strata, around), pairs)


def _shells(setup: Setup, rules: Rules) -> list[Shell]:
    space = setup.space
    if moving := [name for name, layer in space.layers.items() if layer.speed and Name(name) in rules.variables]:
        raise Unavailable(f"the layer {moving[0]} moves, and the pair approximation needs ground that stays in place.")
    for name in rules.neighborhoods:
        if size_limit(name, space.geometry) > _MAX_STEPS:
            raise Unavailable(f"{name} is too wide for the pair approximation. Use the mean field, which it nears.")
    found = shells(rules.neighborhoods, space.geometry)
    for rule in rules.rules:
        if any(pair_rates.term_count(part, found) > MAX_TERMS for part in pair_rates.nonlinear_parts(rule.rate)):
            raise Unavailable(
                f"{rule.label}: it is not linear, and the pair approximation would sum it over more than {MAX_TERMS} "
                "ways to fill the neighborhood. Use a smaller neighborhood, or the mean field."
            )
    return found


def _cells(setup: Setup, shell_count: int, unsuitable: bool) -> tuple[Strata, list[Cell]]:
    def kinds(strata: int) -> list[Cell]:
        return cell_kinds(setup.rules.states, strata, unsuitable=unsuitable, beyond=setup.space.leaks)

    def count(strata: int) -> int:
        return len(pairs_of(kinds(strata), shell_count))

    most = 2
    while most < _MOST_STRATA and count(most + 1) <= _STRATIFIED_PAIRS:
        most += 1
    strata = stratify(setup.rules, setup.space, most, BARRIERS if setup.scenario.fire else ())
    if (needed := count(len(strata.values))) > MAX_PAIRS:
        raise Unavailable(
            f"the pair approximation would need {needed:,} equations, and takes at most {MAX_PAIRS}. "
            "Use fewer states, layers or different neighborhoods."
        )
    return strata, kinds(len(strata.values))


def _group(pair: Pair) -> tuple[int, int, int]:
    """Cells keep their strata, so the pairs of one group keep their sum."""
    return pair.shell, pair.one.stratum, pair.other.stratum


def _totals(
    kinds: list[Ground], cells: list[Cell], touching: list[np.ndarray], destroyed: Any
) -> dict[tuple[int, int, int], Any]:
    def chance(ground: Ground, stratum: int) -> Any:
        if ground.stratum < 0:
            return int(stratum == ground.stratum)
        return 1 - destroyed if stratum == ground.stratum else destroyed if stratum == LOST else 0

    return {
        (shell, one, other): (1 + (one != other))
        * sympy.Add(
            *(
                constant(float(weight)) * chance(kinds[first], one) * chance(kinds[second], other)
                for (first, second), weight in np.ndenumerate(touching[shell])
                if weight
            )
        )
        for shell, one, other in {_group(each) for each in pairs_of(cells, len(touching))}
    }


def _equations(rules: Rules, strata: Strata, around: list[Shell], pairs: list[Pair], unsuitable: Any) -> dict[str, Any]:
    names = {(*ends, each.shell): each for each in pairs for ends in ((each.one, each.other), (each.other, each.one))}
    # By shell and cell, the density of each ordered pair that starts with it.
    beside: dict[tuple[int, Cell], dict[Cell, Any]] = defaultdict(dict)
    for (cell, partner, shell), each in names.items():
        beside[shell, cell][partner] = sympy.Symbol(each.name) / each.orders
    density = {key: sympy.Add(*row.values()) for key, row in beside.items() if key[1].changes}
    cover = {
        state: sympy.Add(*(each for (shell, cell), each in density.items() if not shell and cell.state == state))
        for state in rules.states
    } | {UNSUITABLE: unsuitable}

    def meaning(variable: Variable) -> Any:
        return sympy.Symbol(variable.name) if isinstance(variable, Name) else cover[variable.state]

    @cache
    def rate(index: int, cell: Cell, shell: int, partner: str) -> Any:
        def chance(at: int, state: str) -> Any:
            part = sympy.Add(*(each for other, each in beside[at, cell].items() if other.state == state))
            return Ratio(part, density[at, cell]) if part != 0 else part

        with blame(rules.rules[index].label):
            own = with_numbers(rules.rules[index].rate, strata.values[cell.stratum])
            known = pair_rates.Surroundings(around, shell, partner, chance, meaning)
            return pair_rates.expected(own, known, pair_rates.summed)

    terms: dict[str, list[Any]] = {each.name: [] for each in pairs}
    changing = {(cell.state, cell.stratum): cell for _, cell in density}
    for (cell, partner, shell), each in names.items():
        for index, rule in enumerate(rules.rules):
            if rules.states[rule.source] == cell.state:
                seen = any(getattr(variable, "state", None) == partner.state for variable in variables(rule.rate))
                # Either order of the pair may be the one whose first cell changes.
                flux = 2 * beside[shell, cell][partner] * rate(index, cell, shell, partner.state if seen else "")
                terms[each.name].append(-flux)
                terms[names[changing[rules.states[rule.target], cell.stratum], partner, shell].name].append(flux)
    return {name: sympy.Add(*parts) for name, parts in terms.items()}


def _caveat(strata: Strata, around: list[Shell]) -> str:
    found = [
        f"The pair approximation treats {each.name} as {each.size:.3g} neighbors of equal weight."
        for each in around
        if not each.even
    ]
    if not strata.exact:
        found.append(f"In the pair approximation, the layers are sorted into {len(strata.values)} strata.")
    return " ".join(found)
