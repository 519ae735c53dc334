"""A model's parameters: numbers or neighborhoods, alone, in lists or in tables."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from abm import neighborhoods, values
from abm.errors import InputError, blame, quote, unknown

MAIN = "main"  # As the value of a named neighborhood: be whatever the run's main neighborhood is.


@dataclass(frozen=True)
class Parameter:
    """A named value that rates may use.

    `value` is a number, a neighborhood such as "exponential:5" for use in `near(state, name)`, or a
    list or table of either. The items of a list `x` are named `x_1`, `x_2`, ..., and those of a table
    `x_1_1`, `x_1_2`, .... Numbers outside `limits` are refused. With `choices`, the value is one of those words,
    which tells a function that declares a model what to declare.
    """

    name: str
    value: Any
    _: KW_ONLY
    symbol: str = ""
    meaning: str = ""
    limits: tuple[float, float] = (-math.inf, math.inf)
    choices: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        with blame(f"parameter {self.name}"):
            given = np.array(self.value, dtype=object)
            if given.ndim > 2 or not given.size or any(values.is_list(item) for item in given.flat):
                raise InputError("expected one value, a list of values, or a table with rows of one length.")
            spatial = any(isinstance(item, str) and _is_word(item) for item in given.flat)
            checked = np.array([self._checked(item, spatial) for item in given.flat], dtype=object)
        object.__setattr__(self, "value", _frozen(checked.reshape(given.shape).tolist()))

    def _checked(self, item: Any, spatial: bool) -> float | str:
        if self.choices:
            if (word := str(item).strip().lower()) not in self.choices:
                raise unknown("choice", item, self.choices)
            return word
        if not spatial:
            return values.number(item, *self.limits)
        return MAIN if str(item).strip().lower() == MAIN else neighborhoods.canonical(item)


def elements(parameter: Parameter) -> dict[str, float | str]:
    """Each item of the parameter, under the name that a rate uses."""
    given = np.array(parameter.value, dtype=object)
    return {
        parameter.name + "".join(f"_{i + 1}" for i in index): given.item(index) for index in np.ndindex(given.shape)
    }


def assign(parameters: Iterable[Parameter], settings: Mapping[str, Any]) -> tuple[Parameter, ...]:
    """Apply settings in their order. Each names a parameter or one item; one value fills a whole list."""
    by_name = {parameter.name: parameter for parameter in parameters}
    owners = {item: name for name, parameter in by_name.items() for item in (name, *elements(parameter))}
    for name, value in settings.items():
        if name not in owners:
            raise unknown("parameter", name, by_name if name.rstrip("0123456789") == name else owners)
        parameter = by_name[owners[name]]
        current = elements(parameter)
        targets = [name] if name in current else list(current)
        with blame(f"parameter {name}"):
            given = [value] if name in current and not values.is_list(value) else values.items(value)
            if len(given) not in (1, len(targets)):
                expected = "one value" if len(targets) == 1 else f"{len(targets)} values, or one for all"
                raise InputError(f"expected {expected}, but got {len(given)}. Write decimals with a point.")
            spatial = isinstance(current[targets[0]], str)
            given = [parameter._checked(item, spatial) for item in given]
        current.update(zip(targets, given * (len(targets) // len(given)), strict=True))
        table = np.array(list(current.values()), dtype=object).reshape(np.shape(parameter.value))
        by_name[parameter.name] = replace(parameter, value=table.tolist())
    return tuple(by_name.values())


def stand_ins(noun: str, given: Collection[str], parameters: Iterable[Parameter], own: Iterable[str]) -> dict[str, str]:
    """For each name in a rate that one of the `given` layers or drivers stands for, that one.

    Each is for a parameter, for an item of one, or for one of the model's `own` names.
    """
    stands_for = {name: [name] for name in own}
    for parameter in parameters:
        if items := [name for name, value in elements(parameter).items() if not isinstance(value, str)]:
            stands_for |= {parameter.name: items} | {item: [item] for item in items}
    for name in given:
        if name not in stands_for:
            raise InputError(
                f"{unknown(f'{noun} or parameter', name, stands_for)} A model in Python lists each {noun} that its "
                f"rates read, as in {noun}s=[{quote(name)}]."
            )
    # One item's own name goes before that of its list.
    return {item: name for name in sorted(given, key=len) for item in stands_for[name]}


def _is_word(text: str) -> bool:
    return text.strip()[:1].isalpha() and text.strip().lower() not in ("nan", "inf", "infinity")


def _frozen(value: Any) -> Any:
    return tuple(_frozen(item) for item in value) if isinstance(value, list) else value
