"""A kind of model, before it is on a space."""

import tomllib
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from abm.errors import blame
from ecotone._kinds.interface.setup import Setup
from ecotone._result.prediction import Predictions
from ecotone._scenario.request import Request

if TYPE_CHECKING:
    from ecotone._bridge.patch_level import PatchSubject
    from ecotone._result.analysis import AgeSubject, Subject


@dataclass(frozen=True)
class Description:
    """A model as the catalog and a report show it.

    Each parameter has its `default`, `symbol` and `meaning`. `rules` has a table under a name such as `transitions`.
    `varying` says in words what a parameter is where it has no one value.
    """

    name: str
    description: str
    commands: Sequence[str]
    states: Sequence[str]
    initial: Mapping[str, float]
    parameters: Mapping[str, Mapping[str, Any]]
    time: float | None = None
    rules: Mapping[str, Sequence[Mapping[str, Any]]] = field(default_factory=dict)
    fire: Mapping[str, Any] | None = None
    varying: Mapping[str, str] = field(default_factory=dict)
    cover_states: Sequence[str] = ()  # Those that are covers, if the others are densities.


SIMULATED = ("run", "compare", "analyze")  # The commands that the catalog lists for a model that has a space.


def facts_of(default: Any, symbol: str, meaning: str, choices: Sequence[str]) -> dict[str, Any]:
    """A parameter's entry in a description."""
    return {
        "default": default,
        "symbol": symbol,
        "meaning": f"{meaning} ({', '.join(choices)})" if choices else meaning,
    }


class Kind(ABC):
    """The model of one request. Where it cannot do something, it raises `Unsupported` with the reason."""

    default_solver: ClassVar[str] = "lattice"  # In a sweep.
    derived_parameters: ClassVar[tuple[str, ...]] = ()  # Unless they are set, these follow from the space.

    def __init__(self, request: Request) -> None:
        self.request = request

    @abstractmethod
    def describe(self) -> Description: ...

    @abstractmethod
    def set_up(self, *, simulated: bool = True) -> Setup:
        """Unless it is to be `simulated`, it need not have the memory for that."""

    @abstractmethod
    def subject(self, varied: Collection[str]) -> "Subject | AgeSubject | PatchSubject":
        """The equations to analyze, in which the `varied` parameters are symbols."""

    @abstractmethod
    def written_equations(self, *, latex: bool) -> dict[str, list[str]]:
        """Lines for the `mean_field`, and perhaps for the `pair` approximation."""

    def solve(self, *, pair: bool) -> tuple[Sequence[str], Predictions]:
        """The states, and what the equations give for them."""
        setup = self.set_up()
        with blame(self.request.file):
            setup.check()
            return setup.scenario.model.states, setup.predictions(pair=pair)

    def parameters_from_space(self) -> Collection[str]:
        """Those that nothing has set, and whose values follow from the space."""
        return set(self.derived_parameters) - self.request.settings({}).keys()

    def sweep_entries(self, solvers: Collection[str]) -> dict[str, Any]:
        """Those of a scenario file that repeats it, less what each point of a sweep works out for itself."""
        setup, request = self.set_up(), self.request
        with blame(request.file):
            setup.check()
        entries, given = tomllib.loads(setup.text(request.options.dt)), request.options.given()
        for name in ("size", "dt", "coupling", "neighborhood"):
            if not given.get(name):
                entries.pop(name, None)
        if isinstance(request.model, str) and not (given.get("initial") or given.get("preset")):
            entries.pop("initial", None)  # A built-in model's states may follow from what is varied.
        first = setup.scenario.model.states[0]
        shares_vary = any(name.startswith("initial.") for name in request.options.vary)
        if shares_vary and setup.is_share[0] and first not in request.options.initial:
            entries.get("initial", {}).pop(first, None)  # It takes the rest, which differs from point to point.
        for name in self.parameters_from_space():
            entries["parameters"].pop(name, None)
        return entries
