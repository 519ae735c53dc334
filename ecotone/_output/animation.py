"""Animations of results."""

import base64
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from abm import values
from abm.errors import InputError, blame
from ecotone._output import targets, video
from ecotone._output.figures import palette
from ecotone._output.figures.scene import Scene
from ecotone._readers.results import load
from ecotone._result import reading
from ecotone._scenario.commands import Files
from ecotone._scenario.options import paths, whole
from ecotone._store import atomic

Source = xr.Dataset | str | os.PathLike[str]


class Animation:
    """It plays in a notebook, and `save` writes it."""

    def __init__(self, scene: Scene, fps: float) -> None:
        self._scene, self._fps = scene, fps

    def save(self, path: str | os.PathLike[str]) -> None:
        """As `.gif` or `.mp4`."""
        atomic.check_target(target := Path(path).expanduser(), video.SUFFIXES)
        with atomic.replacing(target) as draft:
            self._write(draft, target.suffix.lower())

    def _write(self, path: Path, suffix: str) -> None:
        video.write(self._scene, path, suffix, self._fps)

    def _repr_html_(self) -> str:
        with tempfile.TemporaryDirectory() as folder:
            self.save(path := Path(folder, "animation.gif"))
            data = base64.b64encode(path.read_bytes()).decode()
        return f'<img alt="The map and the series over time" style="max-width:100%" src="data:image/gif;base64,{data}">'


def animate(
    result: Source,
    other: Source | None = None,
    *,
    out: Files = (),
    fps: float = 15,
    width: int = 1200,
    replicate: int = 0,
    labels: str | Sequence[str] = (),
) -> Animation:
    """Play a result's frames beside its series, or two results side by side. Each may be a NetCDF file.

    `out` is a `.gif` or an `.mp4`, or several. `width` is in pixels, and `labels` has a title for each result.

        animate(run("levins", size=128, time=20, frames=60), out="levins.gif")
    """
    sources, outs = [each for each in (result, other) if each is not None], paths(out)
    targets.check_beside(outs, video.SUFFIXES, sources)
    with blame("fps"):
        fps = values.number(fps, 0.5, 50)
    with blame("width"):
        width = 2 * (whole(300, 4000)(width) // 2)
    results = [_playable(each, replicate) for each in sources]
    titles = [labels] if isinstance(labels, str) else [str(each)[:150] for each in labels]
    if titles and len(titles) != len(results):
        raise InputError(f"labels: expected one for each result ({len(results)}), but got {len(titles)}.")
    if not titles:
        titles = [palette.title(each.attrs["model"], each.attrs["neighborhoods"]) for each in results]
        if len(set(titles)) < len(titles):
            names = (
                Path(each).stem if isinstance(each, str | os.PathLike) else name
                for each, name in zip(sources, ("first", "second"), strict=True)
            )
            titles = [f"{title} ({name})" for title, name in zip(titles, names, strict=True)]
    animation = Animation(Scene(results, titles, width), fps)
    for path in outs:
        animation.save(path)
    return animation


def _playable(source: Source, replicate: Any) -> xr.Dataset:
    """The map is one replicate's, so the series is that one's too."""
    path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
    with blame(path):
        result = reading.whole(load(path) if path else source)  # type: ignore[arg-type]
        if result.sizes.get("frame", 0) < 2 or reading.frames(result) is None:
            raise InputError("an animation needs two frames or more. Run it again with frames, such as 100.")
        with blame("replicate"):
            return result.isel(replicate=[whole(0, result.sizes["replicate"] - 1)(replicate)])
