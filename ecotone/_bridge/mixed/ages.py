"""What a life cycle comes to at each age, as expressions."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from abm.individuals.plants.model import Ages, LifeCycle
from abm.parameters import assign, elements
from ecotone._bridge.bound import among
from ecotone._bridge.symbolic import constant

_FIELDS = {  # Each list of factors, and what it multiplies.
    "juvenile_survival_by_age": "survival",
    "adult_survival_by_age": "survival",
    "fecundity_by_age": "fecundity",
    "fecundity_by_height": "fecundity",
    "attack_by_height": "attack",
}
_FIRST_MARK = 2  # A list multiplies by 1 or 0 at the ages that it is not about.


def factors(model: LifeCycle, varied: Collection[str], least: int = 0) -> Ages:
    """For at `least` so many ages. A list of which an item is `varied` has symbols, and the others numbers."""
    items = {each.name: list(elements(each)) for each in model.parameters if each.name in _FIELDS}
    free = [name for name in _FIELDS if any(among(item, varied) for item in items[name])]
    fixed = _with(model, dict.fromkeys(free, 1))
    # With marks for its values, a list shows which of its items holds at each age.
    marked = {
        name: _with(model, dict.fromkeys(_FIELDS, 1) | {name: [_FIRST_MARK + at for at in range(len(items[name]))]})
        for name in free
    }
    ages = np.arange(max(least, *(len(each.survival) for each in (fixed, *marked.values()))))
    found = {
        field: np.array([constant(each) for each in getattr(fixed, field).take(ages, mode="clip").tolist()])
        for field in _FIELDS.values()
    }
    for name, marks in marked.items():
        meanings = np.array([sympy.S.Zero, sympy.S.One, *map(sympy.Symbol, items[name])])
        found[_FIELDS[name]] *= meanings[getattr(marks, _FIELDS[name]).take(ages, mode="clip").astype(int)]
    return Ages(**found, maturity=fixed.maturity)


def _with(model: LifeCycle, settings: dict[str, Any]) -> Ages:
    return replace(model, parameters=assign(model.parameters, settings)).ages
