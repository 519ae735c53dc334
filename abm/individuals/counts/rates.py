"""A model's processes as a table of linear terms, with coefficients that may vary over the map and in time."""

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from abm.errors import InputError, blame, quote
from abm.individuals.counts.model import Arrival, Birth, Conversion, Counts, Death, Hop
from abm.parameters import elements
from abm.rates.arithmetic import evaluate, simplify
from abm.rates.parse import parse
from abm.rates.tree import Name, Number, Rate, Variable, degree, variables
from abm.space import Space

DEATH, CONVERSION, HOP, BIRTH, ARRIVAL = range(5)  # The first three take the individual from its cell.
_KINDS = {Death: DEATH, Conversion: CONVERSION, Hop: HOP, Birth: BIRTH, Arrival: ARRIVAL}
_UPDATES_IN_A_CELL = 16  # A traveling field is brought up to date this often while it crosses a cell.


class Table(NamedTuple):
    """Processes, in the order of their states and kinds. The rate of process `k` is the sum of the terms from
    `first[k]` to `first[k + 1]`: each is its coefficient, times the density of its `factor` unless that is -1.
    `coefficients` has a row for each cell, or one row for all."""

    kinds: np.ndarray
    states: np.ndarray
    targets: np.ndarray
    first: np.ndarray
    factors: np.ndarray
    coefficients: np.ndarray
    capacity: float

    def typical_rates(self, densities: np.ndarray) -> np.ndarray:
        """Of each process, at these densities and at the mean of its coefficients over the map."""
        terms = np.nanmean(self.coefficients, axis=0) * np.append(densities, 1)[self.factors]
        return np.add.reduceat(terms, self.first[:-1]) if len(terms) else terms

    def typical_fluxes(self, densities: np.ndarray) -> np.ndarray:
        """The same for all the individuals together."""
        return self.typical_rates(densities) * np.where(self.kinds == ARRIVAL, 1, densities[self.states])

    def changes(self, states: int) -> np.ndarray:
        """For each process, what it does to the number in each of so many states."""
        one = np.eye(states)
        return one[self.targets] * (self.kinds != DEATH)[:, None] - one[self.states] * (self.kinds <= HOP)[:, None]


class Rates:
    """A layer that is named for a parameter stands in its place."""

    def __init__(self, model: Counts, space: Space) -> None:
        self._model, self._space = model, space
        self._numbers: dict[str, Any] = {
            name: value for each in model.parameters for name, value in elements(each).items()
        } | {"dimensions": 1 if space.ring else 2}
        owners = {item: each.name for each in model.parameters for item in elements(each)}
        self._layers = {item: name for item, name in owners.items() if name in space.layers}
        self._layers |= {item: item for item in owners if item in space.layers}
        processes = sorted(model.processes, key=lambda each: (model.states.index(each.state), _KINDS[type(each)]))
        with blame("a rate"):
            bound = [(each, simplify(parse(each.rate), self._bind)) for each in processes]
        self._processes = [(each, rate) for each, rate in bound if rate != Number(0.0)]
        densities = [Name(state) for state in model.states]
        if any(degree(rate, densities.__contains__) > 1 for _, rate in self._processes):
            raise InputError("a rate must be linear in the densities.")
        self._terms = [
            (process, factor)
            for process, (_, rate) in enumerate(self._processes)
            for factor in range(-1, len(densities))
            if factor < 0 or densities[factor] in variables(rate)
        ]
        self._used = {str(each) for _, rate in self._processes for each in variables(rate)}
        pace = max(
            (abs(self._value(each.pace)) for name, each in model.fields.items() if name in self._used), default=0
        )
        speeds = [abs(part) for name in self._used & space.layers.keys() for part in space.layers[name].velocity]
        # Each clock ticks at (offset + k) / frequency. A layer jumps when it has moved half a cell.
        clocks = [(1.0, _UPDATES_IN_A_CELL * pace), *((0.5, speed) for speed in speeds)]
        self._clocks = [(offset, frequency) for offset, frequency in clocks if frequency]
        self.crossing = 1 / max([pace, *speeds]) if self._clocks else math.inf  # The least time to cross a cell.
        self.has_inflow = any(isinstance(each, Arrival) for each, _ in self._processes)
        self.has_fields = bool(self._used & model.fields.keys())  # Whether one of them differs from cell to cell.
        self.hops = any(isinstance(each, Hop) for each, _ in self._processes)

    def updates(self) -> Iterator[float]:
        """The times at which the coefficients change, ending in infinity."""

        def ticks(offset: float, frequency: float) -> Iterator[float]:
            return ((offset + count) / frequency for count in itertools.count())

        return heapq.merge(*itertools.starmap(ticks, self._clocks), itertools.repeat(math.inf))

    def table(self, time: float) -> Table:
        model, processes = self._model, [each for each, _ in self._processes]
        return Table(
            np.array([_KINDS[type(each)] for each in processes], np.int64),
            np.array([model.states.index(each.state) for each in processes], np.int64),
            np.array([model.states.index(getattr(each, "target", each.state)) for each in processes], np.int64),
            np.searchsorted([process for process, _ in self._terms], np.arange(len(processes) + 1)),
            np.array([factor for _, factor in self._terms], np.int64),
            self.coefficients(time),
            float(self._numbers["capacity"]),
        )

    def coefficients(self, time: float) -> np.ndarray:
        shape, states = self._space.shape, self._model.states
        known: dict[Variable, Any] = {Name(state): 0.0 for state in states}
        known |= {Name(name): layer.at(time) for name, layer in self._space.layers.items() if name in self._used}
        for name in self._used & self._model.fields.keys():
            known[Name(name)] = self._model.fields[name].profile(self._numbers, shape[1], time)
        columns: list[Any] = []
        for process, factor in self._terms:
            rate = self._processes[process][1]
            if factor < 0:
                constant = evaluate(rate, known)
                columns.append(constant)
            else:
                columns.append(evaluate(rate, known | {Name(states[factor]): 1.0}) - constant)
        if not any(np.ndim(column) for column in columns):
            return np.array([columns], float)
        result = np.empty((*shape, len(columns)))
        for index, column in enumerate(columns):
            result[..., index] = column
        return result.reshape(-1, len(columns))

    def check(self) -> None:
        """Refuse a rate that a habitat cell would find negative or not finite."""
        coefficients = self.coefficients(0.0)
        met = coefficients if len(coefficients) == 1 or self._clocks else coefficients[self._space.habitable]
        for (process, _), column in zip(self._terms, met.T, strict=True):
            declared = self._processes[process][0]
            if not (abs(column) < 1e100).all() or (column.min() < 0 and not isinstance(declared, Arrival)):
                raise InputError(
                    f"the rate {quote(declared.rate)} of {declared.state} is negative or not finite in some cells. "
                    "Check its parameters and layers."
                )

    def _bind(self, variable: Variable) -> Rate:
        name = str(variable)
        if name in self._layers:
            return Name(self._layers[name])
        if name in self._model.fields:
            profile = self._model.fields[name].profile(self._numbers, self._space.shape[1], 0.0)
            return variable if np.ndim(profile) else Number(float(profile))
        return Number(float(self._numbers[name])) if name in self._numbers else variable

    def _value(self, formula: str) -> float:
        return float(evaluate(simplify(parse(formula), lambda name: Number(float(self._numbers[str(name)]))), {}))
