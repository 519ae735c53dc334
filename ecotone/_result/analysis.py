"""Equations to analyze, and what an analysis finds."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

import meanfield
from abm.errors import Unsupported

if TYPE_CHECKING:
    import xarray as xr

    from ecotone._readers.graph import Graph

MAX_STATES = 40
NO_FIGURE = "the analysis of a model with ages has no figure. `compare` and `sweep` draw its equations by age."


def _none(equilibria: list[meanfield.Equilibrium], time: float | None) -> dict[str, float]:
    return {}


def without_strata(names: Iterable[str]) -> list[str]:
    """Names of states, with a state's strata counted as one."""
    return list(dict.fromkeys(name.partition("[")[0] for name in names))


class Period(NamedTuple):
    """That of the seasons. From a state at its start, `course` gives a row of states for each of the `times`."""

    length: float
    times: np.ndarray
    course: Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Subject:
    """`other_starts` lead to equilibria that a search among many states could miss.

    `more_quantities` gives the model's own numbers that need the equilibria, and the time that was asked for.
    """

    name: str
    system: meanfield.System
    start: Mapping[str, float] | None
    states: tuple[str, ...]  # As they are reported.
    view: Callable[[np.ndarray], np.ndarray]  # From rows of the system's states to rows of those.
    caveats: Sequence[str] = ()
    approximation: str = "mean field"
    other_starts: Sequence[Mapping[str, float]] = ()
    more_quantities: Callable[[list[meanfield.Equilibrium], float | None], dict[str, float]] = _none
    densities: tuple[str, ...] = ()  # The states that are no covers, in a system that has both.
    between_fires: bool = False  # Whether a step lasts from fire to fire, which is too slow for a wide search.
    period: Period | None = None  # If a step lasts for one.

    def named(self, state: Mapping[str, float]) -> dict[str, float]:
        return dict(zip(self.states, self.view(np.array([list(state.values())]))[0].tolist(), strict=True))

    def extent(self, points: np.ndarray) -> dict[str, dict[str, float]]:
        """The `low` and the `high` of each reported state, over rows of the system's states."""
        rows = np.maximum(self.view(points), 0)
        ends = {"low": rows.min(axis=0), "high": rows.max(axis=0)}
        return {end: dict(zip(self.states, row.tolist(), strict=True)) for end, row in ends.items()}


class AgeSubject(NamedTuple):
    """A flow that rests where the equations by age do. Its unknowns are by stratum, and then by state."""

    name: str
    states: tuple[str, ...]
    change: Callable[[np.ndarray], np.ndarray]
    slopes: Callable[[np.ndarray], np.ndarray]
    totals: np.ndarray  # Of each stratum.
    is_linear: bool  # Whether each cell goes its own way.
    caveats: Sequence[str]


@dataclass(frozen=True, eq=False)
class AgeAnalysis:
    """Each of the `equilibria` has its `state`, `kind` and `invaded_by`, and `stable`, which is None if not told."""

    model: str
    equilibria: list[dict[str, Any]]
    caveats: list[str]

    @property
    def _figure(self) -> str:
        raise Unsupported(NO_FIGURE)


@dataclass(frozen=True, eq=False)
class Analysis:
    """What `analyze` found. `system` is open to all of `meanfield`'s tools; under fire, it is the averaged one.

    `attractor` is where the starting state leads. `diagram` comes from one varied parameter, and `regimes` from two.
    """

    system: meanfield.System = field(repr=False)
    equilibria: list[meanfield.Equilibrium]
    attractor: meanfield.Attractor
    quantities: dict[str, float]
    elasticities: dict[str, dict[str, float]]
    diagram: meanfield.Diagram | None
    regimes: meanfield.RegimeMap | None
    caveats: list[str]
    _subject: Subject = field(repr=False)
    _time: float | None = field(repr=False)  # These two are for the trajectory in a portrait.
    _seed: int | None = field(repr=False)

    @property
    def _figure(self) -> str:
        return "diagrams" if self.diagram or self.regimes else "portrait"


class Weighted(NamedTuple):
    """A network, with the weights that its kernel and its areas give."""

    graph: "Graph"
    weights: Any  # A sparse matrix, whose row is the node that feels; None if no rate uses a kernel.
    is_directed: bool
    coupling: str


@dataclass(frozen=True, eq=False)
class NetworkAnalysis:
    """`patches` has each node's `contribution` to the capacity, and its `chance` of each state in the long run.

    `equilibria` has the one that the start leads to, if it leads to one: its `state`, `stable` and `eigenvalues`.
    """

    model: str
    quantities: dict[str, float]
    patches: "xr.Dataset"
    equilibria: list[dict[str, Any]]
    caveats: list[str]
    _network: Weighted = field(repr=False)
    _figure = "patches"
