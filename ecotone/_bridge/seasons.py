"""One period of a model's seasons, repeating drivers and events, as one step of a map."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sympy

import meanfield
from abm.errors import Unsupported
from abm.events import Agenda, Convert, Event, Set
from abm.fire import regime
from abm.model import parameter_values
from abm.rates.tree import TIME, Rate, Signal, variables
from ecotone._bridge import rhythm
from ecotone._bridge.bound import Bound, among
from ecotone._bridge.driven.breaks import COMPARISONS, breaks, calls_in, lines_of
from ecotone._bridge.fire import effects
from ecotone._bridge.mean_field import MeanField
from ecotone._bridge.stages import all_rules
from ecotone._bridge.symbolic import constant, with_numbers
from ecotone._result.analysis import Period

_INSIDE = 1e-10  # Of the period. A season keeps so far from its ends, where a rate may jump.
_MOST_STEPS = 1000
MOMENTS = 200  # In a period, at which its course is seen.
FOLLOW = "`compare` and `sweep` follow them through time"
# Names that no parameter of a model can have.
_BEGIN, _LENGTH, _SLOPE, _JUMP = "season begins", "season lasts", "slope of {}", "jump {}"


class Season(NamedTuple):
    """Its rates are smooth. At its end, a matrix may multiply each stratum's shares."""

    begin: float
    length: float
    settings: dict[str, float]  # The parameters that events have set.
    drivers: dict[str, tuple[float, float]]  # The value at its beginning, and the slope.
    jump: np.ndarray | None


def set_by_events(bound: Bound) -> list[str]:
    return [event.action.parameter for event in bound.events if isinstance(event.action, Set)]


def of_period(bound: Bound, derived: MeanField, period: float, least: int = 1) -> list[Season]:
    """At `least` so many. The events must begin within their first interval. Noise is at its mean."""
    signals, rules = bound.rules.forcing.calm(), all_rules(bound)
    rates = [with_numbers(rule.rate, layers) for rule in rules for layers in derived.strata]
    lines = lines_of(
        signals, [TIME, *map(Signal, derived.flow.parameters.keys() & bound.rules.forcing.drivers)], 0, period
    )
    jumps, settings = _happenings(bound, period)
    edges = np.concatenate([breaks(rates, lines, 0, period), np.linspace(0, period, least + 1), [*jumps, *settings]])
    found, now = [], settings[max(settings)] if settings else {}
    for begin, end in _spans(edges, period):
        inside = begin + _INSIDE * period, end - _INSIDE * period
        now = next((each for time, each in reversed(settings.items()) if time <= (begin + end) / 2), now)
        ends = {signal.name: line.at(np.array(inside)) for signal, line in lines.items() if isinstance(signal, Signal)}
        drivers = {name: (low, (high - low) / (end - begin)) for name, (low, high) in ends.items() if name != TIME.name}
        due = [each for time, each in jumps.items() if abs(time - end) <= 10 * _INSIDE * period]
        jump = np.linalg.multi_dot([np.eye(len(due[0])), *due[::-1]]) if due else None
        found.append(Season(inside[0], inside[1] - inside[0], now, drivers, jump))
    return found


def between(edges: np.ndarray, period: float) -> list[Season]:
    """Those of equations in which nothing changes but the time."""
    margin = _INSIDE * period
    return [Season(begin + margin, end - begin - 2 * margin, {}, {}, None) for begin, end in _spans(edges, period)]


def _spans(edges: np.ndarray, period: float) -> Iterator[tuple[float, float]]:
    edges = np.unique(edges)
    return pairwise([0.0, *edges[1:][np.diff(edges) > 10 * _INSIDE * period].tolist()])


def one_period(found: rhythm.Rhythm, varied: Collection[str]) -> float:
    """That of rates which read the time, at least at some values of what is varied."""
    if any(each.what == rhythm.TIME_GOES_ON for each in found.passing):
        raise Unsupported(f"{rhythm.TIME_GOES_ON}, so the equations have neither equilibria nor seasons. {FOLLOW}.")
    if not found.periods:
        raise Unsupported(f"it has seasons only at other values than its own. Set {', '.join(varied)} to one of those.")
    if not found.period:
        raise Unsupported(f"the seasons have no short period in common, so the equations never repeat. {FOLLOW}.")
    return found.period


def refuse_moving(rates: Iterable[Rate], varied: Collection[str]) -> None:
    """One period is cut into the same parts at every value. What is varied must be a name in the rates."""
    for part in (part for rate in rates for part in calls_in(rate)):
        if part.function in ("sin", "cos", "%", *COMPARISONS) and TIME in variables(part):
            for name in (each for each in varied if any(among(str(one), [each]) for one in variables(part))):
                raise Unsupported(
                    f"{name} moves the seasons themselves, so analyze cannot vary it. Use threshold or sweep."
                )


def seen_through(fine: meanfield.Map, moments: Sequence[Season], period: float) -> Period:
    """`fine` takes a step for each of the moments."""
    return with_course(fine, np.cumsum([0, *(each.length for each in moments)]), period)


def with_course(fine: meanfield.Map, times: np.ndarray, period: float) -> Period:
    """`fine` takes a step from each of the times to the next."""
    return Period(period, times, lambda state: meanfield.trajectory(fine, state, range(len(times))).states)


def with_instant_jumps(seasons: Sequence[Season]) -> list[Season]:
    """Each jump gets a season of its own that takes no time, so that the state just before it is seen."""
    found = []
    for each in seasons:
        found.append(each._replace(jump=None))
        if each.jump is not None:
            found.append(each._replace(length=0.0))
    return found


def as_map(derived: MeanField, seasons: Sequence[Season]) -> meanfield.Hybrid:
    """From just after the events at the start of a period, to just after those at its end."""
    return of_flow(derived.flow, seasons, len(derived.strata))


def of_flow(flow: meanfield.Flow, seasons: Sequence[Season], strata: int = 1) -> meanfield.Hybrid:
    since = sympy.Symbol(TIME.name) - sympy.Symbol(_BEGIN)
    lines = {
        sympy.Symbol(name): sympy.Symbol(name) + sympy.Symbol(_SLOPE.format(name)) * since
        for name in seasons[0].drivers
    }
    with sympy.evaluate(False):
        rates = {name: sympy.sympify(each).xreplace(lines) for name, each in flow.equations.items()}
    states = sympy.Matrix([sympy.Symbol(name) for name in flow.states])
    after, changes = states, []
    for number, season in enumerate(seasons):
        own = {TIME.name: season.begin, _BEGIN: season.begin, _LENGTH: season.length, **season.settings}
        for name, (value, slope) in season.drivers.items():
            own |= {name: value, _SLOPE.format(name): slope}
        if season.jump is not None:
            moved = sympy.Matrix(np.kron(np.eye(strata), season.jump) - np.eye(len(states))).applyfunc(
                lambda each: constant(float(each))
            )
            after, own[_JUMP.format(number)] = after + sympy.Symbol(_JUMP.format(number)) * (moved @ states), 1.0
        changes.append(own)
    own = {name: 0.0 for each in changes for name in each} | {_LENGTH: 1.0}
    return meanfield.Hybrid(
        dict(zip(flow.states, after, strict=True)),
        own | dict(flow.parameters),
        shares=flow.shares,
        start=flow.start,
        seasons=changes,
        rates=rates,
        duration=sympy.Symbol(_LENGTH),
        clock=TIME.name,
    )


def of_automaton(bound: Bound, derived: MeanField, period: float) -> meanfield.Map:
    """Its own steps, for one period."""
    assert bound.dt and derived.map
    steps = round(period / bound.dt)
    if not math.isclose(steps * bound.dt, period, rel_tol=1e-9) or steps > _MOST_STEPS:
        raise Unsupported(
            f"a period of {period:g} must be a whole number of the automaton's steps, up to {_MOST_STEPS}."
        )
    if bound.events or bound.fire:
        raise Unsupported("an automaton's seasons cannot be taken together with events or fire.")
    stepped, course = derived.map, bound.rules.forcing.calm().at(bound.dt * np.arange(steps))
    read = {str(signal): values for signal, values in course.items() if str(signal) in stepped.parameters}
    seasons = [{name: float(values[step]) for name, values in read.items()} for step in range(steps)]
    return meanfield.Map(
        stepped.equations, stepped.parameters, shares=stepped.shares, start=stepped.start, seasons=seasons
    )


def _happenings(bound: Bound, period: float) -> tuple[dict[float, np.ndarray], dict[float, dict[str, float]]]:
    """By time: the matrix of what strikes then, and all that is set from then on, in a period that follows another."""
    jumps: dict[float, np.ndarray] = {}
    for time, matrix in _strikes(bound, period):
        jumps[time] = matrix @ jumps[time] if time in jumps else matrix
    agenda = Agenda([each for each in bound.events if isinstance(each.action, Set)], bound.rules.forcing.calm())
    settings, names = {}, [name for name in parameter_values(bound.model) if among(name, set_by_events(bound))]
    while (time := agenda.next_time) <= 2 * period * (1 + _INSIDE):
        agenda.take(np.empty(0))
        if time > period * (1 + _INSIDE):
            values = parameter_values(bound.under(agenda.settings).model)
            settings[time - period] = {name: float(values[name]) for name in names}
    return jumps, settings


def _strikes(bound: Bound, period: float) -> Iterator[tuple[float, np.ndarray]]:
    fire = bound.fire
    if fire:
        assert fire.interval
        for turn in range(round(period / fire.interval)):
            yield (turn + 1) * fire.interval, effects(fire, bound.rules.states)
    for event in bound.events:
        if not isinstance(event.action, Set):
            for turn in range(round(period / event.times.every)):
                yield event.times.at(turn), _effect(bound, event)


def _effect(bound: Bound, event: Event) -> np.ndarray:
    if not isinstance(action := event.action, Convert):
        assert bound.burning
        return effects(bound.burning, bound.rules.states)
    matrix = np.eye(len(bound.rules.states))
    matrix[action.sources, action.sources] -= action.share
    matrix[action.target, action.sources] += action.share
    return matrix


def require_even_strikes(bound: Bound) -> None:
    """Refuse events and fires that do not multiply all the shares alike, at times that are known."""
    burns = [each for each in bound.events if not isinstance(each.action, Set | Convert)]
    fire = bound.burning if burns else bound.fire
    if fire and (fire.spreads or bound.space.layers or (bound.fire and fire.regime != "periodic")):
        raise Unsupported("its threshold cannot be found under this fire, with conditions that change.")
    for event in bound.events:
        if event.when:
            raise Unsupported(f"its threshold cannot be found with the condition of {event.label}.")
        if event.cells.sum() < bound.space.habitat:
            raise Unsupported(f"its threshold cannot be found with {event.label}, which acts in one place.")
        if isinstance(event.action, Set) and event.action.parameter.startswith(regime.PREFIX):
            raise Unsupported(f"its threshold cannot be found with {event.label}, which changes the fire.")
