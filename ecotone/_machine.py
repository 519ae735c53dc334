"""The cores and the memory that this process may use."""

import os
from contextlib import suppress
from pathlib import Path

import psutil

from abm.errors import InputError


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def free_memory() -> int:
    free = psutil.virtual_memory().available
    with suppress(OSError, ValueError):  # A container's limit, if there is one.
        limit = int(Path("/sys/fs/cgroup/memory.max").read_text())
        free = min(free, limit - psutil.Process().memory_info().rss)
    return free


def require_memory(needed: int, what: str, remedy: str) -> None:
    if needed > (free := free_memory()):
        raise InputError(f"{what} needs {needed / 1e9:,.1f} GB of memory, but {free / 1e9:,.1f} GB are free. {remedy}")
