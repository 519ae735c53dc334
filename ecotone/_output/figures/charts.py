"""A run's charts over time. Covers and densities each have their own; drivers and individuals' fires have strips."""

from typing import Any

import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import MaxNLocator

from ecotone._output.figures import course, painting, series
from ecotone._result import reading

_SERIES_TO_STRIP = 2.6  # Their heights.


class Charts:
    """`lines` are what they show of the lattice. Two series stand side by side, unless they are `stacked`."""

    def __init__(
        self, result: xr.Dataset, figure: Any, place: SubplotSpec, colors: dict[str, str], *, stacked: bool = False
    ) -> None:
        halves, has_strip = reading.halves(result), shows_fires(result)
        in_column = len(halves) if stacked else 1
        drivers = list(reading.drivers(result).items())[: course.MOST_DRIVERS]
        heights = [_SERIES_TO_STRIP] * in_column + [1] * len(drivers) + ([1] if has_strip else [])
        grid = place.subgridspec(len(heights), 1 + len(halves) - in_column, height_ratios=heights)
        column: list[Axes] = [figure.add_subplot(grid[row, 0]) for row in range(len(heights))]
        beside: list[Axes] = [figure.add_subplot(grid[:, 1])] if len(halves) > in_column else []
        self.axes = [*column[:in_column], *beside, *column[in_column:]]
        self.lines: list[Artist] = []
        for half, axes in zip(halves, self.axes, strict=False):
            self.lines += series.draw(half, axes, colors)
        for (name, driver), axes in zip(drivers, column[in_column:], strict=False):
            self.lines += course.draw_driver(driver, axes, name)
        if has_strip:
            self.lines.append(_draw_fires(result, column[-1]))
        for axes in column[in_column:]:
            axes.set_xlim(column[0].get_xlim())
        if reading.cover_states(result):
            for axes in self.axes:
                axes.set_xlabel("time (years)")
        for axes in column[:-1]:
            axes.set_xlabel("")
            axes.tick_params(labelbottom=False)
        if (len(halves) > 1 and len(column) > 1) or len(drivers) > 1:  # They are too low for long labels.
            for half, axes in zip(halves, column[:in_column], strict=False):
                axes.set_ylabel(reading.quantity(half).name)


def shows_fires(result: xr.Dataset) -> bool:
    """Whether it has individuals under a fire regime. Unlike cells, they hardly show a fire by themselves."""
    return reading.fires(result) is not None and not reading.quantity(result).is_share


def _draw_fires(result: xr.Dataset, axes: Axes) -> Artist:
    """Those of the replicate that the maps show."""
    fires = reading.fires(result.isel(replicate=[0]))
    assert fires is not None
    sizes = fires["fire_size"].values
    stems = axes.vlines(fires["fire_time"].values, 0, sizes, color=painting.ASH, linewidth=1.8, clip_on=False)
    axes.set(xlabel="time", ylabel="fires\n(cells)", ylim=(0, 1.05 * sizes.max(initial=1)))
    axes.yaxis.set_major_locator(MaxNLocator(2, integer=True))
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines["bottom"].set_position(("outward", 5))
    return stems
