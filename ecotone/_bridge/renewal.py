"""The mean field of a model with ages, where it rests.

There each state has a settled spread of ages, and each rule acts at its mean over that spread. The flow with those
mean rates rests just where the equations by age do, and a rare state grows in it just if it does in those: both ask
whether a cell replaces itself in its lifetime. It says nothing of the way there, or of cycles.
"""

import copy
from collections.abc import Mapping

import numpy as np

import meanfield
from abm.errors import Unsupported
from abm.rates.tree import AGE, variables
from ecotone._bridge.bound import Bound
from ecotone._bridge.mean_field import MeanField
from ecotone._bridge.sojourn import Ages
from ecotone._bridge.symbolic import with_numbers

_CLASSES = 8000
_MOST_PASSES = 100
_NUDGE, _TRACE = 1e-5, 1e-14


def require_rest(bound: Bound) -> None:
    """Refuse a model with ages that has no such flow."""
    obstacles = {
        "an automaton's steps": bound.dt,
        "fire": bound.fire,
        "a moving layer": any(layer.speed for layer in bound.space.layers.values()),
    }
    for what in (what for what, present in obstacles.items() if present):
        raise Unsupported(f"the equilibria of a model with ages are not known under {what}.")


class Renewal:
    """Its unknowns are those of the derived flow, and its parameters those of the `bound`."""

    def __init__(self, derived: MeanField) -> None:
        self._derived, self._rules = derived, list(derived.rates)
        flow, self._strata = derived.flow, len(derived.strata)
        self._aging = [number for number, rule in enumerate(self._rules) if AGE in variables(rule.rate)]
        self._steady = [number for number in range(len(self._rules)) if number not in self._aging]
        aging = [self._rules[number] for number in self._aging]
        drawn = {rule.partner.source for rule in aging if rule.partner}
        self._is_circular = not drawn.isdisjoint(rule.source for rule in aging)
        known = {**flow.parameters, **dict.fromkeys(flow.states, 0.0)}
        self._of_aging, self._of_steady = (self._compiled(each, known) for each in (self._aging, self._steady))
        self._ages = Ages([], 1, 2)

    def fit(self, bound: Bound, parameters: Mapping[str, float]) -> "Renewal":
        """For a model that differs from the derived one by these parameters."""
        fitted = copy.copy(self)
        rates = [with_numbers(rule.rate, layers) for rule in bound.rules.rules for layers in self._derived.strata]
        fitted._ages = Ages(rates, bound.model.time, _CLASSES)
        fitted._of_steady = self._of_steady.with_parameters(parameters)
        fitted._of_aging = self._of_aging.with_parameters({**parameters, str(AGE): fitted._ages.middles})
        return fitted

    def __call__(self, unknowns: np.ndarray) -> np.ndarray:
        shares = unknowns.reshape(self._strata, -1)
        change = np.zeros(shares.shape)
        for rule, rate in zip(self._rules, self._mean_rates(shares), strict=True):
            attempts = flux = np.where(shares[:, rule.source] > 0, rate * shares[:, rule.source], 0)
            if partner := rule.partner:
                flux, drawn = attempts * shares[:, partner.source].sum(), attempts.sum() * shares[:, partner.source]
                change[:, partner.source] -= drawn
                change[:, partner.target] += drawn
            change[:, rule.source] -= flux
            change[:, rule.target] += flux
        return change.ravel()

    def jacobian(self, unknowns: np.ndarray) -> np.ndarray:
        """By differences. Where an unknown is 0, they are those from above."""
        columns = []
        for own, direction in zip(unknowns, np.eye(len(unknowns)), strict=True):
            low, high = (-_NUDGE * own, _NUDGE * own) if own else (0, _TRACE)
            columns.append((self(unknowns + high * direction) - self(unknowns + low * direction)) / (high - low))
        return np.transpose(columns)

    def _mean_rates(self, shares: np.ndarray) -> np.ndarray:
        """By rule and stratum. How often a cell is drawn as a partner may itself depend on the ages of others."""
        known = dict(zip(self._derived.flow.states, shares.ravel(), strict=True))
        means = np.zeros((len(self._rules), self._strata))
        means[self._steady] = self._evaluated(self._of_steady, known)
        by_age = dict(zip(self._aging, self._evaluated(self._of_aging, known, len(self._ages.middles)), strict=True))
        for _ in range(_MOST_PASSES):
            before = means.copy()
            for state in {self._rules[number].source for number in self._aging}:
                spread = np.array(list(map(self._ages.shares, self._leaving(state, shares, means, by_age))))
                for number in (number for number in self._aging if self._rules[number].source == state):
                    means[number] = np.where(spread > 0, spread * by_age[number], 0).sum(axis=1)
            if not self._is_circular or np.allclose(means, before, 1e-12, 0):
                break
        return means

    def _leaving(self, state: int, shares: np.ndarray, means: np.ndarray, by_age: dict[int, np.ndarray]) -> np.ndarray:
        """By stratum and age."""
        total = np.zeros((self._strata, len(self._ages.middles)))
        for number, rule in enumerate(self._rules):
            if rule.source == state != rule.target:
                rate = by_age.get(number, means[number][:, None])
                total += rate * (shares[:, rule.partner.source].sum() if rule.partner else 1)
            if rule.partner and rule.partner.source == state != rule.partner.target:
                total += means[number] @ shares[:, rule.source]
        return total

    def _compiled(self, numbers: list[int], known: Mapping[str, float]) -> meanfield.Flow:
        """A system that only serves to work the rates out, with the states among its parameters."""
        rates = [rate for number in numbers for rate in self._derived.rates[self._rules[number]]]
        return meanfield.Flow({f"rate {place}": rate for place, rate in enumerate(rates)}, known)

    def _evaluated(self, rates: meanfield.Flow, known: Mapping[str, float], *ages: int) -> np.ndarray:
        if not rates.states:
            return np.empty((0, self._strata, *ages))
        with np.errstate(all="ignore"):
            return rates.with_parameters(known)(np.zeros((len(rates.states), *ages))).reshape(-1, self._strata, *ages)
