"""A network's metapopulation capacity, each patch's share of it, and where the patch-level mean field rests."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy.sparse import csgraph, linalg

from abm.errors import InputError, blame
from abm.plan import Plan
from ecotone._files import atomic
from ecotone._files.spreadsheet import write_table
from ecotone._networks.equations import MOST_IMPLICIT, PatchEquations
from ecotone._networks.setup import NetworkSetup
from ecotone._result import variable
from ecotone._scenario.request import Request
from ecotone._scenario.scenario import resolve
from ecotone._scenario.setup import set_up

_SUFFIXES = (".csv", ".graphml", ".png", ".pdf", ".svg")
_MOST_DENSE, _EIGENVALUES, _MOST_STEPS = 300, 10, 3000


@dataclass(frozen=True, eq=False)
class NetworkAnalysis:
    """`patches` has each node's `contribution` to the capacity, and its `chance` of each state in the long run.

    `equilibria` has the one that the start leads to, if it leads to one: its `state`, `stable` and `eigenvalues`.
    """

    model: str
    quantities: dict[str, float]
    patches: xr.Dataset
    equilibria: list[dict[str, Any]]
    caveats: list[str]


def analyze(request: Request) -> NetworkAnalysis:
    options = request.options
    for path in options.out:
        atomic.check_target(path, _SUFFIXES, request.inputs)
    if options.vary or options.approximation == "pair":
        raise InputError("on a network, analyze has no pairs and varies nothing. Use threshold or sweep.")
    setup = set_up(resolve(request), simulated=False)
    assert isinstance(setup, NetworkSetup) and setup.space.network
    with blame(request.file):
        Plan(setup.rules, setup.space)  # It refuses invalid rates.
    quantities, patches, caveats = {}, xr.Dataset(setup.nodes()), list(setup.notes)
    for number, (name, links) in enumerate(setup.space.network.links.items()):
        suffix, habitable = f".{name}" * bool(number), setup.space.habitable
        capacity, shares = leading((links.shares * links.scale * habitable * habitable[:, None]).tocsr())
        quantities[f"metapopulation_capacity{suffix}"] = capacity
        quantities |= {f"threshold{suffix}": 1 / capacity} if capacity else {}
        patches[f"contribution{suffix}"] = variable("node", shares, "the patch's share of the capacity")
    if setup.scenario.options.coupling == "share" and quantities:
        caveats.append("With coupling = share the capacity is at most 1. Use sum to let a patch's isolation count.")
    caveats += ["Fire is left out."] * bool(setup.scenario.fire)
    chances, equilibria = _rest(setup)
    patches["chance"] = variable("node state", chances.T, "in the patch-level mean field")
    patches.coords["state"] = np.array(setup.rules.states, object)
    caveats += ["The equations did not come to rest."] * (not equilibria)
    analysis = NetworkAnalysis(setup.scenario.model.name, quantities, patches, equilibria, caveats)
    for path in options.out:
        with atomic.replacing(path) as draft:
            _write(analysis, setup, draft, path.suffix.lower())
    return analysis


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


def _rest(setup: NetworkSetup) -> tuple[np.ndarray, list[dict[str, Any]]]:
    equations, states = PatchEquations(setup), setup.rules.states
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


def _write(analysis: NetworkAnalysis, setup: NetworkSetup, path: Path, suffix: str) -> None:
    patches = analysis.patches
    columns = {str(name).removeprefix("node_"): each for name, each in patches.items() if each.dims == ("node",)}
    columns |= {f"chance.{state}": patches["chance"].sel(state=state, drop=True) for state in patches["state"].values}
    table = xr.Dataset(columns).to_dataframe()
    if suffix == ".csv":
        write_table(table.reset_index(), path)
    elif suffix == ".graphml":
        import networkx

        assert setup.space.network
        graph, labels = networkx.DiGraph(), setup.graph.labels
        graph.add_nodes_from(table.to_dict("index").items())
        for links in list(setup.space.network.links.values())[:1]:
            weights = (links.shares * links.scale).tocoo()
            ends = zip(weights.col.tolist(), weights.row.tolist(), weights.data.tolist(), strict=True)
            graph.add_weighted_edges_from((labels[source], labels[target], weight) for source, target, weight in ends)
        networkx.write_graphml(graph, path)
    else:
        from ecotone._figures.figures import write

        write(analysis, path, suffix)
