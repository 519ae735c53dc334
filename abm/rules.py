"""A model with its parameters filled in: what engines and derived equations start from."""

import dataclasses
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from abm import values
from abm.errors import InputError, blame, unknown
from abm.model import BURNED, Model, Transition, parameter_values
from abm.neighborhoods import in_cells
from abm.parameters import MAIN, elements
from abm.rates.arithmetic import evaluate, simplify
from abm.rates.parse import parse
from abm.rates.tree import Cover, Name, Near, Number, Rate, Variable, call, variables


class Rule(NamedTuple):
    source: int
    target: int
    rate: Rate  # Its `Name`s are layers or free parameters, and each `Near` has its neighborhood spelled out.
    label: str  # How a message speaks of it.


@dataclass(frozen=True)
class Rules:
    states: tuple[str, ...]
    rules: tuple[Rule, ...]
    destroyed: float
    excluded: tuple[tuple[int, Rate], ...]  # A state, and a formula of the layers.
    fuel: tuple[float, ...]

    @property
    def variables(self) -> tuple[Variable, ...]:
        return tuple(dict.fromkeys(variable for rule in self.rules for variable in variables(rule.rate)))

    @property
    def neighborhoods(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(str(each.neighborhood) for each in self.variables if isinstance(each, Near)))


def bind(
    model: Model,
    neighborhood: str,
    layers: Collection[str] = (),
    free: Collection[str] = (),
    spare: Collection[str] = (),
    cell_size: float | None = None,
) -> Rules:
    """Fill in the parameters and the main neighborhood, and drop the transitions whose rate is 0.

    The names of `layers` stay in the rates, also where they stand for a parameter, and so do the `free` parameters.
    Each layer must be used by a rate, unless it is `spare`.
    """
    known = parameter_values(model)
    kept = {name: name for name in free} | _layer_names(model, layers, spare)
    if BURNED not in known:
        kept[BURNED] = BURNED

    def replace(variable: Variable) -> Rate:
        match variable:
            case Name(name):
                return Name(kept[name]) if name in kept else Number(float(known[name]))
            case Near(state, name):
                chosen = neighborhood if name is None or known[name] == MAIN else str(known[name])
                return Cover(state) if chosen == "global" else Near(state, in_cells(chosen, cell_size))
        return variable

    rules = []
    for transition in model.transitions:
        written = parse(str(transition.rate))
        label = _label(transition, {name: known[name] for name in _names(written) if name not in kept})
        with blame(label):
            rate = simplify(written, replace)
        if rate != Number(0.0):
            source, target = (model.states.index(state) for state in (transition.source, transition.target))
            rules.append(Rule(source, target, rate, label))
    used = {kept.get(name) for transition in model.transitions for name in _names(parse(str(transition.rate)))}
    if idle := [name for name in layers if name not in used and name not in spare]:
        raise InputError(f"no rate uses {idle[0]}, so it cannot vary as a layer. Check its spelling, or leave it out.")
    with blame("destroyed"):
        share = values.number(evaluate(_filled(model.destroyed, known), {}), 0, 1)
    with blame("excluded"):
        where = {
            model.states.index(state): simplify(parse(str(each)), replace) for state, each in model.excluded.items()
        }
    excluded = tuple((state, formula) for state, formula in where.items() if formula != Number(0.0))
    return Rules(
        tuple(model.states), tuple(rules), share, excluded, tuple(_fuel(model, state) for state in model.states)
    )


def scaled(rules: Rules, scales: Mapping[str, float]) -> Rules:
    """With each `near` multiplied by the scale of its neighborhood."""

    def times(variable: Variable) -> Rate:
        scale = scales[str(variable.neighborhood)] if isinstance(variable, Near) else 1
        return variable if scale == 1 else call("*", Number(scale), variable)

    return dataclasses.replace(
        rules, rules=tuple(rule._replace(rate=simplify(rule.rate, times)) for rule in rules.rules)
    )


def _filled(formula: str | float, known: dict[str, float | str]) -> Rate:
    return simplify(parse(str(formula)), lambda name: Number(float(known[str(name)])))


def _fuel(model: Model, state: str) -> float:
    """Where a formula gives no positive number, cover counts as it is."""
    with suppress(InputError):
        return (
            values.positive(evaluate(_filled(model.fuel[state], parameter_values(model)), {}))
            if state in model.fuel
            else 1.0
        )
    return 1.0


def _layer_names(model: Model, layers: Collection[str], spare: Collection[str]) -> dict[str, str]:
    """For each name in a rate that a layer stands for, that layer."""
    if missing := [layer for layer in model.layers if layer not in layers]:
        raise InputError(f"the model needs the layer {missing[0]}. Give it a raster or a pattern.")
    stands_for = {layer: [layer] for layer in (*model.layers, *spare)}
    for parameter in model.parameters:
        items = [name for name, value in elements(parameter).items() if not isinstance(value, str)]
        stands_for |= {parameter.name: items} | {item: [item] for item in items} if items else {}
    for name in layers:
        if name not in stands_for:
            raise unknown("layer or parameter", name, stands_for)
    # One item's own name goes before that of its list.
    return {item: name for name in sorted(layers, key=len) for item in stands_for[name]}


def _names(rate: Rate) -> list[str]:
    return [variable.name for variable in variables(rate) if isinstance(variable, Name)]


def _label(transition: Transition, parameters: dict[str, float | str]) -> str:
    given = ", ".join(f"{name} = {value:g}" for name, value in parameters.items())
    return f"{transition}, with {given}" if given else str(transition)
