"""Roughly how fast the cells of a model change, if all were mixed and each layer at its mean."""

from collections.abc import Mapping

import numpy as np

from abm.events import Convert
from abm.rates.arithmetic import evaluate
from abm.rates.tree import AGE
from ecotone._bridge import rhythm
from ecotone._bridge.bound import Bound
from ecotone._bridge.sojourn import Ages
from ecotone._bridge.stages import net_changes

_MOMENTS, _AGES = 128, 200


def rates(bound: Bound, covers: Mapping[str, float]) -> list[float]:
    """Each rule's, as a mean over the run's time and over the ages of the cells in its source state."""
    rules, known = bound.rules, bound.typical(covers)
    if not (rules.signals or rules.reads_age):
        return [evaluate(rule.rate, known) for rule in rules.rules]
    ages = Ages([], bound.model.time, _AGES)
    known |= {signal: values[:, None] for signal, values in rhythm.moments(bound, _MOMENTS).items()}
    known[AGE] = ages.middles
    by_age = [
        np.nan_to_num(evaluate(rule.rate, known) * np.ones((1, _AGES)), posinf=1e100).mean(axis=0)
        for rule in rules.rules
    ]
    leaving = np.zeros((len(rules.states), _AGES))
    for rule, rate in zip(rules.rules, by_age, strict=True):
        if rule.source != rule.target:
            leaving[rule.source] += rate * (known[rule.partner.share] if rule.partner else 1)
    return [float(rate @ ages.shares(leaving[rule.source])) for rule, rate in zip(rules.rules, by_age, strict=True)]


def fluxes(bound: Bound, covers: Mapping[str, float]) -> np.ndarray:
    """How often each rule takes effect, for a cell of the landscape."""
    amounts, rules = [covers[state] for state in bound.rules.states], bound.rules.rules
    cells = [amounts[rule.source] * (amounts[rule.partner.source] if rule.partner else 1) for rule in rules]
    return np.nan_to_num(rates(bound, covers)) * cells


def flux(bound: Bound, covers: Mapping[str, float]) -> float:
    """The share of all cells that change in a unit of time. A hop is no change."""
    return float(fluxes(bound, covers) @ [len(net_changes(rule)) for rule in bound.rules.rules])


def loss(bound: Bound, state: int, covers: Mapping[str, float]) -> float:
    """The rate at which a cell of the state is lost to it, also by events that repeat. A hop is no loss."""
    total, states = 0.0, bound.rules.states
    for rule, rate in zip(bound.rules.rules, rates(bound, covers), strict=True):
        if lost := sum(old == state for old, _ in net_changes(rule)):
            other = rule.partner and (rule.partner.source if rule.source == state else rule.source)
            total += lost * rate * (1 if other is None else covers[states[other]])
    for event in bound.events:
        if isinstance(event.action, Convert) and state in event.action.sources:
            total += event.action.share * event.cells.sum() / bound.space.habitat / event.times.every
    return total
