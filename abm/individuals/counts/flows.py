"""How often a process happens in a cell. Where `program` is None, all that follows from it is compiled away."""

import math

import numpy as np
from numba import uint64

from abm.individuals.counts.program import Program, bounds, value
from abm.individuals.counts.rates import ARRIVAL, BIRTH, MOST, SLACK, Table
from abm.jit import inline

# Numba drops a branch only if its whole condition is `program is not None`.
# ruff: noqa: SIM102


@inline
def rate_of(table: Table, program: Program | None, counts: np.ndarray, cell: int, process: int) -> float:
    """For each individual or, of an arrival, for the cell."""
    row, rate = uint64(cell if len(table.coefficients) > 1 else 0), 0.0
    for term in range(uint64(table.first[process]), uint64(table.first[process + 1])):
        factor = table.factors[term]
        amount = 1.0 if factor < 0 else counts[uint64(cell), uint64(factor)] * (1 / table.capacity)
        rate += table.coefficients[row, term] * amount
    if program is not None:
        if program.first[process] < program.first[process + 1]:
            rate = value(table, program, counts, cell, process)
            if not abs(rate) < MOST or (rate <= -SLACK and table.kinds[process] != ARRIVAL):
                return math.nan
    return rate * table.capacity if table.kinds[process] == ARRIVAL else rate


@inline
def flow_of(table: Table, program: Program | None, counts: np.ndarray, cell: int, process: int) -> float:
    """For all the individuals of the cell. It is NaN if the rate is no rate."""
    count, arrives = counts[uint64(cell), uint64(table.states[process])], table.kinds[process] == ARRIVAL
    if count == 0 and not arrives:
        return 0.0
    rate = rate_of(table, program, counts, cell, process)
    if arrives:
        return 0.0 if rate <= 0 and count == 0 else abs(rate)
    return count * rate if rate >= 0 else 0.0 if rate > -SLACK else math.nan


@inline
def is_thinned(program: Program | None, process: int) -> bool:
    if program is not None:
        return program.window[0].thinned != 0 and program.timed[process]
    return False


@inline
def offer_of(table: Table, program: Program | None, counts: np.ndarray, cell: int, process: int) -> float:
    """The flow, or a bound on it over the window. That bounds a negative rate too, so that an event finds it out."""
    if program is not None:
        if is_thinned(program, process):
            count, arrives = counts[uint64(cell), uint64(table.states[process])], table.kinds[process] == ARRIVAL
            if count == 0 and not arrives:
                return 0.0
            low, high, _ = bounds(table, program, counts, cell, process)
            return max(high, -low if count else 0.0) * (table.capacity if arrives else count)
    return flow_of(table, program, counts, cell, process)


@inline
def adds(table: Table, program: Program | None, counts: np.ndarray, cell: int, process: int) -> bool:
    kind = table.kinds[process]
    return kind == BIRTH or (kind == ARRIVAL and rate_of(table, program, counts, cell, process) > 0)
