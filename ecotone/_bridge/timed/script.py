"""What events can make of a cell model, and where they act."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from abm.events import Burn, Event, Set
from abm.fire.regime import BARRIERS
from abm.model import parameter_values
from abm.rates.arithmetic import simplify
from abm.rates.tree import Name, Number
from abm.rules import Rule, Rules
from abm.space import Layer
from ecotone._bridge.bound import Bound, among
from ecotone._bridge.strata import PLACE

_ORDINARY = Number(0.618)  # A parameter's value at which no term cancels.


class Script:
    """`bound` has a layer for each place, and `free` names the parameters that events set."""

    def __init__(self, bound: Bound) -> None:
        self._place_of: dict[str, str] = {}
        places: dict[bytes, tuple[str, np.ndarray]] = {}
        for event in bound.events:
            if (cells := _cells(bound, event)) is not None:
                new = f"{PLACE}{event.label}", cells.reshape(bound.space.shape)
                self._place_of[event.label] = places.setdefault(np.packbits(cells).tobytes(), new)[0]
        layers = {**bound.space.layers, **{name: Layer(cells) for name, cells in places.values()}}
        self.bound = replace(bound, space=replace(bound.space, layers=layers)) if places else bound
        self._settings = [each.action for each in bound.events if isinstance(each.action, Set)]
        named = [each.parameter for each in self._settings]
        self.free = [name for name in parameter_values(bound.model) if among(name, named)]
        self._under: dict[str, Bound] = {}

    def under(self, settings: Mapping[str, Any]) -> Bound:
        if (key := repr(settings)) not in self._under:
            self._under[key] = self.bound.under(settings)
        return self._under[key]

    def where(self, event: Event, layers: Mapping[str, np.ndarray]) -> np.ndarray | bool:
        """At which of the sites with these layers it acts."""
        return layers[self._place_of[event.label]] > 0.5 if event.label in self._place_of else True

    @cached_property
    def widest(self) -> Rules:
        """The rules with the `free` parameters as names."""
        return self.bound.rebound(self.free) if self.free else self.bound.rules

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The least and the most of each free parameter."""
        alone = (self.under({each.parameter: each.value}) for each in self._settings)
        taken = [parameter_values(each.model) for each in (self.bound, *alone)]
        numbers = {name: [float(each[name]) for each in taken] for name in self.free}
        return {name: (min(each), max(each)) for name, each in numbers.items()}

    @cached_property
    def for_strata(self) -> Bound:
        """With the rules of every part of the run side by side, since cells may come to differ only later."""
        rules, settings = list(self.bound.rules.rules), {}
        for name, value in self._settings:
            settings[name] = value
            rules += self.under(settings).rules.rules
        ordinary = dict.fromkeys(map(Name, self.free), _ORDINARY)
        rules += [
            each._replace(rate=simplify(each.rate, lambda name: ordinary.get(name, name)))  # type: ignore[arg-type]
            for each in self.widest.rules
        ]
        distinct: dict[Any, Rule] = {(each.source, each.hazard): each for each in rules}
        return replace(self.bound, rules=replace(self.bound.rules, rules=tuple(distinct.values())))


def is_timed(bound: Bound) -> bool:
    """Whether its equations need more than their own state to go on."""
    return bool(bound.events or bound.rules.signals or bound.rules.reads_age)


def _cells(bound: Bound, event: Event) -> np.ndarray | None:
    """The flat mask of those that it acts on, unless that is all the habitat or the equations have no use for it."""
    space, cells = bound.space, event.cells
    if isinstance(event.action, Burn):
        if not bound.burning or bound.burning.spreads:
            return None
        for name in space.layers.keys() & set(BARRIERS):
            cells = cells & ~(space.layers[name].values > 0.5).ravel()
    return None if isinstance(event.action, Set) or (cells | ~space.habitable).all() else cells
