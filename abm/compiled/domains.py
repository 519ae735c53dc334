"""The values that a rate's variables can take on a space."""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from abm.model import BURNED, UNSUITABLE
from abm.neighborhoods import Stencil
from abm.network import Links
from abm.rates.bounds import Domain, Range, Simplex, bounds
from abm.rates.tree import (
    Age,
    Cover,
    Name,
    Near,
    Rate,
    Signal,
    Variable,
    variables,
)
from abm.rules import Rules
from abm.space import Space, apportion

Window = tuple[tuple[int, int], ...]  # The least and the most cells in each of the model's states.
Known = Mapping[Variable, Range]  # Narrower ranges of layers, signals and ages, and shares that were counted.
cached_bounds = lru_cache(maxsize=2**15)(bounds)


class Kind(NamedTuple):
    """Rules of one kind have the same bounds."""

    rate: Rate  # With variables for its `Parts`, and for the age of its source.
    sampled: str | None
    own_cover: Cover | None  # A cell that can leave a state is itself a part of that state's cover.


class Domains:
    """`everything` is the widest window. `whole_run` has the range of each variable that stands for time or age."""

    def __init__(self, rules: Rules, space: Space, stencils: Mapping[str, Stencil | Links]) -> None:
        self.space, self.states = space, (*rules.states, UNSUITABLE)
        self.unsuitable = space.area - int(apportion([rules.destroyed, 1 - rules.destroyed], space.habitat)[1])
        self.everything: Window = ((0, space.area - self.unsuitable),) * len(rules.states)
        self.layers = {name: _extremes(space, name) for name in space.layers}
        self.whole_run: dict[Variable, Range] = {}
        self._steps = {name: _least_share(each) for name, each in stencils.items()}

    def of(self, kind: Kind, window: Window, known: Known) -> Domain:
        area = self.space.area
        counts = dict(zip(self.states, (*window, (self.unsuitable,) * 2), strict=True))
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
                high = each.state != UNSUITABLE or bool(self.unsuitable)
                step = self._steps[str(each.neighborhood)]
                ranges[each] = known.get(each, Range(0.0, float(high)))._replace(step=step)
                wholes[each.neighborhood].append(each)
        present = set(self.states if self.unsuitable else self.states[:-1])
        simplexes = (
            Simplex(tuple(members), present <= {each.state for each in members} and not (name and self.space.leaks))
            for name, members in wholes.items()
        )
        return Domain(tuple(ranges.items()), tuple(simplexes))


def _least_share(around: Stencil | Links) -> float:
    return float(
        around.shares.data.min(initial=1) if isinstance(around, Links) else around.weights.min() / around.weights.sum()
    )


def _extremes(space: Space, name: str) -> Range:
    if name == BURNED:
        return Range(0, 1, 1)
    if (ceiling := space.layers[name].ceiling) is not None:
        return Range(0.0, ceiling)
    values = space.on_habitat(name)
    return Range(float(values.min()), float(values.max()))
