"""What the linearization at an equilibrium says."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from meanfield._boundary import grows_from_neutral, one_sided
from meanfield._hybrid import Hybrid
from meanfield._jumps import jumps_at
from meanfield._reduced import Reduced, margins, typical_sizes
from meanfield._systems import Flow, State, System

# A fast flow has multipliers such as exp(50). They say nothing of the rounding in the others, so none counts as more.
_LARGEST_OF_HYBRID = 1e4


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A state at which a system rests.

    `eigenvalues` are those on the simplex, the most unstable first. `kind` is "stable node", "stable focus",
    "saddle", "unstable node", "unstable focus", "non-hyperbolic" or "continuum", and only the first two are
    `stable`. `invasion` gives each absent state's growth when rare: a rate in a flow, and a factor in a map.
    A continuum has a `dimension` above 0 and rows of `points` on it; `state` is the one nearest their middle.

    `invaded_by` has the absent states that grow when rare, even if only ever more slowly the rarer they are.
    Where no Jacobian exists, as for sqrt(x) at 0, there are no `eigenvalues`, and `kind` is "stable non-smooth",
    "unstable non-smooth" or, if that cannot be told, "non-smooth". An invader without a rate has inf if it grows,
    -inf if it dwindles, and else NaN.

    The edge of a comparison, where the equations jump, is non-smooth too. A flow rests there if its two sides lead
    opposite ways: toward the edge, or away from it.
    """

    state: dict[str, float]
    eigenvalues: np.ndarray
    kind: str
    invasion: dict[str, float]
    dimension: int = 0
    points: np.ndarray | None = field(default=None, repr=False)
    invaded_by: tuple[str, ...] = ()

    @property
    def stable(self) -> bool:
        return self.kind.startswith("stable")


def describe(reduced: Reduced, point: np.ndarray) -> Equilibrium:
    system, state = reduced.system, reduced.embed(point)
    full = np.nan_to_num(system.jacobian(state), posinf=0, neginf=0)
    if reduced.pairs:
        invasion = reduced.pairs.invasion(system, state)
        smooth = bool(np.isfinite(list(invasion.values())).all())
    elif system._kinked(state):
        _, invasion, smooth = one_sided(system, state)
    else:
        invasion, smooth = _invasion(system, full, np.flatnonzero(state == 0)), True
    largest = _LARGEST_OF_HYBRID if isinstance(system, Hybrid) else np.inf
    invaders = _invaders(reduced, state, invasion, speed=min(abs(np.diag(full)).max(), largest))
    if system._compiled.can_jump and not reduced.pairs and (jumps := jumps_at(reduced.evaluate, point)).any():
        return _at_a_jump(reduced, point, jumps, invasion, invaders)
    if not smooth:
        worst = margins(reduced.spectra(point[:, None])[0], system.discrete)
        verdict = "unstable " if (worst > 1e-12).any() else "stable " if (worst < -1e-12).all() else ""
        kind = f"{verdict}non-smooth"
        return Equilibrium(system._named(state), np.empty(0, complex), kind, invasion, invaded_by=invaders)
    # A root where an eigenvalue vanishes is found only roughly, so its sign and its size must survive a nudge.
    nudge = 1e-7
    if isinstance(system, Hybrid):  # The flow must not carry the nudge far away.
        nudge /= max(1, abs(np.linalg.eigvals(full)).max() / largest)
    spectra = reduced.spectra(nudged := _nudged(reduced, point, nudge))
    least = abs(spectra - system.discrete).min(axis=1)
    if np.ptp(least) < least.min() / 2 and reduced.pairs:  # A sharp root. So large a nudge would blur stiff equations.
        spectra = reduced.spectra(nudged := _nudged(reduced, point, 1e-11))
    sides = np.sort(margins(spectra, system.discrete))
    tolerance = 1e-30 + 1e-13 * min(max(abs(np.diag(full)).max(), abs(spectra).max()), largest)
    pieces = reduced.pieces_at(nudged)
    if pieces is None or (pieces == pieces[:, :1]).all():  # At a corner, sizes jump for a better reason.
        tolerance += np.ptp(sides, axis=0)
    eigenvalues = spectra[0][np.lexsort((-spectra[0].imag, -margins(spectra[0], system.discrete)))]
    above, below = (sides > tolerance).all(axis=0), (sides < -tolerance).all(axis=0)
    shape = "focus" if abs(eigenvalues[0].imag) > 1e-7 * abs(eigenvalues[0]) else "node"
    if above.any() and below.any():
        kind = "saddle"
    elif above.all() or below.all():
        kind = f"{'stable' if below.all() else 'unstable'} {shape}"
    else:
        kind = "non-hyperbolic"
    return Equilibrium(system._named(state), eigenvalues, kind, invasion, invaded_by=invaders)


def _at_a_jump(
    reduced: Reduced, point: np.ndarray, jumps: np.ndarray, invasion: dict[str, float], invaders: tuple[str, ...]
) -> Equilibrium:
    """A map leaps away from the least disturbance. For a flow the jump is a steep ramp, whose slopes tell.

    At 0, a trace of a state whose own rate jumps either leaps up, or is soon gone and takes no part in what follows.
    """
    system, own = reduced.system, np.where(point == 0, np.diagonal(jumps), 0)
    invasion = invasion | {system.states[reduced.free[at]]: float(own[at]) * np.inf for at in np.flatnonzero(own)}
    invaders = tuple(name for name, rate in invasion.items() if rate == np.inf or (name in invaders and rate > 0))
    points, others = _nudged(reduced, point, 1e-9), own == 0
    if own.any():
        sides = np.linalg.eigvals(np.nan_to_num(reduced.jacobian(points)[:, others][:, :, others])).real
    else:
        sides = reduced.spectra(points).real
    lingers = ((point == 0) & others & jumps.any(axis=0)).any()  # A trace that only fades keeps its switch on.
    if system.discrete or invaders or (sides > 1e-8).any():
        verdict = "unstable "
    else:
        verdict = "stable " if (sides < -1e-8).all() and not lingers else ""
    state = system._named(reduced.embed(point))
    return Equilibrium(state, np.empty(0, complex), f"{verdict}non-smooth", invasion, invaded_by=invaders)


def _invaders(reduced: Reduced, state: np.ndarray, invasion: dict[str, float], speed: float) -> tuple[str, ...]:
    system = reduced.system

    def invades(name: str, growth: float) -> bool:
        if reduced.pairs or not abs(growth) <= 1e-12 * max(speed, system.discrete):
            return growth > 1e-12 * min(speed, 1)
        return grows_from_neutral(system, state, system.states.index(name), typical_sizes(system))

    return tuple(name for name, rate in invasion.items() if invades(name, rate - system.discrete))


def _nudged(reduced: Reduced, point: np.ndarray, size: float) -> np.ndarray:
    """Three columns: the point, and the point moved a little either way."""
    if reduced.pairs:
        return reduced.pairs.nudged(reduced.embed(point), np.array([0, size, -size]))[reduced.free]
    return point[:, None] * (1 + np.outer(np.cos(np.arange(len(point))), [0, size, -size]))


def _invasion(system: System, jacobian: np.ndarray, absent: np.ndarray) -> dict[str, float]:
    """States that feed each other, such as the stages of one species, invade together."""
    if not len(absent):
        return {}
    _, labels = connected_components(abs(jacobian[np.ix_(absent, absent)]) > 1e-30, connection="strong")
    rates = {}
    for index, label in zip(absent, labels, strict=True):
        together = absent[labels == label]
        eigenvalues = np.linalg.eigvals(jacobian[np.ix_(together, together)])
        rates[system.states[index]] = float(margins(eigenvalues, system.discrete).max()) + system.discrete
    return rates


def jury(jacobian: np.ndarray) -> np.ndarray:
    """The margins of the Jury criterion, all of which are positive just if every eigenvalue is inside the unit circle.

    For the characteristic polynomial P of degree n, they are P(1), (-1)ⁿ P(-1), and then 1 - |last / first| for
    each row of Jury's table.
    """
    row = np.poly(jacobian)
    found = [np.polyval(row, 1), (-1) ** (len(row) - 1) * np.polyval(row, -1)]
    while len(row) > 2:
        found.append(1 - abs(row[-1]))
        if not found[-1]:
            break
        row = (row - row[-1] * row[::-1])[:-1] / (1 - row[-1] ** 2)
    return np.array(found)


def reproduction_number(system: System, parameter: str, state: State | None = None) -> float:
    """The next-generation number of the states that are absent at an equilibrium, by default that of extinction.

    Births are the terms that vanish when `parameter` is 0.
    """
    vector = system._vector({} if state is None else state)
    absent = np.ix_(vector == 0, vector == 0)
    whole, survival = (each.jacobian(vector)[absent] for each in (system, system.with_parameters({parameter: 0})))
    loss = system.discrete * np.eye(len(whole)) - survival
    return float(abs(np.linalg.eigvals(np.linalg.solve(loss, whole - survival))).max())


def dispersion(flow: Flow, state: State, wavenumbers: Sequence[float] | np.ndarray) -> np.ndarray:
    """The growth rate in time of a ripple of each wavenumber on a uniform equilibrium, under the flow's `diffusion`."""
    coefficients = replace(flow, quantities=flow.diffusion)
    spread = np.diag([coefficients.quantity(name) if name in flow.diffusion else 0 for name in flow.states])
    return np.linalg.eigvals(flow.jacobian(state) - np.multiply.outer(np.square(wavenumbers), spread)).real.max(axis=-1)
