"""Where the search for equilibria starts: on every face of the feasible region, and inside every ramp and sigmoid."""

import numpy as np

from meanfield._compile import differentiate
from meanfield._newton import Seeds
from meanfield._reduced import Reduced

MAX_EXHAUSTIVE = 10  # With more independent states, there are too many faces to visit each.


def scatter(system: Reduced, count: int) -> np.ndarray:
    """Points for shares that add up to 1, half of them inside and half on the faces. Always the same ones."""
    generator = np.random.default_rng(0)
    if system.pairs:
        return system.pairs.scatter(count, generator)[system.free]
    faces = _faces(system, generator)
    on_faces = faces[:, np.arange(max(count // 2, 4 * faces.shape[1])) % faces.shape[1]]
    present = np.hstack([np.ones((len(faces), count // 2), bool), on_faces])
    present = present[:, generator.permutation(present.shape[1])]
    # Some points are spread evenly, and some over many orders of magnitude.
    spread = generator.choice([0.5, 1.5, 4.0, 8.0], present.shape[1])
    points = np.exp(spread * generator.standard_normal(present.shape)) * present * system.scale[:, None]
    for members in system.members:
        rest = np.exp(spread * generator.standard_normal(len(spread))) * (generator.random(len(spread)) > 0.1)
        points[members] /= np.maximum(points[members].sum(axis=0) + rest, 1e-300)
    return points


def seeds(system: Reduced, scattered: np.ndarray, alternate: np.ndarray, level: np.ndarray) -> Seeds:
    """Seeds from scattered points. Those with a `level` from 0 up are first moved to that one of `levels`."""
    points = scattered.copy()
    for members, total in zip(system.members, system.totals(points), strict=True):
        points[members] *= total
    chosen = np.flatnonzero(level >= 0)
    if not len(chosen):
        return Seeds(points, alternate)
    switch, target = (np.array(column)[level[chosen]] for column in zip(*levels(system), strict=True))
    some = system.take(chosen)
    points[:, chosen] = _move_to(some, points[:, chosen], switch, target)
    if not system.corners:
        return Seeds(points, alternate)
    pieces = np.zeros((system.corners, len(level)))
    pieces[:, chosen] = some.pieces_at(points[:, chosen])
    return Seeds(points, alternate, pieces)


def levels(system: Reduced) -> list[tuple[int, float]]:
    """Values of the switches to start from: either side of each corner, and across each sigmoid."""
    corners = [(index, side) for index in range(system.corners) for side in (-1e-7, 1e-7)]
    sigmoids = [(system.corners + index, at) for index in range(system.sigmoids) for at in (-2, -0.7, 0.7, 2)]
    return [level for level in corners + sigmoids if system.system._compiled.movable[level[0]]]


def _faces(system: Reduced, generator: np.random.Generator) -> np.ndarray:
    """Which states are present. Groups of shares of one length are strata, and have the same states present."""
    lengths = {len(members) for members in system.members}
    stratified = len(system.free) > MAX_EXHAUSTIVE and len(lengths) == 1 and system.is_share.all()
    kinds = lengths.pop() if stratified else len(system.free)
    if kinds <= MAX_EXHAUSTIVE:
        faces = (np.arange(2**kinds) >> np.arange(kinds)[:, None]) % 2 == 1
    else:
        faces = np.hstack(
            [np.eye(kinds, kinds + 1, dtype=bool), generator.random((kinds, 100)) < generator.random(100)]
        )
    return np.tile(faces, (len(system.free) // kinds, 1))


def _move_to(system: Reduced, points: np.ndarray, switch: np.ndarray, target: np.ndarray) -> np.ndarray:
    columns = np.arange(len(switch))
    with np.errstate(all="ignore"):
        for _ in range(12):
            miss = system.switches(points)[switch, columns] - target
            slope = differentiate(system.switches, points)[columns, switch].T
            step = np.nan_to_num(-miss * slope * points / (slope**2 * points).sum(axis=0), posinf=0, neginf=0)
            points = system.confine(np.maximum(points + step, points / 10))
    return points
