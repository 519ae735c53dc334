"""Moves, and the tables by which one is drawn. A move is a channel and a step to a neighbor."""

from typing import NamedTuple

import numpy as np

from abm.compiled.channels import Channels
from abm.compiled.stencils import Stencils
from abm.grid import Grid, offsets
from abm.jit import inline, kernel

_MOST_TICKETS = 2**14  # They stay in the cache.
_MOST_CHOICES = 2**40  # Of a place and a ticket, so that one draw has bits enough for a height too.


class Moves(NamedTuple):
    steps: np.ndarray  # The offset to the neighbor, modulo 2**32, and where its part of the lookup starts.
    jumps: (
        np.ndarray
    )  # The same step in rows and columns, for crossing an edge. It is within the halo, so it fits in bytes.
    channels: np.ndarray
    far: np.ndarray  # Whether the move stands for all the steps that outreach the halo.
    weights: np.ndarray  # They add up to 1 in each channel.
    sampled: np.ndarray  # By channel: its neighborhood, or -1.
    first: np.ndarray  # By channel and source: the first rule.
    # In a network, for each step of each node: where it leads, and an alias table unless all its steps are alike.
    ends: np.ndarray
    keep: np.ndarray
    others: np.ndarray


class Tickets(NamedTuple):
    """An attempt draws one of a `number` of even tickets, and a move holds as many as its chance covers in whole.

    The tickets from `held` on stand for what is left of the chances, and call for a second draw.
    """

    number: int
    held: int
    offsets: np.ndarray  # By ticket, and at least eight.
    planes: np.ndarray  # By ticket, or empty if all are 0.
    owners: np.ndarray  # The move of each ticket, and then each move once, for the second draw.
    jumps: np.ndarray  # Those of the `owners`.
    aliases: np.ndarray  # Walker's table for that draw: 32 bits below which to keep a move, and 32 for the other.


def list_moves(channels: Channels, grid: Grid, packed: Stencils, plane: int) -> Moves:
    """The lookup has a `plane` of so many entries for each channel, and one more for the far moves."""
    found = []  # Rows of rows down, columns across, channel, far and weight.
    for channel, k in enumerate(channels.sampled):
        if k < 0 or packed.nodes:
            found.append(np.array([[0, 0, channel, False, 1.0]]))
            continue
        near, total = slice(packed.first[k], packed.first_far[k]), packed.cumulative[packed.first[k + 1] - 1]
        columns = packed.rows[near], packed.columns[near], channel, False, packed.weights[near] / total
        found.append(np.column_stack(np.broadcast_arrays(*columns)))
        if tail := packed.weights[near.stop : packed.first[k + 1]].sum():
            found.append(np.array([[0, 0, channel, True, tail / total]]))
    *whole, weights = np.concatenate(found).T.copy()
    down, across, owners, far = (column.astype(np.int64) for column in whole)
    steps, planes = offsets(grid, down, across), np.where(far, len(channels.sampled), owners) * plane
    moves = (
        np.column_stack([steps, planes]).astype(np.uint32),
        np.column_stack([down, across]).astype(np.int8),
        owners,
        far,
        weights,
    )
    return Moves(*moves, channels.sampled, channels.first, *_of_nodes(packed, grid))


def _of_nodes(packed: Stencils, grid: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    none = np.empty(0, np.uint32)
    if not packed.nodes:
        return none, np.empty(0), none
    sizes = np.diff(packed.first)
    ends = (np.repeat(np.arange(len(sizes)) % packed.nodes, sizes) + packed.columns + grid.origin).astype(np.uint32)
    starts = np.repeat(packed.first[:-1], sizes)
    if np.array_equal(packed.weights, packed.weights[starts]):
        return ends, np.empty(0), none
    keep, alias = packed.weights * np.repeat(sizes, sizes), np.arange(len(ends)) - starts
    _pair_up(keep, alias, packed.first)
    return ends, keep, ends[starts + alias]


def byte_count(moves: Moves) -> int:
    """The most that their tickets take."""
    return 14 * (len(moves.steps) + min(_MOST_TICKETS, 128 * len(moves.steps)))


def deal(moves: Moves, rates: np.ndarray, places: int) -> Tickets:
    """For channels with these rates."""
    chances, most = moves.weights * rates[moves.channels], min(_MOST_TICKETS, _MOST_CHOICES // places)
    chances = chances / chances.sum() if chances.any() else moves.weights / len(rates)
    if not np.ptp(chances) and len(chances) <= most:
        count, shares = len(chances), np.ones(len(chances))
    else:
        count = 1 << min(most, 128 * len(chances)).bit_length() - 1
        shares = count * chances
    whole = np.where(moves.far, 0, shares).astype(np.int64)
    held, left = int(whole.sum()), shares - whole
    owners = np.concatenate(
        [np.repeat(np.arange(len(whole)), whole), np.zeros(count - held, int), np.arange(len(whole))]
    )
    keep = left / left.mean() if held < count else np.empty(0)
    alias = np.arange(len(keep))
    _pair_up(keep, alias, np.array([0, len(keep)]))
    aliases = np.round(keep * 2**32).clip(0, 2**32 - 1).astype(np.uint64) << np.uint64(32) | alias.astype(np.uint64)
    steps, planes = np.resize(moves.steps[owners[:count], 0], max(8, count)), moves.steps[owners[:held], 1]
    planes = np.pad(planes, (0, count - held)) if planes.any() else planes[:0]
    return Tickets(count, held, steps, planes, owners.astype(np.uint32), moves.jumps[owners], aliases)


@kernel
def _pair_up(keep: np.ndarray, alias: np.ndarray, first: np.ndarray) -> None:
    for k in range(len(first) - 1):
        _pair_up_one(keep[first[k] : first[k + 1]], alias[first[k] : first[k + 1]])


@inline
def _pair_up_one(keep: np.ndarray, alias: np.ndarray) -> None:
    """Turn chances with mean 1 into an alias table, in place: each short column is filled up from a tall one."""
    tall = 0
    for column in range(len(keep)):
        short = column
        while keep[short] < 1 and alias[short] == short:
            while tall < len(keep) and keep[tall] < 1:
                tall += 1
            if tall == len(keep):  # Only rounding is left.
                return
            alias[short] = tall
            keep[tall] -= 1 - keep[short]
            if tall > column:
                break
            short = tall
