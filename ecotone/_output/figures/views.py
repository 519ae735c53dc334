"""The picture of one replicate, frame by frame: cells with their scars, plants and moths, counts, or a ring in time."""

import tomllib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from abm.fire.regime import BARRIERS
from abm.space import Layer
from ecotone._output.figures import maps, painting
from ecotone._result import reading

_SCAR_FRAMES, _SAMPLED_FRAMES = 4, 12
_MOST_COLUMNS, _MOST_ROWS, _MOST_DOTS = 1200, 1000, 20_000
_TITLES = {"adults": "frailejones", "larvae": "moth"}


class View(ABC):
    """`keys` are the entries that it adds to a legend, and `artists` what changes with the frame."""

    def __init__(self, result: xr.Dataset) -> None:
        self._result = result.isel(replicate=0)
        self.keys: dict[str, Artist] = {}
        self.artists: list[Artist] = []

    @abstractmethod
    def show(self, frame: int) -> None: ...


def panels(result: xr.Dataset) -> int:
    if reading.cover_states(result):
        return sum(map(panels, _mapped_halves(result)))
    composite = not reading.has_map_for_each_state(result) or (
        _has_plants(result) and result.attrs["lattice"] != "ring"
    )
    return 1 if composite else result.sizes["state"]


def view(result: xr.Dataset, axes: Sequence[Axes], colors: Mapping[str, str], *, bare: bool) -> View:
    if reading.cover_states(result):
        return _Joined(result, axes, colors, bare)
    if result.attrs["lattice"] == "ring" and result.sizes["frame"] > 1:
        return _SpaceTime(result, axes, colors)
    if not reading.has_map_for_each_state(result):
        return _States(result, [maps.ground(result, axes[0], bare=bare)], colors)
    kind = _Plants if len(axes) == 1 and _has_plants(result) else _Counts
    return kind(result, [maps.ground(result, each, bare=bare) for each in axes], colors)


def refuges(result: xr.Dataset) -> dict[str, Layer]:
    """The layers that keep something out. One that the model made up itself is not among the scenario's."""
    given = tomllib.loads(result.attrs.get("scenario", "")).get("layers", {})
    names = [name for name in (*BARRIERS, *given) if name in BARRIERS or name.startswith("closed")]
    entries = {name: given.get(name, {}) for name in names if f"layer_{name}" in result}
    return {
        name: Layer(result[f"layer_{name}"].values > 0.5, each.get("speed", 0), each.get("direction", 90))
        for name, each in entries.items()
    }


class _Joined(View):
    """The cells, and beside them the individuals."""

    def __init__(self, result: xr.Dataset, axes: Sequence[Axes], colors: Mapping[str, str], bare: bool) -> None:
        super().__init__(result)
        self._views, rest = list[View](), list(axes)
        for half in _mapped_halves(result):
            own, rest = rest[: panels(half)], rest[panels(half) :]
            self._views.append(each := view(half, own, colors, bare=bare))
            titles = ["vegetation"] if reading.quantity(half).is_share else half["state"].values
            for panel, title in zip(own, titles, strict=True):
                panel.set_title(_TITLES.get(title, title), fontsize="medium")
                panel.set_anchor("S")  # As a color bar does, so that all the maps are level.
            self.keys |= each.keys
            self.artists += each.artists

    def show(self, frame: int) -> None:
        for each in self._views:
            each.show(frame)


class _Mapped(View):
    """Refuges are outlined, and scars darken the ground."""

    def __init__(self, result: xr.Dataset, grounds: Sequence[maps.Ground], colors: Mapping[str, str]) -> None:
        super().__init__(result)
        self._grounds, self._colors, self._outlined = grounds, colors, np.empty(0)
        self.artists = [artist for each in grounds for artist in each.artists]
        self._refuges = refuges(result)
        if self._refuges or "sheltered" in result:
            label = "firebreak" if list(self._refuges) == ["firebreak"] else "refuge"
            self.keys[label] = Patch(fill=False, edgecolor=painting.OUTLINE)
        times = result["frame"].values
        has_scars = len(times) > 1 and result.sizes.get("fire")
        self._lasting = _SCAR_FRAMES * float(np.diff(times).mean()) if has_scars else 0
        if self._lasting:  # A fire that burns everything must not hide everything.
            self._depth = 0.3 if (result["fire_row"] < 0).all() else 0.65
            self.keys["lately burned"] = Patch(color=painting.ASH, alpha=self._depth)

    def show(self, frame: int) -> None:
        now = self._result.isel(frame=frame)
        self._paint(now)
        masks = [each.at(now["frame"].item()) for each in self._refuges.values()]
        masks += [now["sheltered"].values] if "sheltered" in now else []
        if masks and not np.array_equal(mask := np.any(masks, axis=0), self._outlined):
            self._outlined = mask
            for each in self._grounds:
                each.outline(mask)

    @abstractmethod
    def _paint(self, now: xr.Dataset) -> None: ...

    def _scarred(self, image: np.ndarray, now: xr.Dataset) -> np.ndarray:
        if not self._lasting:
            return image
        return painting.scarred(image, self._grounds[0].pick(now["time_since_fire"].values), self._lasting, self._depth)


class _States(_Mapped):
    def __init__(self, result: xr.Dataset, grounds: Sequence[maps.Ground], colors: Mapping[str, str]) -> None:
        super().__init__(result, grounds, colors)
        self._by_code = {code: colors[state] for state, code in reading.codes(result).items()}

    def _paint(self, now: xr.Dataset) -> None:
        ground = self._grounds[0]
        ground.paint(self._scarred(painting.states(ground.pick(now["cells"].values), self._by_code), now))


class _Counts(_Mapped):
    def __init__(self, result: xr.Dataset, grounds: Sequence[maps.Ground], colors: Mapping[str, str]) -> None:
        super().__init__(result, grounds, colors)
        self._tops = _tops(self._result["counts"])
        for at, (ground, state) in enumerate(zip(grounds, result["state"].values, strict=True)):
            _add_scale(ground.axes, self._tops[at], colors[state], f"{state} in a cell")
            if at:
                ground.axes.set(ylabel="", yticks=[])
            if reading.georeference(result) and len(ticks := ground.axes.get_xticks()):
                ground.axes.set_xticks(ticks[1:-1:2])

    def _paint(self, now: xr.Dataset) -> None:
        for ground, state, counts, top in zip(
            self._grounds, now["state"].values, now["counts"].values, self._tops, strict=True
        ):
            ground.paint(self._scarred(painting.shades(ground.pick(counts) / top, self._colors[state]), now))


class _Plants(_Mapped):
    """Grown plants shade the ground, and larvae are dots on it."""

    def __init__(self, result: xr.Dataset, grounds: Sequence[maps.Ground], colors: Mapping[str, str]) -> None:
        super().__init__(result, grounds, colors)
        tops = dict(zip(result["state"].values, _tops(self._result["counts"]), strict=True))
        self._top, self._most = max(tops["juveniles"], tops["adults"]), tops["larvae"]
        _add_scale(grounds[0].axes, self._top, colors["adults"], "juveniles and adults in a cell")
        self._dots = grounds[0].axes.scatter([], [], color=colors["larvae"], linewidths=0)
        self.artists.append(self._dots)
        self.keys[f"larvae in a cell (largest dot: {self._most:.0f} or more)"] = Line2D(
            [], [], marker="o", color=colors["larvae"], ls=""
        )

    def _paint(self, now: xr.Dataset) -> None:
        ground: Any = self._grounds[0]
        juveniles, adults, larvae = now["counts"].sel(state=["juveniles", "adults", "larvae"]).values
        image = painting.shades(ground.pick(juveniles + adults) / self._top, self._colors["adults"])
        ground.paint(self._scarred(image, now))
        rows, columns = np.nonzero(larvae > 0)
        if len(rows) > _MOST_DOTS:
            rows, columns = np.random.default_rng(0).choice(np.column_stack([rows, columns]), _MOST_DOTS, False).T
        self._dots.set_offsets(ground.centers(rows, columns))
        widest = max(200 / max(larvae.shape), 2)
        self._dots.set_sizes(widest**2 * np.clip(larvae[rows, columns] / self._most, 0.12, 1))


class _SpaceTime(View):
    """Each frame is a row, and time runs down."""

    def __init__(self, result: xr.Dataset, axes: Sequence[Axes], colors: Mapping[str, str]) -> None:
        super().__init__(result)
        times, width = result["frame"].values, result.sizes["x"]
        self._stride, frames = 1 + len(times) // _MOST_ROWS, reading.frames(self._result)
        assert frames is not None
        kept = frames.isel(y=0, x=slice(None, None, 1 + width // _MOST_COLUMNS))
        rows = np.array([kept[frame].values for frame in range(0, len(times), self._stride)])
        if not reading.has_map_for_each_state(result):
            self._pictures = [
                painting.states(rows, {code: colors[state] for state, code in reading.codes(result).items()})
            ]
        else:
            tops, states = np.maximum(rows.max(axis=(0, 2)), 1), result["state"].values
            self._pictures = [painting.shades(rows[:, at] / tops[at], colors[state]) for at, state in enumerate(states)]
            for each, top, state in zip(axes, tops, states, strict=True):
                _add_scale(each, top, colors[state], f"{state} in a cell")
        half = (times[1] - times[0]) / 2
        extent = 0, width, times[-1] + half, times[0] - half
        self._images = [
            each.imshow(picture, extent=extent, aspect="auto", interpolation="nearest")
            for each, picture in zip(axes, self._pictures, strict=True)
        ]
        self.artists += self._images
        for at, each in enumerate(axes):
            each.set(xlabel="place on the ring (cells)", ylabel="" if at else "time")
            each.tick_params(labelleft=not at)

    def show(self, frame: int) -> None:
        for image, picture in zip(self._images, self._pictures, strict=True):
            passed = np.arange(len(picture)) * self._stride <= frame % self._result.sizes["frame"]
            image.set_data(picture * passed[:, None, None])


def _mapped_halves(result: xr.Dataset) -> list[xr.Dataset]:
    """Beside cells, the adults stand for the plants and the larvae for the moth, each on a map of its own."""
    return [half.sel(state=["adults", "larvae"]) if _has_plants(half) else half for half in reading.halves(result)]


def _has_plants(result: xr.Dataset) -> bool:
    return {"juveniles", "adults", "larvae"} <= set(result["state"].values)


def _tops(counts: xr.DataArray) -> np.ndarray:
    """For each state, a count that few cells pass in most frames. One scale serves all the frames."""
    frames = np.unique(np.linspace(0, counts.sizes["frame"] - 1, _SAMPLED_FRAMES).round().astype(int))
    peaks = np.array([counts[frame].values.max(axis=(1, 2)) for frame in frames])
    return np.maximum(np.quantile(peaks, 0.8, axis=0, method="higher"), 1)


def _add_scale(axes: Axes, top: float, color: str, label: str) -> None:
    scale = ScalarMappable(Normalize(0, top), LinearSegmentedColormap.from_list(label, [painting.PAPER, color]))
    maps.add_color_bar(axes, scale, label, ticks=MaxNLocator(3, integer=True), extend="max")
