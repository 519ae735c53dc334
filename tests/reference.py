"""A plain simulator of cell models, and their master equation. It shares no code with the engine.

A map is a tuple of states, row by row: a number, UNSUITABLE or NO_DATA. A rule is (source, target, rate), where
`rate(view)` may ask the view for `near(state)`, `cover(state)`, `row` and `column`. A rule of two cells has a pair
for its source and its target. It may have a fourth entry: the steps to its partner, or ANYWHERE.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

UNSUITABLE, NO_DATA = 254, 255
ANYWHERE = "anywhere"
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

    def neighbors(self, steps=None):
        """The index of each that is on the map, with its weight, and the total weight."""
        world, found, total = self.world, [], 0
        if steps == ANYWHERE:
            found = [(index, 1) for index, state in enumerate(self.cells) if state != NO_DATA]
            return found, len(found)
        for down, across, weight in steps or world.steps(self.row):
            row, column = world.fold(self.row + down, world.height), world.fold(self.column + across, world.width)
            total += weight
            if row is not None and column is not None:
                found.append((row * world.width + column, weight))
        return found, total

    def near(self, state, steps=None):
        found, total = self.neighbors(steps)
        return sum(weight for index, weight in found if self.cells[index] == state) / total

    def cover(self, state):
        return self.cells.count(state) / (len(self.cells) - self.cells.count(NO_DATA))


def events(world, rules, cells):
    """Each map that can follow this one, with its rate."""
    for index, state in enumerate(cells):
        view = View(world, cells, *divmod(index, world.width))
        for source, target, rate, *steps in rules:
            if state == source and (value := rate(view)) > 0:
                yield _with(cells, index, target), value
            elif isinstance(source, tuple) and state == source[0] and (value := rate(view)) > 0:
                found, total = view.neighbors(*steps)
                for other, weight in found:
                    if other != index and cells[other] == source[1]:
                        yield _with(_with(cells, index, target[0]), other, target[1]), value * weight / total


def _with(cells, index, state):
    return (*cells[:index], state, *cells[index + 1 :])


def simulate(world, rules, cells, time, random):
    """The map at a time, by Gillespie's direct method."""
    while options := list(events(world, rules, cells)):
        maps, rates = zip(*options, strict=True)
        time -= -math.log(1 - random.random()) / sum(rates)
        if time < 0:
            break
        cells = random.choices(maps, rates)[0]
    return cells


def _generator(world, rules, maps):
    """The list of maps grows by those that they lead to."""
    numbers, entries = {cells: number for number, cells in enumerate(maps)}, []
    for number, cells in enumerate(maps):
        for following, rate in events(world, rules, cells):
            if following not in numbers:
                numbers[following] = len(maps)
                maps.append(following)
            entries += [(rate, numbers[following], number), (-rate, number, number)]
    rates, rows, columns = zip(*entries, strict=True)
    return scipy.sparse.csc_array((rates, (rows, columns)), shape=(len(maps), len(maps)))


def distribution_in_time(world, rules, factors, start, time):
    """As `distribution`, if each rule's rate is also multiplied by its factor, a function of the time."""
    _generator(world, rules, maps := list(start))
    generators = [_generator(world, [rule], maps) for rule in rules]

    def change(now, chances):
        return sum(factor(now) * (each @ chances) for factor, each in zip(factors, generators, strict=True))

    before = [start.get(cells, 0.0) for cells in maps]
    chances = solve_ivp(change, (0, time), before, rtol=1e-7, atol=1e-11, max_step=time / 100).y[:, -1]
    return dict(zip(maps, chances, strict=True))


def distribution(world, rules, start, time):
    """The chance of every map at a time, from the chances in `start`."""
    generator = _generator(world, rules, maps := list(start))
    before = np.array([start.get(cells, 0.0) for cells in maps])
    stiff = generator.max() * time > 1000
    chances = expm(generator.toarray() * time) @ before if stiff else expm_multiply(generator * time, before)
    return dict(zip(maps, chances, strict=True))
