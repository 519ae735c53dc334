"""A model with its parameters filled in: what engines and derived equations start from."""

import dataclasses
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from abm import values
from abm.errors import InputError, blame
from abm.forcing.drivers import Driver, driven_names
from abm.forcing.signals import Forcing
from abm.model import BURNED, WORDS, Model, Transition, cells_of, parameter_values, variables_of
from abm.neighborhoods import in_cells, is_weighted, stencil
from abm.parameters import MAIN, stand_ins
from abm.rates.arithmetic import evaluate, simplify
from abm.rates.parse import parse
from abm.rates.tree import AGE, Call, Cover, Name, Near, Number, Rate, Signal, Variable, call, replaced, variables
from abm.space import Space

COUNTED = "counted:"  # Before a network's neighborhood: its links, each with a weight of 1.


class Partner(NamedTuple):
    """The second cell of a rule. `share` is the chance that the one which is drawn is in the `source` state."""

    source: int
    target: int
    share: Near | Cover


class Rule(NamedTuple):
    """With a `partner`, the rate is that of drawing one, and the first cell may keep its state."""

    source: int
    target: int
    rate: Rate  # Its `Name`s are layers or free parameters, and each `Near` has its neighborhood spelled out.
    label: str  # How a message speaks of it.
    partner: Partner | None = None

    @property
    def hazard(self) -> Rate:
        """The rate at which it takes effect, at a cell in its source state."""
        return call("*", self.rate, self.partner.share) if self.partner else self.rate

    @property
    def changes(self) -> list[tuple[int, int]]:
        """The old and the new state of each cell that it changes."""
        cells = [(self.source, self.target)]
        if self.partner:
            cells.append((self.partner.source, self.partner.target))
        return [(old, new) for old, new in cells if old != new]


@dataclass(frozen=True)
class Rules:
    states: tuple[str, ...]
    rules: tuple[Rule, ...]
    destroyed: float
    excluded: tuple[tuple[int, Rate], ...]  # A state, and a formula of the layers.
    fuel: tuple[float, ...]
    forcing: Forcing
    keeps_ages: bool  # Whether a rate reads the age, or would with other parameters.

    @property
    def variables(self) -> tuple[Variable, ...]:
        return tuple(dict.fromkeys(variable for rule in self.rules for variable in variables(rule.hazard)))

    @property
    def has_pairs(self) -> bool:
        return any(rule.partner for rule in self.rules)

    @property
    def signals(self) -> tuple[Signal, ...]:
        return tuple(each for each in self.variables if isinstance(each, Signal))

    @property
    def reads_age(self) -> bool:
        return AGE in self.variables

    @property
    def neighborhoods(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(str(each.neighborhood) for each in self.variables if isinstance(each, Near)))


def bind(
    model: Model,
    neighborhood: str,
    layers: Collection[str] = (),
    free: Collection[str] = (),
    spare: Collection[str] = (),
    *,
    linked: bool = False,
    drivers: Mapping[str, Driver] | None = None,
) -> Rules:
    """Fill in the parameters and the main neighborhood, and drop the transitions whose rate is 0.

    The names of `layers` stay in the rates, also where they stand for a parameter, and so do the `free` parameters.
    Each layer must be used by a rate, unless it is `spare`. The rules are for a network if they are `linked`, and
    `on_space` completes them.
    """
    known = parameter_values(model)
    kept = {name: name for name in free} | _layer_names(model, layers, spare)
    if BURNED not in known:
        kept[BURNED] = BURNED
    forcing = Forcing(drivers or {}, model.time)
    driven = driven_names(forcing.drivers, model.parameters, model.drivers)

    def share(state: str, name: str | None) -> Near | Cover:
        chosen = neighborhood if name is None or known[name] == MAIN else str(known[name])
        return Cover(state) if chosen == "global" else Near(state, in_cells(chosen, 1 if linked else None))

    def replace(variable: Variable) -> Rate:
        match variable:
            case Name(name) if name in driven:
                return Signal(driven[name])
            case Name(name) if name in kept:
                return Name(kept[name])
            case Name(name):
                return Number(float(known[name])) if name in known else WORDS[name]
            case Near(state, name):
                return share(state, name)
        return variable

    rules = []
    for transition in model.transitions:
        written = parse(str(transition.rate))
        numbers = [name for name in _names(written) if name in known and name not in kept and name not in driven]
        label = _label(transition, {name: known[name] for name in numbers})
        with blame(label):
            rate = replaced(simplify(written, replace), partial(_checked_count, linked=linked))
        if rate != Number(0.0):
            sources, targets = (
                [model.states.index(state) for state in cells_of(side)]
                for side in (transition.source, transition.target)
            )
            partner = None
            if len(sources) == 2:
                partner = Partner(sources[1], targets[1], share(model.states[sources[1]], transition.neighborhood))
            rules.append(Rule(sources[0], targets[0], rate, label, partner))
    used = {kept.get(name) for transition in model.transitions for name in _names(parse(str(transition.rate)))}
    if idle := [name for name in layers if name not in used and name not in spare]:
        raise InputError(f"no rate uses {idle[0]}, so it cannot vary as a layer. Check its spelling, or leave it out.")
    if fixed := sorted(driven.keys() & names_of_the_start(model)):
        raise InputError(f"{fixed[0]} sets the landscape up before the run, so no driver can stand for it.")
    with blame("destroyed"):
        destroyed = values.number(evaluate(_filled(model.destroyed, known), {}), 0, 1)
    with blame("excluded"):
        where = {
            model.states.index(state): simplify(parse(str(each)), replace) for state, each in model.excluded.items()
        }
    excluded = tuple((state, formula) for state, formula in where.items() if formula != Number(0.0))
    fuel = tuple(_fuel(model, state) for state in model.states)
    keeps_ages = any(replace(each) == AGE for each in variables_of(model.transitions) if isinstance(each, Name))
    return Rules(tuple(model.states), tuple(rules), destroyed, excluded, fuel, forcing, keeps_ages)


def names_of_the_start(model: Model) -> set[str]:
    """The parameters and layers that say what is destroyed or excluded before a run."""
    return {name for each in (model.destroyed, *model.excluded.values()) for name in _names(parse(str(each)))}


def on_space(rules: Rules, space: Space) -> Rules:
    """With the number of neighbors in each `count`. On a network, a share is multiplied by its links' scale."""

    def scale_of(share: Near | Cover) -> float:
        return space.network.links[str(share.neighborhood)].scale if space.network and isinstance(share, Near) else 1

    def fitted(part: Rate) -> Rate | None:
        match part:
            case Call("count", (_, Near() as near)) if space.network:
                return call("count", Number(scale_of(near)), near)
            case Call("count", (_, Near(_, str(name)) as near)):
                return call("count", Number(float(len(stencil(name, space.geometry).weights))), near)
            case Near() if scale_of(part) != 1:
                return call("*", Number(scale_of(part)), part)
        return None

    def fitted_rule(rule: Rule) -> Rule:
        rate = replaced(rule.rate, fitted)
        if rule.partner:
            rate = call("*", Number(scale_of(rule.partner.share)), rate)
        return rule._replace(rate=simplify(rate, lambda variable: variable))

    return dataclasses.replace(rules, rules=tuple(map(fitted_rule, rules.rules)))


def _checked_count(part: Rate, *, linked: bool) -> Rate | None:
    match part:
        case Call("count", (_, Cover(state))):
            raise InputError(
                f"count({state}) needs a finite neighborhood, and global is none. Write cover({state}), "
                "or choose one such as moore and mix the cells by stirring."
            )
        case Call("count", (_, Near(state, str(name)))) if is_weighted(name):
            raise InputError(
                f"count({state}) needs neighbors of equal weight, but {name} weighs them by distance. "
                f"Write near({state}), or choose von-neumann, moore, hex, radius:R or square:R."
            )
        case Call("count", (size, Near(state, name))) if linked:
            return call("count", size, Near(state, f"{COUNTED}{name}"))
    return None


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
    return stand_ins("layer", layers, model.parameters, (*model.layers, *spare))


def _names(rate: Rate) -> list[str]:
    return [variable.name for variable in variables(rate) if isinstance(variable, Name)]


def _label(transition: Transition, parameters: dict[str, float | str]) -> str:
    given = ", ".join(f"{name} = {value:g}" for name, value in parameters.items())
    return f"{transition}, with {given}" if given else str(transition)
