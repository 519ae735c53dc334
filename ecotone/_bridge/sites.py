"""Cells at sites, which are strata or the nodes of a network, and their rules' mean rates in numbers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from abm.errors import blame
from abm.model import BURNED, UNSUITABLE
from abm.rates.arithmetic import evaluate
from abm.rates.tree import Cover, Name, Near, Rate, Variable
from abm.rules import Rule, Rules
from ecotone._bridge.fire import exposed

Known = dict[Variable, Any]  # Each is a number or has one for each site. The ages are a column.


class Draws(NamedTuple):
    """How a rule acts at each site. Its hazard is `rate` times the chance that the partner is `found`.

    `pressure` turns how often each site's cells draw into the hazard at each site's cells, as partners.
    """

    rate: Any
    found: Any = 1.0
    pressure: Callable[[np.ndarray], np.ndarray] | None = None


class Sites(ABC):
    """Shares are by state and site, and `weight` times their sum over the sites is the cover.

    Cells go from the site of a column to that of a row at the rates in `exchange`, if there is any.
    """

    start: np.ndarray
    weight: float
    layers: Mapping[str, np.ndarray]
    exchange: np.ndarray | None = None

    def adopt(self, rules: Rules) -> None:
        self.rules, self._read = rules, [each for each in rules.variables if isinstance(each, Near | Cover)]
        self._drawing = []
        for rule in rules.rules:
            with blame(rule.label):
                self._drawing.append(self._prepared(rule))

    def covers(self, shares: np.ndarray) -> np.ndarray:
        return self.weight * shares.reshape(self.start.shape).sum(axis=1)

    def known(self, shares: np.ndarray, signals: Mapping[Variable, Any], burned: float = 0.0) -> Known:
        """All that the rates read, but for the age. `burned` holds for the sites that fire can reach."""
        known: Known = {Name(name): each for name, each in self.layers.items()}
        if burned:
            known[Name(BURNED)] = burned * exposed(self.layers)
        return {**known, **signals, **self._surroundings(shares)}

    def change(self, values: np.ndarray, signals: Mapping[Variable, Any], burned: float = 0.0) -> np.ndarray:
        """The rates of change of the shares, in a flat array, if no rate reads the age."""
        shares = values.reshape(self.start.shape)
        known, change = self.known(shares, signals, burned), np.zeros(shares.shape)
        for number, rule in enumerate(self.rules.rules):
            draws = self.draws(number, known)
            flux = np.where(shares[rule.source] > 0, draws.rate * shares[rule.source], 0)
            if rule.partner and draws.pressure:
                drawn, flux = draws.pressure(flux) * shares[rule.partner.source], flux * draws.found
                change[rule.partner.source] -= drawn
                change[rule.partner.target] += drawn
            change[rule.source] -= flux
            change[rule.target] += flux
        return change.ravel()

    def draws(self, number: int, known: Known) -> Draws:
        """Of the rule with this number."""
        return self._drawing[number](known)

    @abstractmethod
    def _prepared(self, rule: Rule) -> Callable[[Known], Draws]: ...

    @abstractmethod
    def _surroundings(self, shares: np.ndarray) -> Known: ...


class MixedSites(Sites):
    """Strata of a lattice. `mean` takes the mean of a rule's rate over the neighbors that it counts."""

    weight = 1.0

    def __init__(
        self,
        rules: Rules,
        start: np.ndarray,
        layers: Mapping[str, np.ndarray],
        exchange: np.ndarray | None,
        mean: Callable[[Rule], Rate],
    ) -> None:
        self.start, self.layers, self.exchange, self._mean = start, layers, exchange, mean
        self._unsuitable = max(1 - start.sum(), 0)
        self.adopt(rules)

    def _surroundings(self, shares: np.ndarray) -> Known:
        covers = dict(zip(self.rules.states, shares.sum(axis=1), strict=True)) | {UNSUITABLE: self._unsuitable}
        return {key: covers[each.state] for each in self._read for key in (each, Cover(each.state))}

    def _prepared(self, rule: Rule) -> Callable[[Known], Draws]:
        rate, partner = self._mean(rule), rule.partner
        if partner:
            return lambda known: Draws(evaluate(rate, known), known[partner.share], np.sum)
        return lambda known: Draws(evaluate(rate, known))
