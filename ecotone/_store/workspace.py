"""The folder `FILE.partial`, which holds an unfinished run or sweep. docs/long-runs.md has its format."""

import glob
import itertools
import json
import os
import shutil
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError, blame
from abm.store import Frames, Snapshot, Store
from ecotone._store import atomic, packing
from ecotone._store.frames import FrameFile

FORMAT = 1
_WORTH_KEEPING = 60  # Seconds of work.
_MOST_SHARE = 0.05  # Of the time, for checkpoints.


class Workspace(Store):
    """`manifest` has the `command`, its `scenario`, further `options`, and the outputs' paths from the folder's own."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._lock = folder, threading.Lock()
        self._frames: list[FrameFile] = []
        self._due: dict[int, float] = {}
        self.seconds = 10.0  # Between two checkpoints of a replicate.
        with blame(folder / "manifest.json"):
            self.manifest = _read_manifest(folder / "manifest.json")
        with atomic.explained(folder):
            self._journal = (folder / "journal").open("a+b")
        _lock(self._journal, folder)

    @classmethod
    def begin(
        cls, outs: Sequence[Path], command: str, scenario: str, options: dict[str, Any], inputs: bytes
    ) -> "Workspace":
        """What is there of the very same work is continued. Other work is moved aside, unless it is very little."""
        folder = _folder_of(outs[0])
        relative = [os.path.relpath(each.parent.resolve() / each.name, folder.parent.resolve()) for each in outs]
        manifest = {"format": FORMAT, "command": command, "scenario": scenario, "options": options, "out": relative}
        with atomic.explained(folder):
            if folder.exists():
                if _holds(folder, manifest, inputs):
                    return cls(folder)
                _clear(folder)
            folder.mkdir()
            try:
                with atomic.replacing(folder / "inputs") as draft, draft.open("wb") as file:
                    packing.write_record(file, {"inputs": np.frombuffer(inputs, np.uint8)})
                with atomic.replacing(folder / "manifest.json") as draft:
                    draft.write_text(json.dumps(manifest, indent=1), "utf-8")
            except InputError:
                shutil.rmtree(folder, ignore_errors=True)
                raise
        return cls(folder)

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
            raise InputError(f"{error} Then `ecotone resume {self.outs[0]}` goes on with the work.") from None
        except InputError:
            done = not self._journal.tell()
            raise
        finally:
            atomic.unfinished.pop()
            with self._lock, suppress(OSError):
                self._journal.close()
            if done:
                (self.folder / "manifest.json").unlink()
                shutil.rmtree(self.folder, ignore_errors=True)
                for out in self.outs:
                    for draft in out.parent.glob(glob.escape(atomic.draft_prefix(out)) + "*.part"):
                        draft.unlink(missing_ok=True)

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
        self._checkpoint_path(replicate).unlink(missing_ok=True)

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


def _clear(folder: Path) -> None:
    if (manifest := folder / "manifest.json").exists():
        with (folder / "journal").open("ab") as journal:
            _lock(journal, folder)
        if max(each.stat().st_mtime for each in folder.iterdir()) - manifest.stat().st_mtime < _WORTH_KEEPING:
            shutil.rmtree(folder)
            return
    names = (folder.with_name(f"{folder.name}-{number}") for number in itertools.count(1))
    aside = folder.rename(next(name for name in names if not name.exists()))
    warnings.warn(
        f"Unfinished work was moved from {folder} to {aside}, which `ecotone resume` takes too.", stacklevel=1
    )


def _lock(file: Any, folder: Path) -> None:
    """Where the system has no locks, it does nothing."""
    with suppress(ImportError, OSError):
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            raise InputError(f"{folder}: another process is at work on it. Wait, or choose another name.") from None
