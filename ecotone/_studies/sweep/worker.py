"""A process of the local cluster. It reads the scheduler's address, and ends when its input does.

So it never outlives a sweep that is killed, and a user's script needs no guard around its main part.
"""

import asyncio
import logging
import os
import sys
import threading

from distributed import Worker

import ecotone._studies.sweep.work  # noqa: F401  Loaded while the scheduler starts.


async def _serve(address: str) -> None:
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    async with Worker(address, nthreads=1, memory_limit=0, **loopback) as worker:  # type: ignore[arg-type]
        await worker.finished()


def _leave() -> None:
    sys.stdin.read()
    os._exit(0)


if __name__ == "__main__":
    logging.disable(logging.CRITICAL)
    if scheduler := sys.stdin.readline().strip():
        threading.Thread(target=_leave, daemon=True).start()
        asyncio.run(_serve(scheduler))
    os._exit(0)
