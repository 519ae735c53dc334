"""How the command's process ends: its exit status, and Ctrl-C."""

import gc
import os
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from typing import NoReturn

from abm.errors import InputError
from ecotone._store.atomic import discard_drafts, resuming, unfinished


def supervise(command: Callable[[], None]) -> NoReturn:
    """Run the command on a second thread.

    Python handles a signal only on the main thread, and only between its own instructions. Kept idle, that
    thread can end the process at once, even while a kernel compiles or a large file is written.
    """
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, _interrupt)
    gc.set_threshold(
        200_000
    )  # Importing makes many objects and no garbage; looking for it took a fifth of a small run.
    warnings.formatwarning = lambda message, *_, **__: f"ecotone: {message}\n"
    status = [1]
    threading.stack_size(16 * 2**20)  # The compiler needs more than some systems give a thread.
    worker = threading.Thread(target=lambda: status.append(status_of(command)), daemon=True)
    worker.start()
    while worker.is_alive():
        worker.join(0.1)
    gc.freeze()  # Spares the collection at exit.
    sys.exit(status[-1])


def status_of(command: Callable[[], None]) -> int:
    try:
        command()
    except SystemExit as stop:
        return int(stop.code or 0)
    except InputError as error:
        print(f"ecotone: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("ecotone: memory ran out. Lower the size, the replicates or the frames.", file=sys.stderr)
        return 2
    except Exception:
        traceback.print_exc()
        return 1
    return 0


def _interrupt(number: int, _frame: object) -> None:
    """It writes to a stream of its own, since the command's thread may be in the middle of `sys.stderr`."""
    try:
        discard_drafts()
        with open(2, "w", encoding=sys.stderr.encoding, errors="replace", closefd=False) as stream:
            if stream.isatty():
                from rich.console import Console

                Console(file=stream).show_cursor()
                print(file=stream)
            hint = "".join(f" To go on: {resuming(path)}" for path in unfinished)
            print(f"ecotone: interrupted.{hint}", file=stream)
    finally:
        os._exit(128 + number)
