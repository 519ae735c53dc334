"""A network's metapopulation capacity, each patch's share of it, and where the patch-level mean field rests."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.sparse import csgraph, linalg

from abm.errors import InputError
from ecotone._bridge.bound import Bound
from ecotone._bridge.patch_level import MOST_IMPLICIT, PatchEquations, PatchSubject
from ecotone._result.analysis import NetworkAnalysis
from ecotone._result.variables import variable

_MOST_DENSE, _EIGENVALUES, _MOST_STEPS = 300, 10, 3000


def analyze(subject: PatchSubject) -> NetworkAnalysis:
    bound, patches, caveats = subject.bound, xr.Dataset(subject.nodes), list(subject.caveats)
    assert bound.space.network
    weights = {name: links.shares * links.scale for name, links in bound.space.network.links.items()}
    quantities, habitable = {}, bound.space.habitable
    for number, (name, matrix) in enumerate(weights.items()):
        suffix = f".{name}" if number else ""
        capacity, shares = leading((matrix * habitable * habitable[:, None]).tocsr())
        quantities[f"metapopulation_capacity{suffix}"] = capacity
        if capacity:
            quantities[f"threshold{suffix}"] = 1 / capacity
        patches[f"contribution{suffix}"] = variable("node", shares, "the patch's share of the capacity")
    if bound.fire:
        caveats.append("Fire is left out.")
    chances, equilibria = _rest(bound)
    patches["chance"] = variable("node state", chances.T, "in the patch-level mean field")
    patches.coords["state"] = np.array(bound.rules.states, object)
    if not equilibria:
        caveats.append("The equations did not come to rest.")
    return NetworkAnalysis(
        bound.model.name, quantities, patches, equilibria, caveats, next(iter(weights.values()), None)
    )


def leading(matrix: Any) -> tuple[float, np.ndarray]:
    """The largest eigenvalue, and each node's share of it: the product of its two eigenvectors' entries.

    It belongs to one strongly connected part of the network; of equal ones, the largest is taken.
    """
    matrix.eliminate_zeros()
    parts = csgraph.connected_components(matrix, connection="strong")[1]
    sizes, bounds = np.bincount(parts), np.zeros(parts.max() + 1)
    np.maximum.at(bounds, parts, matrix.sum(axis=1))
    best = 0.0
    shares: np.ndarray = np.zeros(len(parts))
    for part in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > 1)]:
        if bounds[part] > best * (1 + 1e-9):
            block = matrix[members := np.flatnonzero(parts == part)][:, members]
            (value, right), (_, left) = _perron(block), _perron(block.T)
            if value > best * (1 + 1e-9):
                best, shares = value, np.bincount(members, right * left / (right @ left), len(parts))
    return best, shares


def _perron(block: Any) -> tuple[float, np.ndarray]:
    if block.shape[0] <= _MOST_DENSE:
        values, vectors = np.linalg.eig(block.toarray())
    elif np.ptp(totals := block.sum(axis=1)) < 1e-12 * totals[0]:
        return float(totals[0]), np.ones(len(totals))
    else:
        try:
            values, vectors = linalg.eigs(block, 1, which="LR", v0=totals, ncv=40, tol=1e-10, maxiter=1000)
        except linalg.ArpackNoConvergence:
            raise InputError("the network's leading eigenvalue was not found: others lie too close to it.") from None
    return float(values.real.max()), abs(vectors[:, values.real.argmax()])


def _rest(bound: Bound) -> tuple[np.ndarray, list[dict[str, Any]]]:
    equations, states = PatchEquations(bound), bound.rules.states
    pace = abs(equations(np.full(len(equations.start), 1 / len(states)) * (0.5 + equations.start))).max() or 1
    values, settled = np.append(equations.start, np.zeros(len(states))), False
    for _, solver in zip(range(_MOST_STEPS), equations.steps(0, values, 1e9 / pace), strict=False):
        values, speed = solver.y, abs(equations(solver.y)).max()
        if settled := speed < (1e-11 if len(equations.start) <= MOST_IMPLICIT else 1e-7) * pace:
            break
    chances = equations.by_state(values).clip(0)
    if not settled:
        return chances, []
    found: dict[str, Any] = {
        "state": dict(zip(states, chances.mean(axis=1).tolist(), strict=True)),
        "stable": None,
        "eigenvalues": [],
    }
    if len(equations.start) <= 2 * MOST_IMPLICIT:
        eigenvalues = _eigenvalues(equations, chances)[:_EIGENVALUES]
        found |= {
            "stable": bool(eigenvalues[0].real < 0),
            "eigenvalues": [[each.real, each.imag] for each in eigenvalues.tolist()],
        }
    return chances, [found]


def _eigenvalues(equations: PatchEquations, chances: np.ndarray) -> np.ndarray:
    """By differences, along moves from each node's likeliest state to its others. The largest real part is first."""
    nodes, base = chances.shape[1], equations(chances.ravel())
    likeliest = chances.argmax(axis=0) * nodes + np.arange(nodes)
    free = np.setdiff1d(np.flatnonzero(np.tile(chances.any(axis=0), len(chances))), likeliest)
    jacobian = np.empty((len(free), len(free)))
    for column, unknown in enumerate(free):
        moved = chances.ravel().copy()
        moved[[unknown, likeliest[unknown % nodes]]] += 1e-8, -1e-8
        jacobian[:, column] = (equations(moved) - base)[free] / 1e-8
    return np.sort(np.linalg.eigvals(jacobian).astype(complex))[::-1]
