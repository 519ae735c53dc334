"""The `[model]` table of a scenario file, to and from a `Model`."""

from abc import abstractmethod
from collections.abc import Collection, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field

from abm.errors import InputError, blame, quote
from abm.model import Model, Transition, variables_of
from abm.parameters import Parameter, elements
from abm.rates.parse import parse
from abm.rates.tree import Variable, variables
from ecotone._scenario.options import Table


def _side(given: Any) -> str | tuple[str, str]:
    """Of a transition: the state of one cell, or those of two."""
    match given:
        case str():
            return given.strip()
        case [str(first), str(second)]:
            return first.strip(), second.strip()
    raise InputError(f'expected a state, or a list of two such as ["hare", "empty"], but got {quote(given)}.')


_Side = Annotated[str | tuple[str, str], BeforeValidator(_side)]


class _TransitionTable(Table):
    synonyms: ClassVar[dict[str, str]] = {"from": "from_"}

    from_: _Side
    to: _Side
    rate: Annotated[str, BeforeValidator(str)]
    neighborhood: str | None = None


class DeclaredTable(Table):
    """What the table of every kind has."""

    kind: str = "cells"
    name: str = "model"
    description: str = ""

    @abstractmethod
    def variables(self) -> set[Variable]:
        """All that its formulas read."""


class ModelTable(DeclaredTable):
    """That of a cell model. With a name alone, it stands for a built-in model of any kind."""

    kind: Literal["cells"] = "cells"
    states: tuple[str, ...] = ()
    transitions: tuple[Any, ...] = ()
    destroyed: Annotated[str, BeforeValidator(str)] = "0"
    excluded: dict[str, str] = Field(default_factory=dict)
    fuel: dict[str, str] = Field(default_factory=dict)

    def variables(self) -> set[Variable]:
        with blame("destroyed"):
            read = set(variables(parse(self.destroyed)))
        return read | variables_of(transitions_of(self))


def transitions_of(table: ModelTable) -> list[Transition]:
    transitions = []
    for number, entries in enumerate(table.transitions, 1):
        with blame(f"transition {number}"):
            checked = _TransitionTable.check(entries)
        transitions.append(Transition(checked.from_, checked.to, checked.rate, checked.neighborhood))
    return transitions


def declare(
    table: ModelTable, parameters: Mapping[str, Any], layers: Collection[str], drivers: Collection[str] = ()
) -> Model:
    transitions = transitions_of(table)
    if not table.states:
        raise InputError('the model has no states. List them under [model], as in states = ["empty", "occupied"].')
    declared = [Parameter(name, value) for name, value in parameters.items()]
    names = {name for parameter in declared for name in (parameter.name, *elements(parameter))}
    return Model(
        name=table.name,
        description=table.description,
        states=[state.strip() for state in table.states],
        transitions=transitions,
        parameters=declared,
        layers=[layer for layer in layers if layer not in names],
        drivers=[driver for driver in drivers if driver not in names],
        destroyed=table.destroyed,
        excluded=table.excluded,
        fuel=table.fuel,
    )


def entries_of(transition: Transition) -> dict[str, Any]:
    named = {} if transition.neighborhood is None else {"neighborhood": transition.neighborhood}
    return {"from": transition.source, "to": transition.target, "rate": transition.rate, **named}


def describe(model: Model) -> dict[str, Any]:
    rules = [entries_of(each) | {"rate": str(each.rate)} for each in model.transitions]
    names: dict[str, Any] = {"name": model.name, "description": model.description, "states": list(model.states)}
    names |= {part: dict(formulas) for part in ("excluded", "fuel") if (formulas := getattr(model, part))}
    return {**names, "destroyed": str(model.destroyed), "transitions": rules}
