"""Analyses and thresholds, to files."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecotone._store import atomic

if TYPE_CHECKING:
    from ecotone._result.analysis import NetworkAnalysis


def save(found: Any, path: Path) -> None:
    """Each has a figure. That of a network also has a table of its patches, and a graph."""
    with atomic.replacing(path) as draft:
        if (suffix := path.suffix.lower()) == ".csv":
            from ecotone._output.spreadsheet import write_table

            write_table(_table(found).reset_index(), draft)
        elif suffix == ".graphml":
            _write_graph(found, draft)
        else:
            from ecotone._output.figures.figures import write

            write(found, draft, suffix)


def _table(analysis: "NetworkAnalysis") -> Any:
    import xarray as xr

    patches = analysis.patches
    columns = {str(name).removeprefix("node_"): each for name, each in patches.items() if each.dims == ("node",)}
    columns |= {f"chance.{state}": patches["chance"].sel(state=state, drop=True) for state in patches["state"].values}
    return xr.Dataset(columns).to_dataframe()


def _write_graph(analysis: "NetworkAnalysis", path: Path) -> None:
    from ecotone._output import graphml

    found = {name: each for name, each in _table(analysis).items() if f"node_{name}" not in analysis.patches}
    graphml.write(analysis._network, found, path)
