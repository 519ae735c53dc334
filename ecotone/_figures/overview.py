"""The figure of a run: its last map, beside its cover over time."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgba
from matplotlib.figure import Figure

from ecotone import _result
from ecotone._figures import densities, maps, palette, series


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
    series.draw(result, right)
    series.add_legend(right, series.keys(result))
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
