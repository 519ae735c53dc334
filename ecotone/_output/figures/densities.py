"""Densities of individuals on axes: their scale, their profiles along a ring, and their heights."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ecotone._result import reading


def draw_profiles(result: xr.Dataset, axes: Axes, colors: dict[str, str]) -> None:
    densities = reading.last_maps(result, "cells")[:, 0] / result.attrs["capacity"]
    stride = 1 + result.sizes["x"] // 2000
    places = np.arange(0, result.sizes["x"], stride) + 0.5
    for state, density in zip(result["state"].values, densities, strict=False):
        color = colors[state]
        axes.plot(places, density[::stride], color=color, linewidth=1.8)
        if "mean_field_map" in result:
            axes.plot(places, result["mean_field_map"].sel(state=state)[0, ::stride], color=color, linestyle="--")
    axes.set(xlabel="place on the ring (cells)", xlim=(0, result.sizes["x"]))
    scale_for_densities(axes, result)
    axes.spines[["top", "right"]].set_visible(False)


def draw_heights(result: xr.Dataset, axes: Axes, color: str) -> None:
    """The young outnumber the tall by far, so the scale is logarithmic."""
    densities = result["height_structure"].mean("replicate").values / result.attrs["unit"]
    classes = result["height_class"].values
    axes.barh(classes, densities, color=color, log=bool(densities.any()))
    axes.set(xlabel=reading.quantity(result).label, ylabel="height (cm)", ymargin=0.02)
    if densities.any():
        axes.set_xlim(left=10 ** np.floor(np.log10(densities[densities > 0].min() / 2)))
        axes.tick_params(axis="x", which="minor", labelbottom=False)
    else:
        axes.set_xlim(0, 1)
    axes.set_title("Plants by height\nat the end", fontsize="medium")
    axes.spines[["top", "right"]].set_visible(False)


def scale_for_densities(axes: Axes, result: xr.Dataset) -> None:
    """Logarithmic if the states' peaks lie far apart, but linear below one individual, so that extinction shows."""
    peaks = result["cover"].max(["replicate", "time"]).values
    if peaks.max() > 30 * peaks[peaks > 0].min(initial=np.inf):
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(max(1 / result.attrs["unit"], 1e-6 * peaks.max()))))
        axes.autoscale(axis="y")
    axes.set_ylim(bottom=0)
    axes.set_ylabel(reading.quantity(result).label)
