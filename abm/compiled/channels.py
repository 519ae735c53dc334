"""Rules sorted into channels, and bounds on their rates.

A rate that is linear in a neighborhood's shares is the weighted mean, over the neighbors, of the rate
with all shares given to that one neighbor's state. So an attempt needs only one sampled neighbor,
however wide the neighborhood. The rules that are linear in one neighborhood form its channel. Other
rules need no neighbor, or count all of them, and ride along in the first channel. A rule of two cells is in the
channel of the neighborhood that its partner is drawn from: the sampled neighbor is that partner.
"""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache, partial, reduce
from typing import NamedTuple

import numpy as np

from abm.compiled.parts import Parts, are_finite
from abm.errors import InputError, blame
from abm.forcing.signals import Forcing, Signals
from abm.model import BURNED, UNSUITABLE
from abm.neighborhoods import Stencil
from abm.network import Links
from abm.rates.arithmetic import simplify
from abm.rates.bounds import Domain, Range, Simplex, bounds, highest
from abm.rates.intervals import Interval, enclose
from abm.rates.tree import (
    AGE,
    TIME,
    Age,
    Cover,
    Name,
    Near,
    Number,
    Rate,
    Signal,
    Variable,
    call,
    degree,
    replaced,
    variables,
)
from abm.rules import Rule, Rules
from abm.space import Space, apportion

Window = tuple[tuple[int, int], ...]  # The least and the most cells in each of the model's states.
Known = Mapping[Variable, Range]  # Narrower ranges of layers, and shares that were counted.
Outlook = tuple[tuple[Variable, Range], ...]  # For a span of time: the ranges of the rates' `Parts`, and of ages.
_bounds = lru_cache(maxsize=2**15)(bounds)
_ANY = (-np.inf, np.inf)
_MOST_HALVINGS = 40


class _Kind(NamedTuple):
    """Rules of one kind have the same bounds."""

    rate: Rate  # With variables for its `Parts`, and for the age of its source.
    sampled: str | None
    own_cover: Cover | None  # A cell that can leave a state is itself a part of that state's cover.


def age_in(state: int) -> Signal:
    """In bounds, each state's age is a variable of its own."""
    return Signal(f"age in {state}")


def linear_in(rate: Rate, neighborhood: str) -> bool:
    return degree(rate, lambda each: isinstance(each, Near) and each.neighborhood == neighborhood) == 1


class Channels:
    """`rules` is ordered by channel and then by source; `first[channel * states + source]` indexes it.

    `is_timed` marks the rules that read the time, a driver or the age, and `aging` lists the states that do the last.
    """

    def __init__(self, rules: Rules, space: Space, stencils: Mapping[str, Stencil | Links]) -> None:
        self.space, self.keeps_ages = space, rules.keeps_ages
        unsuitable = space.area - int(apportion([rules.destroyed, 1 - rules.destroyed], space.habitat)[1])
        self.states = (*rules.states, UNSUITABLE)
        self.neighborhoods = tuple(stencils)
        self._unsuitable, self.has_unsuitable = unsuitable, bool(unsuitable)
        self._steps = {name: _least_share(each) for name, each in stencils.items()}
        self.layers = {name: _extremes(space, name) for name in space.layers}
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
        self.aging = sorted({rule.source for rule in self.rules if AGE in variables(rule.rate)})
        self.is_timed = np.array(
            [any(isinstance(each, Signal | Age) for each in variables(rule.rate)) for rule in self.rules], bool
        )
        self.has_far_partners = any(_has_far_partner(rule) for rule in self.rules)
        # Whether a rate needs other neighbors than the one that its attempt has drawn.
        self.wide = any(
            isinstance(each, Near) and (rule.partner or each.neighborhood != _sampled(rule.rate))
            for rule in self.rules
            for each in variables(rule.rate)
        )
        self.parts = Parts()
        self._kinds: dict[_Kind, list[int]] = defaultdict(list)
        for index, rule in enumerate(self.rules):
            own, sampled = Cover(rules.states[rule.source]), None if rule.partner else _sampled(rule.rate)
            self._kinds[_Kind(self._abstracted(rule), sampled, own if own in variables(rule.rate) else None)].append(
                index
            )
        self.everything: Window = ((0, space.area - unsuitable),) * len(rules.states)
        self.whole_run: dict[Variable, Range] = {}
        for kind, members in self._kinds.items():
            if not self.is_timed[members[0]]:
                with blame(self.rules[members[0]].label):
                    _bounds(kind.rate, self._domain(kind, self.everything, {}), validate=True)
        if self.is_timed.any():
            self._survey(rules.forcing)

    def require_valid(self, signals: Signals, start: float, end: float, known: Known) -> None:
        """Refuse a rate that is negative or not finite between two times, for which ranges are `known`."""
        for kind, members in self._timed_kinds():
            own = {each: known[each] for each in variables(kind.rate) if each in known}
            with suppress(InputError):
                if are_finite(own):
                    _bounds(kind.rate, self._domain(kind, self.everything, known), validate=True)
                    continue
            # The ranges may be too wide, so it takes a moment at which the rate fails.
            rule = self.rules[members[0]]
            ages: Known = {AGE: known[age_in(rule.source)]} if rule.source in self.aging else {}
            with blame(rule.label):
                for time in self.parts.extreme_times(signals, start, end):
                    self._require_valid_at(kind._replace(rate=rule.rate), signals.at(time), ages)
                if not are_finite(own):
                    raise InputError(
                        f"between the times {start:.6g} and {end:.6g} it has no finite bound. "
                        "Keep its divisors away from 0, or cap it with min()."
                    )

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
                    by_code[code] = _bounds(kind.rate, self._domain(kind, window, given | shares))
            limits[:, members] = by_code.T[:, None]
        for index, rule in enumerate(self.rules):
            if rule.partner and not _has_far_partner(rule):
                limits[:, index, np.arange(limits.shape[2]) != rule.partner.source] = 0
            if self.keeps_ages or _has_far_partner(rule):  # No table can note a birth, or find such a partner.
                limits[0, index] = 0
        return limits

    def enclosure(self, window: Window, rule: int, code: int, parts: Mapping[Variable, Interval]) -> Interval:
        """Rough bounds on one rule's rate beside a neighbor with a code, for arrays of bounds on the `parts`."""
        kind = next(kind for kind, members in self._kinds.items() if rule in members)
        boxes: dict[Variable, Interval] = {}
        for each, extent in self._domain(kind, window, {}).ranges:
            boxes[each] = np.float64(extent.low), np.float64(extent.high)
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
            domain = self._domain(kind, window, absent)
            if self.is_timed[members[0]]:  # At any time to come.
                boxes = {
                    each: np.array(_ANY if isinstance(each, Signal) else extent[:2], float)
                    for each, extent in domain.ranges
                }
                found += members if enclose(kind.rate, {each: tuple(box) for each, box in boxes.items()})[1] > 0 else []
            elif _bounds(kind.rate, domain)[1] > 0:
                found += members
        return np.array(found, np.int64)

    def fastest(self) -> tuple[float, str]:
        """The highest total rate that a cell is found to reach, and that cell's state."""
        found = [(0.0, self.states[0])]
        for source, state in enumerate(self.states):
            if rates := [self._abstracted(rule) for rule in self.rules if rule.source == source]:
                total: Rate = reduce(partial(call, "+"), rates)
                found.append(
                    (highest(total, self._domain(_Kind(total, None, Cover(state)), self.everything, {})), state)
                )
        return max(found)

    def _abstracted(self, rule: Rule) -> Rate:
        return replaced(self.parts.abstracted(rule.rate), lambda part: age_in(rule.source) if part == AGE else None)

    def _timed_kinds(self) -> list[tuple[_Kind, list[int]]]:
        return [(kind, members) for kind, members in self._kinds.items() if self.is_timed[members[0]]]

    def _survey(self, forcing: Forcing) -> None:
        """Check the whole run with noise at its mean, and note what one history of it reaches.

        Ages at which a rate is past all limits are left out, since no cell would live to them.
        """
        calm, age = forcing.calm(), forcing.end
        self.whole_run = self.parts.ranges(calm, 0, forcing.end)
        for _ in range(_MOST_HALVINGS if self.aging else 0):
            self.whole_run |= {age_in(state): Range(0.0, age) for state in self.aging}
            with suppress(InputError):
                self.limits(self.everything)
                break
            age /= 2
        self.require_valid(calm, 0, forcing.end, self.whole_run)
        if forcing.is_random:
            sample = self.parts.ranges(forcing.of(np.random.SeedSequence(0)), 0, forcing.end)
            self.whole_run |= sample if are_finite(sample) else {}

    def _require_valid_at(self, kind: _Kind, moment: Mapping[Variable, np.ndarray], ages: Known) -> None:
        read = [each for each in variables(kind.rate) if isinstance(each, Signal)]
        drivers = "".join(f", where {each} = {moment[each]:.4g}" for each in read if each != TIME)
        with blame(f"at time {moment[TIME]:.4g}{drivers}" if read else ""):
            rate = simplify(kind.rate, lambda each: Number(float(moment[each])) if each in read else each)
            bounds(rate, self._domain(kind._replace(rate=rate), self.everything, ages), validate=True)

    def _domain(self, kind: _Kind, window: Window, known: Known) -> Domain:
        area = self.space.area
        counts = dict(zip(self.states, (*window, (self._unsuitable,) * 2), strict=True))
        ranges: dict[Variable, Range] = {}
        wholes: dict[str | None, list[Near | Cover]] = defaultdict(list)
        used = variables(kind.rate)
        for each in dict.fromkeys([*used, *(Cover(UNSUITABLE) for each in used if isinstance(each, Cover))]):
            if isinstance(each, Name):
                ranges[each] = known.get(each, self.layers[each.name])
            elif isinstance(each, Signal | Age):
                ranges[each] = known[each] if each in known else self.whole_run[each]
            elif isinstance(each, Cover):
                low, high = counts[each.state]
                ranges[each] = Range(max(low, each == kind.own_cover) / area, high / area, 1 / area)
                wholes[None].append(each)
            else:
                high = each.state != UNSUITABLE or bool(self._unsuitable)
                step = self._steps[str(each.neighborhood)]
                ranges[each] = known.get(each, Range(0.0, float(high)))._replace(step=step)
                wholes[each.neighborhood].append(each)
        present = set(self.states if self._unsuitable else self.states[:-1])
        simplexes = (
            Simplex(tuple(members), present <= {each.state for each in members} and not (name and self.space.leaks))
            for name, members in wholes.items()
        )
        return Domain(tuple(ranges.items()), tuple(simplexes))


def _least_share(around: Stencil | Links) -> float:
    return float(
        around.shares.data.min(initial=1) if isinstance(around, Links) else around.weights.min() / around.weights.sum()
    )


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


def _extremes(space: Space, name: str) -> Range:
    if name == BURNED:
        return Range(0, 1, 1)
    if (ceiling := space.layers[name].ceiling) is not None:
        return Range(0.0, ceiling)
    values = space.on_habitat(name)
    return Range(float(values.min()), float(values.max()))
