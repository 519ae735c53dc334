"""The kernel by which threads take several steps together, each on its own band of rows.

Waking a thread takes as long as a good part of a step, so they wait for each other within the kernel.
"""

from typing import NamedTuple

import numpy as np

from abm.compiled.program import Program, State
from abm.grid import address
from abm.jit import inline, kernel, observe, own_lines, publish
from abm.synchronous.lookup import Lookup
from abm.synchronous.shares import Sums
from abm.synchronous.update import FINE, Scratch, update

PAUSED, WAITING = -3, -4
# For each band: the steps that are done, its rows that are done in the next, and the steps for which it has shown rows.
_STEP, _ROWS, _SHOWN = range(3)
_CHUNK = 2**23  # Cells between two chances to cancel.
_PATIENCE = 2**17  # Looks at another thread's mark: some tens of microseconds.


class Bands(NamedTuple):
    edges: np.ndarray  # The first row of each band, and the end of the last.
    shown: np.ndarray  # By row: whether it is seen from beyond its band.
    before: np.ndarray  # Such rows before an even step, and before an odd one. The rest is never touched.
    marks: np.ndarray  # By band.


def new(edges: list[int], shown: np.ndarray, size: int) -> Bands:
    marks = own_lines(16 * (len(edges) - 1), np.int64).reshape(-1, 16)
    return Bands(np.array(edges), shown, np.empty((2, size), np.uint8), marks)


@kernel
def work(
    program: Program,
    state: State,
    sums: Sums,
    table: Lookup,
    convolved: np.ndarray,
    dt: float,
    scratch: Scratch,
    bands: Bands,
    band: int,
    keys: np.ndarray,
    gains: np.ndarray,
) -> int:
    """Go on with a step for each key. It returns as `update` does, or `PAUSED` or `WAITING` to be called again."""
    grid, marks, rows, budget = program.grid, bands.marks[band], (bands.edges[band], bands.edges[band + 1]), _CHUNK
    while marks[_STEP] < len(keys):
        step, first = marks[_STEP], rows[0] + marks[_ROWS]
        before = bands.before[step & 1]
        if marks[_SHOWN] == step:
            for row in range(*rows):
                start = address(grid, row, 0)
                source, copy = state.cells[start:], before[start:]
                for column in range(grid.width if bands.shown[row] else 0):
                    copy[column] = source[column]
            publish(marks, _SHOWN, step + 1)
        if not _all_shown(bands.marks, step):
            return WAITING
        if budget <= 0:
            return PAUSED
        last = min(rows[1], first + 1 + budget // grid.width)
        status = update(
            program, state, sums, table, before, convolved, scratch, gains[step], dt, keys[step], rows, first, last
        )
        if status != FINE:
            return status
        budget -= (last - first) * grid.width
        marks[_STEP], marks[_ROWS] = (step + 1, 0) if last == rows[1] else (step, last - rows[0])
    return FINE


@inline
def _all_shown(marks: np.ndarray, step: int) -> bool:
    looks = 0
    for band in range(len(marks)):
        while observe(marks[band], _SHOWN) <= step:
            looks += 1
            if looks > _PATIENCE:
                return False
    return True
