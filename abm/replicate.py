"""What the replicates of every kind of model have in common, and the world that they share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from abm.events import Agenda
from abm.schedule import Schedule
from abm.space import Space
from abm.store import Frames, Snapshot, Store

if TYPE_CHECKING:  # These load numba.
    from abm.fire.fires import Fires
    from abm.fire.record import BurnRecord

Check = Callable[[], None]  # It is called many times a second, and raises to cancel.


def never_cancel() -> None:
    pass


class Interruption(NamedTuple):
    """Something that is done to a replicate while its engine stands still: a fire, an event, a layer's jump."""

    time: float
    happen: Callable[[], None]


class Averaging(NamedTuple):
    """From the observations at `times` comes a `series`, whose mean over `unit` is the time average after burn-in."""

    times: np.ndarray
    series: Callable[[np.ndarray], np.ndarray]
    unit: float | np.ndarray


class Replicate(ABC):
    """One run. Its course depends on its world and its seed, and never on when it is observed.

    `abm.driver.advance` moves it through time.
    """

    check: Check
    time: float  # How far the engine has come.
    frozen = False  # Whether it is known that nothing can happen any more.
    fires: "Fires | None" = None  # With their record.
    agenda: Agenda | None = None  # How far it has come with its events.

    @abstractmethod
    def run(self, times: np.ndarray, observations: np.ndarray, horizon: float) -> int:
        """Run for a moment toward the rising times, none of which is past the next interruption at `horizon`.

        It fills in an observation for each time that it reaches, and returns how many it did.
        """

    @abstractmethod
    def interruptions(self) -> list[Interruption]:
        """The next of each sort. Of two at one time, the earlier in the list comes first."""

    @abstractmethod
    def observe(self) -> np.ndarray:
        """The observation of this moment."""

    @abstractmethod
    def amounts(self, observations: np.ndarray) -> np.ndarray:
        """For each observation, the number of cells or individuals in each of the world's `columns`."""

    @abstractmethod
    def averaging(self, schedule: Schedule, generator: np.random.Generator) -> Averaging: ...

    @abstractmethod
    def maps(self) -> np.ndarray:
        """A copy of what each cell holds. The last two axes are rows and columns."""

    @abstractmethod
    def burn(self, time: float, mask: np.ndarray) -> None:
        """Light a fire by hand in the cells of a mask, at the time that the run has reached."""

    def fire_log(self) -> list[tuple[float, int, int, int]]:
        """Each fire's time, its size in cells, and the row and column where it began."""
        return self.fires.log if self.fires else []

    def time_since_fire(self, time: float) -> np.ndarray | None:
        """A map, if there are fires. It is NaN where none has been."""
        return self.fires.ages(time) if self.fires else None

    @abstractmethod
    def frozen_since(self) -> float | None:
        """The time of the last event if no other can ever follow, and otherwise None or NaN."""

    @abstractmethod
    def record(self) -> Snapshot:
        """What its archive keeps of it at the end, besides what is kept of every replicate."""

    @abstractmethod
    def snapshot(self) -> Snapshot:
        """Its arrays are the live ones. A replicate of the same world and seed can be restored from it."""

    @abstractmethod
    def restore(self, saved: Snapshot) -> None: ...


R = TypeVar("R", bound=Replicate)


class Archive(ABC, Generic[R]):
    """The maps and the records of all the replicates of a world."""

    maps: Frames
    burns: "BurnRecord | None" = None

    @abstractmethod
    def keep_frame(self, number: int, frame: int, replicate: R) -> None:
        """After the last frame, the replicate is not run further."""

    @abstractmethod
    def add(self, number: int, record: Snapshot) -> None: ...


class World(ABC, Generic[R]):
    """A model made ready to run on a space, with its start. All replicates share one."""

    space: Space
    columns: int  # One for each state, and perhaps more after them.
    unit: float  # Cells or individuals in the landscape, at a cover or a density of 1.
    dt: float | None = None  # The engine's step, if it has a fixed one.
    checkpoint_keys: ClassVar[tuple[str, str]]  # Of the snapshot and of the observations, in unfinished work.

    @property
    def units(self) -> np.ndarray:
        """The `unit` of each column. They differ where cells and individuals share a world."""
        return np.full(self.columns, float(self.unit))

    @abstractmethod
    def start(
        self, seed: np.random.SeedSequence, check: Check = never_cancel, *, threads: int = 1, first: bool = False
    ) -> R:
        """Only the `first` replicate keeps its bulky records."""

    @abstractmethod
    def archive(self, store: Store, schedule: Schedule, replicates: int) -> Archive[R]: ...

    @abstractmethod
    def prolong(self) -> None:
        """Let replicates that start from now on run past the model's time."""
