"""The mean field of a model whose rates read age, as it is written: McKendrick's equation for each state that ages."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import sympy

from abm.rates.tree import AGE, variables
from abm.rules import Rule, Rules
from ecotone._bridge.notation import OverAges, at_age
from ecotone._bridge.symbolic import constant


def equations(
    rules: Rules, covers: Sequence[Sequence[Any]], rates: Mapping[Rule, Sequence[Any]], dt: float | None
) -> tuple[dict[Any, Any], dict[Any, Any]]:
    """The changes and the definitions. `covers` are by stratum and state, and each rule has a rate in each stratum."""
    aging = {own[rule.source] for own in covers for rule in rules.rules if _reads_age(rule)}
    step = constant(dt) if dt else sympy.S.One
    gains: dict[Any, list[Any]] = {cover: [] for own in covers for cover in own}
    losses: dict[Any, list[Any]] = {cover: [] for cover in gains}
    hazards: dict[Any, list[Any]] = {cover: [] for cover in gains}  # The losses of one cell, at its age.
    for rule in rules.rules:
        attempts = [
            OverAges(rate * at_age(own[rule.source])) if _reads_age(rule) else rate * own[rule.source]
            for rate, own in zip(rates[rule], covers, strict=True)
        ]
        partner = rule.partner
        found = sympy.Add(*(own[partner.source] for own in covers)) if partner else 1
        for own, rate, made in zip(covers, rates[rule], attempts, strict=True):
            if rule.source != rule.target:
                hazards[own[rule.source]].append(step * rate * found)
                losses[own[rule.source]].append(step * made * found)
                gains[own[rule.target]].append(step * made * found)
        for own, made in product(covers, attempts):
            if partner and partner.source != partner.target:
                hazards[own[partner.source]].append(made)
                losses[own[partner.source]].append(made * own[partner.source])
                gains[own[partner.target]].append(made * own[partner.source])
    changes, definitions = {}, {}
    for cover, gained in gains.items():
        if cover not in aging:
            changes[cover] = sympy.Add(cover if dt else 0, *gained, *(-each for each in losses[cover]))
            continue
        lost = sympy.Add(*(-each * at_age(cover) for each in hazards[cover]))
        if dt:
            changes[at_age(cover, f"age + {dt:g}")] = at_age(cover) + lost
            changes[at_age(cover, "0")] = sympy.Add(*gained)
        else:
            changes[at_age(cover)] = lost
            definitions[at_age(cover, "0")] = sympy.Add(*gained)
        definitions[cover] = OverAges(at_age(cover))
    return changes, definitions


def _reads_age(rule: Rule) -> bool:
    return AGE in variables(rule.rate)
