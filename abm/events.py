"""What is done to a landscape at set times and places, or when a condition holds."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from abm.forcing.signals import Signals
from abm.rates.arithmetic import evaluate
from abm.rates.tree import Cover, Name, Rate, Variable, variables
from abm.store import Snapshot


class Times(NamedTuple):
    """From `first` on, `every` so long, up to `last`."""

    first: float
    every: float = math.inf
    last: float = math.inf

    def at(self, turn: int) -> float:
        """Infinite after the last turn. It is rounded, so that the third turn of 0.1 falls within a run of 0.3."""
        time = float(f"{self.first + turn * self.every:.15g}") if turn else float(self.first)
        return time if time <= self.last else math.inf


class Convert(NamedTuple):
    """Each cell or individual in one of the states `sources` changes with the chance `share`.

    Individuals with no `target` are removed.
    """

    sources: tuple[int, ...]
    target: int | None
    share: float


class Add(NamedTuple):
    """Individuals of a state are brought in, each to one of the cells at random."""

    state: int
    number: int


class Set(NamedTuple):
    """A parameter, one of its items or a setting of the fire has this value from then on."""

    parameter: str
    value: Any


class Burn(NamedTuple):
    """A fire is lit."""


class Condition(NamedTuple):
    """It holds where its formula is above 0. There, a `Cover` is a state's cover or density, and a `Name` a parameter.

    `parameters` has their values until an event sets them. The first name of each is its own, and then its list's.
    """

    formula: Rate
    states: tuple[str, ...]
    parameters: Mapping[tuple[str, ...], float]

    def holds(self, amounts: np.ndarray, signals: Mapping[Variable, Any], settings: Mapping[str, Any]) -> bool:
        known: dict[Variable, Any] = {**signals}
        known |= {
            each: amounts[self.states.index(each.state)] for each in variables(self.formula) if isinstance(each, Cover)
        }
        for names, value in self.parameters.items():
            known[Name(names[0])] = next((settings[name] for name in reversed([*settings]) if name in names), value)
        return bool(evaluate(self.formula, known) > 0)


class Event(NamedTuple):
    """`cells` is the flat mask of the habitat where it acts. Its `action` is one of those above, or a kind's own."""

    label: str
    times: Times
    cells: np.ndarray
    action: Any
    when: Condition | None = None


class Agenda:
    """How far one replicate, or its equations, has come with the events.

    `happened` counts how often each has taken place, and `settings` has what they have set, in that order.
    """

    def __init__(self, events: Sequence[Event], signals: Signals) -> None:
        self.events, self._signals = events, signals
        self.happened = np.zeros(len(events), np.int64)
        self.settings: dict[str, Any] = {}
        self._turns = [0] * len(events)
        self._due = [each.times.at(0) for each in events]

    @property
    def next_time(self) -> float:
        return min(self._due, default=math.inf)

    @property
    def pending(self) -> list[Event]:
        return [event for event, time in zip(self.events, self._due, strict=True) if time < math.inf]

    def take(self, amounts: np.ndarray) -> Event | None:
        """The one that is due at `next_time`, unless its condition fails at these covers or densities.

        Of two at one time, the earlier in the list comes first.
        """
        time = self.next_time
        number = self._due.index(time)
        event = self.events[number]
        self._turn_to(number, self._turns[number] + 1)
        if event.when and not event.when.holds(amounts, self._signals.at(time), self.settings):
            return None
        self.happened[number] += 1
        if isinstance(event.action, Set):
            self.settings.pop(event.action.parameter, None)
            self.settings[event.action.parameter] = event.action.value
        return event

    def snapshot(self) -> Snapshot:
        return {"turns": list(self._turns), "happened": self.happened, "settings": [*map(list, self.settings.items())]}

    def restore(self, saved: Snapshot) -> None:
        for number, turn in enumerate(saved["turns"]):
            self._turn_to(number, turn)
        self.happened[:], self.settings = saved["happened"], dict(saved["settings"])

    def _turn_to(self, number: int, turn: int) -> None:
        self._turns[number], self._due[number] = turn, self.events[number].times.at(turn)
