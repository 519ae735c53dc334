"""Text, tables and the progress bar. Nothing that is printed is read as markup."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn
from rich.table import Column, Table


def _console(columns: int = 0) -> Console:
    return Console(
        markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else max(120, 15 * columns)
    )


def say(text: str = "") -> None:
    _console().print(_printable(text), soft_wrap=True)


def _printable(text: str, keep: str = "") -> str:
    return "".join(letter if letter.isprintable() or letter == keep else " " for letter in text)


def say_json(value: dict[str, Any]) -> None:
    print(json.dumps(_with_nulls(value), allow_nan=False))


def _with_nulls(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, dict):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_nulls(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def table(header: Sequence[str], rows: Iterable[Sequence[str]], *, numbers: bool = False) -> None:
    """With `numbers`, all columns but the first are set to the right."""
    columns = (
        Column(name, justify="right" if numbers and index else "left", overflow="fold")
        for index, name in enumerate(header)
    )
    shown = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        shown.add_row(*(_printable(cell, keep="\n") for cell in row))
    say()
    _console(len(header)).print(shown)


def remark(text: str) -> None:
    """Above the progress bar, if there is one."""
    if sys.stderr.isatty():
        print(text, file=sys.stderr)


@contextmanager
def progress_bar(waiting: str) -> Iterator[Callable[[float], None]]:
    """On standard error, if that is a terminal. It pulses until it is told of progress."""
    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task(waiting, total=None)
        yield lambda done: bar.update(task, description="Running", total=1, completed=done) if done else None
