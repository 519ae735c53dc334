"""The last maps of a run of individuals: one for each state or, on a ring, their profiles."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from ecotone import _result
from ecotone._figures import maps, palette


def draw(result: xr.Dataset, figure: SubFigure) -> None:
    colors = palette.of_result(result)
    which = " (first replicate)" if result.sizes["replicate"] > 1 else ""
    time = f"time {result['frame'].values[-1]:g}{which}"
    if result.attrs["lattice"] == "ring":
        _draw_profiles(result, axes := figure.subplots(), colors)
        axes.set_title(f"Along the ring at {time}", fontsize="medium")
        return
    figure.suptitle(f"Individuals in a cell at {time}", fontsize="medium")
    counts = maps.thinned(_result.last_maps(result, "cells"))
    panels = figure.subplots(1, len(colors), squeeze=False, sharey=True)[0]
    for axes, (state, color), values in zip(panels, colors.items(), counts, strict=False):
        shades = LinearSegmentedColormap.from_list(state, ["#f4f1e8", color])
        scale = ScalarMappable(Normalize(0, np.nanmax(values, initial=0) or 1), shades)
        maps.show(result, axes, np.asarray(scale.to_rgba(values)))
        axes.set_title(state, fontsize="medium")
        axes.tick_params(labelsize="small")
        if _result.georeference(result):
            axes.set_xticks(axes.get_xticks()[1:-1:2])
        axes.label_outer()
        bar = figure.colorbar(scale, ax=axes, ticks=MaxNLocator(2, integer=True), location="bottom", shrink=0.8)
        bar.ax.tick_params(labelsize="small")


def _draw_profiles(result: xr.Dataset, axes: Axes, colors: dict[str, str]) -> None:
    densities = _result.last_maps(result, "cells")[:, 0] / result.attrs["capacity"]
    stride = 1 + result.sizes["x"] // 2000
    places = np.arange(0, result.sizes["x"], stride) + 0.5
    for (state, color), density in zip(colors.items(), densities, strict=False):
        axes.plot(places, density[::stride], color=color, linewidth=1.8)
        if "mean_field_map" in result:
            axes.plot(places, result["mean_field_map"].sel(state=state)[0, ::stride], color=color, linestyle="--")
    axes.set(xlabel="place on the ring (cells)", xlim=(0, result.sizes["x"]))
    scale_for_densities(axes, result)
    axes.spines[["top", "right"]].set_visible(False)


def scale_for_densities(axes: Axes, result: xr.Dataset) -> None:
    """Logarithmic if the states' peaks lie far apart, but linear below one individual, so that extinction shows."""
    peaks = result["cover"].max(["replicate", "time"]).values
    if peaks.max() > 30 * peaks[peaks > 0].min(initial=np.inf):
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(max(1 / result.attrs["unit"], 1e-6 * peaks.max()))))
        axes.autoscale(axis="y")
    axes.set_ylim(bottom=0)
    axes.set_ylabel("individuals in a plot" if "cell_size" in result.attrs else "density")
