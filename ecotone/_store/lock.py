"""One process at a time in a folder of unfinished work. The system frees the lock of a process that is killed."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import IO

from abm.errors import InputError

NAME = "lock"


class Lock:
    """It is taken at once, or refused. On a file system that has no locks, it does nothing."""

    def __init__(self, folder: Path) -> None:
        import filelock

        self._lock = filelock.FileLock(folder / NAME, thread_local=False)
        try:
            self._lock.acquire(timeout=0)
        except filelock.Timeout:
            raise _busy(folder) from None
        except (OSError, NotImplementedError):
            pass

    def release(self) -> None:
        with suppress(OSError):
            self._lock.release()


def exclude_first_release(journal: IO[bytes], folder: Path) -> None:
    """Release 0.1.0 locks the journal itself, on Unix alone. That lock lasts until the journal is closed."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(journal, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise _busy(folder) from None
        except OSError:
            pass


def _busy(folder: Path) -> InputError:
    return InputError(f"{folder}: another process is at work on it. Wait, or choose another name.")
