"""Which pairs a scenario's pair approximation follows, or why it has none."""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import sympy

from abm.errors import InputError, Unsupported
from abm.fire.regime import BARRIERS
from abm.model import parameter_values
from abm.neighborhoods import size_limit
from abm.rates.parse import parse
from abm.rates.tree import Name, Near, Number, counts_in
from abm.rules import Rule, Rules
from ecotone._bridge.bound import Bound
from ecotone._bridge.counting import MAX_TERMS
from ecotone._bridge.mean_field import refuse_stepped_pairs
from ecotone._bridge.pair.cells import Cell, Group, Pair, cell_kinds, pairs_of
from ecotone._bridge.pair.ground import LOST, Ground, contacts, grounds
from ecotone._bridge.pair.rates import most_terms
from ecotone._bridge.pair.shells import Shell, shells
from ecotone._bridge.strata import Strata, stratify
from ecotone._bridge.symbolic import constant, filled

MAX_PAIRS = 80
MOST_STRATA = 8
_STRATIFIED_PAIRS = 40  # Layers get more than two strata while the pairs stay this few.
_MAX_STEPS = 4_000_000  # Cells in the box around a neighborhood.


class Layout(NamedTuple):
    rules: Rules
    shells: list[Shell]
    strata: Strata
    cells: list[Cell]
    pairs: list[Pair]
    contacts: list[np.ndarray]  # By shell, between the grounds.
    totals: dict[Group, Any]  # These three are expressions of the free parameters.
    destroyed: Any
    unsuitable: Any


def lay_out(bound: Bound, free: Collection[str]) -> Layout | None:
    """None if no rate depends on nearby cells."""
    model, space, fire = bound.model, bound.space, bound.fire
    if fire and fire.spreads:
        raise Unsupported("a fire that spreads has no pair approximation: it links cells at any distance.")
    rules = bound.rebound(free)
    if not rules.neighborhoods:
        return None
    if rules.reads_age:
        raise Unsupported(
            "a rate reads age, and a pair would need the ages of both its cells. Use the mean field, which follows "
            "ages, or declare stages as states."
        )
    if bound.dt:
        refuse_stepped_pairs(rules)
    around = _shells(bound, rules)
    known = parameter_values(model).items()
    fixed = {name: value for name, value in known if not isinstance(value, str) and name not in free}
    destroyed = filled(parse(str(model.destroyed)), fixed, {})
    strata, cells = _cells(bound, len(around), destroyed != 0 or space.habitat < space.area)
    try:
        touching = [contacts(space, strata, each.steps) for each in around]
    except InputError as error:  # For want of memory.
        raise Unsupported(str(error)) from None
    pairs = pairs_of(cells, len(around))
    totals = {
        group: _total(group, grounds(space, strata), touching[group.shell], destroyed)
        for group in {each.group for each in pairs}
    }
    pairs = [each for each in pairs if totals[each.group] != 0]
    unsuitable = 1 - (1 - destroyed) * constant(space.habitat / space.area)
    return Layout(rules, around, strata, cells, pairs, touching, totals, destroyed, unsuitable) if pairs else None


def _shells(bound: Bound, rules: Rules) -> list[Shell]:
    space = bound.space
    if moving := [name for name, layer in space.layers.items() if layer.speed and Name(name) in rules.variables]:
        raise Unsupported(f"the layer {moving[0]} moves, and the pair approximation needs ground that stays in place.")
    if sum(size_limit(name, space.geometry) for name in rules.neighborhoods) * len(rules.neighborhoods) > _MAX_STEPS:
        raise Unsupported("the neighborhoods are too wide for the pair approximation. Use the mean field, its limit.")
    found = shells(rules.neighborhoods, space.geometry)
    for rule in rules.rules:
        _require_whole_shells(rule, found)
        if most_terms(rule.rate, found) > MAX_TERMS:
            raise Unsupported(
                f"{rule.label}: it is not linear, and the pair approximation would sum it over more than {MAX_TERMS} "
                "ways to fill the neighborhood. Use a smaller neighborhood, or the mean field."
            )
    return found


def _require_whole_shells(rule: Rule, around: list[Shell]) -> None:
    """A count is a sum of the numbers in shells, so each must lie all inside its neighborhood or all outside."""
    for count in counts_in(rule.rate):
        size, near = count.arguments
        assert isinstance(size, Number) and isinstance(near, Near)
        name = str(near.neighborhood)
        for shell in (each for each in around if each.whole[name]):
            if not math.isclose(shell.whole[name] * size.value, shell.size):
                raise Unsupported(
                    f"{rule.label}: it counts in {name}, which cuts across {shell.name}, and the pair approximation "
                    "can count only in neighborhoods that are nested. Choose such ones, or use the mean field."
                )


def _cells(bound: Bound, shell_count: int, unsuitable: bool) -> tuple[Strata, list[Cell]]:
    def kinds(strata: int) -> list[Cell]:
        return cell_kinds(bound.rules.states, strata, unsuitable=unsuitable, beyond=bound.space.leaks)

    def count(strata: int) -> int:
        return len(pairs_of(kinds(strata), 1)) * shell_count

    most = 2
    while most < MOST_STRATA and count(most + 1) <= _STRATIFIED_PAIRS:
        most += 1
    strata = stratify(bound.rules, bound.space, most, BARRIERS if bound.fire else ())
    if (needed := count(len(strata.values))) > MAX_PAIRS:
        raise Unsupported(
            f"the pair approximation would need {needed:,} equations, and takes at most {MAX_PAIRS}. "
            "Use fewer states, layers or different neighborhoods."
        )
    return strata, kinds(len(strata.values))


def _total(group: Group, kinds: list[Ground], touching: np.ndarray, destroyed: Any) -> Any:
    def chance(ground: Ground, stratum: int) -> Any:
        if ground.stratum < 0:
            return int(stratum == ground.stratum)
        return 1 - destroyed if stratum == ground.stratum else destroyed if stratum == LOST else 0

    terms = (
        constant(float(weight)) * chance(kinds[one], group.one) * chance(kinds[other], group.other)
        for (one, other), weight in np.ndenumerate(touching)
        if weight
    )
    return (1 if group.one == group.other else 2) * sympy.Add(*terms)
