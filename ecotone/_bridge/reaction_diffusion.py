"""The limit of large capacity of a model of counts: reaction–diffusion equations on the run's own cells."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.integrate import LSODA, RK45

from abm.errors import InputError
from abm.events import Add, Agenda, Convert, Event, Set
from abm.individuals import fire
from abm.individuals.counts.community import Community
from abm.individuals.counts.rates import ARRIVAL, BIRTH, CONVERSION, HOP, Rates
from abm.rates.tree import TIME, Call, Number, Rate, Variable, call, replaced, variables
from abm.schedule import Schedule
from ecotone._bridge.driven.breaks import Stretches, lines_of
from ecotone._bridge.driven.walk import Events, Look, Walk, follow
from ecotone._result.prediction import Prediction

_SCARCE = 1e-3  # Below this density a harvest slows in proportion, as it stops on the lattice when none is left.
_EDGE = 1e-3  # The width of a switch on the densities, as a share of what it compares.
_MOST_IMPLICIT = 200  # Unknowns. With more, a Jacobian costs more than it saves.
_FEW_STEPS = 8  # In a stretch of a rate that changes in time. For so few, an implicit method is not worth its start.
_SLACK = 1e-4  # A solver's error may take a rate this far below 0.


def solve(world: Community, schedule: Schedule, seed: np.random.SeedSequence) -> Prediction:
    """Under the fires and the noise of the replicate with this seed."""
    walk = _Densities(world, schedule.time, seed)
    events = Events(walk.agenda, lambda: walk.observed, walk.apply)
    times = [*schedule.sample_times, schedule.burn_in, schedule.time]
    series, integrals = np.maximum(follow(walk, times, [_Fires(walk, fire.times(world.regime, seed)), events]), 0)
    mean = (integrals[-1] - integrals[-2]) / (schedule.time - schedule.burn_in)
    return Prediction(series[:-2], np.maximum(mean, 0), "", walk.maps())


class _Densities(Walk):
    """The state has each density in each cell. Along a side on which nothing differs, one row or column is all."""

    def __init__(self, world: Community, end: float, seed: np.random.SeedSequence) -> None:
        self._world, self._end, space = world, end, world.space
        self._signals = world.forcing.of(seed)
        self.agenda = Agenda(world.events, self._signals)
        self._stretches_of = lru_cache(16)(self._stretches)
        self._take(world.rates)
        start = world.start.expected()
        cells = _distinct_cells(world, start)
        if cells.shape != space.shape:
            ground = None if space.ground is None else space.ground.ravel()[cells]
            space = replace(space, shape=cells.shape, ground=ground, layers={}, hexagonal=False)
        self._space, self._cells, self._dispersal = space, cells.ravel(), world.dispersal.on(space)
        self._habitat = slice(None) if space.habitable.all() else space.habitable
        self._step = math.inf  # The last that the explicit method proposed.
        super().__init__(start[:, self._cells], 0.0, lambda densities: densities.sum(axis=1) / self._space.area)

    def to(self, time: float) -> None:
        self.through(np.empty(0), time)

    def through(self, times: np.ndarray, end: float) -> list[Look]:
        looks: list[Look] = []
        values = np.append(self.state, self.integral)
        with np.errstate(all="ignore"):
            for solver in self._steps(values, end):
                if len(passed := times[len(looks) : np.searchsorted(times, solver.t)]):
                    rows = map(self._parted, solver.dense_output()(passed).T)
                    looks += [(self.observe(densities), integral) for densities, integral in rows]
                values = solver.y
        self.state, self.integral = self._parted(values.copy())
        return looks

    def apply(self, event: Event) -> None:
        place, world = event.cells[self._cells], self._world
        match event.action:
            case Set():
                self._take(world.rates_under(self.agenda.settings))
            case Add(state, number):
                self.state[state, place] += number / (world.capacity * np.count_nonzero(event.cells))
            case Convert(sources, target, share):
                for source in sources:
                    taken = share * self.state[source] * place
                    self.state[source] -= taken
                    if target is not None:
                        self.state[target] += taken
            case action if not (world.regime and world.regime.spreads):
                self.burn(place, action)

    def burn(self, place: np.ndarray | bool = True, action: Any = None) -> None:
        exposed = fire.exposed(self._world.space, self.time)[self._cells] & place
        self.state[:, exposed] *= self._world.survival(action)[:, None]

    def maps(self) -> np.ndarray:
        reduced = np.maximum(self.state, 0).reshape(-1, *self._space.shape)
        return np.broadcast_to(reduced, (len(reduced), *self._world.space.shape)).copy()

    def _take(self, rates: Rates) -> None:
        self._rates = rates
        self._formulas = {number: _softened(each, rates) for number, each in rates.formulas.items()}
        self._is_doubtful = bool(rates.formulas or (rates.table.coefficients < 0).any())

    def _stretches(self, rates: Rates) -> Stretches:
        return Stretches(rates.formulas.values(), lines_of(self._signals, rates.signals, 0, self._end), 0, self._end)

    def _steps(self, values: np.ndarray, end: float) -> Iterator[Any]:
        """The solver after each of its steps. It begins anew wherever a rate jumps."""
        while self.time < end:
            stop, lines = self._stretches_of(self._rates).after(self.time)

            def signals(time: float, lines: Callable[[float], np.ndarray] = lines) -> dict[Variable, Any]:
                return {TIME: time, **dict(zip(self._rates.signals, lines(time), strict=True))}

            solver = self._solver(signals, values, min(stop, end))
            while solver.status == "running":
                solver.step()
                self._check(solver, signals)
                yield solver
            if isinstance(solver, RK45):
                self._step = solver.h_abs
            self.time, values = min(stop, end), solver.y

    def _solver(self, signals: Callable[[float], dict[Variable, Any]], values: np.ndarray, end: float) -> Any:
        def change(time: float, now: np.ndarray) -> np.ndarray:
            return self._change(time, np.maximum(self._parted(now)[0], 0), signals(time))

        options, left = {"rtol": 1e-6, "atol": 1e-12, "max_step": self._rates.crossing}, end - self.time
        if self._is_doubtful:
            self._refuse_invalid(self.time, values, signals)
        is_brief = left < 1e-12 * end  # LSODA cannot start on that.
        if self._rates.signals and self._formulas == self._rates.formulas:
            is_brief |= left < min(_FEW_STEPS * self._step, self._end / 100)
            self._step *= 1.2  # So that explicit steps are tried again.
        if is_brief:
            return RK45(change, self.time, values, end, first_step=min(left, self._step), **options)
        return (LSODA if len(values) <= _MOST_IMPLICIT else RK45)(change, self.time, values, end, **options)

    def _check(self, solver: Any, signals: Callable[[float], dict[Variable, Any]]) -> None:
        densities = self._parted(solver.y)[0]
        if solver.status == "failed" or not abs(densities).max() < 1e14:
            state = self._world.states[int(np.nan_to_num(self.observe(densities), nan=np.inf).argmax())]
            if self._rates.formulas and not densities.max() > 1e6:
                raise InputError(
                    f"the mean field cannot be followed past time {solver.t:.4g}, where a rate is not finite. "
                    "Guard its divisions, roots and logs, as in x / (y + 1e-9)."
                )
            raise InputError(
                f"in the mean field, {state} grows without bound by time {solver.t:.4g}. "
                "Give it crowding or shorten the time."
            )
        if self._is_doubtful and solver.status == "running":
            self._refuse_invalid(solver.t, solver.y, signals)

    def _refuse_invalid(self, time: float, values: np.ndarray, signals: Callable[[float], dict[Variable, Any]]) -> None:
        densities = np.maximum(self._parted(values)[0][:, self._habitat], 0)
        self._rates.refuse_invalid(self._coefficients(time), densities, signals(time), _SLACK)

    def _coefficients(self, time: float) -> np.ndarray:
        """Those of the habitat."""
        rates = self._rates
        coefficients = rates.table.coefficients if rates.crossing == math.inf else rates.coefficients(time)
        return coefficients[self._cells[self._habitat]] if len(coefficients) > 1 else coefficients

    def _change(self, time: float, densities: np.ndarray, signals: dict[Variable, Any]) -> np.ndarray:
        """Of each density, and then of the integral of each mean."""
        table, habitat = self._rates.table, self._habitat
        rates, change = np.zeros((len(table.kinds), densities.shape[1])), np.zeros(densities.shape)
        rates[:, habitat] = self._rates.at(self._coefficients(time), densities[:, habitat], signals, self._formulas)
        for rate, kind, state, target in zip(rates, table.kinds, table.states, table.targets, strict=True):
            if kind == ARRIVAL:
                change[state] += np.where(rate < 0, rate * np.minimum(densities[state] / _SCARCE, 1), rate)
                continue
            flow = np.where(densities[state] > 0, rate * densities[state], 0)
            if kind != BIRTH:
                change[state] -= flow
            if kind in (BIRTH, CONVERSION):
                change[target] += flow
            elif kind == HOP:
                change[state] += self._dispersal.mean(flow) * self._space.habitable
        return np.append(change, self.observe(densities))

    def _parted(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        states = len(self._world.states)
        return values[:-states].reshape(states, -1), values[-states:]


class _Fires:
    """Those that sweep the whole landscape."""

    def __init__(self, walk: _Densities, times: Iterator[float]) -> None:
        self._walk, self._times, self.next_time = walk, times, next(times)

    def happen(self) -> None:
        self._walk.burn()
        self.next_time = next(self._times)


def _distinct_cells(world: Community, start: np.ndarray) -> np.ndarray:
    """The numbers of the cells that stand for all, as a map."""
    space = world.space
    maps = [*start, space.habitable, *(layer.values for layer in space.layers.values())]
    maps += [event.cells for event in world.events]
    if any(each.has_fields for each in world.all_rates()):
        maps.append(np.indices(space.shape)[1])
    even = [
        space.boundary != "absorbing"
        and not any(np.diff(each.reshape(space.shape).astype(float), axis=axis).any() for each in maps)
        for axis in (0, 1)
    ]
    even = [all(even)] * 2 if space.hexagonal else even
    return np.arange(math.prod(space.shape)).reshape(space.shape)[: 1 if even[0] else None, : 1 if even[1] else None]


def _softened(formula: Rate, rates: Rates) -> Rate:
    """With a steep ramp for each comparison of densities. No solver can follow a density that rests on a step."""

    def below(left: Rate, right: Rate) -> Rate:
        size = call("+", call("abs", left), call("abs", right))
        width = call("+", call("*", Number(_EDGE / 2), size), Number(1e-12))
        return call("min", Number(1.0), call("max", Number(0.0), call("/", call("-", right, left), width)))

    def ramp(part: Rate) -> Rate | None:
        match part:
            case Call("<" | "<=" as sign, sides) if not {*variables(part)}.isdisjoint(rates.densities):
                left, right = (replaced(each, ramp) for each in sides)
                return below(left, right) if sign == "<" else call("-", Number(1.0), below(right, left))
        return None

    return replaced(formula, ramp)
