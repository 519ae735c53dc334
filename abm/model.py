"""The declaration of a cell model: states, parameters and transitions."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from abm import values
from abm.errors import InputError, blame, listing, quote, unknown
from abm.parameters import Parameter, elements
from abm.rates.parse import parse
from abm.rates.tree import Cover, Name, Near, Rate, Variable, variables

UNSUITABLE = "unsuitable"  # The fixed state of cells that are not habitat.
BURNED = "burned"  # A layer that every model has: 1 where a fire has lately passed, and else 0.
MAX_STATES = 250
_RESERVED_STATES = (UNSUITABLE, "time", "replicate")  # The last two head columns beside the states'.


@dataclass(frozen=True)
class Transition:
    """A cell in state `source` turns to `target` at `rate`, a formula in the rate language or a number."""

    source: str
    target: str
    rate: str | float

    def __str__(self) -> str:
        return f"the rate {quote(self.rate)} of {self.source} -> {self.target}"


@dataclass(frozen=True)
class Model:
    """A cell model. The lattice and the mean-field equations both follow from this one declaration.

    `layers` names the maps that the rates use. `initial` (shares of the habitat) and `time` are a
    run's defaults. `destroyed` is a formula of the parameters for the share of the habitat that is
    made unsuitable, at random, before a run. `excluded` gives a state a formula of parameters and layers,
    and it does not start where that is 1. `fire` holds defaults for the `fire.*` settings, and `fuel` a formula
    for how much fuel a unit of a state's cover is, where that is not 1.
    """

    _: KW_ONLY
    states: Sequence[str]
    transitions: Sequence[Transition]
    parameters: Sequence[Parameter] = ()
    layers: Sequence[str] = ()
    initial: Mapping[str, float] = field(default_factory=dict)
    time: float = 100.0
    destroyed: str | float = 0.0
    excluded: Mapping[str, str] = field(default_factory=dict)
    fire: Mapping[str, Any] = field(default_factory=dict)
    fuel: Mapping[str, str] = field(default_factory=dict)
    name: str = "model"
    description: str = ""

    def __post_init__(self) -> None:
        for part, kind in (("states", str), ("transitions", Transition), ("parameters", Parameter), ("layers", str)):
            given = getattr(self, part)
            members = tuple(given) if values.is_list(given) else None
            if members is None or not all(isinstance(member, kind) for member in members):
                raise InputError(f"a model's {part} must be a list of {kind.__name__}, but got {quote(given)}.")
            object.__setattr__(self, part, members)
        if not 2 <= len(self.states) <= MAX_STATES:
            raise InputError(f"a model needs from 2 to {MAX_STATES} states, but this one has {len(self.states)}.")
        if reserved := [state for state in self.states if state in _RESERVED_STATES]:
            raise InputError(f"the name {quote(reserved[0])} is reserved. Give the state another.")
        _check_names("state", self.states)
        names = (name for each in self.parameters for name in dict.fromkeys((each.name, *elements(each))))
        _check_names("name", [*self.states, *names, *self.layers])
        with blame("time"):
            object.__setattr__(self, "time", values.positive(self.time))
        initial_shares(self.states, self.initial)
        self._check_rates()

    def _check_rates(self) -> None:
        known = parameter_values(self)
        numbers = {name for name, value in known.items() if not isinstance(value, str)}
        spatial, names = known.keys() - numbers, numbers.union(self.layers, {BURNED} - {*self.states, *known})
        for transition in self.transitions:
            for state in (transition.source, transition.target):
                if state not in self.states:
                    raise unknown("state", state, self.states)
            if transition.source == transition.target:
                raise InputError(f"a transition leads from {transition.source} to itself. Remove it.")
            with blame(transition):
                _check_variables(parse(str(transition.rate)), (*self.states, UNSUITABLE), names, spatial)
        with blame("destroyed"):
            _check_variables(parse(str(self.destroyed)), (), numbers, set())
        for part, allowed in (("excluded", names), ("fuel", numbers)):
            for state, formula in getattr(self, part).items():
                with blame(part):
                    if state not in self.states:
                        raise unknown("state", state, self.states)
                    _check_variables(parse(str(formula)), (), allowed, set())


def parameter_values(model: Model) -> dict[str, float | str]:
    return {name: value for parameter in model.parameters for name, value in elements(parameter).items()}


def variables_of(transitions: Iterable[Transition]) -> set[Variable]:
    """All that their rates read, as written."""
    found: set[Variable] = set()
    for transition in transitions:
        with blame(transition):
            found.update(variables(parse(str(transition.rate))))
    return found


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


def _check_variables(rate: Rate, states: Sequence[str], names: set[str], neighborhoods: set[str]) -> None:
    for variable in variables(rate):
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
                raise unknown("parameter or layer", name, sorted(names))
