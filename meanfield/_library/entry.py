"""How a published model is described."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

import numpy as np
import sympy

from meanfield._impulses import Fire
from meanfield._systems import System

CHANCE, POSITIVE, ANY = (0.0, 1.0), (1e-12, math.inf), (-math.inf, math.inf)


@dataclass(frozen=True)
class Setting:
    """A number or a tuple of numbers within `limits`, or else a word or a tuple of words among `choices`."""

    name: str
    default: Any
    symbol: str
    meaning: str
    limits: tuple[float, float] = (0.0, math.inf)
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Preset:
    description: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    start: Mapping[str, float] | None = None
    fire: Fire | None = None


@dataclass(frozen=True)
class Entry:
    """`settings` and `build` both get what the user has set, since that may decide the number of species."""

    description: str
    settings: Callable[[Mapping[str, Any]], tuple[Setting, ...]]
    build: Callable[["Values"], System]
    presets: Mapping[str, Preset] = field(default_factory=dict)


class Values(SimpleNamespace):
    """Each setting as an attribute: a symbol, an array of symbols, or its words. `numbers` has the symbols' values,
    and `given` the names that the user has set."""

    numbers: dict[str, float]
    given: set[str]


def fill(settings: tuple[Setting, ...], given: Mapping[str, Any]) -> Values:
    values = Values(numbers={}, given=set(given))
    left = dict(given)
    for setting in settings:
        value = left.pop(setting.name, setting.default)
        if setting.choices:
            setattr(values, setting.name, _words(setting, value))
            continue
        shape = np.shape(setting.default)
        names = [setting.name + "".join(f"_{i + 1}" for i in index) for index in np.ndindex(shape)]
        if np.size(value) not in (1, len(names)):
            raise ValueError(
                f"{setting.name} takes {len(names)} value{'s' * (len(names) > 1)}, but got {np.size(value)}."
            )
        for name, number in zip(names, np.broadcast_to(np.ravel(value), len(names)), strict=True):
            values.numbers[name] = number = float(left.pop(name, number))
            if not (setting.limits[0] <= number <= setting.limits[1] and math.isfinite(number)):
                raise ValueError(
                    f"{name} must be from {setting.limits[0]:g} to {setting.limits[1]:g}, but is {number:g}."
                )
        setattr(values, setting.name, np.array([sympy.Symbol(name) for name in names]).reshape(shape)[()])
    if left:
        raise ValueError(
            f'unknown parameter "{left.popitem()[0]}". Choose from: {", ".join(each.name for each in settings)}.'
        )
    return values


def _words(setting: Setting, value: Any) -> Any:
    words = tuple(str(word).strip().lower() for word in (value.split(",") if isinstance(value, str) else value))
    several = isinstance(setting.default, tuple)
    if not words or not set(words) <= set(setting.choices) or (len(words) > 1 and not several):
        raise ValueError(
            f'{setting.name} cannot be "{",".join(words)[:80]}". Choose from: {", ".join(setting.choices)}.'
        )
    return words if several else words[0]
