"""The frames of an animation. What stays still is drawn once, and only the maps and the clock are drawn again."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ecotone._output.figures import palette, series, views
from ecotone._output.figures.charts import Charts

_INCHES = 12


class Scene:
    """One result has its map beside its series, unless it has several maps. Two results each have theirs above."""

    def __init__(self, results: Sequence[xr.Dataset], labels: Sequence[str], width: int) -> None:
        self.colors = palette.of_results(results)
        beside = len(results) == views.panels(results[0]) == 1
        dots = width / _INCHES
        self._figure = Figure(
            (_INCHES, 2 * round((5.4 if beside else 8) * dots / 2) / dots + 1e-9),
            dots,
            layout=ConstrainedLayoutEngine(w_pad=0.12, h_pad=0.08),
        )
        self._canvas: Any = FigureCanvasAgg(self._figure)
        parts = self._figure.subfigures(1, len(results), squeeze=False)[0]
        self._stages = [
            _Stage(each, part, label, self.colors, beside=beside, narrow=len(results) > 1)
            for each, part, label in zip(results, parts, labels, strict=True)
        ]
        keys = {name: key for stage in self._stages for name, key in stage.keys.items()}
        if beside:
            series.add_legend(self._stages[0].charts.axes[0], keys)
        else:
            series.add_legend_below(self._figure, keys, 5 if len(keys) <= 10 else 7)
        self.times = max((each["frame"].values for each in results), key=lambda times: (times[-1], len(times)))
        self._whole = self._rendered()
        self._figure.set_layout_engine("none")
        for stage in self._stages:
            for line in stage.charts.lines:
                line.set_visible(False)
        self._blank = self._rendered()

    def frames(self, chosen: Sequence[int] | None = None) -> Iterator[np.ndarray]:
        """Each is the same array of red, green, blue and opacity, drawn anew."""
        pixels = np.asarray(self._canvas.buffer_rgba())
        for time in self.times if chosen is None else self.times[list(chosen)]:
            pixels[:] = self._blank
            for stage in self._stages:
                for grown in stage.passed(time, len(pixels)):
                    pixels[grown] = self._whole[grown]
                for artist in stage.at(time):
                    self._figure.draw_artist(artist)
            yield pixels

    def _rendered(self) -> np.ndarray:
        self._canvas.draw()
        return np.array(self._canvas.buffer_rgba())


class _Stage:
    def __init__(
        self, result: xr.Dataset, figure: Any, label: str, colors: dict[str, str], *, beside: bool, narrow: bool
    ) -> None:
        count, self._times = views.panels(result), result["frame"].values
        if beside:
            grid = figure.add_gridspec(1, 2, width_ratios=(1, 1.05))
            panels, place = [figure.add_subplot(grid[0, 0])], grid[0, 1]
        else:
            # Many maps in a row are small, which leaves the charts more room.
            maps_to_charts = 1.75 if count <= 2 else 0.65 if narrow else 1.3
            grid = figure.add_gridspec(2, 1, height_ratios=(maps_to_charts, 1))
            panels, place = list(grid[0].subgridspec(1, count).subplots(squeeze=False)[0]), grid[1]
        self._view = views.view(result, panels, colors, bare=True)
        self.charts = Charts(result, figure, place, colors, stacked=narrow)
        self.keys = series.keys(result, colors) | self._view.keys
        figure.suptitle(label, parse_math=False)
        if not beside:
            for chart in self.charts.axes:
                chart.set_title("")
        if narrow:  # The clock takes the place of its title.
            panels[0].set_title("")
        panels[0].set_title("time 0", loc="left", color="none")  # Room for the clock.
        self._clock = panels[0].annotate(
            "", (0, 1), (0, 6), "axes fraction", "offset points", fontsize="large", animated=True
        )
        self._clock.set_in_layout(False)
        step = float(np.diff(self._times).min())
        self._digits = 0 if not (self._times % 1).any() else int(np.clip(np.ceil(-np.log10(step)) + (step < 10), 0, 9))
        self._frames = [spine for each in panels for spine in each.spines.values()]
        for artist in self._view.artists:
            artist.set_animated(True)

    def passed(self, time: float, height: int) -> Iterator[tuple[slice, slice]]:
        """The pixels of each chart up to a time."""
        for chart in self.charts.axes:
            box, end = chart.bbox, chart.transData.transform((min(time, self._times[-1]), 1))[0]
            rows = slice(max(0, int(height - box.y1) - 3), int(height - box.y0) + 3)
            yield rows, slice(int(box.x0) - 3, int(end) + 2)

    def at(self, time: float) -> list[Any]:
        frame = max(0, int(np.searchsorted(self._times, time * (1 + 1e-12), "right")) - 1)
        self._view.show(frame)
        self._clock.set_text(f"time {self._times[frame]:,.{self._digits}f}")
        return [*self._view.artists, *self._frames, self._clock]
