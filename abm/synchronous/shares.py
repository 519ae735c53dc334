"""Every cell's neighborhood shares: by sums down the columns if the weights are even, and else by FFT."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numba import uint8, uint16

from abm import simd
from abm.compiled.channels import Channels
from abm.convolution import Convolution, across, padded
from abm.grid import Grid, address, row_starts
from abm.jit import inline, loop
from abm.neighborhoods import Stencil
from abm.network import Links
from abm.rates.tree import Near, variables

_LANES = simd.BYTES // 2
_MOST_RUNS = 400  # Past this, an FFT is cheaper.


class Sums(NamedTuple):
    """How to get each `near(...)` of a model, which `slots` finds by its operand in the program.

    `sources` is its plane among the running sums or, as `~plane`, among the convolutions. Its neighborhood is the
    `runs` from `extents[0]` to `extents[1]` for an even row, and from there to `extents[2]` for an odd one. A run
    is a column and the first and last-but-one of its rows, counted from the corner of the padded map.
    """

    slots: np.ndarray
    sources: np.ndarray
    extents: np.ndarray
    sizes: np.ndarray
    runs: np.ndarray
    codes: np.ndarray  # By plane of the running sums: the state that it counts.
    rows: np.ndarray  # For each row and column of the padded map: its source, or -1 outside.
    columns: np.ndarray


class Counting:
    def __init__(
        self, channels: Channels, grid: Grid, stencils: Mapping[str, Stencil], links: Mapping[str, Links]
    ) -> None:
        self._grid, self._boundary = grid, channels.space.boundary
        self.nears = nears = list(
            dict.fromkeys(each for rule in channels.rules for each in variables(rule.rate) if isinstance(each, Near))
        )
        summed = {name: each for name, each in stencils.items() if _can_be_summed(each)}
        margins = np.max(
            [(0, 0), *((abs(each.rows).max(), abs(each.columns).max() + grid.shear) for each in summed.values())],
            axis=0,
        )
        runs, extents = [np.empty((0, 3), np.int64)], {}
        for name, stencil in summed.items():
            start = sum(map(len, runs))
            runs += [_runs(stencil.rows + margins[0], across(stencil, grid.shear, odd) + margins[1]) for odd in (0, 1)]
            extents[name] = start, start + len(runs[-2]), sum(map(len, runs))
        codes: list[int] = []
        self._convolved: list[tuple[int, Convolution | Links]] = []
        convolutions: dict[str, Convolution | Links] = {
            name: Convolution(each, (grid.height, grid.width), grid.shear, self._boundary)
            for name, each in stencils.items()
            if name not in summed
        }
        convolutions |= links
        slots, sources = np.zeros(len(channels.neighborhoods) * grid.edge, np.int64), []
        for slot, near in enumerate(nears):
            code, name = channels.states.index(near.state), str(near.neighborhood)
            slots[channels.neighborhoods.index(name) * grid.edge + code] = slot
            if name in summed:
                codes += [code] * (code not in codes)
                sources.append(codes.index(code))
            else:
                sources.append(~len(self._convolved))
                self._convolved.append((code, convolutions[name]))
        self.sums = Sums(
            slots,
            np.array(sources, np.int64),
            np.array([extents.get(str(near.neighborhood), (0, 0, 0)) for near in nears], np.int64).reshape(-1, 3),
            np.array(
                [len(summed[name].weights) if (name := str(near.neighborhood)) in summed else 0 for near in nears],
                float,
            ),
            np.concatenate(runs),
            np.array(codes, np.int64),
            *(
                padded(side, margin, self._boundary)
                for side, margin in zip((grid.height, grid.width), margins, strict=True)
            ),
        )

    def allocate(self) -> np.ndarray:
        """Room for the convolutions."""
        return np.empty((len(self._convolved), self._grid.height, self._grid.width))

    def foreign_rows(self, first: int, last: int) -> np.ndarray:
        """Those that the rows from `first` to `last` see above and below them."""
        rows, margin = self.sums.rows, (len(self.sums.rows) - self._grid.height) // 2
        seen = np.append(rows[first : first + margin], rows[last + margin : last + 2 * margin])
        return seen[seen >= 0]

    def convolve(self, cells: np.ndarray, convolved: np.ndarray, threads: int) -> None:
        if self._convolved:
            codes = np.lib.stride_tricks.sliding_window_view(cells, self._grid.width)[row_starts(self._grid)]
            for plane, (code, convolution) in enumerate(self._convolved):
                share, noise = convolution(codes == code, threads), convolution.noise
                convolved[plane] = np.where(share < noise, 0, np.where(share > 1 - noise, 1, share))


def _can_be_summed(stencil: Stencil) -> bool:
    """The sums wrap at 16 bits, which does no harm while a neighborhood has fewer cells than that."""
    return not np.ptp(stencil.weights) and len(stencil.weights) < 2**16 and np.ptp(stencil.columns) < _MOST_RUNS


def _runs(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    order = np.lexsort((rows, columns))
    rows, columns = rows[order], columns[order]
    starts = np.flatnonzero((np.diff(columns, prepend=-1) != 0) | (np.diff(rows, prepend=-2) != 1))
    return np.column_stack([columns[starts], rows[starts], rows[np.append(starts[1:], len(rows)) - 1] + 1]).astype(
        np.int64
    )


def new_running(sums: Sums, grid: Grid) -> np.ndarray:
    """Only the last few rows of the running sums are needed, so they go round in a ring and stay in the cache."""
    return np.zeros((len(sums.codes), len(sums.rows) - grid.height + 2, len(sums.columns) + _LANES), np.uint16)


@loop
def accumulate(grid: Grid, sums: Sums, cells: np.ndarray, running: np.ndarray, row: int) -> None:
    """Add a row of the padded map to each state's sums down the columns."""
    margin = (len(sums.columns) - grid.width) // 2
    for plane in range(len(running)):
        code = uint8(sums.codes[plane])
        above, here = running[plane, row % running.shape[1]], running[plane, (row + 1) % running.shape[1]]
        if sums.rows[row] < 0:
            for column in range(len(here)):
                here[column] = above[column]
            continue
        start = address(grid, sums.rows[row], 0)
        line, inner_above, inner = cells[start : start + grid.width], above[margin:], here[margin:]
        for column in range(len(line)):
            inner[column] = inner_above[column] + uint16(line[column] == code)
        for index in range(2 * margin):
            column = index if index < margin else index + grid.width
            here[column] = above[column] + uint16(sums.columns[column] >= 0 and line[sums.columns[column]] == code)


@loop
def count(sums: Sums, running: np.ndarray, slot: int, row: int, first: int, tally: np.ndarray) -> None:
    """The neighbors in a state, for a strip of one row from its `first` column on."""
    plane, start, end = running[sums.sources[slot]], sums.extents[slot, row & 1], sums.extents[slot, (row & 1) + 1]
    turn = row % len(plane)
    for run in range(start, end, 2):
        top, bottom = _ends(sums.runs, run, plane.shape, turn, first)
        second_top, second_bottom = _ends(sums.runs, run + 1, plane.shape, turn, first) if run + 1 < end else (0, 0)
        kept = 0 if run == start else 0xFFFF
        for at in range(0, len(tally), _LANES):
            one = simd.load(plane, bottom + at) - simd.load(plane, top + at)
            other = simd.load(plane, second_bottom + at) - simd.load(plane, second_top + at)
            simd.store(tally, at, (simd.load(tally, at) & kept) + one + other)


@inline
def _ends(runs: np.ndarray, run: int, shape: tuple[int, int], turn: int, first: int) -> tuple[int, int]:
    (ring, width), column, high, low = shape, first + runs[run, 0], turn + runs[run, 1], turn + runs[run, 2]
    return (high - ring * (high >= ring)) * width + column, (low - ring * (low >= ring)) * width + column
