"""The folder `FILE.partial`, which holds an unfinished run or sweep. docs/long-runs.md has its format."""

import glob
import itertools
import json
import math
import os
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError, blame
from abm.store import Frames, Snapshot, Store
from ecotone._store import atomic, lock, packing
from ecotone._store.frames import FrameFile

FORMAT = 1
_WORTH_KEEPING = 60  # Seconds of work.
_MOST_SHARE = 0.05  # Of the time, for checkpoints.
_OWN_FILES = ("inputs", "journal", "*.frames", "*.checkpoint", ".*")  # The last are drafts, and the system's.


class Workspace(Store):
    """`manifest` has the `command`, its `scenario`, further `options`, and the outputs' paths from the folder's own."""

    def __init__(self, folder: Path, claim: lock.Lock | None = None) -> None:
        self.folder, self._lock = folder, threading.Lock()
        self._frames: list[FrameFile] = []
        self._due: dict[int, float] = {}
        self.seconds = 10.0  # Between two checkpoints of a replicate.
        self._claim = claim or lock.Lock(folder)
        with ExitStack() as on_failure:
            on_failure.callback(self._claim.release)
            with blame(folder / "manifest.json"):
                self.manifest = _read_manifest(folder / "manifest.json")
            with atomic.explained(folder):
                self._journal = on_failure.enter_context((folder / "journal").open("a+b"))
            lock.exclude_first_release(self._journal, folder)
            on_failure.pop_all()

    @classmethod
    def begin(
        cls, outs: Sequence[Path], command: str, scenario: str, options: dict[str, Any], inputs: bytes
    ) -> "Workspace":
        """What is there of the very same work is continued. Other work is moved aside, unless it is very little."""
        folder = _folder_of(outs[0])
        relative = [_way_to(each, folder.parent) for each in outs]
        manifest = {"format": FORMAT, "command": command, "scenario": scenario, "options": options, "out": relative}
        with atomic.explained(folder), ExitStack() as on_failure:
            if folder.is_file():
                _set_aside(folder)
            folder.mkdir(exist_ok=True)
            claim = lock.Lock(folder)
            on_failure.callback(claim.release)
            if not _holds(folder, manifest, inputs):
                _clear(folder)
                on_failure.callback(_remove, folder, claim)
                with atomic.replacing(folder / "inputs") as draft, draft.open("wb") as file:
                    packing.write_record(file, {"inputs": np.frombuffer(inputs, np.uint8)})
                with atomic.replacing(folder / "manifest.json") as draft:
                    draft.write_text(json.dumps(manifest, indent=1), "utf-8")
            on_failure.pop_all()
        return cls(folder, claim)

    @classmethod
    def find(cls, path: Path) -> "Workspace | None":
        """From one of its outputs, or from the folder's own name."""
        for folder in (path, _folder_of(path)):
            if (folder / "manifest.json").is_file():
                return cls(folder)
        for manifest in sorted(path.parent.glob("*.partial/manifest.json")):
            with suppress(InputError):
                if path.name in _read_manifest(manifest)["out"]:
                    return cls(manifest.parent)
        return None

    @property
    def outs(self) -> list[Path]:
        return [self.folder.parent / each for each in self.manifest["out"]]

    @property
    def inputs(self) -> bytes:
        return _read_whole(self.folder / "inputs", "Run the command again.")["inputs"].tobytes()

    @contextmanager
    def working(self) -> Iterator[None]:
        """The folder goes once the work is done, or turns out to be a mistake. An interruption leaves it."""
        atomic.unfinished.append(self.outs[0])
        done = False
        try:
            yield
            done = True
        except atomic.Setback as error:
            raise InputError(f"{error} Then `{atomic.resuming(self.outs[0])}` goes on with the work.") from None
        except InputError:
            done = not self._journal.tell()
            raise
        finally:
            atomic.unfinished.pop()
            if done:
                self._discard()
            self.close()

    def close(self) -> None:
        """Leave the folder as it is, to whoever resumes the work."""
        self._close_journal()
        while self._frames:
            self._frames.pop().close()
        self._claim.release()

    def _close_journal(self) -> None:
        with self._lock, suppress(OSError):
            self._journal.close()

    def _discard(self) -> None:
        """Windows deletes no file that is open, so the frames, which the result may still read, leave first."""
        self._close_journal()
        while self._frames:
            self._frames.pop().leave_folder()
        _remove(self.folder, self._claim)
        for out in self.outs:
            for draft in out.parent.glob(glob.escape(atomic.draft_prefix(out)) + "*.part"):
                atomic.discard(draft)

    def append(self, record: Snapshot) -> None:
        with self._lock, atomic.explained(self.folder):
            packing.write_record(self._journal, record)

    def records(self) -> Iterator[Snapshot]:
        """A last one that a crash cut short is dropped."""
        end = self._journal.seek(0)
        while (record := packing.read_record(self._journal)) is not None:
            end = self._journal.tell()
            yield record
        self._journal.truncate(end)
        self._journal.seek(end)

    def frames(self, name: str, shape: tuple[int, ...], dtype: Any) -> Frames:
        with atomic.explained(self.folder):
            (path := self.folder / f"{name}.frames").touch()
            self._frames.append(frames := FrameFile(path.open("r+b", buffering=0), self.folder, shape, dtype))
        frames.require_room()
        return frames

    def lacks(self, name: str) -> bool:
        begun = (self.folder / "journal").stat().st_size > 0 or any(self.folder.glob("*.checkpoint"))
        return begun and not (self.folder / f"{name}.frames").exists()

    def finished(self) -> Iterator[tuple[int, Snapshot]]:
        seen = set()
        for record in self.records():
            replicate = record["replicate"]
            if replicate not in seen and all(each.holds(replicate, each.shape[1]) for each in self._frames):
                seen.add(replicate)
                yield replicate, record

    def finish(self, replicate: int, record: Snapshot) -> None:
        self.append(record | {"replicate": replicate})
        self._due.pop(replicate, None)
        atomic.discard(self._checkpoint_path(replicate))

    def checkpoint(self, replicate: int) -> Snapshot | None:
        self._due[replicate] = time.monotonic() + self.seconds
        if not (path := self._checkpoint_path(replicate)).exists():
            return None
        saved = _read_whole(path, "Delete it, and its replicate will start anew.")
        for each, count in zip(self._frames, saved["frames"], strict=True):
            each.written[replicate] = count
        return saved if all(each.holds(replicate, each.written[replicate]) for each in self._frames) else None

    def offer(self, replicate: int, snapshot: Callable[[], Snapshot]) -> None:
        if (now := time.monotonic()) < self._due[replicate] or self._journal.closed:
            return
        with atomic.replacing(self._checkpoint_path(replicate)) as draft, draft.open("wb") as file:
            packing.write_record(file, snapshot() | {"frames": [each.written[replicate] for each in self._frames]})
            for each in self._frames:
                each.sync()
        self._due[replicate] = now + max(self.seconds, (time.monotonic() - now) / _MOST_SHARE)

    def _checkpoint_path(self, replicate: int) -> Path:
        return self.folder / f"{replicate}.checkpoint"


def _way_to(out: Path, start: Path) -> str:
    whole = out.parent.resolve() / out.name
    try:
        return Path(os.path.relpath(whole, start.resolve())).as_posix()
    except ValueError:  # It is on another of Windows' drives.
        return whole.as_posix()


def _folder_of(out: Path) -> Path:
    return out.parent / f"{out.name}.partial"


def _read_manifest(path: Path) -> dict[str, Any]:
    try:
        manifest = json.loads(path.read_text("utf-8"))
        if (version := manifest["format"]) > FORMAT:
            raise InputError(f"it has format {version}, from a later Ecotone. Upgrade to resume it.")
        return {key: manifest[key] for key in ("format", "command", "scenario", "options", "out")}
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError("it is damaged or cut short. Run the command again.") from None


def _read_whole(path: Path, remedy: str) -> Any:
    with suppress(OSError, ValueError), path.open("rb") as file:
        if (record := packing.read_record(file)) is not None:
            return record
    raise atomic.Setback(f"{path}: it is damaged or cut short. {remedy}")


def _holds(folder: Path, manifest: dict[str, Any], inputs: bytes) -> bool:
    with suppress(InputError):
        stored = _read_whole(folder / "inputs", "")["inputs"].tobytes()
        return _read_manifest(folder / "manifest.json") == manifest and stored == inputs
    return False


def _contents(folder: Path) -> list[Path]:
    return [each for each in folder.iterdir() if each.name != lock.NAME]


def _clear(folder: Path) -> None:
    """Without a manifest, our own files are only what finished work could not delete."""
    manifest, worked = folder / "manifest.json", -math.inf
    if manifest.exists():
        with (folder / "journal").open("ab") as journal:
            lock.exclude_first_release(journal, folder)
        worked = max(each.stat().st_mtime for each in _contents(folder)) - manifest.stat().st_mtime
    foreign = (each for each in _contents(folder) if each != manifest and not any(map(each.match, _OWN_FILES)))
    if worked >= _WORTH_KEEPING or any(foreign):
        _set_aside(folder)
    for each in _contents(folder):
        each.unlink()


def _set_aside(path: Path) -> None:
    """Of a folder only the contents move, since its lock is open."""
    names = (path.with_name(f"{path.name}-{number}") for number in itertools.count(1))
    aside = next(name for name in names if not name.exists())
    if path.is_dir():
        aside.mkdir()
        for each in _contents(path):
            each.rename(aside / each.name)
    else:
        path.rename(aside)
    warnings.warn(f"Unfinished work was moved from {path} to {aside}, which `ecotone resume` takes too.", stacklevel=1)


def _remove(folder: Path, claim: lock.Lock) -> None:
    """The manifest goes first, so that what cannot be deleted is not taken for unfinished work."""
    with suppress(OSError):
        for each in (folder / "manifest.json", *_contents(folder)):
            atomic.discard(each)
        claim.release()
        atomic.discard(folder / lock.NAME)
        folder.rmdir()
