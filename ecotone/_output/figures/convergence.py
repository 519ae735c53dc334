"""The gap to the mean field, against what was varied."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from abm.statistics import student
from ecotone._output.figures import palette

_MARKS = {"differs": ("o", "#882255"), "undecided": ("s", "#999933"), "agrees": ("D", "#117733")}


def draw(study: xr.Dataset, figure: Figure) -> None:
    figure.set_size_inches(7, 4.6)
    on_axes(study, figure.subplots())


def on_axes(study: xr.Dataset, axes: Axes) -> None:
    name, tolerance = study.attrs["varied"], study.attrs["tolerance"]
    values, gaps, errors = (study[each].values for each in (name, "gap", "gap_stderr"))
    margins = errors * [student(count - 1, 0.05) if count > 1 else 0 for count in study["replicates"].values]
    floor = min(tolerance / 3, max(gaps.min() / 2, tolerance / 1000))
    axes.axhspan(floor / 10, tolerance, color="0.93", zorder=0, label=f"within {tolerance:g}")
    axes.plot(values, study["distance"], ":", color="0.45", label="distance between the series")
    for word, (marker, color) in _MARKS.items():
        if (chosen := study["verdict"].values == word).any():
            shown = np.maximum(gaps[chosen], floor)
            axes.errorbar(values[chosen], shown, margins[chosen], fmt=marker, color=color, label=word, clip_on=True)
    if np.isfinite(order := study["order"].item()):
        last = study["fitted"].values
        level = np.exp(np.mean(np.log(gaps[last] * values[last] ** order)))
        label = f"order {order:.2f} ± {study['order_stderr'].item():.2f}"
        axes.plot(values[last], level * values[last] ** -order, color="black", linewidth=0.9, label=label)
    if np.isfinite(smallest := study["smallest"].item()):
        low, color = study["interval"].values[0] if "interval" in study else np.nan, _MARKS["agrees"][1]
        if np.isfinite(low):
            label = f"starts to hold between {low:g} and {smallest:g}"
            axes.axvspan(low, smallest, color=color, alpha=0.15, linewidth=0, label=label)
        else:
            axes.axvline(smallest, color=color, linestyle="--", linewidth=1, label=f"holds at {smallest:g}")
    measure = "relative" if study.attrs["relative"] else "cover"
    if "cover_states" in study.attrs:
        measure = "cover, or relative"
    axes.set(xscale="log", yscale="log", xlabel=name, ylabel=f"largest gap to the mean field ({measure})")
    axes.set_ylim(0.8 * floor, 2 * max(gaps.max(), study["distance"].max().item(), tolerance))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if values[-1] < 200 * values[0] else (1,)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3)
    axes.set_title(palette.title(study.attrs["model"], f"seed {study.attrs['seed']}"), parse_math=False)
