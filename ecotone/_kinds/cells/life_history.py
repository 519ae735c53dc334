"""What a cell model's transitions say of how a state spreads. Its `stages` are the states that die out with it."""

from collections.abc import Collection

from abm.rates.tree import Cover, Near, variables
from abm.rules import Rule
from ecotone._bridge.bound import Bound
from ecotone._bridge.stages import all_rules, disturbances, life_stages, net_changes


def origin(bound: Bound, state: int) -> int:
    """The state itself, unless it only comes of another that lives without it, as the recovered do of the infected."""
    for other in reversed(life_stages(bound, state) or ()):
        if other != state and (stages := life_stages(bound, other)) and state not in stages:
            return origin(bound, other)
    return state


def is_mixed(bound: Bound, stages: Collection[int]) -> bool:
    """Whether it arrives everywhere alike, and no rate asks where it is. The other states may have their patches."""
    states = bound.rules.states
    return not any(
        any(new in stages for _, new in net_changes(rule))
        or each.state in (states[stage] for stage in stages)
        or (rule.partner and rule.source in stages)
        for rule in all_rules(bound)
        for each in variables(rule.hazard)
        if isinstance(each, Near) and net_changes(rule)
    )


def trail(bound: Bound, stages: Collection[int]) -> set[int]:
    """The states that it leaves behind and cannot take. One that displaces it is no trail."""
    states, ground = bound.rules.states, _ground(bound, stages)
    return {
        new
        for rule in all_rules(bound)
        for old, new in net_changes(rule)
        if old in stages and new not in {*stages, *ground} and states[new] not in _involved(rule, states)
    }


def burns_out(bound: Bound, stages: Collection[int]) -> bool:
    """Whether it leaves a trail, and no cell that it has left can ever be taken again."""
    steps = _steps(bound) | disturbances(bound)
    left = {target for source, target in steps if source in stages and target not in stages}
    for _ in bound.rules.states:
        left |= {target for source, target in steps if source in left}
    return bool(trail(bound, stages)) and not left & _ground(bound, stages)


def _steps(bound: Bound) -> set[tuple[int, int]]:
    return {step for rule in all_rules(bound) for step in net_changes(rule)}


def _ground(bound: Bound, stages: Collection[int]) -> set[int]:
    return {old for old, new in _steps(bound) if new in stages and old not in stages}


def _involved(rule: Rule, states: tuple[str, ...]) -> set[str]:
    return {states[rule.source], *(each.state for each in variables(rule.hazard) if isinstance(each, Near | Cover))}
