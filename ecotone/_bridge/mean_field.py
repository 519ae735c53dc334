"""The mean field of a cell model: its equations when every cell's neighbors are the whole landscape.

Each `near(s)` becomes `cover(s)`, and a transition moves cover from its source to its target at its
rate times the source's cover. Mixing does not move the ground, so where the rates use layers, each
stratum of the habitat has its own shares. A moving layer swaps cells between the strata.
The second cell of a two-cell transition lies in any stratum, and a rate with `count` is averaged over its neighbors.

In a step of an automaton, a transition moves `dt` times as much, and all of them go by the shares before the step.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import sympy
from sympy.core.parameters import distribute

from abm.errors import Unsupported, blame
from abm.fire.regime import BARRIERS
from abm.model import BURNED, UNSUITABLE, parameter_values
from abm.rates.arithmetic import evaluate
from abm.rates.parse import parse
from abm.rates.tree import Age, Name, Signal
from abm.rules import Rule, Rules
from abm.space import OPEN, Layer, apportion
from ecotone._bridge import counting
from ecotone._bridge.bound import Bound
from ecotone._bridge.fire import is_sheltered
from ecotone._bridge.strata import Strata, stratify
from ecotone._bridge.symbolic import constant, filled
from meanfield import Flow, Map, System

_RateOf = Callable[[Rule, int, dict[str, float]], Any]  # A rule's mean rate in a stratum, with these layers.


@dataclass(frozen=True)
class MeanField:
    flow: Flow  # Its states are shares of the landscape: all the model's states in one stratum, then in the next.
    states: tuple[str, ...]
    strata: list[dict[str, float]]  # The layers' values in each.
    caveat: str  # How it falls short of the true mixed limit, if it does.
    map: Map | None = field(default=None, kw_only=True)  # An automaton's. The flow is its limit for short steps.
    labels: np.ndarray | None = field(default=None, kw_only=True)  # A map of the strata, if layers tell cells apart.
    # For each layer that another model writes, the parameters that stand for it in the strata.
    written: dict[str, list[str]] = field(default_factory=dict, kw_only=True)
    rates: dict[Rule, list[Any]] = field(default_factory=dict, kw_only=True)  # Each rule's mean rate in each stratum.
    # The rates at which moving layers take cells from a column's stratum to a row's, if they take any.
    exchange: np.ndarray | None = field(default=None, kw_only=True)

    @property
    def system(self) -> System:
        return self.map or self.flow

    def cover(self, rows: np.ndarray) -> np.ndarray:
        """From rows of the flow's states to rows of each of the model's states, with unsuitable last."""
        summed = rows.reshape(len(rows), -1, len(self.states)).sum(axis=1)
        return np.column_stack([summed, np.round(1 - summed.sum(axis=1), 9).clip(0)])


def derive(
    bound: Bound,
    most_strata: int,
    *,
    free: Collection[str] = (),
    whole_cells: bool = False,
    masks: Collection[str] = (),
    average: counting.Average = counting.summed,
) -> MeanField:
    """The `free` parameters stay symbols. With `whole_cells`, the start is rounded as the lattice's is.

    Strata also differ by whether each of the layers named in `masks` is above 1/2. `average` takes the mean of what
    is not linear in a `count`.
    """
    model, space = bound.model, bound.space
    strata = _strata(bound, most_strata, masks)
    rules = bound.rebound(free)
    numbers = {name: value for name, value in parameter_values(model).items() if not isinstance(value, str)}
    suffixes = [f"[{index}]" for index in range(len(strata.values))] if len(strata.values) > 1 else [""]
    written = {name: [name + suffix for suffix in suffixes] for name in _written(bound)}
    symbols = [[sympy.Symbol(state + suffix) for state in rules.states] for suffix in suffixes]
    sizes = strata.census[:, : OPEN + 1].sum(axis=1) / space.area
    fixed = {name: numbers[name] for name in numbers.keys() - set(free)}
    left = 1 - filled(parse(str(model.destroyed)), fixed, {})
    with distribute(False):  # Or every rate would spell out the sum over the strata.
        cover = {state: sympy.Add(*each) for state, each in zip(rules.states, zip(*symbols, strict=True), strict=True)}
        cover[UNSUITABLE] = 1 - left * constant(space.habitat / space.area)

        def rate_of(rule: Rule, stratum: int, layers: dict[str, float]) -> Any:
            with blame(rule.label):
                rate = filled(rule.rate, layers, cover, space.geometry, rule.partner and rule.partner.share, average)
            return rate.xreplace({sympy.Symbol(layer): sympy.Symbol(each[stratum]) for layer, each in written.items()})

        rates = {rule: [rate_of(rule, *each) for each in enumerate(strata.values)] for rule in rules.rules}
        equations = _equations(rules, strata, symbols, rates, sizes * space.area)
        steps = _next_shares(bound, rules, strata, symbols, rate_of, sizes * space.area) if bound.dt else None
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
        {name: numbers[name] for name in free}
        | changing_parameters(rules)
        | {name: 0.0 for names in written.values() for name in names},
        shares={tuple(map(str, own)): left * constant(float(size)) for own, size in zip(symbols, sizes, strict=True)},
        start=dict(zip(equations, (start.ravel() / space.area).tolist(), strict=True)),
        fuel=fuel,
    )
    moving = ", and their motion is taken as a random exchange between these" if strata.exchange.any() else ""
    caveat = f"The mean field is approximate: the layers are sorted into {len(sizes)} strata{moving}."
    stepped = None
    if steps:
        switches = {BURNED: 0.0} if _follows_burned(bound) else {}
        stepped = Map(steps, {**flow.parameters, **switches}, shares=flow.shares, start=flow.start)
    caveat = "" if strata.exact else caveat
    return MeanField(
        flow,
        rules.states,
        strata.values,
        caveat,
        map=stepped,
        labels=strata.labels,
        written=written,
        rates=rates,
        exchange=strata.exchange / (sizes * space.area) if moving else None,
    )


def changing_parameters(rules: Rules) -> dict[str, float]:
    """The time, each driver and the age are parameters of the equations, if rates read them. Here is their start."""
    start = rules.forcing.calm().at(0.0)
    return {str(each): float(start.get(each, 0.0)) for each in rules.variables if isinstance(each, Signal | Age)}


def refuse_stepped_pairs(rules: Rules) -> None:
    if rules.has_pairs:
        raise Unsupported(
            "an automaton has no two-cell transitions, since two cells could claim the same partner in one step. "
            "Leave out dt and use the exact engine."
        )


def _written(bound: Bound) -> list[str]:
    return [name for name, layer in bound.space.layers.items() if layer.ceiling is not None]


def _follows_burned(bound: Bound) -> bool:
    """Whether its map has the parameter `burned`, which holds for all the ground that a fire sweeps."""
    return bool(bound.dt and bound.fire and not bound.fire.spreads and BURNED in bound.space.layers)


def _strata(bound: Bound, most: int, masks: Collection[str]) -> Strata:
    """A layer that another model writes has no value in them."""
    space, written, fixed = bound.space, _written(bound), {BURNED: 0.0} if _follows_burned(bound) else {}
    masks = (*masks, *BARRIERS) if bound.fire and not bound.fire.spreads else masks
    # Halfway, cells are told apart by the layers that matter only after a fire, and by those that do only before.
    halfway = {name: Layer(np.full(space.shape, 0.5)) for name in (*fixed, *written)}
    strata = stratify(
        bound.rules, replace(space, layers={**space.layers, **halfway}) if halfway else space, most, masks
    )
    kept = ({name: value for name, value in layers.items() if name not in written} for layers in strata.values)
    return strata._replace(values=[layers | fixed for layers in kept])


def _next_shares(
    bound: Bound, rules: Rules, strata: Strata, symbols: list[list[Any]], rate_of: _RateOf, cells: np.ndarray
) -> dict[str, Any]:
    """After a step of an automaton. Layers move between the steps."""
    assert bound.dt
    refuse_stepped_pairs(rules)
    equations: dict[str, Any] = {}
    mixing = _mixing(strata.exchange / cells, bound.dt)
    for index, (own, layers, weights) in enumerate(zip(symbols, strata.values, mixing, strict=True)):
        if _follows_burned(bound) and not is_sheltered(layers):
            layers = {name: value for name, value in layers.items() if name != BURNED}
        shares = [
            sympy.Add(*(constant(float(weights[other])) * symbols[other][state] for other in np.flatnonzero(weights)))
            for state in range(len(own))
        ]
        terms = [[share] for share in shares]
        for rule in rules.rules:
            moved = constant(bound.dt) * rate_of(rule, index, layers) * shares[rule.source]
            terms[rule.source].append(-moved)
            terms[rule.target].append(moved)
        equations |= {symbol.name: sympy.Add(*parts) for symbol, parts in zip(own, terms, strict=True)}
    return equations


def _mixing(rates: np.ndarray, dt: float) -> np.ndarray:
    """The share of each column's stratum that lies in each row's after a time, if its cells go there at these rates."""
    change = dt * (rates - np.diag(rates.sum(axis=0)))
    jumps = max(1, math.ceil(-change.min() - 1e-9))  # No jump takes more out of a stratum than it has.
    return np.linalg.matrix_power(np.eye(len(rates)) + change / jumps, jumps).clip(0)


def _equations(
    rules: Rules, strata: Strata, symbols: list[list[Any]], rates: dict[Rule, list[Any]], cells: np.ndarray
) -> dict[str, Any]:
    equations: dict[str, Any] = {}
    # For each rule and stratum, how often its cells change or, with two cells, draw a partner.
    attempts = [
        [rate * own[rule.source] for rate, own in zip(rates[rule], symbols, strict=True)] for rule in rules.rules
    ]
    for index, own in enumerate(symbols):
        terms: list[list[Any]] = [[] for _ in own]
        for rule, made in zip(rules.rules, attempts, strict=True):
            flux = made[index]
            if partner := rule.partner:
                flux *= sympy.Add(*(each[partner.source] for each in symbols))
                drawn = sympy.Add(*made) * own[partner.source]
                terms[partner.source].append(-drawn)
                terms[partner.target].append(drawn)
            terms[rule.source].append(-flux)
            terms[rule.target].append(flux)
        for other in np.flatnonzero(swaps := strata.exchange[index]):
            for state, parts in enumerate(terms):
                parts.append(constant(float(swaps[other] / cells[other])) * symbols[other][state])
                parts.append(-constant(float(swaps[other] / cells[index])) * own[state])
        equations |= {symbol.name: sympy.Add(*parts) for symbol, parts in zip(own, terms, strict=True)}
    return equations
