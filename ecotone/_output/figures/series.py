"""Cover over time, beside the equations, and its legend."""

import math
import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from abm.model import UNSUITABLE
from ecotone._output.figures import course, densities, palette
from ecotone._result import reading

_MAX_LEGEND = 40
_EQUATIONS: dict[str, tuple[str, Any]] = {"mean_field": ("mean field", "--"), "pair": ("pair approximation", ":")}


def draw(result: xr.Dataset, axes: Axes, colors: dict[str, str]) -> list[Artist]:
    """Replicates that end differently get a line each. Returns what it drew of the lattice."""
    time, count = result["time"].values, result.sizes["replicate"]
    outcomes = result["outcome"].values if "outcome" in result else np.zeros(count, int)
    drawn: list[Artist] = []
    for state, color in colors.items():
        if state == UNSUITABLE or state not in result["state"].values:
            continue
        color = palette.line_color(color)
        for outcome in np.unique(outcomes):
            cover = result["cover"].sel(state=state).values[outcomes == outcome]
            drawn += axes.plot(time, cover.mean(axis=0), color=color, linewidth=1.8, clip_on=False)
            if len(cover) > 1:
                drawn.append(axes.fill_between(time, cover.min(0), cover.max(0), color=color, alpha=0.2, linewidth=0))
        for name in _equations(result):
            axes.plot(time, result[name].sel(state=state), _EQUATIONS[name][1], color=color, clip_on=False)
    quantity = reading.quantity(result)
    axes.set(xlabel="time", ylabel=quantity.label, xmargin=0)
    if quantity.is_share:
        axes.set_ylim(0, min(1, axes.get_ylim()[1]))
    else:
        densities.scale_for_densities(axes, result)
    course.mark_events(result, axes)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines["bottom"].set_position(("outward", 5))
    title = f"{quantity.name.capitalize()} over time"
    title = "Lattice against mean field" if "mean_field" in result else title
    split = f", in {kinds} outcomes" if (kinds := len(np.unique(outcomes))) > 1 else ""
    axes.set_title(title + (f"\n(mean and range of {count} replicates{split})" if count > 1 else ""), fontsize="medium")
    return drawn


def keys(result: xr.Dataset, chosen: dict[str, str]) -> dict[str, Artist]:
    """The entries of a legend."""
    colors = [(state, chosen[state]) for half in reading.halves(result) for state in reading.codes(half)]
    entries: dict[str, Artist] = {
        state: Patch(facecolor=color, edgecolor=palette.line_color(color)) for state, color in colors[:_MAX_LEGEND]
    }
    if len(colors) > _MAX_LEGEND:
        entries[f"and {len(colors) - _MAX_LEGEND} more"] = Patch(visible=False)
    if "mean_field" in result:
        entries["on the lattice" if reading.is_on_grid(result) else "simulated"] = Line2D(
            [], [], color="black", linewidth=1.8
        )
    for name in _equations(result):
        entries[f"in the {_EQUATIONS[name][0]}"] = Line2D([], [], color="black", linestyle=_EQUATIONS[name][1])
    return entries | course.keys(result)


def add_legend(axes: Axes, entries: dict[str, Artist]) -> None:
    labels, columns = [textwrap.fill(label, 26) for label in entries], math.ceil(len(entries) / 16)
    axes.legend(entries.values(), labels, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, ncols=columns)


def add_legend_below(figure: Figure, entries: dict[str, Artist], columns: int) -> None:
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=min(len(entries), columns), frameon=False
    )


def _equations(result: xr.Dataset) -> list[str]:
    """Pairs that are the mean field are not drawn twice."""
    names = [name for name in _EQUATIONS if name in result]
    return names[:1] if len(names) == 2 and np.array_equal(result["pair"], result["mean_field"]) else names
