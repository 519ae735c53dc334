"""The figure that goes with whatever a command returns."""

from importlib import import_module
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure


def plot(result: Any, *, map: str = "cells") -> Figure:
    """For a run, the last map beside the cover over time, with the mean field dashed if there is one.
    `map` is as in `save`.

    For measures, the pair correlation, the patch sizes and any front.
    For an analysis, a phase portrait; with one varied parameter, a bifurcation diagram; with two, a regime map.
    For a threshold, a convergence study or a sweep, the outcome along what was varied.
    """
    from matplotlib import pyplot

    figure = _draw(result, pyplot.figure(), map)
    if "inline" in pyplot.get_backend():
        pyplot.close(figure)  # A notebook shows the returned figure, and would otherwise show it twice.
    return figure


def write(result: Any, path: Path, suffix: str, shown: str = "cells") -> None:
    _draw(result, Figure(), shown).savefig(path, format=suffix.lower().lstrip("."), dpi=150)


def _draw(result: Any, figure: Figure, shown: str) -> Figure:
    figure.set_layout_engine("constrained")
    kind = _kind(result)
    import_module(f"ecotone._figures.{kind}").draw(result, figure, *[shown] * (kind == "overview"))
    return figure


def _kind(result: Any) -> str:
    """The module that draws it. Classes are told by name, so that each kind loads only its own libraries."""
    match type(result).__name__:
        case "Threshold":
            return "threshold"
        case "NetworkAnalysis":
            return "patches"
        case "Analysis":
            return "diagrams" if result.diagram or result.regimes else "portrait"
    if (study := getattr(result, "attrs", {}).get("study")) in ("convergence", "sweep"):
        return study
    return "measures" if "patch_count" in getattr(result, "data_vars", ()) else "overview"
