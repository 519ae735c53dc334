"""Systems of equations, held as SymPy expressions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy


@dataclass(frozen=True, eq=False)
class Flow:
    """Ordinary differential equations: each state's name, which is also its symbol's, with its derivative."""

    equations: Mapping[str, Any]

    @cached_property
    def _function(self) -> Callable[..., Any]:
        states = [sympy.Symbol(name) for name in self.equations]
        return sympy.lambdify(states, list(self.equations.values()), "numpy", cse=True, dummify=True)

    def __call__(self, state: np.ndarray) -> np.ndarray:
        return np.array(self._function(*state), float)
