"""The states that come and go with another, as saplings do with trees."""

import numpy as np

from abm.model import BURNED
from abm.rates.arithmetic import evaluate
from abm.rates.tree import Name, Rate, Variable, variables
from ecotone._bridge.bound import Bound

_TRIES = 256


def life_stages(bound: Bound, state: int) -> tuple[int, ...] | None:
    """The state, and those that must be gone too for it to stay away. None if every other state gives rise to it."""
    residents: set[int] = set()
    for other in range(len(bound.rules.states)):
        if other not in residents and state not in (grown := _reached(bound, residents | {other})):
            residents = grown
    return tuple(each for each in range(len(bound.rules.states)) if each not in residents) if residents else None


def _reached(bound: Bound, present: set[int]) -> set[int]:
    """All the states that can appear where only these are."""
    states, fire = bound.rules.states, bound.fire
    while True:
        found = {
            rule.target
            for rule in bound.rules.rules
            if rule.source in present and rule.target not in present and _can_happen(bound, rule.rate, present)
        }
        if fire:
            found |= {states.index(fire.becomes[each]) for each in present if fire.survival[each] < 1}
        if found <= present:
            return present
        present = present | found


def _can_happen(bound: Bound, rate: Rate, present: set[int]) -> bool:
    """Tried at many shares, among them 0 and 1, since a rate may be above 0 only beyond a threshold."""
    generator = np.random.default_rng(0)
    absent = {state for index, state in enumerate(bound.rules.states) if index not in present}

    def tries(variable: Variable) -> np.ndarray:
        shares = generator.uniform(-0.25, 1.25, _TRIES).clip(0, 1)
        if not isinstance(variable, Name):
            return shares * (variable.state not in absent)
        layer = bound.space.on_habitat(variable.name)
        return shares if variable.name == BURNED else layer.min() + shares * np.ptp(layer)

    return bool(np.any(evaluate(rate, {each: tries(each) for each in variables(rate)}) > 0))
