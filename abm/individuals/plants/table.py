"""Individuals as the rows of a few arrays."""

from typing import Any, Generic, TypeVar

import numpy as np

GONE = 4  # The stage of a plant or a moth whose row is about to be dropped.
Columns = TypeVar("Columns", bound=tuple)


class Table(Generic[Columns]):
    """`columns` is a named tuple of arrays, for the kernels. Their first `count` rows are in use."""

    def __init__(self, columns: Columns) -> None:
        self.columns, self.count = columns, len(columns[0])

    @property
    def rows(self) -> Columns:
        """Views of what is in use."""
        return self._like([column[: self.count] for column in self.columns])

    def make_room(self, more: int) -> None:
        if (needed := self.count + more) > len(self.columns[0]):
            used, size = self.rows, needed + needed // 4
            self.columns = self._like([np.empty(size, column.dtype) for column in used])
            for target, source in zip(self.columns, used, strict=True):
                target[: self.count] = source

    def append(self, number: int, **values: Any) -> None:
        """Each column gets one value for all the new rows, or one for each."""
        self.make_room(number)
        for name, value in values.items():
            getattr(self.columns, name)[self.count : self.count + number] = value
        self.count += number

    def _like(self, arrays: list[np.ndarray]) -> Columns:
        return type(self.columns)(*arrays)
