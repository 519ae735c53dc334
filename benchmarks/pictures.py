"""The viewer in headless Chromium, and the time that an animation takes to write."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import ecotone
from benchmarks.figure import Figure
from tests import browsing

_SECONDS = 4
_SEEN = "Bokeh.documents[0].get_model_by_name('seen').value"  # The browser counts each frame that it has drawn.


def measure(rounds: int) -> Iterator[Figure]:
    with browsing.viewer("levins", "--size", "512") as address, browsing.browser() as context:
        page, rates = browsing.opened(context, address), []
        browsing.press(page, "Play")
        for _ in range(rounds):
            first, start = page.evaluate(_SEEN), time.perf_counter()
            time.sleep(_SECONDS)
            rates.append((page.evaluate(_SEEN) - first) / (time.perf_counter() - start))
    yield Figure("the viewer at 512²", rates, "frames/s", at_least=20)
    with tempfile.TemporaryDirectory() as folder:
        ecotone.compare("levins", size=512, frames=200, seed=1, out=(result := Path(folder, "run.nc")))
        for kind in ("mp4", "gif"):
            times = []
            for _ in range(rounds):
                start = time.perf_counter()
                ecotone.animate(result, out=Path(folder, f"run.{kind}"))
                times.append(time.perf_counter() - start)
            yield Figure(f"200 frames of 512² as {kind}", times, "s", at_most=10)
