"""The mean rates at the nodes of a network, if each node is in its states independently of the others."""

from collections.abc import Callable
from typing import Any

import numpy as np

from abm.errors import Unsupported
from abm.model import UNSUITABLE
from abm.rates.arithmetic import evaluate
from abm.rates.tree import AGE, Call, Cover, Name, Near, Number, Rate, call, counts_in, degree, replaced, variables
from abm.rules import Partner, Rule
from abm.space import OPEN
from ecotone._bridge.bound import Bound
from ecotone._bridge.node_counts import Counted, chance_of
from ecotone._bridge.sites import Draws, Known, Sites

_EDGE = 1e-6  # The width of a switch on the shares, against what it compares.


class Nodes(Sites):
    """Each starts with the chances `shares`, or as the model does. A destroyed share is taken from every node alike."""

    def __init__(self, bound: Bound, shares: Any = None) -> None:
        rules, space = bound.rules, bound.space
        assert space.network
        self._links, self._is_automaton, self.weight = space.network.links, bool(bound.dt), 1 / space.shape[1]
        self.layers = {name: each.values[0] for name, each in space.layers.items()}
        ground = np.full(space.shape[1], OPEN) if space.ground is None else space.ground[0]
        drawn = np.outer(bound.shares if shares is None else shares, ground == OPEN)
        start = (drawn + (ground == np.arange(len(rules.states))[:, None])) * (1 - rules.destroyed)
        for state, where in rules.excluded:
            moved = start[state] * (evaluate(where, {Name(name): each for name, each in self.layers.items()}) >= 1)
            start[0], start[state] = start[0] + moved, start[state] - moved
        self.start, self._unsuitable = start, 1 - start.sum(axis=0)
        self.adopt(rules)

    def covers(self, shares: np.ndarray) -> np.ndarray:
        return shares.reshape(self.start.shape).mean(axis=1)

    def _surroundings(self, shares: np.ndarray) -> Known:
        named = dict(zip(self.rules.states, shares, strict=True)) | {UNSUITABLE: self._unsuitable}
        known: Known = {}
        for each in self._read:
            own = known[chance_of(each.state)] = named[each.state]
            known[each] = own.mean() if isinstance(each, Cover) else self._links[str(each.neighborhood)].shares @ own
        return known

    def _prepared(self, rule: Rule) -> Callable[[Known], Draws]:
        partner, is_linear = rule.partner, degree(rule.rate, lambda each: isinstance(each, Near)) < 2
        if partner and isinstance(partner.share, Near) and counts_in(rule.rate):
            return self._by_link(rule.rate, partner.share)
        rate = rule.rate if self._is_automaton else replaced(rule.rate, _softened)
        if counts_in(rate) and not is_linear:
            counted = Counted(rate, self._links, np.arange(self.start.shape[1]))
            return lambda known: self._with_partner(counted.mean(known), partner, known)
        rate = replaced(rate, _unrounded)
        return lambda known: self._with_partner(evaluate(rate, known), partner, known)

    def _with_partner(self, rate: Any, partner: Partner | None, known: Known) -> Draws:
        if not partner:
            return Draws(rate)
        if isinstance(partner.share, Near):
            weights = self._links[str(partner.share.neighborhood)].shares
            return Draws(rate, known[partner.share], lambda attempts: attempts @ weights)
        # Any node may be drawn, but one that draws itself does nothing.
        own = known[chance_of(partner.share.state)]
        return Draws(rate, self.weight * (own.sum() - own), lambda attempts: self.weight * (attempts.sum() - attempts))

    def _by_link(self, rate: Rate, drawn: Near) -> Callable[[Known], Draws]:
        """The partner is among the neighbors that are counted, and its state is known."""
        if AGE in variables(rate):
            raise Unsupported(
                "on a network, the mean field cannot follow a rate of two cells that reads both age and count. "
                "Write near in place of count."
            )
        links, nodes = self._links[str(drawn.neighborhood)].shares.tocoo(), self.start.shape[1]
        counted = Counted(rate, self._links, links.row, links.col, drawn.state)

        def draws(known: Known) -> Draws:
            along = links.data * counted.mean(known)
            found = np.bincount(links.row, along * known[chance_of(drawn.state)][links.col], nodes)
            return Draws(1.0, found, lambda attempts: np.bincount(links.col, along * attempts[links.row], nodes))

        return draws


def _unrounded(part: Rate) -> Rate | None:
    """The mean of a count need not be whole."""
    return call("*", *part.arguments) if isinstance(part, Call) and part.function == "count" else None


def _softened(part: Rate) -> Rate | None:
    """A switch on the shares becomes a steep ramp. Or a solver would flip it for ever where both sides lead to it."""
    if not isinstance(part, Call) or part.function not in ("<", "<=") or counts_in(part):
        return None
    if not any(isinstance(each, Near | Cover) for each in variables(part)) or AGE in variables(part):
        return None
    low, high = part.arguments if part.function == "<" else part.arguments[::-1]
    width = call("+", call("*", Number(_EDGE), call("+", call("abs", low), call("abs", high))), Number(1e-300))
    ramp = call("min", Number(1.0), call("max", Number(0.0), call("/", call("-", high, low), width)))
    return ramp if part.function == "<" else call("-", Number(1.0), ramp)
