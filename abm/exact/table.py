"""The lookup that settles an attempt: (move, cell's state, neighbor's state, bin of the height) -> new states.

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
_FEW_BINS = 3
_ROUNDING = 1e-15  # Relative. A few last bits of a stretch are not worth a bin.


class Moves(NamedTuple):
    steps: np.ndarray  # 32 bits for where its part of the lookup starts, and 32 for the offset to the neighbor.
    offsets: np.ndarray  # The offsets alone, modulo 2**64, if one part of the lookup serves a lattice's every move.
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
    sides: np.ndarray  # For the cell and for its neighbor, by the neighbor's code: the share of its rates on offer.
    outcomes: np.ndarray  # Four bytes: the two states afterward, and the new and the old one of the cell that changes.
    decisive: bool  # Whether it leaves few attempts undecided.
    aliases: np.ndarray  # Walker's table, unless the moves are alike: 32 bits below which to keep one, and the other.
    window: np.ndarray  # The least and most cells in each state; empty if no rate depends on cover.


def byte_count(channels: int, states: int) -> int:
    return 4 * (channels + 1) * (states + 3) ** 2 * BINS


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
    plain = steps[: 0 if planes.any() or packed.nodes else None].astype(np.uint64)
    moves = planes.astype(np.uint64) << np.uint64(32) | steps.astype(np.uint32), plain, jumps, owners, far, weights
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
    return next(quiet, None)


def build(channels: Channels, moves: Moves, grid: Grid, window: Window, mutual: bool, vacant: int | None) -> Table:
    """If neighbors are `mutual`, an attempt serves both cells at half their rates. Since the two are seldom both
    fast, fewer attempts are needed. With a `vacant` state, it is for attempts on the cells in the others."""
    states, codes = grid.unsuitable, grid.edge + 1
    limits, sides = channels.limits(window), np.zeros((2, grid.edge))
    sides[0] = 1
    if vacant is not None:
        sides[1, vacant] = 1
    elif mutual:
        sides[:, :states] = 0.5
    own = np.zeros((len(channels.sampled), states, grid.edge))
    np.add.at(
        own.reshape(-1, grid.edge), np.repeat(np.arange(len(channels.first) - 1), np.diff(channels.first)), limits[1]
    )
    totals = own * sides[0]
    totals[..., :states] += own[..., :states].swapaxes(1, 2) * sides[1, :states]
    totals[:, np.arange(states) == vacant] = 0
    met = np.arange(grid.edge) < states
    met[states:] = channels.has_unsuitable, channels.space.leaks
    fixed = np.unique(np.outer(limits[1][limits[0] == limits[1]], sides[sides > 0][[0, -1]]))
    channel_rates = np.array([_aligned(rate, fixed) for rate in totals[..., met].max(axis=(1, 2))])

    outcomes = np.empty((len(channel_rates) + 1, codes, codes, BINS, 4), np.uint8)
    outcomes[:], outcomes[..., 1] = np.arange(codes)[:, None, None, None], np.arange(codes)[:, None]
    outcomes[-1, :states, ..., 0] = outcomes[:, :states, grid.edge, :, 0] = UNDECIDED  # Neighbors yet to be found.
    targets = np.array([rule.target for rule in channels.rules], np.int64)
    _fill(outcomes, channels.first, targets, limits, sides, totals * met, channel_rates)

    decisive = bool((outcomes[:-1, :states, :states, :, 0] == UNDECIDED).sum(axis=-1).max() <= _FEW_BINS)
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
    return Table(
        float(channel_rates.sum()),
        channel_rates,
        limits,
        sides,
        outcomes.view("<u4").ravel(),
        decisive,
        aliases,
        watched,
    )


def _aligned(rate: float, stretches: np.ndarray) -> float:
    """A slightly higher rate, if there is one at which all these stretches are whole bins and leave none undecided."""
    rates = rate * BINS / np.arange(BINS, BINS - 24, -1)
    bins = np.divide.outer(stretches * BINS, rates if rate else np.ones(len(rates)))
    return float(rates[(abs(bins - bins.round()) <= _ROUNDING * bins).all(axis=0).argmax()])


@part
def _snapped(bins: float) -> float:
    whole = math.floor(bins + 0.5)
    return whole if abs(bins - whole) <= _ROUNDING * bins else bins


@kernel
def _fill(
    outcomes: np.ndarray,
    first: np.ndarray,
    targets: np.ndarray,
    limits: np.ndarray,
    sides: np.ndarray,
    totals: np.ndarray,
    rates: np.ndarray,
) -> None:
    states = totals.shape[1]
    for slot in range(len(first) - 1):
        channel, source = divmod(slot, states)
        for seen in range(limits.shape[2]):
            bottom = 0.0
            for side in range(1 + (sides[1, seen] > 0) if totals[channel, source, seen] else 0):
                old, other = (seen, source) if side else (source, seen)
                for rule in range(first[channel * states + old], first[channel * states + old + 1]):
                    if limits[1, rule, other] > 0:
                        sure = _snapped(bottom + limits[0, rule, other] * sides[side, seen] / rates[channel] * BINS)
                        top = _snapped(bottom + limits[1, rule, other] * sides[side, seen] / rates[channel] * BINS)
                        for height in range(int(bottom), min(BINS, math.ceil(top))):
                            entry = outcomes[channel, source, seen, height]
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
