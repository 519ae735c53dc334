"""Frames to GIF and MP4, through the ffmpeg that imageio-ffmpeg ships."""

import errno
import subprocess
import tempfile
from pathlib import Path

import imageio_ffmpeg
import numpy as np

from ecotone._output.figures.painting import rgba
from ecotone._output.figures.scene import Scene
from ecotone._store.atomic import Setback

SUFFIXES = (".gif", ".mp4")
_MP4 = "-c:v libx264 -preset superfast -crf 22 -pix_fmt yuv420p -movflags +faststart -f mp4"
_GIF = "-lavfi paletteuse=dither=none:diff_mode=rectangle -final_delay 150 -f gif"
_LAST_COLOR = 255  # It is clear, for the pixels that a frame leaves as they were.


def write(scene: Scene, path: Path, suffix: str, fps: float) -> None:
    height, width = next(scene.frames([0])).shape[:2]
    raw = ["-f", "rawvideo", "-pix_fmt", "rgba", "-s"]
    command = [
        _ffmpeg(),
        "-v",
        "error",
        "-y",
        *raw,
        f"{width}x{height}",
        "-r",
        f"{fps:g}",
        "-i",
        "-",
    ]
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as messages:
        if suffix == ".gif":
            (colors := Path(folder, "palette")).write_bytes(_palette(scene).tobytes())
            command += [*raw, "16x16", "-i", f"file:{colors}"]
        command += [*(_GIF if suffix == ".gif" else _MP4).split(), f"file:{path}"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=messages, bufsize=0) as encoder:
            assert encoder.stdin
            try:
                for pixels in scene.frames():
                    rest = pixels.reshape(-1).data
                    while rest:
                        rest = rest[encoder.stdin.write(rest) :]
            except OSError as error:
                if error.errno not in (errno.EPIPE, errno.EINVAL):  # How Unix and Windows say that ffmpeg has ended.
                    raise
        messages.seek(0)
        said = messages.read().decode(errors="replace").strip()
    if "No space left" in said:
        raise OSError(errno.ENOSPC, said)
    if encoder.returncode:
        raise OSError(f"ffmpeg failed ({said.rpartition(chr(10))[2] or encoder.returncode})")


def _ffmpeg() -> str:
    try:
        return imageio_ffmpeg.get_ffmpeg_exe()
    except RuntimeError:
        raise Setback("no ffmpeg runs on this computer. Install one, or name it in IMAGEIO_FFMPEG_EXE.") from None


def _palette(scene: Scene) -> np.ndarray:
    """One for all the frames. It has each state's own color, and the rest is chosen from a few of them."""
    from PIL import Image

    exact = np.array([rgba(color) for color in ("#ffffff", "#000000", *scene.colors.values())])[:200]
    chosen = np.linspace(0, len(scene.times) - 1, 6).astype(int).tolist()
    seen = np.unique(np.concatenate([np.unique(each.view(np.uint32)) for each in scene.frames(chosen)]))
    sample = Image.fromarray(seen.view(np.uint8).reshape(1, -1, 4)[..., :3].copy())
    others = np.reshape(sample.quantize(_LAST_COLOR - len(exact)).getpalette() or [], (-1, 3))[
        : _LAST_COLOR - len(exact)
    ]
    table = np.tile(exact[0], (256, 1))
    table[: len(exact)], table[len(exact) : len(exact) + len(others), :3], table[_LAST_COLOR] = exact, others, 0
    return table
