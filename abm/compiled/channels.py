"""Rules sorted into channels, and bounds on their rates.

A rate that is linear in a neighborhood's shares is the weighted mean, over the neighbors, of the rate
with all shares given to that one neighbor's state. So an attempt needs only one sampled neighbor,
however wide the neighborhood. The rules that are linear in one neighborhood form its channel. Other
rules need no neighbor, or count all of them, and ride along in the first channel.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache, partial, reduce
from typing import NamedTuple

import numpy as np

from abm.errors import blame
from abm.model import BURNED, UNSUITABLE
from abm.neighborhoods import Stencil
from abm.network import Links
from abm.rates.bounds import Domain, Range, Simplex, bounds, highest
from abm.rates.tree import Cover, Name, Near, Rate, Variable, call, degree, variables
from abm.rules import Rules
from abm.space import Space, apportion

Window = tuple[tuple[int, int], ...]  # The least and the most cells in each of the model's states.
Known = Mapping[Variable, Range]  # Narrower ranges of layers, and shares that were counted.
_bounds = lru_cache(maxsize=2**15)(bounds)


class _Kind(NamedTuple):
    """Rules of one kind have the same bounds."""

    rate: Rate
    sampled: str | None
    own_cover: Cover | None  # A cell that can leave a state is itself a part of that state's cover.


def linear_in(rate: Rate, neighborhood: str) -> bool:
    return degree(rate, lambda each: isinstance(each, Near) and each.neighborhood == neighborhood) == 1


class Channels:
    """`rules` is ordered by channel and then by source; `first[channel * states + source]` indexes it."""

    def __init__(self, rules: Rules, space: Space, stencils: Mapping[str, Stencil | Links]) -> None:
        self.space = space
        unsuitable = space.area - int(apportion([rules.destroyed, 1 - rules.destroyed], space.habitat)[1])
        self.states = (*rules.states, UNSUITABLE)
        self.neighborhoods = tuple(stencils)
        self._unsuitable, self.has_unsuitable = unsuitable, bool(unsuitable)
        self._steps = {name: _least_share(each) for name, each in stencils.items()}
        self.layers = {name: _extremes(space, name) for name in space.layers}
        self.changing = {
            name for name, layer in space.layers.items() if layer.speed or layer.ceiling is not None or name == BURNED
        }
        sampled = {rate: _sampled(rate) for rate in {rule.rate for rule in rules.rules}}
        names = [name for name in stencils if name in sampled.values()]
        self.sampled = np.array([self.neighborhoods.index(name) for name in names] or [-1])
        channel = {None: 0} | {name: index for index, name in enumerate(names)}
        slots = [channel[sampled[rule.rate]] * len(rules.states) + rule.source for rule in rules.rules]
        self.rules = [rules.rules[index] for index in np.argsort(slots, kind="stable")]
        self.first = np.searchsorted(sorted(slots), np.arange(len(self.sampled) * len(rules.states) + 1))
        self.watched = np.array([Cover(state) in rules.variables for state in rules.states])
        # Whether a rate needs other neighbors than the one that its attempt has drawn.
        self.wide = any(
            isinstance(each, Near) and each.neighborhood != name
            for rate, name in sampled.items()
            for each in variables(rate)
        )
        self._kinds: dict[_Kind, list[int]] = defaultdict(list)
        for index, rule in enumerate(self.rules):
            own = Cover(rules.states[rule.source])
            self._kinds[_Kind(rule.rate, sampled[rule.rate], own if own in variables(rule.rate) else None)].append(
                index
            )
        self.everything: Window = ((0, space.area - unsuitable),) * len(rules.states)
        for kind, members in self._kinds.items():
            with blame(self.rules[members[0]].label):
                _bounds(kind.rate, self._domain(kind, self.everything, {}), validate=True)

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
        return limits

    def possible(self, counts: np.ndarray) -> np.ndarray:
        """The rules that the numbers of cells in each state do not rule out, wherever those cells may be."""
        window = tuple((int(count), int(count)) for count in counts[: len(self.states) - 1])
        found = []
        for kind, members in self._kinds.items():
            nears = (each for each in variables(kind.rate) if isinstance(each, Near))
            absent: Known = {near: Range(0, 0) for near in nears if not counts[self.states.index(near.state)]}
            members = [member for member in members if counts[self.rules[member].source]]
            if members and _bounds(kind.rate, self._domain(kind, window, absent))[1] > 0:
                found += members
        return np.array(found, np.int64)

    def fastest(self) -> tuple[float, str]:
        """The highest total rate that a cell is found to reach, and that cell's state."""
        found = [(0.0, self.states[0])]
        for source, state in enumerate(self.states):
            if rates := [rule.rate for rule in self.rules if rule.source == source]:
                total: Rate = reduce(partial(call, "+"), rates)
                found.append(
                    (highest(total, self._domain(_Kind(total, None, Cover(state)), self.everything, {})), state)
                )
        return max(found)

    def _domain(self, kind: _Kind, window: Window, known: Known) -> Domain:
        area = self.space.area
        counts = dict(zip(self.states, (*window, (self._unsuitable,) * 2), strict=True))
        ranges: dict[Variable, Range] = {}
        wholes: dict[str | None, list[Near | Cover]] = defaultdict(list)
        used = variables(kind.rate)
        for each in dict.fromkeys([*used, *(Cover(UNSUITABLE) for each in used if isinstance(each, Cover))]):
            if isinstance(each, Name):
                ranges[each] = known.get(each, self.layers[each.name])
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
