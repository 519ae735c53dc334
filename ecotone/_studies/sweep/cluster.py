"""Runs shared out on Dask, in batches that last about half a second."""

import logging
import os
import queue
import subprocess
import sys
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from abm.errors import InputError
from abm.store import Snapshot
from ecotone._installation import hidden_package
from ecotone._store.atomic import Setback
from ecotone._studies.sweep.work import Job, Unfit, carry_out

_SECONDS, _MOST_IN_A_BATCH = 0.5, 500
_MOST_DEATHS = 40  # Of local workers, with no run finished in between.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_APART: dict[str, Any]  # From the terminal's Ctrl-C, which is for the sweep alone.
if sys.platform == "win32":
    _APART = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    _APART = {"start_new_session": True}


class Workers:
    """The processes of the local cluster. They start at once, and wait to be told of their scheduler."""

    def __init__(self, count: int) -> None:
        if count and (problem := hidden_package()):  # The path or the folder has changed since this process started.
            raise InputError(problem)
        self._processes = [self._start() for _ in range(count)]
        self._address, self.deaths = "", 0

    def join(self, address: str) -> None:
        self._address = address
        for process in self._processes:
            self._tell(process)

    def replace_the_dead(self) -> None:
        for place, process in enumerate(self._processes):
            if process.poll() is not None:
                self.deaths += 1
                if self.deaths > _MOST_DEATHS:
                    raise Setback("the workers keep dying. Give them more memory, or use fewer.")
                self._end(process)
                self._processes[place] = self._tell(self._start())

    def close(self) -> None:
        for process in self._processes:
            self._end(process)

    def _start(self) -> Any:
        environment = os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(os.fspath, sys.path))}
        command = [sys.executable, "-P", "-m", "ecotone._studies.sweep.worker"]
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, env=environment, **_APART)

    def _tell(self, process: Any) -> Any:
        with suppress(OSError):
            process.stdin.write(f"{self._address}\n".encode())
            process.stdin.flush()
        return process

    def _end(self, process: Any) -> None:
        process.kill()
        process.wait()
        with suppress(OSError):
            process.stdin.close()


def share_out(
    job: Job, runs: Sequence[tuple[int, int]], workers: Workers, scheduler: str | None, tell: Callable[[str], None]
) -> Generator[list[Snapshot], None, None]:
    """The records of each batch as it arrives, and an empty list now and then while none does."""
    from distributed import KilledWorker

    with _connected(workers, scheduler) as client:
        tell(
            f"Dashboard: {client.dashboard_link}"
            + (" (waiting for workers)" if scheduler and not _threads(client) else "")
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # As a task, the job can be made again if the workers that hold it die.
            shared = client.submit(Job, job.scenario, job.inputs, job.version, pure=False)
        waiting, doubtful, arrived = deque(runs), deque[tuple[int, int]](), queue.SimpleQueue[Any]()
        flying: dict[Any, list[tuple[int, int]]] = {}
        size, threads = 1, 0
        while waiting or doubtful or flying:
            while len(flying) < 2 * max(threads, 2) and (source := doubtful or waiting):
                count = 1 if doubtful else max(1, min(size, len(waiting) // (2 * max(threads, 1))))
                batch = [source.popleft() for _ in range(count)]
                flying[future := client.submit(carry_out, shared, batch, pure=False)] = batch
                future.add_done_callback(arrived.put)
            workers.replace_the_dead()
            try:
                batch = flying.pop(future := arrived.get(timeout=0.25))
            except queue.Empty:
                threads = _threads(client)
                yield []
                continue
            try:
                records, seconds = future.result()
                size = max(1, min(2 * size, _MOST_IN_A_BATCH, int(_SECONDS * len(batch) / (seconds + 1e-6))))
            except KilledWorker:
                if len(batch) > 1:  # Each of its runs is tried alone.
                    doubtful.extend(batch)
                    records = []
                else:
                    point, replicate = batch[0]
                    records = [
                        {"point": point, "replicate": replicate, "failure": "it ended every worker that tried it."}
                    ]
            except Unfit as error:
                raise Setback(str(error)) from None
            except Exception as error:
                raise Setback(
                    f"the cluster failed ({type(error).__name__}: {error}). Restore it, with Ecotone installed."
                ) from None
            workers.deaths, threads = 0, _threads(client)
            yield records


def _threads(client: Any) -> int:
    try:
        return sum(client.nthreads().values())
    except Exception:
        raise Setback("the scheduler was lost. Start one again.") from None


@contextmanager
def _connected(workers: Workers, scheduler: str | None) -> Iterator[Any]:
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        log = logging.getLogger("distributed")
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        if scheduler is None:
            cluster = LocalCluster(
                n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=logging.CRITICAL
            )  # type: ignore[no-untyped-call]
            workers.join(stack.enter_context(cluster).scheduler_address)
        try:
            client = Client(scheduler or cluster.scheduler_address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError) as error:
            raise InputError(f"scheduler: none answers at {scheduler} ({error}). Check the address.") from None
        stack.callback(workers.close)
        yield stack.enter_context(client)
