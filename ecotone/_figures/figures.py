"""The figure that goes with a result or an analysis."""

from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

if TYPE_CHECKING:
    import xarray as xr

    from ecotone._analysis.analysis import Analysis


def plot(result: "xr.Dataset | Analysis", *, map: str = "cells") -> Figure:
    """For a run, the last map beside the cover over time, with the mean field dashed if there is one.
    `map` is as in `save`.

    For measures, the pair correlation, the patch sizes and any front.

    For an analysis, a phase portrait; with one varied parameter, a bifurcation diagram; with two, a regime map.
    """
    from matplotlib import pyplot

    figure = _draw(result, pyplot.figure(), map)
    if "inline" in pyplot.get_backend():
        pyplot.close(figure)  # A notebook shows the returned figure, and would otherwise show it twice.
    return figure


def write(result: "xr.Dataset | Analysis", path: Path, suffix: str, shown: str = "cells") -> None:
    _draw(result, Figure(), shown).savefig(path, format=suffix.lower().lstrip("."), dpi=150)


def _draw(result: "xr.Dataset | Analysis", figure: Figure, shown: str) -> Figure:
    figure.set_layout_engine("constrained")
    if "patch_count" in getattr(result, "data_vars", ()):
        from ecotone._figures import measures

        measures.draw(result, figure)  # type: ignore[arg-type]
    elif type(result).__name__ != "Analysis":  # Told by name, so that each kind loads only its own libraries.
        from ecotone._figures import overview

        overview.draw(result, figure, shown)  # type: ignore[arg-type]
    else:
        from ecotone._figures import diagrams, portrait

        varied = result.diagram or result.regimes
        (diagrams if varied else portrait).draw(result, figure)
    return figure
