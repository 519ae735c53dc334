"""The declaration of a cell model: states, parameters and transitions."""

import math
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from abm import values
from abm.errors import InputError, blame, listing, quote, unknown
from abm.parameters import Parameter, elements
from abm.rates.parse import parse
from abm.rates.tree import AGE, TIME, Cover, Name, Near, Number, Rate, Variable, variables

UNSUITABLE = "unsuitable"  # The fixed state of cells that are not habitat.
BURNED = "burned"  # A layer that every model has: 1 where a fire has lately passed, and else 0.
MAX_STATES = 250
WORDS: dict[str, Rate] = {"time": TIME, "age": AGE, "pi": Number(math.pi)}  # A model's own name goes before these.
_RESERVED_STATES = (UNSUITABLE, "time", "replicate")  # The last two head columns beside the states'.


@dataclass(frozen=True)
class Transition:
    """A cell in state `source` turns to `target` at `rate`, a formula in the rate language or a number.

    With two states in each, two cells change at once. At the rate, a cell in the first state draws one neighbor, from
    the main neighborhood or the one that the parameter `neighborhood` names. Both change if it is in the second state.
    """

    source: str | tuple[str, str]
    target: str | tuple[str, str]
    rate: str | float
    neighborhood: str | None = None

    def __post_init__(self) -> None:
        for part in ("source", "target"):
            if values.is_list(given := getattr(self, part)):
                object.__setattr__(self, part, tuple(given))

    def __str__(self) -> str:
        return f"the rate {quote(self.rate)} of {_written(self.source)} -> {_written(self.target)}"


def cells_of(side: str | tuple[str, ...]) -> tuple[str, ...]:
    """The one or two states on a side of a transition."""
    return side if isinstance(side, tuple) else (side,)


def _written(side: str | tuple[str, ...]) -> str:
    return f"({', '.join(map(str, side))})" if isinstance(side, tuple) else side


@dataclass(frozen=True)
class Model:
    """A cell model. The lattice and the mean-field equations both follow from this one declaration.

    `layers` names the maps that the rates use, and `drivers` their series in time. `initial` (shares of the habitat)
    and `time` are a run's defaults. `destroyed` is a formula of the parameters for the share of the habitat that is
    made unsuitable, at random, before a run. `excluded` gives a state a formula of parameters and layers,
    and it does not start where that is 1. `fire` holds defaults for the `fire.*` settings, and `fuel` a formula
    for how much fuel a unit of a state's cover is, where that is not 1.
    """

    _: KW_ONLY
    states: Sequence[str]
    transitions: Sequence[Transition]
    parameters: Sequence[Parameter] = ()
    layers: Sequence[str] = ()
    drivers: Sequence[str] = ()
    initial: Mapping[str, float] = field(default_factory=dict)
    time: float = 100.0
    destroyed: str | float = 0.0
    excluded: Mapping[str, str] = field(default_factory=dict)
    fire: Mapping[str, Any] = field(default_factory=dict)
    fuel: Mapping[str, str] = field(default_factory=dict)
    name: str = "model"
    description: str = ""

    def __post_init__(self) -> None:
        freeze_lists(self, states=str, transitions=Transition, parameters=Parameter, layers=str, drivers=str)
        if not 2 <= len(self.states) <= MAX_STATES:
            raise InputError(f"a model needs from 2 to {MAX_STATES} states, but this one has {len(self.states)}.")
        check_names(self.states, self.parameters, [*self.layers, *self.drivers])
        with blame("time"):
            object.__setattr__(self, "time", values.positive(self.time))
        initial_shares(self.states, self.initial)
        self._check_rates()

    def _check_rates(self) -> None:
        known = parameter_values(self)
        numbers = {name for name, value in known.items() if not isinstance(value, str)}
        spatial, names = known.keys() - numbers, numbers.union(self.layers, {BURNED} - {*self.states, *known})
        in_rates = names.union(self.drivers, WORDS.keys() - {*self.states, *(each.name for each in self.parameters)})
        for transition in self.transitions:
            _check_ends(transition, self.states)
            read = _read_by(transition)
            with blame(transition):
                _check_variables(read, (*self.states, UNSUITABLE), in_rates, spatial)
        with blame("destroyed"):
            _check_variables(variables(parse(str(self.destroyed))), (), numbers, set())
        for part, allowed in (("excluded", names), ("fuel", numbers)):
            for state, formula in getattr(self, part).items():
                with blame(part):
                    if state not in self.states:
                        raise unknown("state", state, self.states)
                    _check_variables(variables(parse(str(formula))), (), allowed, set())


def parameter_values(model: Model) -> dict[str, float | str]:
    return {name: value for parameter in model.parameters for name, value in elements(parameter).items()}


def variables_of(transitions: Iterable[Transition]) -> set[Variable]:
    """All that their rates read, as written. One of two cells also reads the share of its second state."""
    return {variable for transition in transitions for variable in _read_by(transition)}


def _read_by(transition: Transition) -> list[Variable]:
    with blame(transition):
        read = variables(parse(str(transition.rate)))
    return [*read, *(Near(second, transition.neighborhood) for second in cells_of(transition.source)[1:])]


def freeze_lists(declaration: object, **kinds: type) -> None:
    """Make a tuple of each of these parts of a frozen declaration, whose members must be of the given kind."""
    for part, kind in kinds.items():
        given = getattr(declaration, part)
        members = tuple(given) if values.is_list(given) else None
        if members is None or not all(isinstance(member, kind) for member in members):
            raise InputError(f"a model's {part} must be a list of {kind.__name__}, but got {quote(given)}.")
        object.__setattr__(declaration, part, members)


def check_names(states: Sequence[str], parameters: Iterable[Parameter], others: Iterable[str]) -> None:
    """Those of a declaration of any kind must be plain, and all differ."""
    if reserved := [state for state in states if state in _RESERVED_STATES]:
        raise InputError(f"the name {quote(reserved[0])} is reserved. Give the state another.")
    _check_names("state", states)
    names = (name for each in parameters for name in dict.fromkeys((each.name, *elements(each))))
    _check_names("name", [*states, *names, *others])


def initial_shares(states: Sequence[str], given: Mapping[str, Any]) -> tuple[float, ...]:
    """Each state's starting share. States that are not named start at 0, but the first takes the rest."""
    shares = dict.fromkeys(states, 0.0)
    with blame("initial"):
        for state, share in given.items():
            if state not in shares:
                raise unknown("state", state, states)
            with blame(state):
                shares[state] = values.number(share, 0, 1)
        total = sum(shares.values())
        if total > 1 + 1e-9:
            raise InputError(f"the shares add up to {total:.10g}. Lower them to a sum of at most 1.")
        if states[0] in given and total < 1 - 1e-9:
            raise InputError(
                f"the shares add up to {total:.10g}. Make it 1, or leave out {states[0]} to take the rest."
            )
    if states[0] not in given:
        shares[states[0]] = max(0.0, 1 - total)
    return tuple(shares.values())


def _check_names(kind: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        plain = name.isidentifier() and name.replace("_", "a").isalnum() and unicodedata.is_normalized("NFKC", name)
        if not plain or len(name) > 64:
            raise InputError(
                f"the {kind} {quote(name)} is not allowed: use up to 64 letters, digits and _, not led by a digit."
            )
        if count > 1:
            raise InputError(f"the {kind} {quote(name)} is declared twice.")


def _check_ends(transition: Transition, states: Sequence[str]) -> None:
    before, after = cells_of(transition.source), cells_of(transition.target)
    ends = f"from {_written(transition.source)} to {_written(transition.target)}"
    if len(before) != len(after) or len(before) != (2 if isinstance(transition.source, tuple) else 1):
        raise InputError(f"a transition leads {ends}. Give it one state on each side, or a list of two on each.")
    for state in (*before, *after):
        if state not in states:
            raise unknown("state", state, states)
    if before == after:
        raise InputError(f"a transition leads from {_written(transition.source)} to itself. Remove it.")
    if transition.neighborhood is not None and len(before) == 1:
        raise InputError(
            f"the transition {ends} draws no second cell, so it takes no neighborhood. Use near(state, name)."
        )


def _check_variables(read: Iterable[Variable], states: Sequence[str], names: set[str], neighborhoods: set[str]) -> None:
    for variable in read:
        match variable:
            case Near(state) | Cover(state) if state not in states:
                raise unknown("state", state, states)
            case Near(_, str(name)) if name not in neighborhoods:
                problem = unknown("neighborhood", name, sorted(neighborhoods))
                raise InputError(f'{problem} A neighborhood is named by a parameter, as in {name} = "radius:3".')
            case Name(name) if name not in names:
                if name in states:
                    raise InputError(f"{name} is a state. Write near({name}) or cover({name}).")
                if name in neighborhoods:
                    raise InputError(f"{name} is a neighborhood, not a number. Write near(state, {name}).")
                if f"{name}_1" in names:
                    items = (item for item in sorted(names) if item.startswith(f"{name}_"))
                    raise InputError(f"{name} is a list. Use its items: {listing(items)}.")
                raise unknown_name(name, names - WORDS.keys())


def unknown_name(name: str, known: Iterable[str]) -> InputError:
    return InputError(
        f"{unknown('parameter or layer', name, sorted(known))} If it is a map or a series, give it as a layer or a "
        f"driver. A model in Python also lists it, as in layers=[{quote(name)}] or drivers=[{quote(name)}]."
    )
