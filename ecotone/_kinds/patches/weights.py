"""How strongly each node feels each other. In a matrix, the row is the node that feels."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from abm import neighborhoods
from abm.errors import InputError, quote
from ecotone._readers.graph import MOST_LINKS, Graph


def of_links(graph: Graph, direction: str | None, neighborhood: str) -> Any:
    """Self-loops are left out. A link that is listed twice counts once. Distances pass through the `neighborhood`."""
    assert graph.links is not None and graph.weights is not None
    given = graph.weights
    if graph.distances is not None:
        is_reached = graph.distances <= neighborhoods.reach_in_plane(neighborhood)
        given = neighborhoods.weights_in_plane(neighborhood, graph.distances) * is_reached
    size, directed = len(graph.labels), graph.directed if direction is None else direction == "one-way"
    kept = (graph.links[0] != graph.links[1]) & (given > 0)
    (sources, targets), weights = graph.links[:, kept].astype(np.int64), given[kept]
    if not directed:
        sources, targets, weights = np.append(sources, targets), np.append(targets, sources), np.tile(weights, 2)
    order = np.argsort(keys := targets * size + sources)
    keys, weights = keys[order], weights[order]
    repeated = np.diff(keys, prepend=-1) == 0
    if (clash := repeated & (weights != np.roll(weights, 1))).any():
        ends = " and ".join(quote(graph.labels[each]) for each in divmod(keys[clash][0], size))
        remedy = (
            "Remove one." if directed else "If links run from the first node to the second, set direction to one-way."
        )
        what = "weights" if graph.distances is None else "distances"
        raise InputError(f"the link between {ends} is given with two {what}. {remedy}")
    return sparse.csr_array((weights[~repeated], np.divmod(keys[~repeated], size)), (size, size))


def of_distances(graph: Graph, neighborhood: str) -> Any:
    """The kernel at the distance between each two patches. It is 1 at a distance of 0."""
    from scipy.spatial import KDTree

    tree, size = KDTree(graph.points), len(graph.labels)
    reach = min(neighborhoods.reach_in_plane(neighborhood), 2 * math.dist(tree.mins, tree.maxes) + 1)
    if size**2 > MOST_LINKS and (count := tree.count_neighbors(tree, reach)) > MOST_LINKS:
        raise InputError(f"{neighborhood} makes {count:,} links, and the limit is {MOST_LINKS:,}. Use a narrower one.")
    pairs = tree.sparse_distance_matrix(tree, reach * (1 + 1e-12), output_type="ndarray")
    weights = neighborhoods.weights_in_plane(neighborhood, graph.true(pairs["v"]))
    kept = (pairs["i"] != pairs["j"]) & (weights > 0)
    return sparse.csr_array((weights[kept], (pairs["i"][kept], pairs["j"][kept])), (size, size))


def with_areas(weights: Any, graph: Graph, powers: tuple[float, ...]) -> Any:
    if "area" not in graph.numbers:
        return weights
    leaving, arriving = (sparse.diags_array(graph.numbers["area"] ** power) for power in powers)
    return arriving @ weights @ leaving


def default_kernel(graph: Graph) -> str:
    """One that falls by the factor e over the mean distance to the nearest patch."""
    from scipy.spatial import KDTree

    if graph.links is None:
        nearest = graph.true(KDTree(graph.points).query(graph.points, 2)[0][:, 1]).mean()
    else:
        nearest = _mean_shortest_link(graph)
    return neighborhoods.canonical(f"exponential:{2 * nearest if 0 < nearest < np.inf else 1:.3g}")


def _mean_shortest_link(graph: Graph) -> float:
    """Of the patches that have one. Patches that touch tell nothing of the scale."""
    assert graph.links is not None and graph.distances is not None
    kept = (graph.links[0] != graph.links[1]) & (graph.distances > 0)
    shortest = np.full(len(graph.labels), np.inf)
    for ends in graph.links[:, kept]:
        np.minimum.at(shortest, ends, graph.distances[kept])
    return float(shortest[shortest < np.inf].mean()) if kept.any() else 0.0
