"""What a cell model's transitions say of how a state spreads. Its `stages` are the states that die out with it."""

from collections.abc import Collection

from abm.rates.tree import Name, Near, variables
from ecotone._bridge.bound import Bound
from ecotone._bridge.stages import life_stages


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
        rule.target in stages or each.state in (states[stage] for stage in stages)
        for rule in bound.rules.rules
        for each in variables(rule.rate)
        if isinstance(each, Near)
    )


def trail(bound: Bound, stages: Collection[int]) -> set[int]:
    """The states that it leaves behind and cannot take. One that displaces it is no trail."""
    states, ground = bound.rules.states, _ground(bound, stages)
    return {
        rule.target
        for rule in bound.rules.rules
        if rule.source in stages
        and rule.target not in {*stages, *ground}
        and all(isinstance(each, Name) or each.state != states[rule.target] for each in variables(rule.rate))
    }


def burns_out(bound: Bound, stages: Collection[int]) -> bool:
    """Whether it leaves a trail, and no cell that it has left can ever be taken again."""
    steps = {(rule.source, rule.target) for rule in bound.rules.rules}
    if fire := bound.fire:
        states = bound.rules.states
        steps |= {(at, states.index(each)) for at, each in enumerate(fire.becomes) if fire.survival[at] < 1}
    left = {target for source, target in steps if source in stages and target not in stages}
    for _ in bound.rules.states:
        left |= {target for source, target in steps if source in left}
    return bool(trail(bound, stages)) and not left & _ground(bound, stages)


def _ground(bound: Bound, stages: Collection[int]) -> set[int]:
    return {rule.source for rule in bound.rules.rules if rule.target in stages and rule.source not in stages}
