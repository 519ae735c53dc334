"""Rules sorted into channels, and bounds on their rates.

A rate that is linear in a neighborhood's shares is the weighted mean, over the neighbors, of the rate
with all shares given to that one neighbor's state. So an attempt needs only one sampled neighbor,
however wide the neighborhood. The rules that are linear in one neighborhood form its channel. Other
rules need no neighbor, or count all of them, and ride along in the first channel. A rule of two cells is in the
channel of the neighborhood that its partner is drawn from: the sampled neighbor is that partner.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache, partial, reduce

import numpy as np

from abm.compiled.domains import Domains, Kind, Known, Window, cached_bounds
from abm.compiled.timed import TimedRates, is_timed
from abm.errors import blame
from abm.model import BURNED
from abm.neighborhoods import Stencil
from abm.network import Links
from abm.rates.bounds import Range, highest
from abm.rates.intervals import Interval, enclose
from abm.rates.tree import (
    TIME,
    Cover,
    Near,
    Rate,
    Signal,
    Variable,
    call,
    degree,
    variables,
)
from abm.rules import Rule, Rules
from abm.space import Space

_ANY = (np.float64(-np.inf), np.float64(np.inf))


def linear_in(rate: Rate, neighborhood: str) -> bool:
    return degree(rate, lambda each: isinstance(each, Near) and each.neighborhood == neighborhood) == 1


class Channels:
    """`rules` is ordered by channel and then by source; `first[channel * states + source]` indexes it.

    `is_timed` marks the rules that read the time, a driver or the age. `untabled` marks those that no
    lookup can apply, since a birth must be noted or a partner found in the whole landscape.
    """

    def __init__(self, rules: Rules, space: Space, stencils: Mapping[str, Stencil | Links]) -> None:
        self.space = space
        self.domains = domains = Domains(rules, space, stencils)
        self.states, self.everything, self.layers = domains.states, domains.everything, domains.layers
        self.neighborhoods, self.has_unsuitable = tuple(stencils), bool(domains.unsuitable)
        self.changing = {
            name for name, layer in space.layers.items() if layer.speed or layer.ceiling is not None or name == BURNED
        }
        drawn = [_drawn(rule) for rule in rules.rules]
        names = [name for name in stencils if name in drawn]
        self.sampled = np.array([self.neighborhoods.index(name) for name in names] or [-1])
        channel: dict[str | None, int] = {name: index for index, name in enumerate(names)}
        slots = [
            channel.get(name, 0) * len(rules.states) + rule.source
            for name, rule in zip(drawn, rules.rules, strict=True)
        ]
        self.rules = [rules.rules[index] for index in np.argsort(slots, kind="stable")]
        self.first = np.searchsorted(sorted(slots), np.arange(len(self.sampled) * len(rules.states) + 1))
        read = {each for rule in self.rules for each in variables(rule.rate)}
        self.watched = np.array([Cover(state) in read for state in rules.states])
        self.drivers = [each for each in rules.signals if each != TIME]
        self.untabled = np.array([rules.keeps_ages or _has_far_partner(rule) for rule in self.rules], bool)
        # Whether a rate needs other neighbors than the one that its attempt has drawn.
        self.wide = any(
            isinstance(each, Near) and (rule.partner or each.neighborhood != _sampled(rule.rate))
            for rule in self.rules
            for each in variables(rule.rate)
        )
        self.timed = TimedRates(self.rules, domains)
        self.is_timed = np.array([is_timed(rule) for rule in self.rules], bool)
        self._kinds: dict[Kind, list[int]] = defaultdict(list)
        for index, rule in enumerate(self.rules):
            own, sampled = Cover(rules.states[rule.source]), None if rule.partner else _sampled(rule.rate)
            kind = Kind(self.timed.abstracted(rule), sampled, own if own in variables(rule.rate) else None)
            self._kinds[kind].append(index)
        for kind, (first, *_) in self._kinds.items():
            if self.is_timed[first]:
                self.timed.kinds[kind] = self.rules[first]
            else:
                with blame(self.rules[first].label):
                    cached_bounds(kind.rate, domains.of(kind, self.everything, {}), validate=True)
        self.timed.survey(rules.forcing)

    def limits(self, window: Window, known: Known | None = None) -> np.ndarray:
        """Lower and upper bounds that hold within the window, by rule and by the code of the sampled neighbor."""
        limits = np.zeros((2, len(self.rules), len(self.states) + 1))
        for kind, members in self._kinds.items():
            # A share that a rate is linear in is sampled, whatever is known of it.
            given = {
                each: extent
                for each, extent in (known or {}).items()
                if not (isinstance(each, Near) and linear_in(kind.rate, str(each.neighborhood)))
            }
            nears = [
                each for each in variables(kind.rate) if isinstance(each, Near) and each.neighborhood == kind.sampled
            ]
            by_code = np.zeros((len(self.states) + 1, 2))
            with blame(self.rules[members[0]].label):
                for seen in (None, *nears):
                    shares = {near: Range(float(near == seen), float(near == seen)) for near in nears}
                    code = self.states.index(seen.state) if seen else slice(None)
                    by_code[code] = cached_bounds(kind.rate, self.domains.of(kind, window, given | shares))
            limits[:, members] = by_code.T[:, None]
        for index, rule in enumerate(self.rules):
            if rule.partner and not _has_far_partner(rule):
                limits[:, index, np.arange(limits.shape[2]) != rule.partner.source] = 0
        return limits

    def enclosure(self, window: Window, rule: int, code: int, parts: Mapping[Variable, Interval]) -> Interval:
        """Rough bounds on one rule's rate beside a neighbor with a code, for arrays of bounds on the `parts`."""
        kind = next(kind for kind, members in self._kinds.items() if rule in members)
        boxes: dict[Variable, Interval] = {}
        for each, extent in self.domains.of(kind, window, {}).ranges:
            boxes[each] = _box(extent)
            if isinstance(each, Near) and each.neighborhood == kind.sampled:
                boxes[each] = (np.float64(self.states.index(each.state) == code),) * 2
        return enclose(kind.rate, {**boxes, **parts})

    def possible(self, counts: np.ndarray) -> np.ndarray:
        """The rules that the numbers of cells in each state do not rule out, wherever those cells may be."""
        window = tuple((int(count), int(count)) for count in counts[: len(self.states) - 1])
        found = []
        for kind, members in self._kinds.items():
            nears = (each for each in variables(kind.rate) if isinstance(each, Near))
            absent: Known = {near: Range(0, 0) for near in nears if not counts[self.states.index(near.state)]}
            if not (members := [member for member in members if _has_cells(self.rules[member], counts)]):
                continue
            domain = self.domains.of(kind, window, absent)
            if self.is_timed[members[0]]:  # At any time to come.
                boxes = {each: _ANY if isinstance(each, Signal) else _box(extent) for each, extent in domain.ranges}
                highest_rate = enclose(kind.rate, boxes)[1]
            else:
                highest_rate = cached_bounds(kind.rate, domain)[1]
            if highest_rate > 0:
                found += members
        return np.array(found, np.int64)

    def fastest(self) -> tuple[float, str]:
        """The highest total rate that a cell is found to reach, and that cell's state."""
        found = [(0.0, self.states[0])]
        for source, state in enumerate(self.states):
            if rates := [self.timed.abstracted(rule) for rule in self.rules if rule.source == source]:
                total: Rate = reduce(partial(call, "+"), rates)
                found.append(
                    (highest(total, self.domains.of(Kind(total, None, Cover(state)), self.everything, {})), state)
                )
        return max(found)


def _box(extent: Range) -> Interval:
    return np.float64(extent.low), np.float64(extent.high)


def _has_far_partner(rule: Rule) -> bool:
    """Whether it draws a partner from the whole landscape."""
    return bool(rule.partner and isinstance(rule.partner.share, Cover))


def _has_cells(rule: Rule, counts: np.ndarray) -> bool:
    partner = rule.partner
    return bool(counts[rule.source] and (not partner or counts[partner.source] > (partner.source == rule.source)))


def _drawn(rule: Rule) -> str | None:
    """The neighborhood from which an attempt at it takes one cell."""
    if rule.partner:
        return rule.partner.share.neighborhood if isinstance(rule.partner.share, Near) else None
    return _sampled(rule.rate)


@lru_cache(maxsize=4096)
def _sampled(rate: Rate) -> str | None:
    names = (str(each.neighborhood) for each in variables(rate) if isinstance(each, Near))
    return next((name for name in names if linear_in(rate, name)), None)
