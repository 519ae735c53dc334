"""A user's own equations in time, under their drivers and events."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from abm.errors import InputError, Unsupported, blame, unknown
from abm.events import Agenda, Convert, Event, Set
from abm.forcing.signals import Signals
from abm.parameters import assign, elements
from abm.space import Space
from abm.values import number
from ecotone._bridge.driven.systems import Driven
from ecotone._bridge.driven.walk import Course, Events, Lost, follow
from ecotone._scenario import events
from ecotone._scenario.equations import EquationModel
from ecotone._scenario.options import EventOptions, Options

_KINDS = events.keys_of("convert", "set") | {"add": ("to", "count", "value")}
_OF_A_PLACE = ("x", "y", "radius", "layer")
_REMEDIES = {
    "negative": "a state falls below 0 at time {:.6g}, but states are amounts. Make its losses vanish with it, or "
    "shift it by a constant.",
    "unbounded": "a state grows without bound by time {:.6g}. Limit its growth, or shorten the time.",
    "undefined": "the equations have no value at time {:.6g}. Check their divisors, roots and logarithms.",
}


class _Supply(NamedTuple):
    """An amount that is added to a state. Unlike individuals, it need not be whole."""

    state: int
    amount: float


def events_of(model: EquationModel, options: Options) -> tuple[Event, ...]:
    for label, entries in enumerate(options.events, 1):
        if place := [key for key in _OF_A_PLACE if key in entries]:
            raise Unsupported(f"event {label}: equations have no map, so {place[0]} has no meaning. Leave it out.")
    stage = events.Stage(model, Space((1, 1)), None, _KINDS, own=lambda event: _supply(event, model.states))
    found = events.events(options, stage)
    for event in found:
        if isinstance(event.action, Set):
            with blame(event.label):
                _changes(model, event.action)
    return found


@dataclass(frozen=True)
class History:
    """The equations under one history of their drivers."""

    model: EquationModel
    driven: Driven
    events: Sequence[Event]
    signals: Signals

    def through(self, times: np.ndarray) -> Course:
        walk = self.driven.walk(self.signals, self.model.time)

        def apply(event: Event) -> None:
            state = walk.state.copy()
            match event.action:
                case Set():
                    walk.set_parameters(_changes(self.model, event.action))
                case _Supply(index, amount):
                    state[index] += amount
                case Convert(sources, target, share):
                    moved = share * state[list(sources)]
                    state[list(sources)] -= moved
                    if target is not None:
                        state[target] += moved.sum()
            walk.state = state

        try:
            return follow(walk, times, [Events(Agenda(self.events, self.signals), lambda: walk.state, apply)])
        except Lost as lost:
            raise Unsupported(_REMEDIES[lost.reason].format(lost.time)) from None


def _supply(event: EventOptions, states: Sequence[str]) -> _Supply | None:
    if event.kind != "add":
        return None
    if event.to is None or ("count" in event.model_fields_set) == (event.value is not None):
        raise InputError("it needs a state and one amount, as in add:time=5,to=prey,value=0.2.")
    if event.to not in states:
        raise unknown("state", event.to, states)
    with blame("value"):
        return _Supply(states.index(event.to), event.count if event.value is None else number(event.value, 0))


def _changes(model: EquationModel, action: Set) -> dict[str, float]:
    """The new value of the parameter, or of each of its items."""
    return {
        item: float(value)
        for each in assign(model.parameters, {action.parameter: action.value})
        for item, value in elements(each).items()
        if action.parameter in (item, each.name)
    }
