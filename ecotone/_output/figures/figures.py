"""The figure that goes with whatever a command returns."""

from importlib import import_module
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.errors import InputError, unknown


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


def plot_map(
    result: Any, ax: Axes | None = None, *, frame: int = -1, state: str | None = None, map: str = "cells"
) -> Axes:
    """Draw a frame of a run's first replicate on Matplotlib axes, or on new ones, and return them.

    Counts of individuals need the `state` to show, and without one the páramo shows its vegetation.
    `map` is as in `save`.
    """
    from ecotone._output.figures import overview, views
    from ecotone._result import reading

    result = reading.whole(result)
    if map == "cells" and not -(frames := result.sizes.get("frame", 0)) <= frame < frames:
        raise InputError(f"frame: the result has {frames}, so there is no frame {frame}.")
    has_several = map == "cells" and views.panels(reading.halves(result)[0]) > 1
    if reading.has_map_for_each_state(result) and (state or has_several):
        if state not in result["state"].values:
            raise unknown("state", state, result["state"].values)
        result = result.sel(state=[state])
    overview.draw_map(result, axes := ax or _new_axes(), map, frame)
    return axes


def plot_series(result: Any, ax: Axes | None = None, *, legend: bool = True) -> Axes:
    """Draw a run's cover over time, or the gaps of a convergence study, on Matplotlib axes, and return them.

    Covers and densities together share the room of the axes, as its two `child_axes`.
    """
    from ecotone._output.figures import convergence, palette, series
    from ecotone._result import reading

    if _drawer(result) == "convergence":
        convergence.on_axes(result, axes := ax or _new_axes())
        return axes
    result = reading.whole(result)
    axes, colors, halves = ax or _new_axes(), palette.of_results([result]), reading.halves(result)
    if len(halves) == 1:
        series.draw(halves[0], axes, colors)
    else:
        axes.set_axis_off()
        upper, lower = (axes.inset_axes((0, bottom, 1, 0.46)) for bottom in (0.54, 0))
        for half, own in zip(halves, (upper, lower), strict=True):
            series.draw(half, own, colors)
        axes.set_title(upper.get_title(), fontsize="medium")
        upper.set(title="", xlabel="", xticklabels=[], ylabel="cover")
        lower.set(title="")
    if legend:
        series.add_legend(axes, series.keys(result, colors))
    return axes


def _new_axes() -> Axes:
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def write(result: Any, path: Path, suffix: str, shown: str = "cells") -> None:
    _draw(result, Figure(), shown).savefig(path, format=suffix.lower().lstrip("."), dpi=150)


def _draw(result: Any, figure: Figure, shown: str) -> Figure:
    figure.set_layout_engine("constrained")
    drawer = import_module(f"ecotone._output.figures.{_drawer(result)}")
    if _drawer(result) == "overview":
        drawer.draw(result, figure, shown)
    else:
        drawer.draw(result, figure)
    return figure


def _drawer(result: Any) -> str:
    """The name of the module that draws it, so that each figure loads only its own libraries."""
    if own := getattr(result, "_figure", None):
        return own
    if (study := getattr(result, "attrs", {}).get("study")) in ("convergence", "sweep"):
        return study
    return "measures" if "patch_count" in getattr(result, "data_vars", ()) else "overview"
