"""A user's own equations, as declared in Python or under `[model.equations]`."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, ClassVar

from pydantic import Field

from abm import values
from abm.errors import InputError, blame, listing, quote, unknown
from abm.model import check_names, freeze_lists
from abm.parameters import Parameter, elements
from abm.rates.parse import parse
from abm.rates.tree import Name, Rate, Variable, variables
from ecotone._scenario.declaration import DeclaredTable

_WORDS = ("time", "pi")  # A model's own name goes before these.
_EXAMPLE = 'as in prey = "r * prey * (1 - prey / K)"'


@dataclass(frozen=True)
class EquationModel:
    """What a flow and a map share."""

    _: KW_ONLY
    equations: Mapping[str, str | float]
    parameters: Sequence[Parameter] = ()
    drivers: Sequence[str] = ()
    initial: Mapping[str, float] = field(default_factory=dict)
    time: float = 100.0
    name: str = "model"
    description: str = ""
    kind: ClassVar[str]

    def __post_init__(self) -> None:
        freeze_lists(self, parameters=Parameter, drivers=str)
        if not isinstance(self.equations, Mapping) or not self.equations:
            raise InputError(f"the model needs equations: a formula for each state, {_EXAMPLE}.")
        object.__setattr__(self, "equations", {str(state).strip(): each for state, each in self.equations.items()})
        check_names(self.states, self.parameters, self.drivers)
        with blame("time"):
            object.__setattr__(self, "time", values.positive(self.time))
        with blame("initial"):
            object.__setattr__(self, "initial", amounts(self.states, self.initial))
        if words := [name for name, value in self.numbers.items() if isinstance(value, str)]:
            raise InputError(f"parameter {words[0]}: equations have no neighborhoods or choices. Give it a number.")
        for state, formula in self.formulas.items():
            with blame(f"the equation of {state}"):
                for variable in variables(formula):
                    self._check(variable)

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self.equations)

    @cached_property
    def formulas(self) -> dict[str, Rate]:
        return _parsed(self.equations)

    @property
    def numbers(self) -> dict[str, Any]:
        """Each parameter, or item of one, under the name that a formula uses."""
        return {name: value for each in self.parameters for name, value in elements(each).items()}

    @property
    def names(self) -> set[str]:
        """All that it declares."""
        return {*self.states, *self.numbers, *self.drivers, *(each.name for each in self.parameters)}

    @cached_property
    def read(self) -> set[str]:
        """The names in its formulas."""
        return {str(variable) for formula in self.formulas.values() for variable in variables(formula)}

    def _check(self, variable: Variable) -> None:
        if not isinstance(variable, Name):
            raise InputError("equations have no cells, and so no near, count or cover. Write the state's name alone.")
        name, known = variable.name, [*self.states, *self.numbers, *self.drivers]
        if name not in known and name in self.names:
            items = (each for each in self.numbers if each.startswith(f"{name}_"))
            raise InputError(f"{name} is a list. Use its items: {listing(items)}.")
        if name == "t" and name not in known:
            raise InputError('unknown name "t". For the time, write time.')
        if name not in (*known, *_WORDS):
            raise InputError(
                f"{unknown('name', name, known)} A state needs an equation, a parameter a value, and a driver a "
                f"source. A model in Python also lists its drivers, as in drivers=[{quote(name)}]."
            )


@dataclass(frozen=True)
class FlowModel(EquationModel):
    """Differential equations, for `analyze` and `sweep`. `equations` gives each state its rate of change.

    That is a formula of the states, the `parameters`, the `drivers` and `time`. States are amounts, and so never
    negative. `initial` and `time` are the defaults of a sweep.
    """

    kind: ClassVar[str] = "flow"


@dataclass(frozen=True)
class MapModel(EquationModel):
    """Difference equations, declared as a `FlowModel` is. `equations` gives each state its value one step later."""

    kind: ClassVar[str] = "map"


class EquationsTable(DeclaredTable):
    equations: dict[str, Any] = Field(default_factory=dict)

    def variables(self) -> set[Variable]:
        return {variable for formula in _parsed(self.equations).values() for variable in variables(formula)}


def declare(table: EquationsTable, parameters: Mapping[str, Any], drivers: Collection[str]) -> EquationModel:
    if not table.equations:
        raise InputError(f"the model has no equations. Give each state one under [model.equations], {_EXAMPLE}.")
    declared = [Parameter(name, value) for name, value in parameters.items()]
    names = {name for parameter in declared for name in (parameter.name, *elements(parameter))}
    return (MapModel if table.kind == MapModel.kind else FlowModel)(
        name=table.name,
        description=table.description,
        equations=table.equations,
        parameters=declared,
        drivers=[driver for driver in drivers if driver not in names],
    )


def describe(model: EquationModel) -> dict[str, Any]:
    equations = {state: str(formula) for state, formula in model.equations.items()}
    return {"kind": model.kind, "name": model.name, "description": model.description, "equations": equations}


def amounts(states: Sequence[str], given: Mapping[str, Any]) -> dict[str, float]:
    """A start, checked."""
    checked = {}
    for state, amount in given.items():
        if state not in states:
            raise unknown("state", state, states)
        with blame(state):
            if values.number(amount) < 0:
                raise InputError("a state is an amount, and never negative. Shift it by a constant in its equations.")
            checked[state] = values.number(amount, 0, 1e12)
    return checked


def _parsed(equations: Mapping[str, Any]) -> dict[str, Rate]:
    formulas = {}
    for state, formula in equations.items():
        with blame(f"the equation of {state}"):
            if isinstance(formula, Mapping) or values.is_list(formula):
                raise InputError(f"expected one formula in quotes, {_EXAMPLE}.")
            formulas[state] = parse(str(formula))
    return formulas
