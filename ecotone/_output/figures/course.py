"""The drivers and the events of a run, along its time."""

from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ecotone._result import reading

MOST_DRIVERS = 4
_MOST_LINES = 12  # More events than these are only marked at the top,
_MOST_MARKS = 30  # and more of one kind than these get a bar from the first to the last.
_MARKERS = "vsDoP^X*"
_INK = "#444444"


def draw_driver(series: xr.DataArray, axes: Axes, name: str) -> list[Artist]:
    """That of the replicate that the maps show, within the range of all."""
    time, values = series["time"].values, series.values
    drawn: list[Artist] = [*axes.plot(time, values[0], color=_INK, linewidth=1.2, clip_on=False)]
    if np.ptp(values, axis=0).any():
        drawn.append(axes.fill_between(time, values.min(0), values.max(0), color=_INK, alpha=0.15, linewidth=0))
    axes.set(xlabel="time", xmargin=0)
    axes.set_ylabel(name.replace("_", "\n", 1) if len(name) > 10 else name, fontsize="small", parse_math=False)
    axes.yaxis.set_major_locator(MaxNLocator(3))
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines["bottom"].set_position(("outward", 5))
    return drawn


def mark_events(result: xr.Dataset, axes: Axes) -> None:
    """Each kind has a row of marks along the top."""
    found = reading.event_times(result)
    is_few = sum(map(len, found.values())) <= _MOST_LINES
    for row, ((kind, times), marker) in enumerate(zip(found.items(), cycle(_MARKERS))):
        is_crowded = len(times) > _MOST_MARKS or kind == "refuge"  # That is due in each step in which it stands.
        shown = times[[0, -1]] if is_crowded else times
        mark = _mark(marker, shown, np.full(len(shown), 1 - 0.035 * row))
        mark.set(transform=axes.get_xaxis_transform(), clip_on=False, linestyle="-" if is_crowded else "none")
        axes.add_artist(mark)
        for time in shown if is_few else ():
            axes.axvline(time, color=_INK, alpha=0.25, linewidth=0.8, zorder=0)


def keys(result: xr.Dataset) -> dict[str, Artist]:
    """The entries of a legend."""
    kinds = reading.event_times(result)
    return {f"event: {kind}": _mark(marker, np.empty(0), np.empty(0)) for kind, marker in zip(kinds, cycle(_MARKERS))}


def _mark(marker: str, times: np.ndarray, heights: np.ndarray) -> Line2D:
    return Line2D(times, heights, marker=marker, markersize=4.5, color=_INK, linestyle="none", linewidth=2)
