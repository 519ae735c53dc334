"""The figure of a run: its last map, beside its cover over time."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ecotone._output.figures import densities, maps, painting, palette, series, views
from ecotone._result import reading


def draw(result: xr.Dataset, figure: Figure, shown: str) -> None:
    result = reading.whole(result)
    colors, keys = palette.of_result(result), {}
    by_state = reading.has_map_for_each_state(result)
    mapped = shown != "cells" or (reading.frames(result) is not None and not by_state)
    figure.set_size_inches(11.5 if mapped else 7.5, 4.6)
    if mapped:
        left, right = figure.subplots(1, 2, width_ratios=(1, 1.25))
        keys = draw_map(result, left, shown)
    elif by_state:
        figure.set_size_inches(11, 7.6)
        above, below = figure.subfigures(2, squeeze=False)[:, 0]
        above.suptitle(f"At {_moment(result, -1)}", fontsize="medium")
        if result.attrs["lattice"] == "ring":
            densities.draw_profiles(result, above.subplots(), colors)
        else:
            last = result.isel(frame=[-1])
            view = views.view(last, above.subplots(1, result.sizes["state"], squeeze=False)[0], colors, bare=False)
            view.show(-1)
            keys = view.keys
        right = below.subplots()
    else:
        right = figure.subplots()
    series.draw(result, right, colors)
    series.add_legend(right, series.keys(result, colors) | keys)
    detail = f"{result.attrs['neighborhoods']}, seed {result.attrs['seed']}"
    figure.suptitle(palette.title(result.attrs["model"], detail), parse_math=False)


def draw_map(result: xr.Dataset, axes: Axes, shown: str, frame: int = -1) -> dict[str, Any]:
    """Returns what it adds to a legend."""
    if shown == "cells":
        view = views.view(result, [axes], palette.of_result(result), bare=False)
        view.show(frame)
        history = result.attrs["lattice"] == "ring" and result.sizes["frame"] > 1
        axes.set_title(f"{'Up to' if history else 'Map at'} {_moment(result, frame)}", fontsize="medium")
        return view.keys
    ground = maps.ground(result, axes)
    values = ground.pick(reading.last_maps(result.isel(frame=[frame], missing_dims="ignore"), shown)[0])
    scale = ScalarMappable(
        Normalize(0, np.nanmax(values, initial=0) or 1), "YlOrRd_r" if shown == "time_since_fire" else "YlOrRd"
    )
    image = np.asarray(scale.to_rgba(values, bytes=True))
    image[np.isnan(values) | (values == 0) & (shown != "time_since_fire")] = painting.rgba(painting.NEVER)
    image[np.isnan(ground.pick(result["burn_probability"].values))] = 0
    ground.paint(image)
    label = shown.replace("_", " ") + " (gray: never burned)"
    axes.figure.colorbar(scale, ax=axes, label=label, orientation="horizontal", shrink=0.8, aspect=30)
    whole = shown == "burn_probability"
    axes.set_title(
        f"Over {result.sizes['replicate']} replicates" if whole else f"Map at {_moment(result, frame)}",
        fontsize="medium",
    )
    return {}


def _moment(result: xr.Dataset, frame: int) -> str:
    return f"time {result['frame'].values[frame]:g}" + (" (first replicate)" if result.sizes["replicate"] > 1 else "")
