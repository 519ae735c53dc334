"""What is known of a cell's surroundings at little cost: the class of its layers, and the counts of a few neighbors.

Within one context, a rate that reads them has much narrower bounds, so a lookup of its own settles far more attempts.
It settles them as the full rate would, so contexts change a run's speed and nothing else.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numba import int64, uint64

from abm.compiled.channels import Channels, linear_in
from abm.compiled.domains import Known
from abm.compiled.stencils import Stencils
from abm.grid import Grid, address, byte_count, offsets
from abm.jit import inline, kernel
from abm.rates.bounds import Range
from abm.rates.tree import Name, Near, variables

_MOST_NEIGHBORS, _MOST_CLASSES = 24, 32


class Contexts(NamedTuple):
    """A cell's context is its class times the number of patterns, and its pattern. Pattern 0 tells nothing."""

    classes: np.ndarray  # By address, or empty.
    steps: np.ndarray  # To the neighbors that are counted, modulo 2**64.
    weights: np.ndarray  # By a neighbor's code. Their sum gives the pattern.
    patterns: np.ndarray  # By that sum. The last entry is for all higher ones.
    number: int  # Of patterns.

    @property
    def cost(self) -> float:
        """Of finding one, as a share of that of working a rate out in full."""
        return (10 + len(self.steps)) / 100


NONE = Contexts(np.empty(0, np.uint8), np.empty(0, np.uint64), np.empty(0, np.uint64), np.zeros(1, np.uint8), 1)


class Refinement(NamedTuple):
    """What settles the bins that lie within one rule's stretch, once the context of that rule's cell is known."""

    contexts: Contexts
    # For each outcome: what it is if the rule is taken; and four times the start of its `cuts`, plus 1 if the rule
    # is the neighbor's. Empty if there are no contexts.
    entries: np.ndarray
    cuts: np.ndarray  # By stretch and context: the bin below which the rule is taken, and how many more are undecided.


UNREFINED = Refinement(NONE, np.empty(0, np.uint32), np.empty(0, np.uint16))


def survey(channels: Channels, grid: Grid, packed: Stencils, most: int) -> tuple[Contexts, list[Known]]:
    """At `most` so many contexts, and what is known in each. There may be none."""
    contexts, patterns = _patterns(channels, grid, packed, most)
    classes, ranges = _classes(channels, grid, min(_MOST_CLASSES, most // len(patterns)))
    known: list[Known] = [{**layers, **counts} for layers in ranges for counts in patterns]
    return contexts._replace(classes=classes), known if len(known) > 1 else []


def refine(
    contexts: Contexts, taken: np.ndarray, stretches: np.ndarray, rulers: np.ndarray, narrow: np.ndarray
) -> Refinement:
    """From what `table._fill` wrote, the outcomes if rules are `taken`, and bounds by rule, code and context."""
    (bottoms, scales), bins = rulers[..., None], stretches.shape[-1]
    sure, never = (bottoms + narrow[:, None] * scales).reshape(2, -1, narrow.shape[-1]).clip(0, bins)
    cuts = np.stack([np.floor(sure), np.ceil(never) - np.floor(sure)], axis=-1)
    cuts = np.concatenate([np.broadcast_to([bins, 0], cuts[:1].shape), cuts])  # The first stand for no stretch.
    turned = stretches > bottoms.size // 2
    starts = (4 * stretches * narrow.shape[-1] + turned).astype(np.uint32)
    entries = np.column_stack([taken, starts.ravel()])
    return Refinement(contexts, entries.ravel(), cuts.ravel().astype(np.uint16))


def _patterns(channels: Channels, grid: Grid, packed: Stencils, most: int) -> tuple[Contexts, list[Known]]:
    """For the first neighborhood that a rate is not linear in, if it is small and even."""
    nears = [
        each
        for rule in channels.rules
        for each in variables(rule.rate)
        if isinstance(each, Near) and not linear_in(rule.rate, str(each.neighborhood))
    ]
    if not nears or packed.nodes:
        return NONE, [{}]
    nears = list(dict.fromkeys(each for each in nears if each.neighborhood == nears[0].neighborhood))
    k = channels.neighborhoods.index(nears[0].neighborhood)
    own = slice(packed.first[k], packed.first[k + 1])
    size = int(own.stop - own.start)
    plain = size <= _MOST_NEIGHBORS and packed.first_far[k] == own.stop and (packed.weights[own] == 1).all()
    if not plain or math.comb(size + len(nears), size) >= most or (size + 1) ** len(nears) > 2**12:
        return NONE, [{}]
    digits, weights = (size + 1) ** np.arange(len(nears) + 1), np.zeros(grid.held + 1, np.uint64)
    weights[[channels.states.index(near.state) for near in nears]], weights[grid.edge :] = digits[:-1], digits[-1]
    counts = np.array([each for each in itertools.product(range(size + 1), repeat=len(nears)) if sum(each) <= size])
    patterns = np.zeros(digits[-1] + 1, np.uint8)
    patterns[counts @ digits[:-1]] = 1 + np.arange(len(counts))
    steps = offsets(grid, packed.rows[own], packed.columns[own]).astype(np.uint64)
    known: list[Known] = [
        {near: Range(count / size, count / size) for near, count in zip(nears, each, strict=True)}
        for each in counts.tolist()
    ]
    return Contexts(NONE.classes, steps, weights, patterns, 1 + len(counts)), [{}, *known]


def _classes(channels: Channels, grid: Grid, most: int) -> tuple[np.ndarray, list[Known]]:
    """The range of each layer that stands still is cut into even parts."""
    used = {each for rule in channels.rules for each in variables(rule.rate)}
    layers = {
        name: layer.values
        for name, layer in channels.space.layers.items()
        if Name(name) in used and name not in channels.changing and np.ptp(channels.layers[name][:2])
    }
    parts = int((most + 0.5) ** (1 / len(layers))) if layers else 0
    if parts < 2:
        return NONE.classes, [{}]
    classes, ranges = np.zeros(byte_count(grid), np.uint8), []
    for name, values in layers.items():
        low, high, _ = channels.layers[name]
        found = np.tile([high, low], (parts, 1))
        _classify(grid, np.ascontiguousarray(values, float), low, high, found, classes)
        ranges.append([(Name(name), Range(min(each), max(each))) for each in found.tolist()])
    return classes, [dict(each) for each in itertools.product(*ranges)]


@kernel
def _classify(grid: Grid, values: np.ndarray, low: float, high: float, found: np.ndarray, classes: np.ndarray) -> None:
    """Add a digit to each class, and note the least and the most that is `found` in each part."""
    parts = len(found)
    for row in range(grid.height):
        line = classes[address(grid, row, 0) :]
        for column in range(grid.width):
            value, digit = values[row, column], 0
            if low <= value <= high:  # Other values lie off the habitat.
                digit = min(int((value - low) / (high - low) * parts), parts - 1)
                found[digit, 0], found[digit, 1] = min(found[digit, 0], value), max(found[digit, 1], value)
            line[column] = line[column] * parts + digit


@inline
def context(contexts: Contexts, lattice: np.ndarray, cell: int, counted: int, classed: bool) -> int:
    total, first = uint64(0), int64(contexts.classes[cell]) if classed else 0
    if not counted:
        return first
    for step in range(counted):
        total += contexts.weights[lattice[uint64(cell) + contexts.steps[step]]]
    return first * contexts.number + contexts.patterns[min(total, uint64(len(contexts.patterns) - 1))]
