"""The viewer's map and chart."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, Legend, LegendItem
from bokeh.plotting import figure

from abm.fire.regime import BARRIERS
from abm.model import UNSUITABLE
from abm.space import NO_DATA, UNSUITABLE_CODE
from ecotone._output.figures import layout, painting, palette
from ecotone._studies.live.run import LiveRun

_SIDE = 512  # Pixels.
_RING_ROWS, _MOST_POINTS, _SCAR_STEPS, _BRUSH = 256, 1500, 25, 1 / 24
_figure: Any = figure


def colors(run: LiveRun) -> dict[str, str]:
    if run.editor.picture == "states":
        return palette.colors([*run.states, UNSUITABLE])
    return palette.colors(run.states, bare=False)


class Map:
    """Cells are pixels, a network's nodes are dots, and a ring's past scrolls down below it."""

    def __init__(self, run: LiveRun) -> None:
        space, self._run, self._colors = run.setup.space, run, colors(run)
        height, width = space.shape
        self._stride, self._top = 1 + (max(height, width) - 1) // _SIDE, np.ones(len(run.states))
        self.source, self._past = ColumnDataSource(), None
        plain = {"tools": "", "toolbar_location": None, "min_border": 2, "name": "map", "css_classes": ["map"]}
        if space.network:
            self._places = layout.places(run.setup.located({}))[0]
            self.source.data = {"x": self._places[:, 0], "y": self._places[:, 1], "color": np.zeros(width, np.uint32)}
            self.plot = _figure(frame_width=_SIDE, frame_height=_SIDE, match_aspect=True, **plain)
            size = float(np.clip(120 / np.sqrt(width), 2, 18))
            self.plot.scatter(
                "x", "y", size=size, fill_color="color", line_color="#555555" if size > 5 else None, source=self.source
            )
        else:
            rows = _RING_ROWS if space.ring else height
            sides = (
                (1, 1)
                if space.ring
                else np.array([width, height * (0.866 if space.hexagonal else 1)]) / max(height, width)
            )
            frame = {"frame_width": max(20, int(_SIDE * sides[0])), "frame_height": max(20, int(_SIDE * sides[1]))}
            self.plot = _figure(x_range=(0, width), y_range=(0, rows), **frame, **plain)
            self.source.data = {"image": []}
            self.plot.image_rgba("image", x=0, y=0, dw=width, dh=rows, source=self.source)
        self.plot.axis.visible = self.plot.grid.visible = False

    def draw(self, step: float) -> None:
        space, image = self._run.setup.space, self._painted(step)
        if space.network:
            self.source.data["color"] = np.ascontiguousarray(image[0]).view(">u4")[:, 0].astype(np.uint32)
            return
        if space.ring:
            past = np.zeros((_RING_ROWS, *image.shape[1:]), np.uint8) if self._past is None else self._past
            image = self._past = np.concatenate([image, past[:-1]])  # type: ignore[assignment]
        elif space.hexagonal and max(space.shape) <= _SIDE // 2:
            image = image.repeat(2, axis=1)
            image[1::2] = np.roll(image[1::2], 1, axis=1)
        self.source.data = {"image": [np.ascontiguousarray(image[::-1]).view(np.uint32)[..., 0]]}

    def under(self, x: float, y: float) -> np.ndarray:
        """The cells that a click there touches."""
        space = self._run.setup.space
        height, width = space.shape
        if space.network:
            return (np.arange(width) == np.hypot(*(self._places - (x, y)).T).argmin())[None]
        row, column = int(np.clip(height - y, 0, height - 1)), int(np.clip(x, 0, width - 1))
        return space.distances(row, column) <= _BRUSH * max(height, width)

    def _painted(self, step: float) -> np.ndarray:
        run, space, picture = self._run, self._run.setup.space, self._run.editor.picture
        stride = 1 if space.network else self._stride
        kept: Any = (..., slice(None, None, stride), slice(None, None, stride))
        maps = run.maps[kept]
        if picture == "states":
            image = self._states(maps, kept, step)
        else:
            image = self._shaded(maps, kept, ["adults"] if picture == "plants" else run.states)
        for name in {*space.layers, *run.painted} & {*BARRIERS}:
            inside = run.layer(name)[kept] > 0.5
            image[inside if space.ring else painting.border(inside)] = painting.rgba(painting.OUTLINE)
        return self._with_larvae(image, maps[-1]) if picture == "plants" else image

    def _states(self, cells: np.ndarray, kept: Any, step: float) -> np.ndarray:
        run, fires = self._run, self._run.replicate.fire_log()
        codes = dict(enumerate(run.states)) | {UNSUITABLE_CODE: UNSUITABLE}
        image = painting.states(cells, {code: self._colors[state] for code, state in codes.items()})
        recent = fires and run.time - fires[-1][0] < _SCAR_STEPS * step
        if recent and (ages := run.replicate.time_since_fire(run.time)) is not None:
            painting.scarred(image, ages[kept], _SCAR_STEPS * step, 0.3 if fires[-1][2] < 0 else 0.8)
        return image

    def _shaded(self, counts: np.ndarray, kept: Any, shown: Sequence[str]) -> np.ndarray:
        self._top = np.maximum(counts.max(axis=(1, 2)), 0.97 * self._top).clip(1)
        shares = dict(zip(self._run.states, counts / self._top[:, None, None], strict=True))
        image, total = painting.shades(np.zeros(counts.shape[1:]), painting.PAPER), np.zeros(counts.shape[1:])
        for state in shown:  # Each takes its share of the color so far.
            total += shares[state]
            painting.tinted(image, shares[state] / np.maximum(total, 1), self._colors[state])
        if (ground := self._run.setup.space.ground) is not None:
            image[ground[kept] == NO_DATA] = 0
        return image

    def _with_larvae(self, image: np.ndarray, larvae: np.ndarray) -> np.ndarray:
        """They are a spot in their cell, if there is room."""
        space = self._run.setup.space
        fine = 1 if space.ring or space.hexagonal else int(np.clip(_SIDE // max(space.shape), 1, 6))
        spot = np.pad(np.ones((fine - fine // 3 * 2,) * 2), fine // 3)
        strength = np.where(larvae > 0, 0.5 + larvae / self._top[-1] / 2, 0)
        return painting.tinted(image.repeat(fine, 0).repeat(fine, 1), np.kron(strength, spot), self._colors["larvae"])


class Chart:
    def __init__(self, run: LiveRun) -> None:
        self._states, self._rows = run.states[:20], list[list[float]]()
        self._columns = [
            "time",
            *(f"{kind} {at}" for kind in ("lattice", "mean field") for at in range(len(self._states))),
        ]
        self.source = ColumnDataSource({name: np.empty(0) for name in self._columns}, name="series")
        logarithmic = run.editor.picture == "plants"
        self._floor = np.nan if logarithmic else 0
        labels = {"x_axis_label": "time", "y_axis_label": run.setup.quantity}
        self.plot = _figure(
            width=470,
            height=_SIDE,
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
        values = np.concatenate([cover[: len(self._states)], predicted[: len(self._states)]])
        self._rows.append([time, *np.where(values < 1e-3, self._floor + values, values).tolist()])

    def draw(self) -> None:
        """A long series is thinned."""
        if len(self._rows) > _MOST_POINTS:
            self._rows = self._rows[:-1:2] + self._rows[-1:]
        self.source.data = dict(zip(self._columns, np.array(self._rows).T.copy(), strict=True))
