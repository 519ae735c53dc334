"""A plain simulator of cell models, and their master equation. It shares no code with the engine.

A map is a tuple of states, row by row: a number, UNSUITABLE or NO_DATA. A rule is (source, target, rate), where
`rate(view)` may ask the view for `near(state)`, `cover(state)`, `row` and `column`.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

UNSUITABLE, NO_DATA = 254, 255
FOUR = [(-1, 0, 1), (1, 0, 1), (0, -1, 1), (0, 1, 1)]  # Rows down, columns across, and weight.


@dataclass
class World:
    height: int
    width: int
    boundary: str
    steps: object  # For a row, the steps to its cells' neighbors.

    def fold(self, index, side):
        while not 0 <= index < side:
            if self.boundary == "absorbing":
                return None
            if self.boundary == "periodic":
                index %= side
            else:
                index = -1 - index if index < 0 else 2 * side - 1 - index
        return index


@dataclass
class View:
    world: World
    cells: tuple
    row: int
    column: int

    def near(self, state, steps=None):
        world, found, total = self.world, 0, 0
        for down, across, weight in steps or world.steps(self.row):
            row, column = world.fold(self.row + down, world.height), world.fold(self.column + across, world.width)
            total += weight
            if row is not None and column is not None and self.cells[row * world.width + column] == state:
                found += weight
        return found / total

    def cover(self, state):
        return self.cells.count(state) / (len(self.cells) - self.cells.count(NO_DATA))


def events(world, rules, cells):
    """Each map that can follow this one, with its rate."""
    for index, state in enumerate(cells):
        for source, target, rate in rules:
            if state == source and (value := rate(View(world, cells, *divmod(index, world.width)))) > 0:
                yield (*cells[:index], target, *cells[index + 1 :]), value


def simulate(world, rules, cells, time, random):
    """The map at a time, by Gillespie's direct method."""
    while options := list(events(world, rules, cells)):
        maps, rates = zip(*options, strict=True)
        time -= -math.log(1 - random.random()) / sum(rates)
        if time < 0:
            break
        cells = random.choices(maps, rates)[0]
    return cells


def distribution(world, rules, start, time):
    """The chance of every map at a time, from the chances in `start`."""
    maps, entries = list(start), []
    numbers = {cells: number for number, cells in enumerate(maps)}
    for number, cells in enumerate(maps):  # The list grows as maps are found.
        for following, rate in events(world, rules, cells):
            if following not in numbers:
                numbers[following] = len(maps)
                maps.append(following)
            entries += [(rate, numbers[following], number), (-rate, number, number)]
    rates, rows, columns = zip(*entries, strict=True)
    generator = scipy.sparse.csc_array((rates, (rows, columns)), shape=(len(maps), len(maps)))
    before = np.array([start.get(cells, 0.0) for cells in maps])
    stiff = max(rates) * time > 1000
    chances = expm(generator.toarray() * time) @ before if stiff else expm_multiply(generator * time, before)
    return dict(zip(maps, chances, strict=True))
