"""The declaration of a model of counts: states, parameters and processes."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, NamedTuple, Self

from abm import values
from abm.errors import InputError, blame, listing, quote, unknown
from abm.individuals.counts.fields import POSITION, Field
from abm.individuals.model import Individuals
from abm.model import MAX_STATES, check_names, freeze_lists, unknown_name
from abm.parameters import Parameter, assign, elements
from abm.rates.parse import parse
from abm.rates.tree import Cover, Name, Near, variables

# The keys of a process, and what each is called. The engine numbers them in this order.
NOUNS = {"death": "death", "convert": "conversion", "hop": "hop", "birth": "birth", "arrive": "arrival"}
CAPACITY = Parameter("capacity", 100, meaning="individuals in a cell at a density of 1", limits=(1e-6, 1e12))
_WORDS = ("time", "pi", "dimensions")  # A model's own name goes before these.
_LENGTHS = (1e-12, 1e12)


@dataclass(frozen=True, kw_only=True)
class Process:
    """One of `birth`, `death`, `convert`, `hop` and `arrive` names a state, to which that happens at the `rate`.

    The rate is for one individual: a number, or a formula in which a state's name is its density in the same cell.
    `convert` turns the individual into one of the state `to`. The young of a `birth` are of that state too, if it is
    given. A `hop` leads to a neighboring cell. Only the rate of `arrive` is a density in a unit of time, and only it
    may be negative, which takes individuals while there are any.
    """

    birth: str | None = None
    death: str | None = None
    convert: str | None = None
    hop: str | None = None
    arrive: str | None = None
    to: str | None = None
    rate: str | float

    def __post_init__(self) -> None:
        if len(named := [key for key in NOUNS if getattr(self, key) is not None]) != 1:
            raise InputError(
                f"a process has one of birth, death, convert, hop and arrive, but this has {listing(named) or 'none'}. "
                'Write each by itself, as in birth = "prey".'
            )
        if self.convert is not None and self.to in (None, self.convert):
            raise InputError(f"the conversion of {self.convert} needs to, another state that it turns into.")
        if self.to is not None and self.kind not in ("convert", "birth"):
            raise InputError(f"to has no meaning for the {NOUNS[self.kind]} of {self.state}. Leave it out.")

    @property
    def kind(self) -> str:
        return next(key for key in NOUNS if getattr(self, key) is not None)

    @property
    def state(self) -> str:
        return str(getattr(self, self.kind))

    @property
    def target(self) -> str:
        return self.to or self.state

    @property
    def changes(self) -> dict[str, int]:
        """What it does to the counts in its own cell."""
        gained = {self.target: 1} if self.kind in ("birth", "convert", "arrive") else {}
        return gained | ({self.state: -1} if self.kind in ("death", "convert", "hop") else {})

    def __str__(self) -> str:
        return f"the rate {quote(self.rate)} of the {NOUNS[self.kind]} of {self.state}"


class Scorch(NamedTuple):
    """The action of a `burn` event that kills with a chance of its own."""

    mortality: float


@dataclass(frozen=True)
class CountModel(Individuals):
    """A model of individuals in cells. The lattice and the equations both follow from this one declaration.

    A density is a cell's count over the parameter `capacity`, which is 100 unless it is declared. `layers` names the
    maps that the rates use, and `drivers` their series in time. `initial` (densities; by default, 1 of each state),
    `time` and `size` are a run's defaults. `species` gives a name to states that die out together; by default, those
    that give rise to each other are one.

    `length` and `cell_size` name the parameters, if there are such, for the width of the lattice and of a cell.
    Each of the `fields` is a band that travels east, with the formulas `profile`, `width` and `speed`.
    """

    _: KW_ONLY
    processes: Sequence[Process]
    parameters: Sequence[Parameter] = ()
    layers: Sequence[str] = ()
    drivers: Sequence[str] = ()
    initial: Mapping[str, float] = field(default_factory=dict)
    time: float = 100.0
    size: int = 16
    species: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    fields: Mapping[str, Mapping[str, str | float]] = field(default_factory=dict)
    length: str | None = None
    cell_size: str | None = None
    name: str = "model"
    description: str = ""

    def __post_init__(self) -> None:
        freeze_lists(self, states=str, processes=Process, parameters=Parameter, layers=str, drivers=str)
        if not 1 <= len(self.states) <= MAX_STATES:
            raise InputError(f"a model needs from 1 to {MAX_STATES} states, but this one has {len(self.states)}.")
        if (self.length is None) != (self.cell_size is None):
            raise InputError("length and cell_size go together: each names a parameter. Give both, or neither.")
        implied = [name for name in (CAPACITY.name, *self.lengths) if name not in self.values]
        check_names(self.states, self.parameters, [*implied, *self.layers, *self.drivers, *self.fields])
        with blame("time"):
            object.__setattr__(self, "time", values.positive(self.time))
        with blame("size"):
            object.__setattr__(self, "size", round(values.number(self.size, 1, 1e9)))
        self._check_formulas({*self.numbers, *implied})
        with blame("species"):
            object.__setattr__(self, "species", self._checked_species())

    @property
    def numbers(self) -> dict[str, float]:
        """Each parameter or item of one, under the name that a rate uses."""
        found = {name: value for each in self.parameters for name, value in elements(each).items()}
        if words := [name for name, value in found.items() if isinstance(value, str)]:
            raise InputError(f"the parameter {words[0]} is no number. Hops use the run's own neighborhood.")
        return {name: float(value) for name, value in found.items()}

    @property
    def lengths(self) -> tuple[str, ...]:
        """The names for `length` and `cell_size`, or none."""
        return tuple(name for name in (self.length, self.cell_size) if name is not None)

    @property
    def fixed(self) -> set[str]:
        """The parameters that have one value in all places and at all times."""
        of_fields = (name for each in self.fields.values() for name in names_in(each.values()))
        return {CAPACITY.name, *self.lengths, *of_fields}

    @property
    def names_in_rates(self) -> set[str]:
        return names_in(each.rate for each in self.processes)

    def completed(self) -> Self:
        """With those parameters that it need not declare, and with the limits of these."""
        own = {each.name: each for each in self.parameters}
        implied = [CAPACITY]
        if self.length and self.cell_size:
            side = Parameter(self.cell_size, self.numbers.get(self.cell_size, 1), meaning="side of a cell")
            whole = Parameter(self.length, self.size * side.value, meaning="width of the lattice")
            implied += [replace(each, limits=_LENGTHS) for each in (side, whole)]
        for each in implied:
            given = own.get(each.name, each)
            own[each.name] = replace(assign([each], {each.name: given.value})[0], meaning=given.meaning or each.meaning)
        return replace(self, parameters=[*own.values()], initial=self.initial or dict.fromkeys(self.states, 1.0))

    def _check_formulas(self, numbers: set[str]) -> None:
        for name, entries in self.fields.items():
            with blame(f"field {name}"):
                for key, formula in Field.checked(entries).items():
                    _check_names(formula, numbers, ("pi", POSITION) if key == "profile" else ("pi",))
        known = {*numbers, *self.states, *self.layers, *self.drivers, *self.fields}
        for process in self.processes:
            for state in (process.state, process.target):
                if state not in self.states:
                    raise unknown("state", state, self.states)
            with blame(process):
                _check_names(process.rate, known, [word for word in _WORDS if word not in self.values])

    def _checked_species(self) -> dict[str, tuple[str, ...]]:
        if not isinstance(self.species, Mapping):
            raise InputError(
                f'expected a table such as {{ frog = ["tadpole", "adult"] }}, but got {quote(self.species)}.'
            )
        found = {str(name): tuple(values.items(members)) for name, members in self.species.items()}
        listed = [state for members in found.values() for state in members]
        for state in listed:
            if state not in self.states:
                raise unknown("state", state, self.states)
        if len(set(listed)) < len(listed) or not all(found.values()):
            raise InputError("each needs a state, and a state belongs to one species at most.")
        return found


def names_in(formulas: Iterable[Any]) -> set[str]:
    return {each.name for formula in formulas for each in variables(parse(str(formula))) if isinstance(each, Name)}


def _check_names(formula: str | float, known: Collection[str], words: Collection[str]) -> None:
    for variable in variables(parse(str(formula))):
        match variable:
            case Near(state):
                raise InputError(
                    f"near and count are for cells that have one state each, but individuals meet in their own cell. "
                    f"Write {state} for its density there, and let it hop."
                )
            case Cover(state):
                raise InputError(
                    f"cover is for the whole landscape, but individuals meet in their own cell. Write {state} for its "
                    "density there. To act on the landscape's density, give an event a condition (when)."
                )
            case Name(name) if name not in known and name not in words:
                if name == "age":
                    raise InputError("individuals are counted, and have no age. Declare stages, and convert each.")
                if f"{name}_1" in known:
                    items = (item for item in sorted(known) if item.startswith(f"{name}_"))
                    raise InputError(f"{name} is a list. Use its items: {listing(items)}.")
                raise unknown_name(name, known)
