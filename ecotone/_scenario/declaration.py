"""The `[model]` table of a scenario file, to and from a `Model`."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator

from abm.errors import InputError, blame
from abm.model import Model, Transition
from abm.parameters import Parameter, elements
from abm.rates.parse import parse
from abm.rates.tree import Name, Near, variables
from ecotone._scenario.options import Options, Table


class _TransitionTable(Table):
    synonyms: ClassVar[dict[str, str]] = {"from": "from_"}

    from_: str
    to: str
    rate: Annotated[str, BeforeValidator(str)]


class ModelTable(Table):
    """With a name alone, it stands for a built-in model."""

    name: str = "model"
    description: str = ""
    states: tuple[str, ...] = ()
    transitions: tuple[Any, ...] = ()
    destroyed: Annotated[str, BeforeValidator(str)] = "0"


def declare(table: ModelTable, parameters: Mapping[str, Any], layers: Collection[str]) -> Model:
    transitions = []
    for number, entries in enumerate(table.transitions, 1):
        with blame(f"transition {number}"):
            checked = _TransitionTable.check(entries)
        transitions.append(Transition(checked.from_.strip(), checked.to.strip(), checked.rate))
    if not table.states:
        raise InputError('the model has no states. List them under [model], as in states = ["empty", "occupied"].')
    declared = [Parameter(name, value) for name, value in parameters.items()]
    names = {name for parameter in declared for name in (parameter.name, *elements(parameter))}
    model = Model(
        name=table.name,
        description=table.description,
        states=[state.strip() for state in table.states],
        transitions=transitions,
        parameters=declared,
        layers=[layer for layer in layers if layer not in names],
        destroyed=table.destroyed,
    )
    _refuse_misplaced_options(model)
    return model


def describe(model: Model) -> dict[str, Any]:
    rules = [{"from": each.source, "to": each.target, "rate": str(each.rate)} for each in model.transitions]
    names = {"name": model.name, "description": model.description, "states": list(model.states)}
    return {**names, "destroyed": str(model.destroyed), "transitions": rules}


def _refuse_misplaced_options(model: Model) -> None:
    """An option written below `[parameters]` would pass for a parameter, and silently have no effect."""
    formulas = [model.destroyed, *(transition.rate for transition in model.transitions)]
    used = [variable for formula in formulas for variable in variables(parse(str(formula)))]
    names = {each.name for each in used if isinstance(each, Name)}
    names |= {str(each.neighborhood) for each in used if isinstance(each, Near)}
    for parameter in model.parameters:
        if parameter.name in Options.model_fields and names.isdisjoint(elements(parameter)):
            raise InputError(f"{parameter.name} is an option, not a parameter. Move it above the file's first [table].")
