"""The states that come and go with another, as saplings do with trees."""

from collections.abc import Sequence

import numpy as np

from abm.events import Burn, Convert
from abm.model import BURNED
from abm.rates.arithmetic import evaluate
from abm.rates.tree import Age, Call, Cover, Name, Near, Rate, Signal, Variable, replaced, variables
from abm.rules import Rule
from ecotone._bridge import rhythm
from ecotone._bridge.bound import Bound

_TRIES = 256


def life_stages(bound: Bound, state: int) -> tuple[int, ...] | None:
    """The state, and those that must be gone too for it to stay away. None if every other state gives rise to it."""
    residents: set[int] = set()
    rules, struck = list(filter(net_changes, all_rules(bound))), disturbances(bound)
    for other in range(len(bound.rules.states)):
        if other not in residents and state not in (grown := _reached(bound, rules, struck, residents | {other})):
            residents = grown
    return tuple(each for each in range(len(bound.rules.states)) if each not in residents) if residents else None


def all_rules(bound: Bound) -> list[Rule]:
    """With those that hold only once an event has set a parameter."""
    return list(dict.fromkeys(rule for each in rhythm.in_force(bound) for rule in each.rules.rules))


def disturbances(bound: Bound) -> set[tuple[int, int]]:
    """The old and the new state of what fires and events can change."""
    found, states = set(), bound.rules.states
    lit = any(isinstance(event.action, Burn) for event in bound.events)
    for each in rhythm.in_force(bound):
        if fire := each.burning if lit else each.fire:
            found |= {(old, states.index(new)) for old, new in enumerate(fire.becomes) if fire.survival[old] < 1}
    for event in bound.events:
        if isinstance(action := event.action, Convert) and action.share and action.target is not None:
            found |= {(old, action.target) for old in action.sources}
    return found


def net_changes(rule: Rule) -> list[tuple[int, int]]:
    """The old and the new states by which it changes the covers. A hop has none, and a meal on the move has one."""
    olds, news = [old for old, _ in rule.changes], [new for _, new in rule.changes]
    for state in olds[:]:
        if state in news:
            olds.remove(state)
            news.remove(state)
    return list(zip(olds, news, strict=True))


def _reached(bound: Bound, rules: Sequence[Rule], struck: set[tuple[int, int]], present: set[int]) -> set[int]:
    """All the states that can appear where only these are."""
    while True:
        found = {
            new
            for rule in rules
            for _, new in rule.changes
            if rule.source in present and new not in present and _can_happen(bound, rule.hazard, present)
        }
        found |= {new for old, new in struck if old in present}
        if found <= present:
            return present
        present = present | found


def _can_happen(bound: Bound, rate: Rate, present: set[int]) -> bool:
    """Tried at many shares, among them 0 and 1, since a rate may be above 0 only beyond a threshold."""
    generator = np.random.default_rng(0)
    absent = {state for index, state in enumerate(bound.rules.states) if index not in present}
    rate = replaced(rate, _as_switch)

    def tries(variable: Variable) -> np.ndarray:
        shares = generator.uniform(-0.25, 1.25, _TRIES).clip(0, 1)
        match variable:
            case Near(state) | Cover(state):
                return shares * (state not in absent)
            case Age():
                return bound.model.time * shares * 10 ** generator.uniform(-3, 3, _TRIES)
            case Signal():
                return rhythm.moments(bound, _TRIES).get(variable, shares.round())
        layer = bound.space.on_habitat(variable.name)
        return shares if variable == Name(BURNED) else layer.min() + shares * np.ptp(layer)

    return bool(np.any(evaluate(rate, {each: tries(each) for each in variables(rate)}) > 0))


def _as_switch(part: Rate) -> Rate | None:
    """A comparison of times or ages may hold too briefly for any try to meet it, so it is tried both ways."""
    is_comparison = isinstance(part, Call) and part.function in ("<", "<=", "==")
    if is_comparison and all(isinstance(each, Signal | Age) for each in variables(part)):
        return Signal(repr(part))
    return None
