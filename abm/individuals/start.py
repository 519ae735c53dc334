"""The individuals that a run starts with."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from abm.errors import InputError


@dataclass(frozen=True, eq=False)
class Start:
    """Each of the `zones` is a flat mask of cells, and the density of every state in them."""

    zones: Sequence[tuple[np.ndarray, np.ndarray]]
    capacity: float  # Individuals in a cell at a density of 1.

    @property
    def totals(self) -> list[np.ndarray]:
        """The individuals of each state in each zone."""
        totals = [np.rint(densities * self.capacity * np.count_nonzero(cells)) for cells, densities in self.zones]
        if np.sum(totals) > 1e15:
            raise InputError(f"the start has {np.sum(totals):.3g} individuals, and the limit is 1e15. Lower it.")
        return [each.astype(np.int64) for each in totals]

    def expected(self) -> np.ndarray:
        """The density of each state in each cell, on average over the ways to deal them."""
        parts = zip(self.zones, self.totals, strict=True)
        return np.sum([np.outer(total / max(1, cells.sum()), cells) for (cells, _), total in parts], 0) / self.capacity

    def deal(self, generator: np.random.Generator) -> np.ndarray:
        """The count of each state in each cell. Every individual takes a cell of its zone at random."""
        counts = np.zeros((len(self.zones[0][1]), len(self.zones[0][0])), np.int64)
        for (cells, _), totals in zip(self.zones, self.totals, strict=True):
            for row, total in zip(counts, totals, strict=True):
                if total:
                    row += scatter(generator, total, cells)
        return counts


def scatter(generator: np.random.Generator, total: int, cells: np.ndarray) -> np.ndarray:
    """A flat map of so many individuals, each in one of the masked cells at random."""
    numbers, places = np.zeros(len(cells), np.int64), np.count_nonzero(cells)
    numbers[cells] = generator.multinomial(total, np.full(places, 1 / places))
    return numbers
