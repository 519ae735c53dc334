"""A model of any kind on its space."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from abm.ensemble import Ensemble
from abm.errors import InputError, Unsupported, listing
from abm.events import Event
from abm.forcing.signals import Forcing
from abm.kinetics import Kinetics
from abm.model import BURNED
from abm.replicate import World
from abm.space import Layer, Space
from ecotone._bridge import rhythm
from ecotone._kinds.interface.editor import Editor
from ecotone._kinds.interface.focus import Focus
from ecotone._readers.raster import Georeference
from ecotone._result.prediction import Prediction, Predictions
from ecotone._result.variables import Variables, on_grid, variable
from ecotone._scenario.scenario import Scenario

if TYPE_CHECKING:
    import xarray as xr

_MOST_STEPS = 1e8
_LARGE_FIRE = 0.01  # Of the habitat.


class Summary(NamedTuple):
    """What the command line prints of a run besides what it prints of every one: as JSON, and in words."""

    numbers: dict[str, Any]
    sentences: list[str]


class Mixing(NamedTuple):
    """A setting whose growth mixes the landscape, and the span of values that `converge` tries by default."""

    name: str
    span: tuple[float, float]
    is_default: bool  # Whether it is a better road to the mean field than the range is.


class Traits(NamedTuple):
    """What a verdict must know of a run besides its series. Arrays end in an axis of states."""

    names: tuple[str, ...]  # Of what dies out with each state,
    kin: list[tuple[int, ...]]  # and the states that this is made of.
    lost: np.ndarray  # By replicate: when that died out, or NaN.
    scale: np.ndarray  # The amount of which the tolerance is a share.
    turnover: float  # Lifetimes of its cells or individuals in a unit of time.
    larger: str | None  # The setting that raises the numbers, or None if the landscape is given.
    same_fires: bool  # Whether the prediction meets the very fires that the replicates do.


@dataclass(frozen=True)
class Setup(ABC):
    """`notes` say what the user should know of the input."""

    scenario: Scenario
    space: Space
    georeference: Georeference | None
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    forcing: Forcing = field(default_factory=Forcing, kw_only=True)
    events: tuple[Event, ...] = field(default=(), kw_only=True)

    quantity: ClassVar[str]  # What its series hold, in a word,
    meaning: ClassVar[str]  # and as a result explains it.
    has_raster: ClassVar[bool] = True  # Whether its maps can be saved as one.
    has_plant_table: ClassVar[bool] = False

    @property
    @abstractmethod
    def is_share(self) -> np.ndarray:
        """For each column, whether it is a share of the landscape. A gap in any other is taken as a share of it."""

    # To run it.

    @property
    @abstractmethod
    def world(self) -> World[Any]:
        """In which its replicates start. It is made once, and that refuses what the engine cannot run."""

    def check(self) -> None:
        """Refuse what could not be run to the scenario's time."""
        if (dt := self.world.dt) and (steps := self.scenario.model.time / dt) > _MOST_STEPS:
            raise InputError(
                f"the time takes {steps:.3g} steps of {dt:g}, and the limit is {_MOST_STEPS:g}. "
                "Shorten it, or use the exact engine, which copes with fast rates."
            )

    @abstractmethod
    def focus(self, state: str | None) -> Focus:
        """On a state whose threshold is sought, or on the one that the model is about."""

    @abstractmethod
    def editor(self) -> Editor: ...

    def place_of(self, row: int, column: int, radius: float) -> dict[str, Any]:
        """The keys of an event that acts within so many cells of this one."""
        shape = self.space.shape
        y, x = (self.georeference or Georeference((0, 1, 0, shape[0], 0, -1))).centers(shape)
        return {"x": float(f"{x[column]:.12g}"), "y": float(f"{y[row]:.12g}"), "radius": radius}

    def with_layers(self, layers: Mapping[str, np.ndarray]) -> Self:
        """With these maps in place of its own layers, or beside them."""
        still = {name: Layer(values) for name, values in layers.items()}
        return replace(self, space=replace(self.space, layers={**self.space.layers, **still})) if layers else self

    # What its averages can be trusted for.

    def kinetics(self) -> Kinetics | None:
        """Its processes in the mixed limit, if they can be told without solving anything."""
        return None

    def rhythm(self) -> rhythm.Rhythm:
        """How its conditions change with time."""
        return rhythm.of_parts(self.forcing.drivers)

    def random_influences(self) -> list[str]:
        """What moves its numbers as a whole by chance, so that size does not even it out."""
        fire = self.scenario.fire
        influences = ["fires"] if fire and fire.regime != "periodic" else []
        return [*influences, "noise"] if self.forcing.is_random else influences

    def random_fires(self, ensemble: Ensemble) -> float:
        """How many random fires shook all the replicates together, after burn-in. Infinite if they are no worry.

        Of fires that spread, a few large ones outweigh many small ones.
        """
        fire, schedule = self.scenario.fire, self.scenario.schedule
        if not fire or fire.regime == "periodic":
            return math.inf
        strikes = len(ensemble.means) * (schedule.time - schedule.burn_in) * fire.strike_rate(self.space.area)
        if fire.regime == "poisson":
            return strikes
        if not (burns := ensemble.archive.burns) or np.isfinite(ensemble.frozen_since).all():
            return math.inf
        times, sizes = np.concatenate(burns.logs)[:, :2].T
        sizes = sizes[times >= schedule.burn_in]
        if not fire.spreads:
            return len(sizes)
        if sizes.max(initial=0) > _LARGE_FIRE * self.space.habitat:
            return float(sizes.sum() ** 2 / (sizes**2).sum())
        return strikes or math.inf

    # Its equations, followed from the same start through the same times.

    @abstractmethod
    def mean_field(self) -> Prediction: ...

    def mean_field_after(self, ensemble: Ensemble) -> Prediction | None:
        """A better one, if the equations can take from the finished replicates what they could not foresee."""
        return None

    @abstractmethod
    def pair_approximation(self, mean_field: Prediction) -> Prediction: ...

    def predictions(self, *, pair: bool) -> Predictions:
        mixed = self.mean_field()
        try:
            return Predictions(mixed, self.pair_approximation(mixed) if pair else None)
        except Unsupported as reason:
            return Predictions(mixed, None, str(reason))

    @abstractmethod
    def traits(self, ensemble: Ensemble, mean_field: Prediction) -> Traits: ...

    def mixing(self) -> Mixing | None:
        return None

    def mixing_caveats(self, varied: str) -> list[str]:
        """Why the growth of `range`, `size` or a parameter may not lead to the mean field."""
        return []

    # To tell of it.

    @property
    @abstractmethod
    def kernels(self) -> Sequence[str]:
        """The neighborhoods that the model uses."""

    @property
    def neighborhoods(self) -> str:
        """Those, in words."""
        if not (kernels := list(dict.fromkeys(self.kernels))):
            return "no dispersal"
        return f"{listing(kernels, 3)} {'neighborhoods' if len(kernels) > 1 else 'neighborhood'}"

    @property
    def extent(self) -> str:
        height, width = self.space.shape
        return f"a ring of {width} cells" if self.space.ring else f"{width} x {height} cells"

    @property
    def edges(self) -> str:
        return f"{self.space.boundary} edges"

    @abstractmethod
    def text(self, dt: float | None) -> str:
        """A scenario file that repeats the run."""

    def settled_space(self) -> dict[str, str | None]:
        """The options that give this space whatever the defaults are."""
        height, width = self.space.shape
        size = None if self.scenario.options.landscape is not None else f"{width}x{height}"
        return {"size": size, "boundary": self.space.boundary}

    @abstractmethod
    def summary(self, ensemble: Ensemble) -> Summary: ...

    # Its part of a result.

    def states(self, ensemble: Ensemble) -> list[str]:
        """The names of the columns that are reported."""
        return list(self.scenario.model.states)

    @abstractmethod
    def variables(self, ensemble: Ensemble, mean_field: Prediction | None) -> Variables:
        """Those beyond what every result has."""

    def attributes(self) -> dict[str, Any]:
        space = self.space
        return {
            "lattice": "ring" if space.ring else "hexagonal" if space.hexagonal else "square",
            "size": f"{space.shape[1]}x{space.shape[0]}",
            "neighborhoods": self.neighborhoods,
        }

    def layer_variables(self) -> Variables:
        layers = {name: layer for name, layer in self.space.layers.items() if name != BURNED}
        return {f"layer_{name}": variable("y x", layer.values, name) for name, layer in layers.items()}

    def located(self, variables: Variables) -> "xr.Dataset":
        """The variables, with the coordinates of their maps."""
        return on_grid(variables, self.space.shape, self.georeference)
