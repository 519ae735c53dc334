"""One tab of the viewer. It has a run of its own."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from bokeh.document import Document
from bokeh.events import ButtonClick, Tap
from bokeh.layouts import column, row
from bokeh.models import Button, CustomJS, Div, RadioButtonGroup, Select, Slider, Spinner

from abm.errors import InputError
from ecotone._kinds.library import presets, simulated
from ecotone._scenario import vary
from ecotone._scenario.options import Options
from ecotone._scenario.request import Request
from ecotone._studies.live.mean_field import LiveMeanField
from ecotone._studies.live.recorded import RecordedRun
from ecotone._studies.live.run import FIXED, LiveRun, NeedsRestart
from ecotone._viewer.chart import Chart
from ecotone._viewer.controls import Controls
from ecotone._viewer.pictures import Map

_PERIOD, _BUSY = 25, 0.2  # Milliseconds between frames, and seconds that one may take.
_FRAMES_IN_A_RUN, _FRAMES_AHEAD, _CHART_SECONDS = 400, 3, 0.3
_SIDE, _CHART_WIDTH, _SMALL_SIDE = 512, 470, 384  # Pixels. Maps are small if there are several.
_OWN, _NO_PRESET = "your scenario", "(defaults)"
_TEXT: Any = {"render_as_text": True, "disable_math": True}
_ACKNOWLEDGE = "requestAnimationFrame(() => { seen.value += 1 })"
_DOWNLOAD = """
const link = document.createElement("a")
link.href = URL.createObjectURL(new Blob([holder.tags[0]], {type: "application/toml"}))
link.download = "scenario.toml"
link.click()
"""


class Page:
    def __init__(self, document: Document, request: Request) -> None:
        self._document, self._first, self._ticking = document, request, None
        plain = isinstance(request.model, str) and request.file is None
        self._first_name = str(request.model) if plain else _OWN
        names = simulated() if plain else [_OWN, *simulated()]
        self._model = Select(title="model", options=[*names], value=self._first_name, css_classes=["model"])
        self._preset = Select(title="preset", width=170, css_classes=["preset"])
        self._play, step, reset, self._download = (
            Button(label=label, align="end") for label in ("Play", "Step", "Reset", "Download scenario")
        )
        self._play.update(button_type="success", width=80)
        self._speed = Slider(title="speed (doublings)", start=-4, end=4, step=1, value=0, width=150, align="end")
        self._tool = RadioButtonGroup(active=0)
        self._title = Div(width=1000, styles={"font-size": "15px"}, css_classes=["title"], **_TEXT)
        self._clock = Div(width=160, height=24, styles={"font-size": "17px"}, css_classes=["clock"], **_TEXT)
        self._message = Div(width=1000, min_height=22, styles={"color": "#882255"}, css_classes=["message"], **_TEXT)
        self._drivers = Div(width=800, height=24, css_classes=["drivers"], **_TEXT)
        self._omissions = Div(width=1300, styles={"color": "#555555"}, css_classes=["omissions"], **_TEXT)
        self._seen, self._sent = Spinner(value=0, visible=False, name="seen"), 0
        self._body = row()
        self._model.on_change("value", lambda _name, _old, _new: self._guarded(self._pick, _NO_PRESET))
        self._preset.on_change(
            "value", lambda _name, _old, new: None if self._quiet else self._guarded(self._pick, new)
        )
        self._play.on_click(lambda: self._playing(not self._ticking))
        step.on_click(lambda: self._guarded(self._step))
        reset.on_click(lambda: self._guarded(self._reset))
        self._download.js_on_event(ButtonClick, CustomJS(args={"holder": self._download}, code=_DOWNLOAD))
        self._begin(request)
        bar = row(self._model, self._preset, self._play, step, reset, self._speed, self._download)
        document.title = "Ecotone"
        document.add_root(column(bar, self._title, self._message, self._body, self._omissions, self._seen, margin=10))

    def _begin(self, request: Request) -> None:
        """If the request is refused, the page keeps the run that it has."""
        run = RecordedRun(request)
        self._mean_field, self._run, self._request = LiveMeanField(run), run, request
        model, self._slowed, self._charted = run.setup.scenario.model, 1.0, 0.0
        pictures = self._make_pictures(run)
        self._controls = Controls(run, partial(self._guarded, self._change))
        for each in self._maps:
            each.plot.on_event(Tap, lambda event: self._guarded(self._click, event.x, event.y))
        self._maps[0].source.js_on_change("data", CustomJS(args={"seen": self._seen}, code=_ACKNOWLEDGE))
        self._tool.update(labels=list(run.tools), active=0)
        self._quiet = True
        named = presets(request.model) if isinstance(request.model, str) else {}
        self._preset.update(options=[_NO_PRESET, *named], value=(request.options.preset or _NO_PRESET).lower())
        self._quiet = False
        self._title.text = f"{model.name}: {model.description}".removesuffix(": ")
        tools = row(Div(text="A click will", align="center", **_TEXT), self._tool)
        self._body.children = [self._controls.layout, column(row(self._clock, self._drivers), tools, pictures)]
        self._offer()
        self._note()
        self._draw()

    def _make_pictures(self, run: LiveRun) -> Any:
        """One map has its chart beside it, and several have theirs below. Returns their layout."""
        pictures = run.editor.pictures
        side, width = (_SIDE, _CHART_WIDTH) if len(pictures) == 1 else (_SMALL_SIDE, _SMALL_SIDE + 30)
        self._maps = [Map(run, each, side) for each in pictures]
        self._charts = [Chart(run, each, width, side) for each in pictures]
        pairs = [(each.plot, chart.plot) for each, chart in zip(self._maps, self._charts, strict=True)]
        return row(*pairs[0]) if len(pairs) == 1 else row(*(column(*pair) for pair in pairs))

    def _pick(self, preset: str) -> None:
        name, chosen = self._model.value, None if preset == _NO_PRESET else preset
        request = self._first if name == self._first_name else Request(name)
        given = request.given.given() | {"preset": chosen}
        given = {key: value for key, value in given.items() if not (chosen and key in ("parameters", "initial"))}
        self._begin(replace(request, given=Options().model_copy(update=given)))

    def _reset(self) -> None:
        self._begin(self._request)

    def _change(self, settings: dict[str, Any]) -> None:
        try:
            self._run.change(settings)
            self._request = vary.setting(self._request, settings)
            self._mean_field.follow()
            self._offer()
        except NeedsRestart:
            self._begin(vary.setting(self._request, settings))
            self._message.text = f"That changes {FIXED}, so the run has begun anew."
        finally:
            self._controls.show(self._run)

    def _offer(self) -> None:
        self._download.tags = [self._run.scenario()]
        self._omissions.text = " ".join([self._mean_field.absence, *self._run.omissions]).strip()

    def _click(self, x: float, y: float) -> None:
        before = len(self._run.replicate.fire_log())
        list(self._run.tools.values())[self._tool.active or 0](self._maps[0].under(x, y))
        self._offer()
        if len(fires := self._run.replicate.fire_log()) > before:
            self._message.text = f"The fire burned {fires[-1][1]:,} cells."
        self._note()
        self._draw()

    def _playing(self, wanted: bool) -> None:
        if self._ticking:
            self._document.remove_periodic_callback(self._ticking)
        self._ticking = self._document.add_periodic_callback(self._tick, _PERIOD) if wanted else None
        self._play.label, self._sent = "Pause" if wanted else "Play", int(self._seen.value or 0)
        self._draw()

    def _tick(self) -> None:
        """It waits for a browser that has fallen behind, or that does not show the tab."""
        if self._ticking and self._sent - (self._seen.value or 0) < _FRAMES_AHEAD:
            self._sent = max(self._sent, int(self._seen.value or 0)) + 1
            try:
                self._step()
            except InputError as error:
                self._message.text = str(error)
                self._playing(False)

    @property
    def _stride(self) -> float:
        run, factor = self._run, 2.0**self._speed.value * self._slowed
        if run.editor.stepped:
            return max(1 / 8 * factor, not self._ticking)
        return run.setup.scenario.model.time / _FRAMES_IN_A_RUN * factor

    def _step(self) -> None:
        run, began = self._run, time.perf_counter()
        before = dict(run.set_by_events)
        run.advance(run.time + self._stride)
        if run.set_by_events != before:
            self._controls.show(run)
        self._slowed = min(1.0, self._slowed * min(2, _BUSY / (time.perf_counter() - began + 1e-9)))
        self._note()
        self._draw()

    def _note(self) -> None:
        run = self._run
        cover, predicted = run.cover, self._mean_field.at(run.time)
        for chart in self._charts:
            chart.add(run.time, cover, predicted)

    def _draw(self) -> None:
        """The chart and the clock cost the browser a new layout, so they are drawn less often than the map."""
        for each in self._maps:
            each.draw(self._stride)
        if not self._ticking or time.monotonic() > self._charted + _CHART_SECONDS:
            self._charted = time.monotonic()
            for chart in self._charts:
                chart.draw()
            self._clock.text = f"time {self._run.time:,.2f}"
            self._drivers.text = ", ".join(f"{name} {value:.4g}" for name, value in self._run.drivers.items())

    def _guarded(self, action: Callable[..., None], *arguments: Any) -> None:
        self._message.text = ""
        try:
            action(*arguments)
        except (InputError, MemoryError) as error:
            self._message.text = str(error) or "Memory ran out."
