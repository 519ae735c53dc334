"""The lookup that settles an attempt: (move, cell's state, neighbor's state, bin of the height) -> new state.

A move is a channel and a step to a neighbor. Up the height, each rule of the channel has a stretch as
long as its upper bound. A bin that lies wholly under a rule's lower bound takes that rule, and one
above all the stretches does nothing. Any other bin is `UNDECIDED`, and is settled with the exact rate
and a finer height. So the bins cost no accuracy, and a rate of 1e-9 beside one of 1 is still right.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.exact.channels import Channels, Window
from abm.exact.stencils import Stencils
from abm.grid import Grid, offsets
from abm.jit import kernel, part

BINS = 256
UNDECIDED = 255


class Moves(NamedTuple):
    steps: np.ndarray  # 32 bits for where its part of the lookup starts, and 32 for the offset to the neighbor.
    jumps: np.ndarray  # The same step in rows and columns, for crossing an edge.
    channels: np.ndarray
    far: np.ndarray  # Whether the move stands for all the steps that outreach the halo.
    weights: np.ndarray  # They add up to 1 in each channel.
    sampled: np.ndarray  # By channel: its neighborhood, or -1.
    first: np.ndarray  # By channel and source: the first rule.
    # In a network, for each step of each node: where it leads, and an alias table unless all its steps are alike.
    ends: np.ndarray
    keep: np.ndarray
    others: np.ndarray


class Table(NamedTuple):
    """All that holds only while the covers stay within a window."""

    rate: float  # Attempts on a cell in a unit of time.
    channel_rates: np.ndarray
    limits: np.ndarray
    outcomes: np.ndarray  # The new state in the low byte, and the old one in the high byte.
    pairs: np.ndarray  # For a list of cells, in its place: the cell's new state, the neighbor's, and the same two.
    aliases: (
        np.ndarray
    )  # Walker's table of the moves, unless they are alike: 32 bits below which to keep, and the other.
    window: np.ndarray  # The least and most cells in each state; empty if no rate depends on cover.


def byte_count(channels: int, states: int) -> int:
    return 9 * (channels + 1) * (states + 3) ** 2 * BINS


def list_moves(channels: Channels, grid: Grid, packed: Stencils) -> Moves:
    plane = (grid.edge + 1) ** 2 * BINS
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
    jumps = np.column_stack([down, across])
    moves = planes.astype(np.uint64) << np.uint64(32) | steps.astype(np.uint32), jumps, owners, far, weights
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


def window_around(counts: np.ndarray, channels: Channels) -> Window:
    """Windows lie on a fixed scale, so that they recur, and are wider than chance moves a count, so that they last."""
    area = channels.space.area
    width = max(area // 256, 2 * math.isqrt(area))
    return tuple(
        (max(0, (int(count) // width - 1) * width), min(most, (int(count) // width + 2) * width))
        if watched
        else (0, most)
        for count, watched, (_, most) in zip(counts, channels.watched, channels.everything, strict=False)
    )


def vacant_state(channels: Channels) -> int | None:
    """One that changes only through a sampled neighbor in another state, if there is one."""
    uppers, states = channels.limits(channels.everything)[1], len(channels.states) - 1
    sources = np.array([rule.source for rule in channels.rules])
    quiet = (state for state in range(states) if not uppers[sources == state][:, [state, states, states + 1]].any())
    return next(quiet, None) if channels.neighborhoods else None


def build(channels: Channels, moves: Moves, grid: Grid, window: Window, vacant: int | None) -> Table:
    """With a `vacant` state, it is for attempts on the cells in the others."""
    states, codes = grid.unsuitable, grid.edge + 1
    limits = channels.limits(window)
    totals = np.zeros((len(channels.sampled), states, grid.edge))
    np.add.at(
        totals.reshape(-1, grid.edge), np.repeat(np.arange(len(channels.first) - 1), np.diff(channels.first)), limits[1]
    )
    if vacant is not None:
        totals[:, :, vacant] += totals[:, vacant, :states]
        totals[:, vacant] = 0
    channel_rates = totals.max(axis=(1, 2))

    # Two bytes for the cell and its neighbor afterward, and two for the new and the old state of the one that changes.
    entries = np.empty((len(channel_rates) + 1, codes, codes, BINS, 4), np.uint8)
    entries[:], entries[..., 1] = np.arange(codes)[:, None, None, None], np.arange(codes)[:, None]
    entries[-1, :states, ..., 0] = entries[:, :states, grid.edge, :, 0] = UNDECIDED  # Neighbors yet to be found.
    targets = np.array([rule.target for rule in channels.rules], np.int64)
    _fill(entries, channels.first, targets, limits, channel_rates, -1 if vacant is None else vacant)
    outcomes = entries[..., ::3].copy().view("<u2").ravel() if vacant is None else np.empty(0, np.uint16)
    pairs = np.empty(0, np.uint32) if vacant is None else entries.view("<u4").ravel()

    chances = moves.weights * channel_rates[moves.channels]
    # One draw has bits enough for the cell, the height and a few even moves.
    even = np.ptp(chances) == 0 and len(chances) * grid.span < 2**38
    keep = np.empty(0) if even or not chances.any() else chances / chances.mean()
    alias = np.arange(len(keep))
    _pair_up(keep, alias, np.array([0, len(keep)]))
    aliases = np.round(keep * 2**32).clip(0, 2**32 - 1).astype(np.uint64) << np.uint64(32) | alias.astype(np.uint64)
    # A count cannot pass the ends of its whole range, so those need no watching.
    edges = np.where(np.array(window) == channels.everything, [-(2**40), 2**40], window)
    watched = edges if channels.watched.any() else edges[:0]
    return Table(float(channel_rates.sum()), channel_rates, limits, outcomes, pairs, aliases, watched)


@kernel
def _fill(
    entries: np.ndarray, first: np.ndarray, targets: np.ndarray, limits: np.ndarray, rates: np.ndarray, vacant: int
) -> None:
    states = (len(first) - 1) // len(rates)
    for slot in range(len(first) - 1):
        channel, source = divmod(slot, states)
        for seen in range(limits.shape[2] if source != vacant else 0):
            bottom = 0.0
            for side in range(1 + (seen == vacant)):  # The cell, and then its neighbor.
                old, other = (seen, source) if side else (source, seen)
                for rule in range(first[channel * states + old], first[channel * states + old + 1]):
                    if limits[1, rule, other] > 0:
                        sure = bottom + limits[0, rule, other] / rates[channel] * BINS
                        top = bottom + limits[1, rule, other] / rates[channel] * BINS
                        for height in range(int(bottom), min(BINS, math.ceil(top))):
                            entry = entries[channel, source, seen, height]
                            entry[side], entry[2], entry[3] = targets[rule], targets[rule], old
                            if not (bottom <= height and height + 1 <= sure):
                                entry[0] = UNDECIDED
                        bottom = top


@kernel
def _pair_up(keep: np.ndarray, alias: np.ndarray, first: np.ndarray) -> None:
    for k in range(len(first) - 1):
        _pair_up_one(keep[first[k] : first[k + 1]], alias[first[k] : first[k + 1]])


@part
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
