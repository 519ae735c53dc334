"""Where a network's nodes are drawn."""

import numpy as np
import xarray as xr

_MOST_SPRUNG = 500


def places(nodes: xr.Dataset) -> tuple[np.ndarray, tuple[str, ...]]:
    """With the names of the two axes, if the places are real ones."""
    for names in (("longitude", "latitude"), ("x", "y")):
        if f"node_{names[0]}" in nodes:
            return np.column_stack([nodes[f"node_{name}"].values for name in names]), names
    count = nodes.sizes["node"]
    if count <= _MOST_SPRUNG and is_whole(nodes):
        import networkx

        graph = networkx.empty_graph(count)
        graph.add_edges_from(
            zip(nodes["link_source"].values.tolist(), nodes["link_target"].values.tolist(), strict=True)
        )
        return np.array(list(networkx.spring_layout(graph, seed=0).values())), ()
    turns = np.arange(count) * np.pi * (3 - np.sqrt(5))  # The seeds of a sunflower fill a disc evenly.
    return np.sqrt(np.arange(count))[:, None] * np.column_stack([np.cos(turns), np.sin(turns)]), ()


def is_whole(nodes: xr.Dataset) -> bool:
    """Whether the links still point at the right nodes, which they do not after a selection."""
    return "link_source" in nodes and nodes["link_source"].attrs["nodes"] == nodes.sizes["node"]
