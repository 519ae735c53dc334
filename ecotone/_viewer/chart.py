"""The viewer's chart of a run, with its mean field."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, Legend, LegendItem
from bokeh.plotting import figure

from ecotone._kinds.interface.editor import Picture
from ecotone._output.figures import palette
from ecotone._studies.live.run import LiveRun
from ecotone._viewer.pictures import colors

_MOST_POINTS = 1500
_figure: Any = figure


class Chart:
    def __init__(self, run: LiveRun, picture: Picture, width: int, height: int) -> None:
        self._shown = np.arange(len(run.states))[picture.states][:20]
        self._states, self._rows = [run.states[at] for at in self._shown], list[list[float]]()
        self._columns = [
            "time",
            *(f"{kind} {at}" for kind in ("lattice", "mean field") for at in range(len(self._states))),
        ]
        self.source = ColumnDataSource(
            {name: np.empty(0) for name in self._columns}, name="series" if picture == run.editor.pictures[0] else None
        )
        logarithmic = picture.style == "plants"
        self._floor = np.nan if logarithmic else 0
        labels = {"x_axis_label": "time", "y_axis_label": "cover" if picture.style == "states" else "density"}
        self.plot = _figure(
            width=width,
            height=height,
            tools="",
            toolbar_location=None,
            y_axis_type="log" if logarithmic else "linear",
            **labels,
        )
        if not logarithmic:
            self.plot.y_range.start = 0
        self.plot.x_range.range_padding, self.plot.grid.visible, items = 0, False, []
        for at, state in enumerate(self._states):
            color = palette.line_color(colors(run)[state])
            items.append(
                LegendItem(
                    label=state,
                    renderers=[self.plot.line("time", f"lattice {at}", color=color, width=2.5, source=self.source)],
                )
            )
            self.plot.line("time", f"mean field {at}", color=color, width=1.5, dash="dashed", source=self.source)
        items.append(
            LegendItem(label="mean field", renderers=[self.plot.line([np.nan], [np.nan], color="black", dash="dashed")])
        )
        self.plot.add_layout(Legend(items=items, ncols=3, spacing=10, border_line_color=None, location="left"), "below")

    def add(self, time: float, cover: np.ndarray, predicted: np.ndarray) -> None:
        values = np.concatenate([cover[self._shown], predicted[self._shown]])
        self._rows.append([time, *np.where(values < 1e-3, self._floor + values, values).tolist()])

    def draw(self) -> None:
        """A long series is thinned."""
        if len(self._rows) > _MOST_POINTS:
            self._rows = self._rows[:-1:2] + self._rows[-1:]
        self.source.data = dict(zip(self._columns, np.array(self._rows).T.copy(), strict=True))
