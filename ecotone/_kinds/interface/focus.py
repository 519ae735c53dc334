"""One state of a setup, as the search for its threshold follows it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from abm.replicate import World
from ecotone._scenario import vary
from ecotone._scenario.request import Request


class Cost(NamedTuple):
    """What a run takes. Work is counted in attempts of the exact engine for cells, and never by the clock."""

    lifetime: float  # The time in which the state turns over.
    pace: float  # The work on a cell in a unit of time.
    start: float  # The work on a cell that does not grow with the time.
    overhead: float = 0  # The work in a unit of time that does not grow with the cells.
    crowd: float = 1  # How many of what is counted a cell holds.
    settling: float = 1  # How many times longer than a cell's it takes to forget its start.
    mixed: bool = False  # Whether its numbers are so well mixed that crowding acts as in the equations.
    shaken: bool = False  # Whether random fires or weather move its numbers as a whole.
    least_lifetimes: float = 0  # A full run lasts so many, whatever that costs.
    sparse: bool = False  # Whether, from a rare start, the work falls on the occupied cells alone.
    noisy: bool = False  # Whether a driver is among what shakes it.
    period: float = 0  # Of its seasons and events, if they come round together.


class Front(NamedTuple):
    """The cells of a mask start otherwise than the rest."""

    cells: np.ndarray
    start: np.ndarray
    generator: np.random.Generator


class Problem(NamedTuple):
    """Differential equations with their start. With a `dt` they are a map, and `change` gives the next state.

    An `inflow` is added to them until they have settled, so that nothing is lost in a trough on the way.
    """

    change: Callable[[np.ndarray], np.ndarray]
    start: np.ndarray
    weights: np.ndarray  # Of each unknown in the state's amount.
    pace: float  # The fastest rate.
    inflow: np.ndarray | None = None
    dt: float | None = None  # The time that a step of a map takes.
    slopes: Callable[[np.ndarray], np.ndarray] | None = None  # Their Jacobian, if they are dear to work out.


class Growth(NamedTuple):
    """Of a trace of the state, in the long run."""

    rate: float
    is_highest: bool  # Whether it never grows faster when it is commoner. Only then does this rate decide its fate.


class Family(Protocol):
    """Equations along a parameter."""

    caveat: str

    def at(self, value: float, start: int) -> Problem:
        """From one of the starts that it was made with."""


class Focus(ABC):
    """A start has an amount for each of the model's states, and fills all the habitat alike."""

    state: int
    scale: float  # An amount at which the state is common. The search works in shares of it.
    has_fronts: bool
    is_line: bool  # Whether its patches can grow in one dimension only.
    why_lasting: str  # The reason, if it cannot die out.
    is_automaton = False  # Whether the synchronous engine's steps are the model, and no approximation of it.
    resizable = True  # Whether it stays the same model on a lattice of another size.

    @property
    @abstractmethod
    def stages(self) -> tuple[int, ...] | None:
        """The states that die out with it, itself included. None if it cannot."""

    @property
    def leaves_trail(self) -> bool:
        """Whether it leaves ground behind that it cannot take again at once."""
        return False

    @property
    def burns_out(self) -> bool:
        """Whether that ground is lost to it for good, so that it persists at no value."""
        return False

    @property
    def origin(self) -> int:
        """The state whose spreading gives rise to it: mostly itself, but the infected for the recovered."""
        return self.state

    @property
    @abstractmethod
    def is_uneven(self) -> bool:
        """Whether some ground is better than other."""

    @property
    @abstractmethod
    def room(self) -> float:
        """How many cells or individuals of the state there are where it is common."""

    @property
    @abstractmethod
    def least_cells(self) -> float:
        """Of a lattice that is large beside the neighborhoods."""

    @abstractmethod
    def established(self) -> np.ndarray: ...

    @abstractmethod
    def rare(self, share: float) -> np.ndarray:
        """A start in which the state has this share of its `scale`."""

    @property
    @abstractmethod
    def has_residents(self) -> bool:
        """Whether a start without the state holds more than bare ground."""

    @abstractmethod
    def alone(self, residents: np.ndarray, *, kept: float) -> np.ndarray:
        """A start without the state, from every state's amount in the landscape. A share of each resident is `kept`."""

    @abstractmethod
    def among(self, residents: np.ndarray, share: float | None = None) -> np.ndarray:
        """A start in which the state is common, or has a share of its `scale`, among residents near these amounts."""

    @abstractmethod
    def amount(self, start: np.ndarray) -> float:
        """The state's amount in the landscape, from that start."""

    @abstractmethod
    def identity(self) -> object:
        """Equal for two setups only if they run alike."""

    @abstractmethod
    def check(self) -> None:
        """Refuse rates that could not be run."""

    @abstractmethod
    def cost(self, established: np.ndarray, rare: np.ndarray, *, resized: bool) -> Cost:
        """Of runs from these starts, on the lattice as it is or on one that is `resized`."""

    def require_own_start(self) -> None:  # noqa: B027
        """Refuse a scenario in which the state does not come of the start alone."""

    def require_long_run(self, parameter: str) -> None:  # noqa: B027
        """Refuse a scenario whose conditions do not recur, or in which the value of the parameter does not last."""

    def varied(self, request: Request, parameter: str, value: float) -> Request:
        """For the model at a value of a parameter, with the same states at every value."""
        return vary.with_value(request, parameter, value)

    def resized(self, request: Request, size: tuple[int, ...]) -> Request:
        """For the same model on a lattice of this size."""
        return request.changed(size=size)

    def lasting(self, request: Request, time: float) -> Request:
        """For a setup whose replicates can be run to this time."""
        return request

    @abstractmethod
    def world(self, start: np.ndarray, front: Front | None) -> World[Any]: ...

    @abstractmethod
    def family(
        self, approximation: str, parameter: str, starts: Sequence[np.ndarray], at: Callable[[float], Any]
    ) -> Family:
        """Of the "mean field" or the "pair approximation". `at` gives this kind's focus at a value of the parameter."""

    def growth_when_rare(self, parameter: str, at: Callable[[float], Any]) -> Callable[[float], Growth] | None:
        """In the mean field, along the parameter, if that is known without following the equations."""
        return None

    def remarks(self) -> list[str]:
        """What else there is to say of the runs that are made with it."""
        return []
