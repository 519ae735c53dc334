"""An input that has been read, and so no longer needs its file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

Place = tuple[str | int, ...]  # The keys that lead to an input in its scenario.
ARRAY = "<array>"  # What a stored scenario has in place of an input that came from Python.


@dataclass(frozen=True, eq=False)
class Loaded:
    origin: Path | None
    content: Any  # A raster, a rainfall record, a graph or a driver's table.

    def __str__(self) -> str:
        return self.origin.as_posix() if self.origin else ARRAY
