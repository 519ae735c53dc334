"""The figure of a run: its last map, beside its cover over time."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ecotone._output.figures import charts, densities, maps, painting, palette, series, views
from ecotone._result import reading

_LEGEND_COLUMN = 1.8  # Inches.


def draw(result: xr.Dataset, figure: Figure, shown: str) -> None:
    result = reading.whole(result)
    colors, keys = palette.of_results([result]), {}
    is_joined, has_maps = bool(reading.cover_states(result)), reading.frames(result) is not None
    below: Any = figure
    if shown == "cells" and reading.has_map_for_each_state(result):
        figure.set_size_inches(*(13, 8.4) if is_joined else (11, 7.6))
        above, below = figure.subfigures(2, squeeze=False)[:, 0]
        keys = _draw_row_of_maps(result, above, colors)
        place = below.add_gridspec()[0]
    elif shown != "cells" or has_maps:
        figure.set_size_inches(15 if is_joined else 11.5, 4.6)
        grid = figure.add_gridspec(1, 2, width_ratios=(1, 2.5 if is_joined else 1.25))
        keys, place = draw_map(result, figure.add_subplot(grid[0]), shown), grid[1]
    else:
        figure.set_size_inches(13 if is_joined else 7.5, 4.6)
        place = figure.add_gridspec()[0]
    plants = reading.halves(result)[-1]
    has_heights = shown == "cells" and "height_structure" in plants
    if has_heights:
        place, last = place.subgridspec(1, 2, width_ratios=(5 if is_joined else 3.5, 1))
        densities.draw_heights(plants, below.add_subplot(last), colors["adults"])
    drawn, keys = charts.Charts(result, below, place, colors), series.keys(result, colors) | keys
    if is_joined or has_heights:
        series.add_legend_below(figure, keys, int(figure.get_figwidth() / _LEGEND_COLUMN))
    else:
        series.add_legend(drawn.axes[0], keys)
    detail = f"{result.attrs['neighborhoods']}, seed {result.attrs['seed']}"
    figure.suptitle(palette.title(result.attrs["model"], detail), parse_math=False)


def _draw_row_of_maps(result: xr.Dataset, figure: Any, colors: dict[str, str]) -> dict[str, Any]:
    """Those of the last frame, and the scars of all the fires before it. Returns what it adds to a legend."""
    is_joined, is_ring = bool(reading.cover_states(result)), result.attrs["lattice"] == "ring"
    if is_ring and not is_joined:
        figure.suptitle(f"At {_moment(result, -1)}", fontsize="medium")
        densities.draw_profiles(result, figure.subplots(), colors)
        return {}
    is_history = is_ring and result.sizes["frame"] > 1
    figure.suptitle(f"{'Up to' if is_history else 'At'} {_moment(result, -1)}", fontsize="medium")
    shown = result if is_history else result.isel(frame=[-1])
    count, has_scars = views.panels(result) if is_joined else result.sizes["state"], charts.shows_fires(result)
    row = figure.subplots(1, count + 1 if has_scars else count, squeeze=False)[0]
    view = views.view(shown, row[:count], colors, bare=is_joined)
    view.show(-1)
    if has_scars:
        _draw_fire_map(result, maps.ground(result, row[-1], bare=is_joined), "time_since_fire", -1)
        row[-1].set(ylabel="", yticks=[])
        row[-1].set_title("fire scars" if is_joined else "", fontsize="medium")
    return view.keys


def draw_map(result: xr.Dataset, axes: Axes, shown: str, frame: int = -1) -> dict[str, Any]:
    """Returns what it adds to a legend."""
    if shown == "cells":
        view = views.view(reading.halves(result)[0], [axes], palette.of_results([result]), bare=False)
        view.show(frame)
        history = result.attrs["lattice"] == "ring" and result.sizes["frame"] > 1
        axes.set_title(f"{'Up to' if history else 'Map at'} {_moment(result, frame)}", fontsize="medium")
        return view.keys
    _draw_fire_map(result, maps.ground(result, axes), shown, frame)
    whole = shown == "burn_probability"
    axes.set_title(
        f"Over {result.sizes['replicate']} replicates" if whole else f"Map at {_moment(result, frame)}",
        fontsize="medium",
    )
    return {}


def _draw_fire_map(result: xr.Dataset, ground: maps.Ground, shown: str, frame: int) -> None:
    """With the refuges that stay in place."""
    values = ground.pick(reading.last_maps(result.isel(frame=[frame], missing_dims="ignore"), shown)[0])
    scale = ScalarMappable(
        Normalize(0, np.nanmax(values, initial=0) or 1), "YlOrRd_r" if shown == "time_since_fire" else "YlOrRd"
    )
    image = np.asarray(scale.to_rgba(values, bytes=True))
    image[np.isnan(values) | (values == 0) & (shown != "time_since_fire")] = painting.rgba(painting.NEVER)
    image[np.isnan(ground.pick(result["burn_probability"].values))] = 0
    ground.paint(image)
    if still := [each.values for each in views.refuges(result).values() if not each.speed]:
        ground.outline(np.any(still, axis=0))
    maps.add_color_bar(ground.axes, scale, shown.replace("_", " ") + "\n(gray: never burned)")


def _moment(result: xr.Dataset, frame: int) -> str:
    return f"time {result['frame'].values[frame]:g}" + (" (first replicate)" if result.sizes["replicate"] > 1 else "")
