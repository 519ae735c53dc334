"""Output files that appear whole or not at all."""

import gc
import os
import re
import secrets
import shutil
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from abm.errors import InputError, blame, listing
from ecotone import _shell

_IN_USE = (5, 32, 33)  # Windows' errors for moving a file that is open, or moving another over it.
_PAUSES = (0.02, 0.05, 0.2, 0.7, 0)  # Seconds. Virus scanners and OneDrive hold a new file for a moment.
_NO_NAME_ON_WINDOWS = re.compile(r'[<>:"|?*\x00-\x1f]|^(con|prn|aux|nul|com[1-9]|lpt[1-9]) *\.', re.IGNORECASE)

_drafts: set[Path] = set()
unfinished: list[Path] = []  # Outputs whose work could be resumed if the process ended now.


class Setback(InputError):
    """Something failed that is no fault of the scenario, so the work can go on once it is mended."""


class InUse(Setback):
    """An output is open elsewhere, and Windows replaces no such file."""


def check_target(path: Path, suffixes: Collection[str], inputs: Iterable[Path] = ()) -> None:
    """Refuse an output path that could not be written, before any work is spent on it."""
    with blame(path), explained(path):
        if path.suffix.lower() not in suffixes:
            raise InputError(f"the name's ending chooses the format. End it in one of: {listing(suffixes)}.")
        if _shell.WINDOWS and (found := _NO_NAME_ON_WINDOWS.search(path.name)):
            raise InputError(f"Windows allows no {found[0]} in a file's name. Choose another.")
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
        if _shell.WINDOWS and path.exists():
            _move(path.resolve(), path.resolve())  # It changes nothing, but fails as replacing the file would.


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write to, which takes the place of `path` once it is complete."""
    with blame(path), explained(path), _draft(path) as draft:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        _move(draft, path.resolve())


def resuming(out: Path) -> str:
    """The command line that goes on with an output's work."""
    return _shell.line(["ecotone", "resume", str(out)])


def draft_prefix(path: Path) -> str:
    return f".{path.name[:40]}.ecotone-"


def discard_drafts() -> None:
    """For a process that is about to end at once."""
    for draft in list(_drafts):
        discard(draft)


def discard(path: Path) -> None:
    """Delete a file that does no harm if it stays."""
    with suppress(OSError):
        path.unlink()


def _move(source: Path, target: Path) -> None:
    for pause in _PAUSES:
        try:
            source.replace(target)
            return
        except OSError as error:
            if getattr(error, "winerror", None) not in _IN_USE:
                raise
        if pause == _PAUSES[1]:
            gc.collect()  # A result that was loaded and dropped may not have closed its file yet.
        time.sleep(pause)
    if target.suffix.lower() == ".nc":
        raise InUse(
            "it is open in another program, or in a result of ecotone.load. Close it there: in Python with the "
            "result's .close(), after .load() if you still need its frames."
        )
    example = ", such as Excel" if target.suffix.lower() == ".csv" else ""
    raise InUse(f"it is open in another program{example}. Close it there.")


@contextmanager
def _draft(path: Path) -> Iterator[Path]:
    draft = path.resolve().with_name(f"{draft_prefix(path)}{secrets.token_hex(6)}.part")
    _drafts.add(draft)
    try:
        draft.touch(exist_ok=False)
        yield draft
    finally:
        discard(draft)
        _drafts.discard(draft)


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise Setback(f"{path}: it cannot be written: {cause}. Make room, or choose another place.") from None
