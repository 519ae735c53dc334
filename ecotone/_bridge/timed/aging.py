"""What becomes of the cohorts of one state in one step."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from abm.rates.arithmetic import evaluate
from abm.rates.tree import AGE, call, counts_in, degree, variables
from abm.rules import Rule
from ecotone._bridge.driven.breaks import breaks, calls_in, jumps, line_from
from ecotone._bridge.sites import Known
from ecotone._bridge.timed.cohorts import Cohorts

_MOST_JUMPS = 8  # With more of them, cohorts are not cut at each.


class Grid(NamedTuple):
    """Rates are taken at the middle `ages` of bins. In a step, each edge of a cohort passes from one bin to another.

    The last edge is that of the cells born at its very end.
    """

    spans: np.ndarray  # For each edge, how much it ages.
    ages: Any = None
    widths: Any = None
    first: Any = None
    last: Any = None

    def integrated(self, rate: np.ndarray) -> np.ndarray:
        """Over the step, for each edge."""
        if rate.ndim < 2:
            return self.spans * rate
        running = np.zeros((len(rate) + 1, rate.shape[1]))
        np.cumsum(rate * self.widths, axis=0, out=running[1:])
        return running[self.last] - running[self.first]


class Aging:
    """How the rates of a state depend on age. `jumps` has the ages at which they always jump, if those are few."""

    def __init__(self, rules: Sequence[Rule], state: int, end: float) -> None:
        self._rates = [each.rate for each in rules if each.source == state and AGE in variables(each.rate)]
        lines = {AGE: line_from(0.0)}
        self._breaks = breaks(self._rates, lines, 0.0, end)  # type: ignore[arg-type]
        found = jumps(self._rates, lines, 0.0, end)[1:-1]  # type: ignore[arg-type]
        self.jumps: list[float] = found.tolist() if len(found) <= _MOST_JUMPS else []
        # Where age is compared with a layer, a driver or a cover, the jump is where this straight line is 0.
        parts = {part for rate in self._rates for part in calls_in(rate) if part.function in ("<", "<=")}
        gaps = [call("-", *part.arguments) for part in parts if len(variables(part)) > 1 and not counts_in(part)]
        self._gaps = [each for each in gaps if degree(each, lambda variable: variable == AGE) == 1]
        self.is_sharp = bool(len(found) or self._gaps)

    def grid(self, cohorts: Cohorts, time: float, length: float, known: Known) -> Grid:
        spans = np.full((len(cohorts.edges) + 1, 1), length)
        spans[-1] = 0
        if not self._rates:
            return Grid(spans)
        first = np.append(np.maximum(time - cohorts.edges, 0), 0.0)
        last = first + spans[:, 0]
        nodes = [first, last, self._breaks[: self._breaks.searchsorted(last[0])]]
        for gap in self._gaps:
            at_birth, at_one = (evaluate(gap, known | {AGE: age}) for age in (0.0, 1.0))
            roots = np.ravel(at_birth / (at_birth - at_one))
            nodes.append(roots[(roots > 0) & (roots < last[0])])
        ages, places = np.unique(np.concatenate(nodes), return_inverse=True)
        widths = np.diff(ages)[:, None]
        return Grid(spans, ages[:-1, None] + widths / 2, widths, *places[: 2 * len(first)].reshape(2, -1))


class Doses(NamedTuple):
    """Rates, integrated over a step for each edge: those of `leaving` for a target, and of each rule's `drawing`."""

    leaving: list[tuple[int, np.ndarray]]
    drawing: dict[int, np.ndarray]


class Fate(NamedTuple):
    """For each unit of a cohort's share. The last row is for the cells that are born in the step."""

    kept: np.ndarray
    stay: np.ndarray  # The share of the step that they spend in the state.
    moved: list[tuple[int, np.ndarray]]  # To a target.
    attempts: dict[int, np.ndarray]  # By rule, in a unit of time.


def fate_of(doses: Doses, grid: Grid, length: float) -> Fate:
    """The dose changes evenly from one edge of a cohort to the other, so the mean of exp(-dose) has a closed form."""
    total = sum((each for _, each in doses.leaving), 0 * grid.spans)
    spread, mean = abs(total[1:] - total[:-1]) + 1e-300, _between(total)
    kept = np.exp(-np.minimum(total[1:], total[:-1])) * -np.expm1(-spread) / spread
    # What leaves for each unit of dose.
    exposure = np.where(mean > 1e-6, (1 - kept) / mean, 1 - mean / 2)
    return Fate(
        np.where(mean > 1e-6, kept, 1 - exposure * mean),
        exposure * (_between(grid.spans) / length),
        [(target, exposure * _between(dose)) for target, dose in doses.leaving],
        {number: exposure * _between(dose) / length for number, dose in doses.drawing.items()},
    )


def _between(edges: np.ndarray) -> np.ndarray:
    return (edges[1:] + edges[:-1]) / 2
