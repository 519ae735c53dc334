"""The mean field of a cell model: its equations when every cell's neighbors are the whole landscape.

Each `near(s)` becomes `cover(s)`, and a transition moves cover from its source to its target at its
rate times the source's cover. Mixing does not move the ground, so where the rates use layers, each
stratum of the habitat has its own shares. A moving layer swaps cells between the strata.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from sympy.core.parameters import distribute

from abm.fire.regime import BARRIERS
from abm.model import UNSUITABLE, parameter_values
from abm.rates.arithmetic import evaluate
from abm.rates.parse import parse
from abm.rates.tree import Name
from abm.rules import Rules, bind
from abm.space import OPEN, apportion
from ecotone._bridge.bound import Bound
from ecotone._bridge.strata import Strata, stratify
from ecotone._bridge.symbolic import constant, filled
from meanfield import Flow


@dataclass(frozen=True)
class MeanField:
    flow: Flow  # Its states are shares of the landscape: all the model's states in one stratum, then in the next.
    states: tuple[str, ...]
    strata: list[dict[str, float]]  # The layers' values in each.
    caveat: str  # How it falls short of the true mixed limit, if it does.

    def cover(self, rows: np.ndarray) -> np.ndarray:
        """From rows of the flow's states to rows of each of the model's states, with unsuitable last."""
        summed = rows.reshape(len(rows), -1, len(self.states)).sum(axis=1)
        return np.column_stack([summed, np.round(1 - summed.sum(axis=1), 9).clip(0)])


def derive(bound: Bound, most_strata: int, *, free: Collection[str] = (), whole_cells: bool = False) -> MeanField:
    """The `free` parameters stay symbols. With `whole_cells`, the start is rounded as the lattice's is."""
    model, space, fire = bound.model, bound.space, bound.fire
    strata = stratify(bound.rules, space, most_strata, BARRIERS if fire and not fire.spreads else ())
    rules = bind(model, "global", space.layers, free, spare=space.layers)
    numbers = {name: value for name, value in parameter_values(model).items() if not isinstance(value, str)}
    suffixes = [f"[{index}]" for index in range(len(strata.values))] if len(strata.values) > 1 else [""]
    symbols = [[sympy.Symbol(state + suffix) for state in rules.states] for suffix in suffixes]
    sizes = strata.census[:, : OPEN + 1].sum(axis=1) / space.area
    fixed = {name: numbers[name] for name in numbers.keys() - set(free)}
    left = 1 - filled(parse(str(model.destroyed)), fixed, {})
    with distribute(False):  # Or every rate would spell out the sum over the strata.
        cover = {state: sympy.Add(*each) for state, each in zip(rules.states, zip(*symbols, strict=True), strict=True)}
        cover[UNSUITABLE] = 1 - left * constant(space.habitat / space.area)
        equations = _equations(rules, strata, symbols, cover, sizes * space.area)
    shares = np.array(bound.shares)
    if whole_cells and (dealt := round(space.census[OPEN] * (1 - rules.destroyed))):
        shares = apportion(shares.tolist(), dealt) / dealt
    start = (strata.census[:, : len(shares)] + np.outer(strata.census[:, OPEN], shares)) * (1 - rules.destroyed)
    for row, layers in zip(start, strata.values, strict=True):
        for state, where in bound.rules.excluded:
            if evaluate(where, {Name(name): layers.get(name, 0) for name in space.layers}) >= 1:
                row[0], row[state] = row[0] + row[state], 0
    fuel = {
        state + suffix: filled(parse(model.fuel[state]), fixed, {})
        for state, weight in zip(rules.states, rules.fuel, strict=True)
        for suffix in suffixes
        if weight != 1
    }
    flow = Flow(
        equations,
        {name: numbers[name] for name in free},
        shares={tuple(map(str, own)): left * constant(float(size)) for own, size in zip(symbols, sizes, strict=True)},
        start=dict(zip(equations, (start.ravel() / space.area).tolist(), strict=True)),
        fuel=fuel,
    )
    moving = ", and their motion is taken as a random exchange between these" if strata.exchange.any() else ""
    caveat = f"The mean field is approximate: the layers are sorted into {len(sizes)} strata{moving}."
    return MeanField(flow, rules.states, strata.values, "" if strata.exact else caveat)


def _equations(
    rules: Rules, strata: Strata, symbols: list[list[Any]], cover: dict[str, Any], cells: np.ndarray
) -> dict[str, Any]:
    equations: dict[str, Any] = {}
    for index, (own, layers) in enumerate(zip(symbols, strata.values, strict=True)):
        terms: list[list[Any]] = [[] for _ in own]
        for rule in rules.rules:
            flux = filled(rule.rate, layers, cover) * own[rule.source]
            terms[rule.source].append(-flux)
            terms[rule.target].append(flux)
        for other in np.flatnonzero(swaps := strata.exchange[index]):
            for state, parts in enumerate(terms):
                parts.append(constant(float(swaps[other] / cells[other])) * symbols[other][state])
                parts.append(-constant(float(swaps[other] / cells[index])) * own[state])
        equations |= {symbol.name: sympy.Add(*parts) for symbol, parts in zip(own, terms, strict=True)}
    return equations
