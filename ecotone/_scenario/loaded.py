"""An input that has been read, and so no longer needs its file."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Place = tuple[str | int, ...]  # The keys that lead to an input in its scenario.
ARRAY = "<array>"  # What a stored scenario has in place of an input that came from Python.


@dataclass(frozen=True, eq=False)
class Loaded:
    origin: Path | None
    content: Any  # A raster, a rainfall record, a graph or a driver's table.
    fingerprints: Mapping[str, str] = field(default_factory=dict)  # Of its files, by name. Release 0.1.0 kept none.

    @classmethod
    def of(cls, origin: Path | None, content: Any, *others: Path | None) -> "Loaded":
        """What has just been read from `origin` and any `others`."""
        files = [each for each in (origin, *others) if each and each.is_file()]
        return cls(origin, content, {each.as_posix(): _fingerprint(each) for each in files})

    def was_read_from(self, name: Path, path: Path) -> bool:
        """Whether the file at `path` is, by its fingerprint, the one that was read under that `name`."""
        known = self.fingerprints.get(name.as_posix(), "")
        with suppress(OSError):
            return known.startswith(f"{path.stat().st_size} ") and _fingerprint(path) == known
        return False

    def __str__(self) -> str:
        return self.origin.as_posix() if self.origin else ARRAY


def _fingerprint(path: Path) -> str:
    """Its size and its SHA-256."""
    with path.open("rb") as file:
        return f"{path.stat().st_size} {hashlib.file_digest(file, 'sha256').hexdigest()}"
