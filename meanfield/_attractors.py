"""Where a trajectory ends up."""

import math
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import islice

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.linalg import expm
from scipy.optimize import root

from meanfield import _newton
from meanfield._heteroclinic import Connections, Loop
from meanfield._lyapunov import growth_along, lyapunov_exponents, orbit, stretching
from meanfield._reduced import Reduced, margins, typical_sizes
from meanfield._stability import Equilibrium, describe
from meanfield._systems import Flow, State, System
from meanfield._trajectories import Stopped, closed_at_zero, steps, trajectory

_FOREVER = 1e15
_LONGEST_PERIOD = 512
_STRETCHES = (200, 400, 1000, 2000, 3000, 4000, 8000, 16_000)  # A flow's steps between looks at it.


@dataclass(frozen=True, eq=False)
class Attractor:
    """The long-run behavior of one trajectory.

    `kind` is "equilibrium", "cycle", "neutral cycle" (one of a family of closed orbits, which attracts nothing),
    "quasiperiodic" (a map's closed curve), "chaos", "heteroclinic cycle", "heteroclinic network", "undecided", or why
    the trajectory stopped: "unbounded", "negative" or "undefined".

    `low`, `high` and `mean` are over time, and `points` has rows of states on the attractor. `period` is that of a
    cycle, or the mean one of a closed curve. `lyapunov` is the largest exponent, where it was needed to tell the kind.

    A heteroclinic cycle visits its `saddles` in that order, ever more slowly, so it has no period and no mean.
    In a heteroclinic network their order is irregular, or was not told.

    A trajectory may stay on what is no attractor, if its start lacks an invader or is exactly balanced. `stable` is
    then False, and `invaded_by` names the invaders. It is None where stability was not told.
    An "undecided" trajectory has `lost` the states that sank below what numbers can hold, and would have come back.
    """

    kind: str
    low: dict[str, float] = field(default_factory=dict)
    high: dict[str, float] = field(default_factory=dict)
    mean: dict[str, float] = field(default_factory=dict)
    period: float | None = None
    lyapunov: float | None = None
    points: np.ndarray = field(default_factory=lambda: np.empty((0, 0)), repr=False)
    stable: bool | None = None
    invaded_by: tuple[str, ...] = ()
    saddles: tuple[dict[str, float], ...] = ()
    lost: tuple[str, ...] = ()


def attractor(system: System, start: State | None = None) -> Attractor:
    """Follow a system until it settles, or for some tens of thousands of steps.

    Under periodic fire, a flow settles on a cycle whose `points` start just after a fire and end just before the next.
    """
    return followed(system, system._start(start), briefly=False)


def followed(system: System, state: np.ndarray, *, briefly: bool) -> Attractor:
    """The attractor of a checked state. `briefly` gives a flow some thousands of steps, too few to tell chaos."""
    try:
        with np.errstate(all="ignore"):
            if isinstance(system, Flow) and system.fire:
                return _between_fires(system, state)
            connections = Connections(reduced := Reduced(system), state)
            if system.discrete:
                found = _of_map(reduced, state, connections)
            else:
                found = _of_flow(reduced, state, connections, briefly=briefly)
            # A state that was there and can invade has not died out, but has sunk below what numbers can hold.
            if not (lost := tuple(name for name in found.invaded_by if name in connections.began)):
                return found
            if found.kind == "equilibrium" and (
                loop := connections.through(describe(reduced, found.points[0, reduced.free]))
            ):
                return _heteroclinic(system, loop)
            return Attractor("undecided", lost=lost)
    except Stopped as stop:
        return Attractor(str(stop))


def summarize(system: System, kind: str, points: np.ndarray, mean: np.ndarray | None = None) -> Attractor:
    low, high = (system._named(np.maximum(ends, 0)) for ends in (points.min(axis=0), points.max(axis=0)))
    return Attractor(kind, low, high, system._named(points.mean(axis=0) if mean is None else mean), points=points)


def at_rest(system: System, rest: Equilibrium) -> Attractor:
    """An equilibrium, or a whole continuum of them, as the end of a trajectory."""
    if rest.points is not None:
        return summarize(system, "equilibrium", rest.points)
    found = summarize(system, "equilibrium", np.array([list(rest.state.values())]))
    repels = (
        rest.invaded_by or rest.kind.startswith("unstable") or (margins(rest.eigenvalues, system.discrete) > 1e-7).any()
    )
    return replace(found, stable=True if rest.stable else False if repels else None, invaded_by=rest.invaded_by)


def _heteroclinic(system: System, loop: Loop) -> Attractor:
    found = summarize(system, "heteroclinic cycle" if loop.in_order else "heteroclinic network", loop.points)
    return replace(found, mean={}, saddles=tuple(each.state for each in loop.saddles))


def _with_invaders(system: Reduced, found: Attractor, durations: np.ndarray, lowest: np.ndarray) -> Attractor:
    """A moving attractor, with the states that can invade it. `lowest` has the least value that each state took."""
    highest = found.points.max(axis=0) / system.sizes
    if system.system.discrete:
        noisy = (lowest > 0) & (lowest < 1e-315)
    else:
        noisy = closed_at_zero(system.system, system.sizes) & (lowest < 1e-102 * system.sizes)
    if not system.pairs and (noisy := noisy & (highest > 1e-30)).any():  # It came back from rounding, and so too soon.
        return Attractor("undecided", lost=tuple(np.array(system.kinds)[noisy].tolist()))
    growth = growth_along(system, np.where(highest > 1e-30, np.maximum(found.points, 0), 0), durations)
    invaders = tuple(name for name, total in growth.items() if total > (1e-6 if "cycle" in found.kind else 3))
    stable = False if invaders else None if found.kind == "neutral cycle" else True
    return replace(found, stable=stable, invaded_by=invaders)


def _resting(system: Reduced, state: np.ndarray, *, stopped: bool = False) -> Attractor | None:
    """The stable equilibrium next to a state or, if the state has `stopped` moving, any."""
    point = state[system.free, None]
    state = system.embed(system.confine(point))[:, 0]
    found, is_root = _newton.polish(system, point)
    close = is_root[0] and (abs(found - point) < 1e-5 * system.size(point)).all()
    if not close and not stopped:
        return None
    rest = describe(system, found[:, 0] if close else system.without_rare(state, 1e-14)[system.free])
    return at_rest(system.system, rest) if stopped or rest.stable else None


def _of_flow(reduced: Reduced, state: np.ndarray, connections: Connections, *, briefly: bool) -> Attractor:
    flow = reduced.system
    solver, looked = steps(flow, 0, state, _FOREVER), 0.1
    counts = _STRETCHES[:-2] if briefly else _STRETCHES
    for count in counts:
        chunk = {}
        for each in islice(solver, count):
            chunk[each.t] = each.y
            # At rest the steps grow without end, and rounding would in time carry the sum of the shares away.
            if each.t > 10 * looked and (looked := each.t) and (rest := _resting(reduced, np.maximum(each.y, 0))):
                return rest
        times, states = np.array(list(chunk)), np.maximum(list(chunk.values()), 0)
        if rest := _resting(reduced, states[-1], stopped=times[-1] == _FOREVER):
            return rest
        if loop := connections.approached(states, last=count == counts[-1]):
            return _heteroclinic(flow, loop)
        course = CubicHermiteSpline(times, states, flow._evaluate(states.T).T)
        returns = _returns(course, states / typical_sizes(flow))
        spans = np.ptp(states[len(states) // 2 :], axis=0) + 1e-9 * typical_sizes(flow)
        for lag in range(1, len(returns) // 2):
            ends = returns[[-1 - 2 * lag, -1 - lag, -1]]
            # Laps toward a heteroclinic cycle also lie close together, but each takes longer than the last.
            if (abs(np.diff(course(ends), axis=0)) < 2e-6 * spans).all() and math.isclose(*np.diff(ends), rel_tol=1e-4):
                # Errors between the steps may hide that fewer returns already close the cycle.
                gaps = abs(course(returns[-1 - lag : -1]) - course(returns[-1]))[::-1]
                lag = 1 + int((gaps < 1e-4 * spans).all(axis=1).argmax())
                period = returns[-1] - returns[-1 - lag]
                lap = np.union1d(np.linspace(returns[-1 - lag], returns[-1], 4000), times[times > returns[-1 - lag]])
                mean = course.integrate(returns[-1 - lag], returns[-1]) / period
                lap = lap[lap <= returns[-1]]
                kind = "neutral cycle" if _is_neutral(reduced, course, lap) else "cycle"
                found = replace(summarize(flow, kind, course(lap), mean), period=float(period))
                durations = np.convolve(np.diff(lap), [0.5, 0.5])
                return _with_invaders(reduced, found, durations, states[times >= lap[0]].min(axis=0))
    span = times[-1] - times[0]
    found = summarize(flow, "undecided", states, course.integrate(times[0], times[-1]) / span)
    if briefly or len(returns) < 20:
        return found
    exponent = float(lyapunov_exponents(flow, states[-1], time=span, burn_in=0)[0])
    found = replace(found, lyapunov=exponent)
    if not exponent * span > 10:
        return found
    return _with_invaders(reduced, replace(found, kind="chaos"), np.gradient(times), states.min(axis=0))


def _is_neutral(system: Reduced, course: CubicHermiteSpline, lap: np.ndarray) -> bool:
    """Whether a closed orbit is one of a family: a second Floquet multiplier is then 1, like that along the orbit."""
    middles = np.maximum(course((lap[1:] + lap[:-1]) / 2), 0).T[system.free]
    factors = expm(np.nan_to_num(system.jacobian(middles)) * np.diff(lap)[:, None, None])
    multipliers = np.linalg.eigvals(np.nan_to_num(reduce(np.matmul, factors[::-1])))
    nearest = multipliers[np.argsort(abs(multipliers - 1))[:2]]
    return len(nearest) == 2 and abs(nearest.prod() - 1) < 1e-4


def _returns(course: CubicHermiteSpline, relative: np.ndarray) -> np.ndarray:
    """The times at which the most varied state rises through the middle of its recent range."""
    recent = relative[len(relative) // 2 :]
    index = np.ptp(recent, axis=0).argmax()
    if np.ptp(recent[:, index]) < 1e-6 * recent[:, index].max():
        return np.empty(0)
    values = course(course.x)[:, index]
    level = (values[len(values) // 2 :].min() + values[len(values) // 2 :].max()) / 2
    before = np.flatnonzero((values[:-1] < level) & (values[1:] >= level))
    early, late = course.x[before], course.x[before + 1]
    for _ in range(45):
        middle = (early + late) / 2
        below = course(middle)[:, index] < level
        early, late = np.where(below, middle, early), np.where(below, late, middle)
    return late


def _of_map(reduced: Reduced, state: np.ndarray, connections: Connections) -> Attractor:
    system = reduced.system
    for count in (300, 1500, 4000, 12_000):
        states = orbit(system, state, count)
        state = states[-1]
        size = np.maximum(states[-_LONGEST_PERIOD:].max(axis=0), 1e-30 * typical_sizes(system))
        earlier = states[-2::-1][:_LONGEST_PERIOD]
        gone = earlier[: count // 2].max(axis=0) <= 1e-30 * typical_sizes(system)  # And not just in a trough.
        dying = gone & (state <= earlier)
        lags = 1 + np.flatnonzero(((abs(earlier - state) <= 1e-11 * state) | dying).all(axis=1))
        if rest := _resting(reduced, state, stopped=1 in lags):
            return rest
        if loop := connections.approached(states, last=count == 12_000):
            return _heteroclinic(system, loop)
        if len(lags):
            # A cycle that is approached from alternate sides repeats first at twice its period.
            period = 1 + int(((abs(earlier - state) <= 1e-7 * state) | gone).all(axis=1).argmax())
            found = replace(summarize(system, "cycle", states[-period:]), period=float(period))
            return _with_invaders(reduced, found, np.ones(period), found.points.min(axis=0))
    exponent = float(stretching(reduced, states, 1)[count // 10 :].mean())
    early, late = (np.ptp(half, axis=0) / size for half in np.split(states, 2))
    found = replace(summarize(system, "undecided", states), lyapunov=exponent)
    if exponent * count > 30:
        return _with_invaders(reduced, replace(found, kind="chaos"), np.ones(count), states.min(axis=0))
    swing = states[:, late.argmax()] - states[:, late.argmax()].mean()
    rises = np.flatnonzero((swing[:-1] < 0) & (swing[1:] >= 0))
    if exponent * count < -30 or len(rises) < 10 or not math.isclose(early.max(), late.max(), rel_tol=0.01):
        return found
    depths = [np.log(size / half.min(axis=0))[~gone & (half.min(axis=0) > 0)].sum() for half in np.split(states, 2)]
    if not math.isclose(*depths, rel_tol=0.02, abs_tol=0.02):  # The range is steady, but the troughs are not.
        return found
    found = replace(found, kind="quasiperiodic", period=float(np.diff(rises).mean()))
    return _with_invaders(reduced, found, np.ones(count), states.min(axis=0))


def _between_fires(flow: Flow, state: np.ndarray) -> Attractor:
    if flow.fire is None or flow.fire.regime != "periodic":
        raise ValueError("under random fires a flow never settles. Use `trajectory`, or analyze `averaged(flow)`.")
    interval, reduced = flow.fire.interval, Reduced(replace(flow, fire=None))

    def after(point: np.ndarray, fires: int = 1) -> np.ndarray:
        course = trajectory(flow, reduced.embed(reduced.confine(point)), [fires * interval])
        if course.ended != "time":
            raise Stopped(course.ended)
        return course.states[0, reduced.free]

    point, kind = state[reduced.free], "undecided"
    for fires in (10, 30, 100, 300):
        point = after(point, fires)
        fixed = root(lambda each: after(each) - each, point, tol=1e-11).x
        fixed = reduced.confine(np.where(fixed < 1e-10 * reduced.scale, 0, fixed))
        # It must be a fixed point that the trajectory is drawn to: a state that it lacks must be dwindling.
        following, size = after(point), reduced.size(fixed)
        distances = [(abs(each - fixed) / size).max() for each in (following, point)]
        lacking = fixed == 0
        drawn = distances[0] <= distances[1] + 1e-9 and (following[lacking] <= point[lacking]).all()
        if drawn and distances[0] < 0.02 and (abs(after(fixed) - fixed) < 1e-8 * size).all():
            point, kind = fixed, "cycle"
            break
    course = trajectory(replace(flow, fire=None), reduced.embed(point), np.linspace(0, interval, 500))
    found = summarize(flow, kind, course.states, course.integrals[-1] / interval)
    return replace(found, period=interval if kind == "cycle" else None)
