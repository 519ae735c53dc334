"""A process of the local cluster. It reads the scheduler's address, and ends when its input does.

So it never outlives a sweep that is killed, and a user's script needs no guard around its main part.
"""

import asyncio
import logging
import os
import threading
from typing import BinaryIO

from distributed import Worker

import ecotone._studies.sweep.work  # noqa: F401  Loaded while the scheduler starts.


async def _serve(address: str) -> None:
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    async with Worker(address, nthreads=1, memory_limit=0, **loopback) as worker:  # type: ignore[arg-type]
        await worker.finished()


def _take_input() -> BinaryIO:
    """The parent's pipe, which is then no longer the standard input.

    On Windows, SciPy's libraries look at the standard input as they load, and would wait for a read of it to end.
    """
    pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return pipe


def _leave(pipe: BinaryIO) -> None:
    pipe.read()
    os._exit(0)


if __name__ == "__main__":
    logging.disable(logging.CRITICAL)
    parent = _take_input()
    if scheduler := parent.readline().decode().strip():
        threading.Thread(target=_leave, args=(parent,), daemon=True).start()
        asyncio.run(_serve(scheduler))
    os._exit(0)
