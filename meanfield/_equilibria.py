"""All of a system's equilibria."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from meanfield import _newton, _seeds
from meanfield._reduced import Reduced
from meanfield._stability import Equilibrium, describe
from meanfield._systems import State, System

_PROBE = 1e-3  # Equilibria that stretch this far from one another are a continuum.


def equilibria(system: System, guesses: Iterable[State] = (), *, only_guesses: bool = False) -> list[Equilibrium]:
    """The equilibria at which no state is negative, those with the fewest states present first.

    Newton's method starts from hundreds of points: inside the feasible region, on each of its faces, on either side
    of each corner (so within any ramp, however narrow), across each sigmoid, from the most promising of thousands
    more, and from any `guesses`. That is a search and not a proof. With more than ten independent states, only some
    of the faces are visited. A system that is too slow for all that can be searched from `only_guesses`.
    """
    stand_in = system._stand_in()
    actual, reduced = Reduced(system), Reduced(stand_in.system)
    if only_guesses:
        reduced, points = actual, np.empty((len(actual.free), 0))
    else:
        points, found = search(reduced, 400 if len(reduced.free) <= _seeds.MAX_EXHAUSTIVE else 100)
        points = np.hstack([points[:, found], _screened(reduced)])
    if not stand_in.exact and not only_guesses:
        reduced = actual
        points, found = _newton.polish(reduced, distinct(reduced, points, 1e-5))
        points = points[:, found]
    for guess in guesses:
        point, found = _newton.polish(reduced, system._vector(guess)[reduced.free, None])
        points = np.hstack([points, point[:, found]])
    points = distinct(reduced, points, 1e-7)
    if only_guesses and not points.size:
        return []
    flat, dimensions = _flatness(reduced, points)
    # Where roots merge, rounding blurs them, so they get a wider berth.
    isolated = np.hstack([points[:, ~flat], distinct(reduced, points[:, flat & (dimensions == 0)], 1e-4)])
    result = [describe(actual, point) for point in isolated.T]
    result += _continua(reduced, actual, points[:, dimensions > 0], dimensions[dimensions > 0])
    return sorted(result, key=lambda each: (-len(each.invasion), *np.round(list(each.state.values()), 9)))


def search(system: Reduced, count: int, copies: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Run Newton's method from about `count` seeds. Parameters that are arrays hold `copies` values, and each gets
    all of the seeds: the result's columns are then in that many blocks."""
    scattered = _seeds.scatter(system, count)
    plain, each = scattered.shape[1], max(8, count // 8)
    level = np.concatenate([np.full(plain, -1), np.repeat(np.arange(len(_seeds.levels(system))), each)])
    columns = np.arange(len(level))
    spread = system.take(np.repeat(np.arange(copies), len(level)))
    tiled = (np.tile(part, copies) for part in (scattered[:, columns % plain], columns % 3 > 0, level))
    return _newton.solve(spread, _seeds.seeds(spread, *tiled))


def _screened(system: Reduced) -> np.ndarray:
    """A root that few points lead to still shows, as a short first step from one of very many."""
    points = _seeds.scatter(system, 40_000 // len(system.free) ** 2 if len(system.free) > 2 else 20_000)
    plain = np.zeros(points.shape[1], bool)
    points = _seeds.seeds(system, points, plain, np.full(len(plain), -1)).points
    with np.errstate(all="ignore"):
        steps = _newton.first_step(system, points)
        lengths = np.nan_to_num(abs(steps / points)).max(axis=0)
        short = np.argsort(lengths)[: np.count_nonzero(lengths < 0.3)]
        aims = np.round(8 * np.log(points + steps + 1e-300))[:, short]
    chosen = short[np.sort(np.unique(aims, axis=1, return_index=True)[1])[:300]]
    roots, found = _newton.polish(system, points[:, chosen])
    return roots[:, found]


def distinct(system: Reduced, points: np.ndarray, tolerance: float) -> np.ndarray:
    """One of each cluster of points: that with the most states absent."""
    left, kept = points[:, np.argsort(np.count_nonzero(system.embed(points), axis=0), kind="stable")], []
    while left.size:
        kept.append(left[:, 0])
        left = left[:, _distance(system, left, left[:, :1]) > tolerance]
    return np.array(kept).reshape(-1, len(points)).T


def _distance(system: Reduced, points: np.ndarray, others: np.ndarray) -> np.ndarray:
    return (abs(points - others) / np.maximum(system.size(points), system.size(others))).max(axis=0)


def _flatness(system: Reduced, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether each point's Jacobian is singular, and in how many directions other equilibria lie beside it."""
    size = system.size(points).T
    matrix = np.nan_to_num(system.residual_jacobian(points)) * size[:, None] / size[:, :, None]
    _, values, directions = np.linalg.svd(matrix)
    with np.errstate(all="ignore"):
        rates = np.nan_to_num(system.system._sizes(system.embed(points))[system.free].T / size).max(axis=1, initial=0)
    null = values <= 1e-6 * np.maximum(values[:, 0], rates)[:, None]
    owner, which = np.nonzero(null)
    leads = np.zeros(len(owner), bool)
    for sign in (1, -1) if len(owner) else ():
        probes = points[:, owner] + sign * _PROBE * (directions[owner, which] * size[owner]).T
        moved, found = _newton.polish(system, probes)
        distance = _distance(system, moved, points[:, owner]) * np.sqrt(len(points))
        leads |= found & (distance > _PROBE / 4) & (distance < 4 * _PROBE * len(points))
    return null.any(axis=1), np.bincount(owner[leads], minlength=points.shape[1])


def _continua(system: Reduced, actual: Reduced, points: np.ndarray, dimensions: np.ndarray) -> list[Equilibrium]:
    """Points belong together if an unbroken path of equilibria joins them. `system` may stand in for the `actual`."""
    result = []
    while points.size:
        joined = np.arange(points.shape[1]) == 0
        hubs = [0]
        while hubs and not joined.all():
            rest, hub = np.flatnonzero(~joined), hubs.pop()
            reached = rest[_connected(system, points[:, hub], points[:, rest])]
            joined[reached] = True
            hubs += (
                {*reached[points[:, reached].argmin(axis=1)], *reached[points[:, reached].argmax(axis=1)]}
                if len(reached)
                else ()
            )
        members = points[:, joined]
        middle = (members.min(axis=1, keepdims=True) + members.max(axis=1, keepdims=True)) / 2
        described = describe(actual, members[:, _distance(system, members, middle).argmin()])
        dimension = int(np.median(dimensions[joined]))
        result.append(replace(described, kind="continuum", dimension=dimension, points=system.embed(members).T))
        points, dimensions = points[:, ~joined], dimensions[~joined]
    return result


def _connected(system: Reduced, start: np.ndarray, ends: np.ndarray, steps: int = 16) -> np.ndarray:
    chords = start[:, None, None] + (ends - start[:, None])[:, :, None] * np.linspace(0, 1, steps + 1)
    path, found = _newton.polish(system, chords.reshape(len(start), -1))
    size = np.maximum(system.size(ends), system.size(start[:, None]))
    gaps = abs(np.diff(path.reshape(chords.shape)) / size[:, :, None]).max(axis=(0, 2))
    return found.reshape(-1, steps + 1).all(axis=1) & (
        gaps <= 5 / steps * (abs(ends - start[:, None]) / size).max(axis=0)
    )
