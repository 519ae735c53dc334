"""A network to GraphML, which reads back as the same network."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import networkx

from ecotone._readers import ground
from ecotone._readers.graph import Graph
from ecotone._readers.networks.graphs import HOW_TO_READ
from ecotone._result.analysis import Weighted


def write(network: Weighted, found: Mapping[str, Any], path: Path) -> None:
    """The nodes have what they were given, and then the columns that were `found`."""
    given, labels = network.graph, network.graph.labels
    places, crs = _places(given)
    columns = {name: each.tolist() for name, each in {**given.numbers, **places, **found}.items()}
    if given.states is not None:
        columns["state"] = given.states
    roles = dict(zip("xy", places, strict=False))
    roles |= {"area": "area" if "area" in given.numbers else "none", "state": "state" if given.states else "none"}
    graph = networkx.DiGraph() if network.is_directed else networkx.Graph()
    graph.graph[HOW_TO_READ] = json.dumps({"columns": roles, "crs": crs, "coupling": network.coupling})
    graph.add_nodes_from((label, {name: each[at] for name, each in columns.items()}) for at, label in enumerate(labels))
    if network.weights is not None:
        weights = network.weights.tocoo()
        ends = zip(weights.col.tolist(), weights.row.tolist(), weights.data.tolist(), strict=True)
        graph.add_weighted_edges_from((labels[source], labels[target], weight) for source, target, weight in ends)
    networkx.write_graphml(graph, path)


def _places(graph: Graph) -> tuple[dict[str, Any], str]:
    """The coordinates by name, and their system. Those of one that distorts lengths have become degrees."""
    if graph.places is None:
        return {}, ""
    if graph.degrees:
        return dict(zip(("longitude", "latitude"), graph.places.T, strict=True)), ""
    unit = ground.meters_of_a_unit(graph.crs) if graph.crs else 1
    return dict(zip("xy", graph.places.T / unit, strict=True)), graph.crs
