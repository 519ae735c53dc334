"""The lookup that settles an attempt: (move, cell's state, neighbor's state, bin of the height) -> new states.

Up the height, each rule of the move's channel has a stretch as
long as its upper bound. A bin that lies wholly under a rule's lower bound takes that rule, and one
above all the stretches does nothing. Any other bin is `UNDECIDED`, and is settled with the exact rate
and a finer height. So the bins cost no accuracy, and a rate of 1e-9 beside one of 1 is still right.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.compiled.channels import Channels
from abm.compiled.domains import Known, Window
from abm.compiled.pairs import AROUND, NEW, OLD, TARGET, Pairs
from abm.compiled.timed import Outlook
from abm.exact import timeline, tracking
from abm.exact.contexts import UNREFINED, Contexts, Refinement, refine
from abm.exact.moves import Moves, Tickets, deal
from abm.exact.timeline import Timeline
from abm.exact.tracking import Tracking
from abm.grid import Grid
from abm.jit import inline, kernel

BINS = 256
UNDECIDED = NO_CHANGE = 255
LEAST_CODES = 8
_ROUNDING = 1e-15  # Relative. A few last bits of a stretch are not worth a bin.


class Table(NamedTuple):
    """All that holds only while the covers stay within a window and, if rates change with time, within an epoch."""

    rate: float  # Attempts on a cell in a unit of time.
    channel_rates: np.ndarray
    limits: np.ndarray
    narrow: np.ndarray  # The same, or those of the present batch if they are tracked through time.
    sides: np.ndarray  # For the cell and for its neighbor, by the neighbor's code: the share of its rates on offer.
    outcomes: np.ndarray  # Four bytes: the two states afterward, and the codes that count as one more and one less.
    codes: int  # Of a cell, in the outcomes.
    refinement: Refinement
    tickets: Tickets
    window: np.ndarray  # The least and most cells in each state; empty if no rate depends on cover.
    tracking: Tracking
    timeline: Timeline = timeline.NONE


def byte_count(channels: int, states: int) -> int:
    return 4 * (channels + 1) * plane_size(states)


def plane_size(states: int) -> int:
    return _code_count(states) ** 2 * BINS


def _code_count(states: int) -> int:
    """The states and the grid's four codes, padded so that most models have the same number."""
    return max(LEAST_CODES, states + 4)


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


def build(
    channels: Channels,
    moves: Moves,
    grid: Grid,
    window: Window,
    outlook: Outlook,
    pairs: Pairs,
    mutual: bool,
    vacant: int | None,
    contexts: Contexts,
    known: list[Known],
) -> Table:
    """If neighbors are `mutual`, an attempt serves both cells at half their rates. Since the two are seldom both
    fast, fewer attempts are needed. With a `vacant` state, it is for attempts on the cells in the others.
    The `contexts`, in each of which more is `known`, are used if they pay."""
    states = grid.unsuitable
    limits, sides = channels.limits(window, dict(outlook)), np.zeros((2, grid.edge))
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

    effects = _effects(channels, pairs)
    outcomes = _unchanged(grid, len(channel_rates))
    stretches, rulers = np.zeros(outcomes.shape[:-1], np.int32), np.zeros((2, 2, *limits.shape[1:]))
    _fill(outcomes, stretches, rulers, channels.first, effects, limits, sides, totals * met, channel_rates)
    refinement = UNREFINED
    if known and (stretches[:-1, :states, :states] > 0).mean() > contexts.cost:
        narrow = np.stack([channels.limits(window, each).clip(*limits) for each in known], axis=-1)
        refinement = refine(contexts, _taken(outcomes, stretches, effects, limits), stretches, rulers, narrow)

    # A count cannot pass the ends of its whole range, so those need no watching.
    edges = np.where(np.array(window) == channels.everything, [-(2**40), 2**40], window)
    watched = edges if channels.watched.any() else edges[:0]
    return Table(
        float(channel_rates.sum()),
        channel_rates,
        limits,
        limits,
        sides,
        outcomes.view("<u4").ravel(),
        _code_count(states),
        refinement,
        deal(moves, channel_rates, grid.span),
        watched,
        _tracking(channels, _taken(outcomes, stretches, effects, limits), stretches, rulers)
        if outlook
        else tracking.NONE,
    )


def _effects(channels: Channels, pairs: Pairs) -> np.ndarray:
    """By rule: the four bytes of its outcome. The second is -1 if the neighbor stays. Then whether it is untabled."""
    targets = np.array([rule.target for rule in channels.rules], np.int64)
    partners = np.where(pairs.rules[:, AROUND] >= 0, pairs.rules[:, TARGET], -1)
    return np.column_stack([targets, partners, pairs.rules[:, NEW], pairs.rules[:, OLD], channels.untabled])


def _taken(outcomes: np.ndarray, stretches: np.ndarray, effects: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """The flat outcomes, if each bin that is undecided within one stretch took that stretch's rule."""
    taken, where = outcomes.copy(), np.nonzero(stretches)
    side, rule, _ = np.unravel_index(stretches[where] - 1, limits.shape)
    first = effects[rule, side]
    taken[..., 0][where] = np.where(first < 0, where[1], first)
    return taken.view("<u4").ravel()


def _tracking(channels: Channels, taken: np.ndarray, stretches: np.ndarray, rulers: np.ndarray) -> Tracking:
    """With the stretches of the rules that change with time, and no bounds yet. A row is a rule and a code."""
    found = []
    rows: dict[tuple[int, int], int] = {}
    places = np.flatnonzero(stretches)
    numbers = stretches.ravel()[places]
    for number in np.unique(numbers):
        side, rule, code = np.unravel_index(number - 1, rulers.shape[1:])
        if channels.is_timed[rule] and not channels.untabled[rule]:
            own = places[numbers == number]
            _, cell, other, first = np.unravel_index(own[0], stretches.shape)
            kept, last = NO_CHANGE * 0x01010000 | int(cell) | int(other) << 8, first + len(own)
            row = rows.setdefault((int(rule), int(code)), len(rows))
            entries = rule, code, row, own[0] - first, first, last, taken[own[0]], kept, first, last
            found.append((entries, rulers[:, side, rule, code]))
    if not found:
        return tracking.NONE
    return Tracking(
        np.array([each for each, _ in found], np.int64), np.array([each for _, each in found]), tracking.NONE.bounds
    )


def _unchanged(grid: Grid, channels: int) -> np.ndarray:
    """Outcomes before any rule is entered: by channel, the two codes, bin and byte."""
    states, codes = grid.unsuitable, _code_count(grid.unsuitable)
    pairs = np.full((channels + 1, codes, codes, 4), NO_CHANGE, np.uint8)
    pairs[..., 0], pairs[..., 1] = np.arange(codes)[:, None], np.arange(codes)
    # Neighbors that are yet to be found, and cells that are held.
    pairs[-1, :states, :, 0] = pairs[:, :states, grid.edge :, 0] = pairs[:, grid.held, :, 0] = UNDECIDED
    return pairs.view("<u4").repeat(BINS, axis=-1)[..., None].view(np.uint8)


def _aligned(rate: float, stretches: np.ndarray) -> float:
    """A slightly higher rate, if there is one at which all these stretches are whole bins and leave none undecided."""
    rates = rate * BINS / np.arange(BINS, BINS - 24, -1)
    bins = np.divide.outer(stretches * BINS, rates if rate else np.ones(len(rates)))
    return float(rates[(abs(bins - bins.round()) <= _ROUNDING * bins).all(axis=0).argmax()])


@inline
def _snapped(bins: float) -> float:
    whole = math.floor(bins + 0.5)
    return whole if abs(bins - whole) <= _ROUNDING * bins else bins


@kernel
def _fill(
    outcomes: np.ndarray,
    stretches: np.ndarray,
    rulers: np.ndarray,
    first: np.ndarray,
    effects: np.ndarray,
    limits: np.ndarray,
    sides: np.ndarray,
    totals: np.ndarray,
    rates: np.ndarray,
) -> None:
    """An undecided bin within one stretch gets its number in `stretches`, counted from 1 by side, rule and code.
    The `rulers` get the bin at which each starts, and the bins to a unit of rate."""
    states = totals.shape[1]
    for slot in range(len(first) - 1):
        channel, source = divmod(slot, states)
        for seen in range(limits.shape[2]):
            bottom = 0.0
            for side in range(1 + (sides[1, seen] > 0) if totals[channel, source, seen] else 0):
                old, other = (seen, source) if side else (source, seen)
                for rule in range(first[channel * states + old], first[channel * states + old + 1]):
                    if limits[1, rule, other] > 0:
                        scale = sides[side, seen] / rates[channel] * BINS
                        rulers[0, side, rule, other], rulers[1, side, rule, other] = bottom, scale
                        number = 1 + (side * len(effects) + rule) * limits.shape[2] + other
                        sure = _snapped(bottom + limits[0, rule, other] * scale)
                        top = _snapped(bottom + limits[1, rule, other] * scale)
                        for height in range(int(bottom), min(BINS, math.ceil(top))):
                            entry = outcomes[channel, source, seen, height]
                            entry[side], entry[2], entry[3] = effects[rule, 0], effects[rule, 2], effects[rule, 3]
                            if effects[rule, 1] >= 0:
                                entry[1 - side] = effects[rule, 1]
                            if effects[rule, 4] or not (bottom <= height and height + 1 <= sure):
                                entry[0] = UNDECIDED
                                stretches[channel, source, seen, height] = number * (bottom <= height)
                        bottom = top
