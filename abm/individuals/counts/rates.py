"""A model's processes on a space, with the parameters filled in.

A rate that is linear in the densities and the same at all times is a sum of terms. Any other stays a formula. The
parts of either that layers and fields make are coefficients, which are worked out for each cell beforehand.
"""

import heapq
import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from abm.errors import InputError, blame
from abm.forcing.drivers import driven_names
from abm.forcing.signals import Forcing
from abm.individuals.counts.fields import Field
from abm.individuals.counts.lineage import is_zero_without
from abm.individuals.counts.model import NOUNS, CountModel, Process
from abm.model import WORDS
from abm.parameters import elements
from abm.rates.arithmetic import evaluate, simplify
from abm.rates.parse import parse
from abm.rates.tree import TIME, Name, Number, Rate, Signal, Variable, degree, replaced, variables
from abm.space import Space

DEATH, CONVERSION, HOP, BIRTH, ARRIVAL = range(5)  # The first three take the individual from its cell.
SLACK = 1e-9  # A rate that is no further below 0 is 0 but for rounding.
MOST = 1e100
_UPDATES_IN_A_CELL = 16  # A traveling field is brought up to date this often while it crosses a cell.
_MOMENTS = 4099  # At which a rate that changes in time is checked, and averaged. A prime, to miss no season.


class Table(NamedTuple):
    """Processes, in the order of their states and kinds. The rate of process `k` is the sum of the terms from
    `first[k]` to `first[k + 1]`: each is its coefficient, times the density of its `factor` unless that is -1.
    `coefficients` has a row for each cell, or one row for all. The columns of the formulas follow the terms'."""

    kinds: np.ndarray
    states: np.ndarray
    targets: np.ndarray
    compounds: np.ndarray  # Whether it takes individuals of its target to make more of them.
    first: np.ndarray
    factors: np.ndarray
    coefficients: np.ndarray
    capacity: float

    def changes(self, states: int) -> np.ndarray:
        """For each process, what it does to the number in each of so many states."""
        one = np.eye(states)
        return one[self.targets] * (self.kinds != DEATH)[:, None] - one[self.states] * (self.kinds <= HOP)[:, None]


class Rates:
    """A layer or a driver that is named for a parameter stands in its place.

    `processes` has those whose rate is not 0. `formulas` has, by their number, the rates that are no sum of terms.
    These read the `densities`, the `signals`, and the coefficients in `columns`.
    """

    def __init__(self, model: CountModel, space: Space, forcing: Forcing) -> None:
        self.model, self._space, self._forcing, self._numbers = model, space, forcing, model.numbers
        owners = {item: each.name for each in model.parameters for item in elements(each)}
        self._layers = {item: name for item, name in owners.items() if name in space.layers}
        self._layers |= {name: name for name in (*owners, *model.layers) if name in space.layers}
        self._driven = driven_names(forcing.drivers, model.parameters, model.drivers)
        self._fields = self._fields_of(model)
        ordered = sorted(model.processes, key=lambda each: (model.states.index(each.state), _number(each)))
        self.processes = [(each, rate) for each in ordered if (rate := self._bound(each)) != Number(0.0)]
        self.densities = [Name(state) for state in model.states]
        read = dict.fromkeys(each for _, rate in self.processes for each in variables(rate))
        self.signals = [each for each in read if isinstance(each, Signal)]
        self._used = {each.name for each in read if isinstance(each, Name)}
        self._sort_into_terms_and_formulas()

        pace = max((each.pace for name, each in self._fields.items() if name in self._used), default=0)
        layers = self._used & space.layers.keys() - {*model.states}
        speeds = [abs(part) for name in layers for part in space.layers[name].velocity]
        # Each clock ticks at (offset + k) / frequency. A layer jumps when it has moved half a cell.
        clocks = [(1.0, _UPDATES_IN_A_CELL * pace), *((0.5, speed) for speed in speeds)]
        self._clocks = [(offset, frequency) for offset, frequency in clocks if frequency]
        self.crossing = 1 / max([pace, *speeds]) if self._clocks else math.inf  # The least time to cross a cell.
        self.has_inflow = any(each.arrive for each, _ in self.processes)
        self.has_fields = bool(self._used & model.fields.keys())  # Whether one of them differs from cell to cell.
        self.hops = any(each.hop for each, _ in self.processes)

    def updates(self, since: float = 0.0) -> Iterator[float]:
        """The times at which the coefficients change, from a little before a time on. They end in infinity."""

        def ticks(offset: float, frequency: float) -> Iterator[float]:
            return ((offset + count) / frequency for count in itertools.count(max(0, int(since * frequency) - 3)))

        return heapq.merge(*itertools.starmap(ticks, self._clocks), itertools.repeat(math.inf))

    @cached_property
    def table(self) -> Table:
        """With the coefficients of time 0."""
        states, processes = self.model.states, [each for each, _ in self.processes]
        compounds = [each.target == each.state or is_zero_without(rate, [each.target]) for each, rate in self.processes]
        return Table(
            np.array([_number(each) for each in processes], np.int64),
            np.array([states.index(each.state) for each in processes], np.int64),
            np.array([states.index(each.target) for each in processes], np.int64),
            np.array(compounds, bool),
            np.searchsorted([process for process, _ in self._terms], np.arange(len(processes) + 1)),
            np.array([factor for _, factor in self._terms], np.int64),
            self.coefficients(0.0),
            self._numbers["capacity"],
        )

    def coefficients(self, time: float) -> np.ndarray:
        shape = self._space.shape
        known: dict[Variable, Any] = {
            Name(name): layer.at(time) for name, layer in self._space.layers.items() if name in self._used
        }
        known |= {Name(name): each.at(time, shape[1]) for name, each in self._fields.items() if name in self._used}
        known |= dict.fromkeys(self.densities, 0.0)
        columns: list[Any] = []
        for process, factor in self._terms:
            rate = self.processes[process][1]
            if factor < 0:
                constant = evaluate(rate, known)
                columns.append(constant)
            else:
                columns.append(evaluate(rate, known | {self.densities[factor]: 1.0}) - constant)
        columns += [evaluate(part, known) for part in self._parts]
        if not any(np.ndim(column) for column in columns):
            return np.array([columns], float)
        result = np.empty((*shape, len(columns)))
        for index, column in enumerate(columns):
            result[..., index] = column
        return result.reshape(-1, len(columns))

    def at(
        self,
        coefficients: np.ndarray,
        densities: np.ndarray,
        signals: Mapping[Variable, Any],
        formulas: Mapping[int, Rate] | None = None,
    ) -> np.ndarray:
        """Each process's rate at some points. `densities` has a column for each point.

        `coefficients` has a row for each, or one for all, and a signal has a value for each, or one for all.
        `formulas` may stand in for its own.
        """
        table, points = self.table, densities.shape[1]
        terms = coefficients.T[: len(table.factors)] * np.vstack([densities, np.ones(points)])[table.factors]
        rates = np.empty((len(table.kinds), points))
        known: dict[Variable, Any] = {**signals, **dict(zip(self.densities, densities, strict=True))}
        known |= {name: coefficients[:, column] for name, column in self.columns.items()}
        for process in range(len(rates)):
            if process in self.formulas:
                rates[process] = evaluate((formulas or self.formulas)[process], known)
            else:
                rates[process] = terms[table.first[process] : table.first[process + 1]].sum(axis=0)
        return rates

    def typical(self, densities: np.ndarray) -> np.ndarray:
        """Each process's rate at these densities, on average ground and on average over the run."""
        times = np.linspace(0, self.model.time, _MOMENTS + 1)[:-1] if self.signals else np.zeros(1)
        rates = self.at(
            self._mean_coefficients, np.tile(densities[:, None], len(times)), self._forcing.calm().at(times)
        )
        return np.where(np.isfinite(rates), rates, 0).mean(axis=1)

    def typical_fluxes(self, densities: np.ndarray) -> np.ndarray:
        """The same for all the individuals together."""
        return self.typical(densities) * np.where(self.table.kinds == ARRIVAL, 1, densities[self.table.states])

    def brings(self, states: Collection[str]) -> bool:
        """Whether individuals of these states may arrive where there are none."""
        table = self.table
        for number, (process, rate) in enumerate(self.processes):
            if process.arrive in states and not is_zero_without(rate, states):
                terms = table.coefficients[:, table.first[number] : table.first[number + 1]]
                if number in self.formulas or (terms > 0).any():
                    return True
        return False

    def check(self, start: float, end: float) -> None:
        """Refuse a rate that a habitat cell would find negative or not finite between these times, whoever is in it.

        One that depends on the densities, or on noise, shows that only in a run.
        """
        coefficients = self.table.coefficients
        met = coefficients if len(coefficients) == 1 or self._clocks else coefficients[self._space.habitable]
        calm, times = self._forcing.calm(), np.array([start])
        if self.signals:
            times = np.union1d(np.linspace(start, end, _MOMENTS + 1)[:-1], calm.corners(start, end)[:_MOMENTS])
        rows = np.unique([0, *met.argmin(axis=0), *met.argmax(axis=0)])
        settled = np.array([{*variables(rate)}.isdisjoint(self.densities) for _, rate in self.processes], bool)
        for row in rows:
            ones, signals = np.ones((len(self.densities), len(times))), calm.at(times)
            rates = self.at(met[row : row + 1], ones, signals)
            self._refuse(rates, settled[:, None], ones, signals, SLACK)

    def refuse_invalid(
        self, coefficients: np.ndarray, densities: np.ndarray, signals: Mapping[Variable, Any], slack: float = SLACK
    ) -> None:
        """Refuse a rate that the individuals at some point find negative or not finite. The points are as for `at`."""
        with np.errstate(all="ignore"):
            rates = self.at(coefficients, densities, signals)
        felt = (densities[self.table.states] > 0) | (self.table.kinds == ARRIVAL)[:, None]
        self._refuse(rates, felt, densities, signals, slack)

    def _refuse(
        self, rates: np.ndarray, felt: np.ndarray, densities: np.ndarray, signals: Mapping[Variable, Any], slack: float
    ) -> None:
        invalid = felt & (~(abs(rates) < MOST) | ((rates <= -slack) & (self.table.kinds != ARRIVAL)[:, None]))
        if not invalid.any():
            return
        point, number = np.argwhere(invalid.T)[0]
        (process, rate), value = self.processes[number], rates[number, point]
        known = {each: np.broadcast_to(values, rates.shape[1])[point] for each, values in signals.items()}
        known |= dict(zip(self.densities, densities[:, point], strict=True))
        read = [f"{each} = {known[each]:.4g}" for each in variables(rate) if each in known and each != TIME]
        found = f"it comes to {value:.4g}"
        if not known.keys().isdisjoint(variables(rate)):
            found += f" at time {known[TIME]:.4g}" + (f", where {' and '.join(read)}" if read else "")
        if not known.keys() >= {*variables(rate)}:
            found += " in some cells"
        raise InputError(f"{process} is negative or not finite: {found}. {self._remedy(process, rate, value)}")

    def _remedy(self, process: Process, rate: Rate, value: float) -> str:
        if not abs(value) < MOST:
            return "Guard its divisions, roots and logs, as in x / (y + 1e-9)."
        if process.birth and not {*variables(rate)}.isdisjoint(self.densities):
            return "Declare what crowding takes as a death, or write max(0, ...)."
        return "Check its parameters, layers and drivers, or write max(0, ...)."

    @cached_property
    def _mean_coefficients(self) -> np.ndarray:
        return np.nanmean(self.table.coefficients, axis=0)[None]

    def _fields_of(self, model: CountModel) -> dict[str, Field]:
        length, side = [self._numbers[name] for name in model.lengths] or (self._space.shape[1], 1.0)
        fields = {}
        for name, entries in model.fields.items():
            with blame(f"field {name}"):
                fields[name] = Field(entries, self._numbers, length, side)
        return fields

    def _bound(self, process: Process) -> Rate:
        def meaning(variable: Variable) -> Rate:
            name = str(variable)
            if name in self.model.states:
                return variable
            if name in self._driven:
                return Signal(self._driven[name])
            if name in self._layers:
                return Name(self._layers[name])
            if name in self._fields:
                return Number(0.0) if self._fields[name].width == 0 else variable
            if name in self._numbers:
                return Number(self._numbers[name])
            return WORDS.get(name) or Number(1.0 if self._space.ring else 2.0)

        with blame(process):
            return simplify(parse(str(process.rate)), meaning)

    def _sort_into_terms_and_formulas(self) -> None:
        def is_linear(rate: Rate) -> bool:
            return degree(rate, self.densities.__contains__) <= 1 and {*variables(rate)}.isdisjoint(self.signals)

        def column_for(part: Rate) -> Name | None:
            if not variables(part) or not {*variables(part)}.isdisjoint([*self.densities, *self.signals]):
                return None
            return self._parts.setdefault(part, Name(f"column {len(self._parts)}"))

        self._parts: dict[Rate, Name] = {}
        rates = dict(enumerate(rate for _, rate in self.processes))
        self.formulas = {number: replaced(rate, column_for) for number, rate in rates.items() if not is_linear(rate)}
        self._terms = [
            (number, factor)
            for number, rate in rates.items()
            for factor in range(-1, len(self.densities))
            if number not in self.formulas and (factor < 0 or self.densities[factor] in variables(rate))
        ]
        self.columns = {name: column for column, name in enumerate(self._parts.values(), len(self._terms))}


def _number(process: Process) -> int:
    return list(NOUNS).index(process.kind)
