"""Output files that appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from abm.errors import InputError, blame, listing

_drafts: set[Path] = set()
unfinished: list[Path] = []  # Outputs whose work could be resumed if the process ended now.


class Setback(InputError):
    """Something failed that is no fault of the scenario, so the work can go on once it is mended."""


def check_target(path: Path, suffixes: Collection[str], inputs: Iterable[Path] = ()) -> None:
    """Refuse an output path that could not be written, before any work is spent on it."""
    with blame(path), explained(path):
        if path.suffix.lower() not in suffixes:
            raise InputError(f"the name's ending chooses the format. End it in one of: {listing(suffixes)}.")
        if not path.resolve().parent.is_dir():
            raise InputError(f"the folder {path.parent} does not exist. Create it, or choose another.")
        if path.exists():
            if not path.is_file():
                raise InputError("it is a folder or a device. Name a file.")
            if not os.access(path, os.W_OK):
                raise InputError("it is write-protected. Choose another name.")
            if any(source.exists() and path.samefile(source) for source in inputs):
                raise InputError("it is also an input, and would be overwritten. Choose another name.")
        with _draft(path):
            pass


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write to, which takes the place of `path` once it is complete."""
    with blame(path), explained(path), _draft(path) as draft:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path.resolve())


def draft_prefix(path: Path) -> str:
    return f".{path.name[:40]}.ecotone-"


def discard_drafts() -> None:
    """For a process that is about to end at once."""
    for draft in list(_drafts):
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _draft(path: Path) -> Iterator[Path]:
    draft = path.resolve().with_name(f"{draft_prefix(path)}{secrets.token_hex(6)}.part")
    _drafts.add(draft)
    try:
        draft.touch(exist_ok=False)
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()
        _drafts.discard(draft)


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise Setback(f"{path}: it cannot be written: {cause}. Make room, or choose another place.") from None
