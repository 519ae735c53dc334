"""One measured figure, and its target."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    name: str
    values: Sequence[float]
    unit: str
    at_least: float = -math.inf
    at_most: float = math.inf
    remark: str = ""

    @property
    def met(self) -> bool:
        return self.at_least <= statistics.median(self.values) <= self.at_most

    def __str__(self) -> str:
        spread = f"{statistics.median(self.values):.2f} {self.unit} ({min(self.values):.2f} to {max(self.values):.2f})"
        target = f"at least {self.at_least:g}" if self.at_least > -math.inf else f"at most {self.at_most:g}"
        if (self.at_least, self.at_most) == (-math.inf, math.inf):
            return f"{self.name:52} {spread:36} {self.remark}".rstrip()
        return f"{self.name:52} {spread:36} {target}: {'met' if self.met else 'MISSED':6} {self.remark}".rstrip()
