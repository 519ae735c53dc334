"""Maps that are written to disk as they come, and read back only when they are asked for."""

import io
import math
import os
import secrets
import shutil
import sys
import tempfile
import threading
import weakref
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from abm.errors import InputError
from abm.store import Frames, Store
from ecotone._store import atomic

SMALL = 2**24  # Bytes. Up to this, maps stay in memory.


class FrameFile(Frames):
    """Each map lies raw at its own place, followed by its CRC-32. `written` counts them by replicate."""

    def __init__(self, file: BinaryIO, folder: Path, shape: tuple[int, ...], dtype: Any) -> None:
        self.shape, self.dtype, self.written = shape, np.dtype(dtype), np.zeros(shape[0], int)
        self._folder, self._lock = folder, threading.Lock()
        self._size = math.prod(shape[2:]) * self.dtype.itemsize
        self._use(file)

    def require_room(self) -> None:
        needed = math.prod(self.shape[:2]) * self._size - os.fstat(self._file.fileno()).st_size
        if needed > max(free := shutil.disk_usage(self._folder).free, SMALL):
            raise InputError(
                f"the frames are too large for memory and need {needed / 1e9:,.1f} GB in {self._folder}, but "
                f"{free / 1e9:,.1f} GB are free. Lower the size, the replicates or the frames."
            )

    def put(self, replicate: int, frame: int, values: np.ndarray) -> None:
        data = np.ascontiguousarray(values, self.dtype).reshape(-1).view(np.uint8).data
        checksum = zlib.crc32(data).to_bytes(4, "little")
        with self._lock, atomic.explained(self._folder):
            self._seek(replicate, frame)
            for part in (data, memoryview(checksum)):
                while part:
                    part = part[self._file.write(part) :]
        self.written[replicate] = frame + 1

    def get(self, replicate: int, frame: int) -> np.ndarray | None:
        """None if it is missing or damaged."""
        values = np.empty(self.shape[2:], self.dtype)
        rest = data = values.reshape(-1).view(np.uint8).data
        with self._lock:
            self._seek(replicate, frame)
            while rest and (count := self._file.readinto(rest)):  # type: ignore[attr-defined]
                rest = rest[count:]
            checksum = self._file.read(4)
        return values if not rest and checksum == zlib.crc32(data).to_bytes(4, "little") else None

    def holds(self, replicate: int, count: int) -> bool:
        return all(self.get(replicate, frame) is not None for frame in range(count))

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    @property
    def array(self) -> Any:
        from ecotone._store.lazy import lazily

        lazy = lazily(self)
        return np.asarray(lazy) if self._is_small else lazy

    def close(self) -> None:
        with self._lock, suppress(OSError):
            self._file.close()

    def leave_folder(self) -> None:
        """Keep the maps readable for as long as this object lasts, with no file open in their folder.

        Many maps are not copied: their file moves among the temporary ones, or if those are on another disk, up by one.
        """
        self.close()
        path = Path(self._file.name)
        with self._lock, suppress(OSError):
            if self._is_small:
                self._use(io.BytesIO(path.read_bytes()))
                return
            for place in (Path(tempfile.gettempdir()), self._folder.parent):
                with suppress(OSError):
                    path = path.rename(place / f".ecotone-{secrets.token_hex(6)}.frames")
                    break
            self._use(_open_for_the_last_time(path))

    @property
    def _is_small(self) -> bool:
        return math.prod(self.shape[:2]) * self._size <= SMALL

    def _use(self, file: BinaryIO) -> None:
        self._file = file
        weakref.finalize(self, file.close)

    def _seek(self, replicate: int, frame: int) -> None:
        self._file.seek((replicate * self.shape[1] + frame) * (self._size + 4))


def _open_for_the_last_time(path: Path) -> BinaryIO:
    """The system deletes the file once it is closed, even by a process that is killed."""
    if sys.platform == "win32":
        return os.fdopen(os.open(path, os.O_RDONLY | os.O_BINARY | os.O_TEMPORARY), "rb", buffering=0)
    file = path.open("rb", buffering=0)
    atomic.discard(path)
    return file


class Scratch(Store):
    """For a run with no output file. Its frames go to a temporary one if they are many and large."""

    def frames(self, name: str, shape: tuple[int, ...], dtype: Any) -> Frames:
        if shape[:2] == (1, 1) or math.prod(shape) * np.dtype(dtype).itemsize <= SMALL:
            return Frames(shape, dtype)
        file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115  It lasts as long as the result.
        (frames := FrameFile(file, Path(tempfile.gettempdir()), shape, dtype)).require_room()
        return frames
