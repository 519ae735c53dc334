"""The viewer's map."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource
from bokeh.plotting import figure

from abm.fire.regime import BARRIERS
from abm.model import UNSUITABLE
from abm.space import NO_DATA, UNSUITABLE_CODE
from ecotone._kinds.interface.editor import Picture
from ecotone._output.figures import layout, painting, palette
from ecotone._studies.live.recorded import Spot
from ecotone._studies.live.run import LiveRun

_RING_ROWS, _SCAR_STEPS, _BRUSH = 256, 25, 1 / 24
_figure: Any = figure


def colors(run: LiveRun) -> dict[str, str]:
    first, *others = run.editor.pictures
    if first.style != "states":
        return palette.colors(run.states, bare=False)
    individuals = [state for each in others for state in run.states[each.states]]
    return palette.joined([*run.states[first.states], UNSUITABLE], individuals)


class Map:
    """Cells are pixels, a network's nodes are dots, and a ring's past scrolls down below it. `side` is in pixels."""

    def __init__(self, run: LiveRun, picture: Picture, side: int) -> None:
        space, self._run, self._colors = run.setup.space, run, colors(run)
        self._picture, self._side, self._states = picture, side, run.states[picture.states]
        height, width = space.shape
        self._stride, self._top = 1 + (max(height, width) - 1) // side, np.ones(len(self._states))
        self.source, self._past = ColumnDataSource(), None
        plain = {"tools": "", "toolbar_location": None, "min_border": 2, "name": "map", "css_classes": ["map"]}
        if space.network:
            self._places = layout.places(run.setup.located({}))[0]
            self.source.data = {"x": self._places[:, 0], "y": self._places[:, 1], "color": np.zeros(width, np.uint32)}
            self.plot = _figure(frame_width=side, frame_height=side, match_aspect=True, **plain)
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
            frame = {"frame_width": max(20, int(side * sides[0])), "frame_height": max(20, int(side * sides[1]))}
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
        elif space.hexagonal and max(space.shape) <= self._side // 2:
            image = image.repeat(2, axis=1)
            image[1::2] = np.roll(image[1::2], 1, axis=1)
        self.source.data = {"image": [np.ascontiguousarray(image[::-1]).view(np.uint32)[..., 0]]}

    def under(self, x: float, y: float) -> Spot:
        """What a click there touches."""
        space = self._run.setup.space
        height, width = space.shape
        if space.network:
            return Spot(0, int(np.hypot(*(self._places - (x, y)).T).argmin()))
        row, column = int(np.clip(height - y, 0, height - 1)), int(np.clip(x, 0, width - 1))
        return Spot(row, column, round(_BRUSH * max(height, width), 2))

    def _painted(self, step: float) -> np.ndarray:
        run, space, style = self._run, self._run.setup.space, self._picture.style
        stride = 1 if space.network else self._stride
        kept: Any = (..., slice(None, None, stride), slice(None, None, stride))
        maps = run.maps[self._picture.maps][kept]
        if style == "states":
            codes = dict(enumerate(self._states)) | {UNSUITABLE_CODE: UNSUITABLE}
            image = painting.states(maps.astype(np.uint8), {code: self._colors[state] for code, state in codes.items()})
        else:
            image = self._shaded(maps, kept, ["adults"] if style == "plants" else self._states)
        self._add_scars(image, kept, _SCAR_STEPS * step)
        for name in {*space.layers, *run.painted} & {*BARRIERS}:
            inside = run.layer(name)[kept] > 0.5
            image[inside if space.ring else painting.border(inside)] = painting.rgba(painting.OUTLINE)
        return self._with_larvae(image, maps) if style == "plants" else image

    def _add_scars(self, image: np.ndarray, kept: Any, lasting: float) -> None:
        run, fires = self._run, self._run.replicate.fire_log()
        recent = fires and run.time - fires[-1][0] < lasting
        if recent and (ages := run.replicate.time_since_fire(run.time)) is not None:
            painting.scarred(image, ages[kept], lasting, 0.3 if fires[-1][2] < 0 else 0.8)

    def _shaded(self, counts: np.ndarray, kept: Any, shown: Sequence[str]) -> np.ndarray:
        self._top = np.maximum(counts.max(axis=(1, 2)), 0.97 * self._top).clip(1)
        shares = dict(zip(self._states, counts / self._top[:, None, None], strict=True))
        image, total = painting.shades(np.zeros(counts.shape[1:]), painting.PAPER), np.zeros(counts.shape[1:])
        for state in shown:  # Each takes its share of the color so far.
            total += shares[state]
            painting.tinted(image, shares[state] / np.maximum(total, 1), self._colors[state])
        if (ground := self._run.setup.space.ground) is not None:
            image[ground[kept] == NO_DATA] = 0
        return image

    def _with_larvae(self, image: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """They are a spot in their cell, if there is room."""
        space, at = self._run.setup.space, self._states.index("larvae")
        fine = 1 if space.ring or space.hexagonal else int(np.clip(self._side // max(space.shape), 1, 6))
        spot = np.pad(np.ones((fine - fine // 3 * 2,) * 2), fine // 3)
        strength = np.where(counts[at] > 0, 0.5 + counts[at] / self._top[at] / 2, 0)
        return painting.tinted(image.repeat(fine, 0).repeat(fine, 1), np.kron(strength, spot), self._colors["larvae"])
