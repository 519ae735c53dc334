"""A user's own equations, as a system of `meanfield`."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy
from scipy.sparse.csgraph import connected_components

import meanfield
from abm.errors import InputError, blame
from abm.rates.tree import Variable
from ecotone._bridge.symbolic import expression, with_numbers
from ecotone._scenario.equations import EquationModel, MapModel

_PROBES = 200


def expressions(model: EquationModel, driven: Mapping[str, str]) -> dict[str, Any]:
    """`driven` has the driver that stands for a name, where one does."""
    words = {} if "pi" in model.names else {"pi": math.pi}

    def symbol(name: Variable) -> Any:
        return sympy.Symbol(driven.get(str(name), str(name)))

    found = {}
    for state, formula in model.formulas.items():
        with blame(f"the equation of {state}"):
            found[state] = expression(with_numbers(formula, words), symbol)
            if found[state].has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I):
                raise InputError("it has no finite value. Check its divisors, roots and logarithms.")
    return found


def build(
    model: EquationModel,
    changes: Mapping[str, Any],
    parameters: Mapping[str, float],
    start: Mapping[str, float],
    shares: Mapping[tuple[str, ...], float] | None = None,
) -> meanfield.System:
    kind = meanfield.Map if isinstance(model, MapModel) else meanfield.Flow
    return kind(changes, parameters, start=start, shares=shares or {})


def conserved(model: EquationModel, changes: Mapping[str, Any]) -> list[tuple[str, ...]]:
    """The groups of states whose sum never changes, since each term that one loses, another gains."""
    weights: dict[Any, np.ndarray] = defaultdict(lambda: np.zeros(len(changes)))
    for index, (state, change) in enumerate(changes.items()):
        net = change - sympy.Symbol(state) if isinstance(model, MapModel) else change
        for term, weight in _terms(net).items():
            weights[term][index] = weight
    table = np.reshape(list(weights.values()), (-1, len(changes)))
    labels = connected_components(abs(table.T) @ abs(table) > 0)[1]
    groups = (labels == label for label in np.unique(labels))
    return [
        tuple(np.array(list(changes))[group].tolist())
        for group in groups
        if group.sum() > 1 and (abs(table[:, group].sum(axis=1)) <= 1e-12 * abs(table[:, group]).sum(axis=1)).all()
    ]


def can_turn_negative(system: meanfield.System) -> list[str]:
    """The states that the equations lower even at 0, at some of many amounts of the others."""
    count, generator = len(system.states), np.random.default_rng(0)
    sizes = np.array([system.start[state] or 1.0 for state in system.states])
    found = []
    for index, state in enumerate(system.states):
        points = sizes[:, None] * np.exp(2 * generator.standard_normal((count, _PROBES)))
        points[index] = 0
        for group, total in system.shares.items():
            members = np.isin(system.states, group)
            points[members] *= total / points[members].sum(axis=0)
        if (system(points)[index] < -1e-12 * sizes[index]).any():
            found.append(state)
    return found


def is_periodic_in_a_state(changes: Mapping[str, Any]) -> bool:
    parts = (part for each in changes.values() for part in each.atoms(sympy.sin, sympy.cos, sympy.Mod))
    return any(symbol.name in changes for part in parts for symbol in part.free_symbols)


def _terms(formula: Any) -> dict[Any, float]:
    """Each product, with its number, once the brackets around sums are opened."""
    found: dict[Any, float] = defaultdict(float)
    for term in sympy.Add.make_args(formula):
        if math.prod(len(sympy.Add.make_args(factor)) for factor in sympy.Mul.make_args(term)) > _PROBES:
            parts = {term: 1.0}
        elif (opened := _opened(term)) is None:
            number, rest = term.as_coeff_Mul()
            parts = {rest: float(number)}
        else:
            parts = _terms(opened)
        for part, number in parts.items():
            found[part] += number
    return found


def _opened(term: Any) -> Any | None:
    """A product with its first sum multiplied out, if it has one."""
    factors = list(sympy.Mul.make_args(term))
    if (total := next((each for each in factors if each.is_Add), None)) is None:
        return None
    factors.remove(total)
    return sympy.Add(*(sympy.Mul(each, *factors) for each in total.args))
