"""The figure of a run: its last map, beside its cover over time."""

import math
import textwrap

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from abm.model import UNSUITABLE
from ecotone import _result
from ecotone._figures import densities, maps, palette

_MAX_LEGEND = 40


def draw(result: xr.Dataset, figure: Figure, shown: str) -> None:
    result = _result.whole(result)
    mapped = shown != "cells" or "cells" in result
    figure.set_size_inches(11 if mapped else 7, 4.6)
    if mapped:
        left, right = figure.subplots(1, 2, width_ratios=(1, 1.25))
        _draw_map(result, left, shown)
    elif "counts" in result:
        figure.set_size_inches(11, 7.4)
        above, below = figure.subfigures(2, squeeze=False)[:, 0]
        densities.draw(result, above)
        right = below.subplots()
    else:
        right = figure.subplots()
    _draw_series(result, right)
    _draw_legend(result, right)
    detail = f"{result.attrs['neighborhoods']}, seed {result.attrs['seed']}"
    figure.suptitle(palette.title(result.attrs["model"], detail), parse_math=False)


def _draw_map(result: xr.Dataset, axes: Axes, shown: str) -> None:
    thinned = maps.thinned(_result.last_maps(result, shown)[0])
    if shown == "cells":
        colors = np.zeros((256, 4))
        for code, color in palette.colors_by_code(_result.codes(result)).items():
            colors[code] = to_rgba(color)
        image = colors[thinned]
    else:
        scale = ScalarMappable(
            Normalize(0, np.nanmax(thinned, initial=0) or 1), "YlOrRd" + "_r" * (shown == "time_since_fire")
        )
        image = np.asarray(scale.to_rgba(thinned))
        image[np.isnan(thinned) | (thinned == 0) & (shown != "time_since_fire")] = to_rgba("0.8")
        axes.figure.colorbar(
            scale,
            ax=axes,
            label=shown.replace("_", " ") + " (gray: never burned)",
            orientation="horizontal",
            shrink=0.8,
            aspect=30,
        )
    maps.show(result, axes, image)
    which = " (first replicate)" if result.sizes["replicate"] > 1 else ""
    if shown == "burn_probability":
        axes.set_title(f"Over {result.sizes['replicate']} replicates", fontsize="medium")
    else:
        axes.set_title(f"Map at time {result['frame'].values[-1]:g}{which}", fontsize="medium")


def _draw_series(result: xr.Dataset, axes: Axes) -> None:
    time, count = result["time"].values, result.sizes["replicate"]
    for state, color in palette.of_result(result).items():
        if state == UNSUITABLE or state not in result["state"].values:
            continue
        cover, color = result["cover"].sel(state=state).values, palette.line_color(color)
        axes.plot(time, cover.mean(axis=0), color=color, linewidth=1.8, clip_on=False)
        if count > 1:
            axes.fill_between(time, cover.min(axis=0), cover.max(axis=0), color=color, alpha=0.2, linewidth=0)
        if "mean_field" in result:
            axes.plot(time, result["mean_field"].sel(state=state), color=color, linestyle="--", clip_on=False)
    axes.set(xlabel="time", ylabel="cover (share of the landscape)", xmargin=0)
    if of_individuals := "capacity" in result.attrs:
        densities.scale_for_densities(axes, result)
    else:
        axes.set_ylim(0, min(1, axes.get_ylim()[1]))
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines["bottom"].set_position(("outward", 5))
    title = (
        "Lattice against mean field"
        if "mean_field" in result
        else f"{'Density' if of_individuals else 'Cover'} over time"
    )
    axes.set_title(title + (f" (mean and range of {count} replicates)" if count > 1 else ""), fontsize="medium")


def _draw_legend(result: xr.Dataset, axes: Axes) -> None:
    colors = list(palette.of_result(result).items())
    entries: dict[str, Patch | Line2D] = {
        state: Patch(facecolor=color, edgecolor=palette.line_color(color)) for state, color in colors[:_MAX_LEGEND]
    }
    if len(colors) > _MAX_LEGEND:
        entries[f"and {len(colors) - _MAX_LEGEND} more"] = Patch(visible=False)
    if "mean_field" in result:
        entries["on the lattice"] = Line2D([], [], color="black", linewidth=1.8)
        entries["in the mean field"] = Line2D([], [], color="black", linestyle="--")
    columns = math.ceil(len(entries) / 16)
    labels = [textwrap.fill(label, 24) for label in entries]
    axes.legend(entries.values(), labels, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, ncols=columns)
