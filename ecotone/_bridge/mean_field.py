"""The mean field of a cell model: its equations when every cell's neighbors are the whole landscape.

Each `near(s)` becomes `cover(s)`, and a transition moves cover from its source to its target at its
rate times the source's cover. Mixing does not move the ground, so where the rates use fixed layers,
each stratum of the habitat has its own shares. A moving layer is averaged over, as if it were fast.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import sympy

from abm.model import UNSUITABLE
from abm.rates.arithmetic import simplify
from abm.rates.tree import Name, Number, Rate, Variable, variables
from abm.rules import Rules
from abm.space import Space
from ecotone._bridge.strata import starting_counts, stratify
from ecotone._bridge.symbolic import constant, expression
from meanfield import Flow

MAX_STRATA = 32
MAX_MOVING_STRATA = 8


@dataclass(frozen=True)
class MeanField:
    flow: Flow  # Its variables are shares of the landscape: all the states of one stratum, then of the next.
    start: tuple[float, ...]
    strata: int
    unsuitable: float

    def cover(self, states: np.ndarray) -> np.ndarray:
        """From rows of the flow's variables to rows of each state's cover, with unsuitable last."""
        summed = states.reshape(len(states), self.strata, -1).sum(axis=1)
        return np.column_stack([summed, np.full(len(states), self.unsuitable)])


def derive(rules: Rules, space: Space, shares: Sequence[float]) -> MeanField:
    used = [name for name in space.layers if Name(name) in rules.variables]
    fixed, moving = ([name for name in used if bool(space.layers[name].speed) == moves] for moves in (False, True))
    strata: Sequence[tuple[Any, dict[str, float]]] = stratify(space, fixed, MAX_STRATA) if fixed else [(None, {})]
    passing = stratify(space, moving, MAX_MOVING_STRATA) if moving else []
    suffixes = [f"[{index}]" for index in range(len(strata))] if len(strata) > 1 else [""]
    symbols = [[sympy.Symbol(state + suffix) for state in rules.states] for suffix in suffixes]
    unsuitable = 1 - (1 - rules.destroyed) * space.habitat / space.area
    cover = {state: sympy.Add(*column) for state, column in zip(rules.states, zip(*symbols, strict=True), strict=True)}
    cover[UNSUITABLE] = constant(unsuitable)

    def meaning(variable: Variable) -> Any:
        return sympy.Symbol(variable.name) if isinstance(variable, Name) else cover[variable.state]

    def averaged(rate: Rate, layers: dict[str, float]) -> Any:
        if not any(Name(name) in variables(rate) for name in moving):
            return expression(simplify(rate, partial(_fill, layers)), meaning)
        total = sum(len(members) for members, _ in passing)
        parts = ((len(members) / total, simplify(rate, partial(_fill, layers | each))) for members, each in passing)
        return sympy.Add(*(constant(weight) * expression(part, meaning) for weight, part in parts))

    equations: dict[str, Any] = {}
    for own, (_, layers) in zip(symbols, strata, strict=True):
        terms: list[list[Any]] = [[] for _ in own]
        for rule in rules.rules:
            flux = averaged(rule.rate, layers) * own[rule.source]
            terms[rule.source].append(-flux)
            terms[rule.target].append(flux)
        equations |= {symbol.name: sympy.Add(*parts) for symbol, parts in zip(own, terms, strict=True)}
    counts = np.concatenate([starting_counts(space, members, shares) for members, _ in strata])
    return MeanField(Flow(equations), tuple(counts * (1 - rules.destroyed) / space.area), len(strata), unsuitable)


def _fill(layers: dict[str, float], variable: Variable) -> Rate:
    return Number(layers[variable.name]) if isinstance(variable, Name) and variable.name in layers else variable
