"""A field: a band of values that travels east, around the lattice."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from abm import values
from abm.errors import InputError, blame, quote, unknown
from abm.rates.arithmetic import evaluate, simplify
from abm.rates.parse import parse
from abm.rates.tree import Name, Number, Rate, Variable

POSITION = "x"
_KEYS = ("profile", "width", "speed")


class Field:
    """Its `profile` is a formula of the distance `x` from its west end, which starts at that of the lattice.

    A cell has the profile at its center, times the share of the cell that lies within the band's `width`.
    """

    def __init__(self, entries: Mapping[str, Any], numbers: Mapping[str, float], length: float, side: float) -> None:
        def meaning(variable: Variable) -> Rate:
            known = {"pi": math.pi, **numbers}
            return Number(known[str(variable)]) if str(variable) in known else variable

        formulas = {"profile": 1, "speed": 0, **entries}
        parts = {key: simplify(parse(str(formula)), meaning) for key, formula in formulas.items()}
        self._profile, self._length, self._side = parts["profile"], length, side
        self._speed = float(evaluate(parts["speed"], {}))
        with blame("width"):
            self.width = values.number(evaluate(parts["width"], {}), 0) if "width" in parts else None
        self.pace = abs(self._speed / side)  # The cells that it crosses in a unit of time.

    @staticmethod
    def checked(entries: Any) -> Mapping[str, Any]:
        if not isinstance(entries, Mapping) or entries.keys() <= {"speed"}:
            raise InputError(f"expected a table with a profile or a width, but got {quote(entries)}.")
        for key in entries:
            if key not in _KEYS:
                raise unknown("key", key, _KEYS)
        return entries

    def at(self, time: float, columns: int) -> np.ndarray:
        """Its value in each column."""
        length, side, moved = self._length, self._side, self._speed * time
        centers = (side * (np.arange(columns) + 0.5) - moved) % length
        profile = np.broadcast_to(evaluate(self._profile, {Name(POSITION): centers}), columns)
        if self.width is None:
            return profile
        laps, rest = np.divmod(side * np.arange(columns + 1) - moved, length)
        covered = laps * min(self.width, length) + np.minimum(rest, self.width)
        return profile * np.clip(np.diff(covered) / side, 0, 1)
