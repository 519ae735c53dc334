"""Patches that are changed while they run."""

from typing import Self

import numpy as np

from abm.errors import Unsupported
from ecotone._kinds.cells.editor import CellEditor


class PatchEditor(CellEditor):
    has_neighborhood = False

    @property
    def is_autonomous(self) -> bool:
        return False

    def burnable(self) -> Self:
        if not self._bound.burning:
            raise Unsupported("on a network, a fire needs fire.regime. Set it.")
        return self

    def by_position(self, values: np.ndarray) -> np.ndarray:
        return values[0]

    def by_row(self, values: np.ndarray) -> np.ndarray:
        return values[None]

    def links(self) -> list[list[int]]:
        assert self._bound.space.network
        used = self._bound.space.network.links.values()
        return [pair for each in used for pair in np.transpose(each.shares.nonzero()).tolist()]
