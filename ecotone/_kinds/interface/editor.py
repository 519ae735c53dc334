"""How a replicate is shown and changed while it runs, in the viewer or by Mesa's agents."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from abm.parameters import elements
from abm.replicate import Replicate
from ecotone._scenario.scenario import Scenario

Entries = Mapping[str, Any]  # As a scenario file has them. Those of an event lack its time and its place.
Seeds = Callable[[], np.random.SeedSequence]  # Each call gives a new one.


class Brush(NamedTuple):
    """`apply` changes maps within a mask, and the `event` does the same."""

    apply: Callable[[np.ndarray, np.ndarray, np.random.Generator], None]
    event: Entries


class Lighting(NamedTuple):
    """The `event` that does what a fire lit by hand does, if any can, and the `settings` that it needs for that."""

    event: Entries | None
    settings: Entries
    is_everywhere: bool = False  # Whether it burns the whole landscape, wherever it is lit.


class Picture(NamedTuple):
    """Some of a replicate's states, which share a map and a chart. `maps` picks theirs from the replicate's."""

    style: Literal["states", "counts", "plants"]
    states: slice = slice(None)
    maps: int | slice = slice(None)


class Editor(ABC):
    """A change may start a new engine from the present maps, which is exact because no engine has a memory."""

    fixed_parameters: tuple[str, ...]  # With another value of one of these, a run must begin anew.
    stepped: ClassVar[bool] = False  # Whether it is played step by step, however long its time is.
    has_neighborhood: ClassVar[bool] = True
    changes_between_steps: ClassVar[bool] = False  # Whether it does so, though its events can come only at steps.
    has_refuge_events: ClassVar[bool] = False  # Those shelter from the moth, as a painted refuge does.

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    @property
    @abstractmethod
    def pictures(self) -> tuple[Picture, ...]: ...

    @property
    def step(self) -> float | None:
        """The time between two steps, if its mean field takes steps."""
        return None

    @property
    @abstractmethod
    def map_names(self) -> tuple[str, ...]:
        """A name for each of the replicate's maps."""

    @property
    @abstractmethod
    def has_refuges(self) -> bool:
        """Whether a layer `refuge` can matter."""

    @property
    def is_autonomous(self) -> bool:
        """Whether the amounts alone say how its mean field goes on, at any time."""
        return not (self._scenario.options.drivers or self._scenario.options.events)

    @abstractmethod
    def as_initial(self, amounts: np.ndarray) -> dict[str, float]:
        """The option `initial` that starts from these covers or densities."""

    @abstractmethod
    def brushes(self) -> dict[str, Brush]:
        """What a click can do to the maps, by its label."""

    @abstractmethod
    def continued(self, replicate: Any, time: float, seeds: Seeds) -> Replicate:
        """One that goes on under this setup from where a replicate of another has come."""

    @abstractmethod
    def written(self, replicate: Any, maps: np.ndarray, time: float, seeds: Seeds) -> Replicate:
        """One that goes on from other maps. It may be the same replicate."""

    def burnable(self) -> Self:
        """For a setup in which a fire can be lit by hand. That may be this one."""
        return self

    def burn(self, replicate: Any, time: float, mask: np.ndarray) -> None:
        """Light a fire by hand, once it is `burnable`."""
        replicate.burn(time, mask)

    @property
    @abstractmethod
    def lighting(self) -> Lighting:
        """Of such a fire."""

    def time_for(self, event: Entries, time: float) -> float:
        """When an event must come to do what a hand does at this time."""
        return time

    def value_of(self, name: str) -> float:
        """Of a parameter or one of its items, as a slider shows it."""
        values = {item: value for each in self._scenario.model.parameters for item, value in elements(each).items()}
        return float(values[name])

    def by_position(self, values: np.ndarray) -> np.ndarray:
        """A map as Mesa indexes it: by x and y from the south-west."""
        return values[::-1].T

    def by_row(self, values: np.ndarray) -> np.ndarray:
        """The reverse of `by_position`."""
        return values.T[::-1]

    def links(self) -> list[list[int]] | None:
        """The pairs of neighbors, if they do not follow from a grid."""
        return None
