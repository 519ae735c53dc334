"""A rate as an immutable tree."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    """A parameter or a layer."""

    name: str

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Near:
    """The share of a cell's neighbors in a state; `neighborhood` is None for the main one."""

    state: str
    neighborhood: str | None = None

    def __str__(self) -> str:
        return f"near({self.state})"


@dataclass(frozen=True)
class Cover:
    state: str

    def __str__(self) -> str:
        return f"cover({self.state})"


@dataclass(frozen=True)
class Signal:
    """A number that changes with time and not with place: a driver, or the time itself."""

    name: str

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Age:
    """The time since the cell last changed state."""

    def __str__(self) -> str:
        return "age"


@dataclass(frozen=True)
class Call:
    """An operator or a function, by the name under which it is written. `a > b` is kept as `b < a`.

    The arguments of `count` are the number of neighbors and a `Near`. Until the space is known, that number is 1.
    """

    function: str
    arguments: tuple["Rate", ...]


Variable = Name | Near | Cover | Signal | Age
Rate = Number | Variable | Call
TIME, AGE = Signal("time"), Age()


def call(function: str, *arguments: Rate) -> Call:
    return Call(function, arguments)


@lru_cache(maxsize=4096)
def variables(rate: Rate) -> tuple[Variable, ...]:
    """What a rate depends on, each once, in the order written."""
    if isinstance(rate, Call):
        return tuple(dict.fromkeys(variable for argument in rate.arguments for variable in variables(argument)))
    return () if isinstance(rate, Number) else (rate,)


def replaced(rate: Rate, replace: Callable[[Rate], Rate | None]) -> Rate:
    """With something else for each outermost part for which `replace` has something."""
    if (other := replace(rate)) is not None:
        return other
    if isinstance(rate, Call):
        return Call(rate.function, tuple(replaced(argument, replace) for argument in rate.arguments))
    return rate


def counts_in(rate: Rate) -> tuple[Call, ...]:
    """Its calls of `count`, each once."""
    if not isinstance(rate, Call):
        return ()
    if rate.function == "count":
        return (rate,)
    return tuple(dict.fromkeys(each for argument in rate.arguments for each in counts_in(argument)))


def degree(rate: Rate, counted: Callable[[Variable], bool]) -> int:
    """0 if the rate is free of the counted variables, 1 if it is linear in them, and 2 otherwise."""
    if not isinstance(rate, Call):
        return int(not isinstance(rate, Number) and counted(rate))
    degrees = [degree(argument, counted) for argument in rate.arguments]
    if rate.function in "+-" or (rate.function == "/" and not degrees[1]):
        return max(degrees)
    if rate.function in ("*", "count"):
        return min(sum(degrees), 2)
    return 2 if any(degrees) else 0
