"""The cores and the memory that this process may use."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

from abm.errors import InputError


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def free_memory() -> int:
    return max(0, min(_room().values()))


def require_memory(needed: int, what: str, remedy: str) -> None:
    room = _room()
    tightest = min(room, key=room.__getitem__)
    if needed > (free := max(0, room[tightest])):
        raise InputError(
            f"{what} needs {needed / 1e9:,.1f} GB of memory, but {free / 1e9:,.1f} GB are {tightest}. {remedy}"
        )


def _room() -> dict[str, int]:
    """The bytes that each limit leaves, by the words for it in a message."""
    process = psutil.Process()
    used = process.memory_info()
    room = {"free": psutil.virtual_memory().available}
    if (limit := _limit_of_control_groups()) is not None:
        room["free within the limit of this job or container"] = limit - used.rss
    if hasattr(process, "rlimit"):  # Linux and FreeBSD.
        for flag, kind, counted in (("-v", psutil.RLIMIT_AS, used.vms), ("-d", psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                room[f"free within ulimit {flag}"] = limit - counted
    return room


@cache
def _limit_of_control_groups(root: Path = Path("/")) -> int | None:
    """The lowest on this process's group and those above it, as Docker, Slurm and systemd set them."""
    try:
        memberships = (root / "proc/self/cgroup").read_text("utf-8", "surrogateescape").splitlines()
    except OSError:
        return None
    limits = []
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        if not controllers:  # Version 2.
            mount, name = root / "sys/fs/cgroup", "memory.max"
        elif "memory" in controllers.split(","):
            mount, name = root / "sys/fs/cgroup/memory", "memory.limit_in_bytes"
        else:
            continue
        group = PurePosixPath(path.lstrip("/"))
        for each in (group, *group.parents):
            with suppress(OSError, ValueError):  # A container sees only some groups, and "max" is no limit.
                limits.append(int((mount / each / name).read_text("ascii")))
    return min(limits, default=None)
