"""The controls of a model's parameters and dispersal, made from its declaration."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.layouts import column, row
from bokeh.models import Select, Slider, TextInput

from abm import neighborhoods
from abm.parameters import Parameter, elements
from ecotone._bridge.bound import among
from ecotone._studies.live.run import LiveRun

_MOST_SLIDERS = 3  # For one parameter. A longer list is typed.
_WIDTH = 290
_KINDS = ("von-neumann", "moore", "hex", "radius", "square", "exponential", "gaussian", "global")

Change = Callable[[dict[str, Any]], None]


class Controls:
    """Each tells `change` of a new setting. `show` puts them all back to what the run has.

    A parameter that a driver stands for has none.
    """

    def __init__(self, run: LiveRun, change: Change) -> None:
        self._change, self._quiet = change, False
        self._shown: list[tuple[Any, Callable[[LiveRun], Any]]] = []
        parts = self._dispersal() if run.editor.has_neighborhood else []
        for parameter in run.setup.scenario.model.parameters:
            items = elements(parameter)
            free = {name: value for name, value in items.items() if not among(name, run.setup.forcing.drivers)}
            is_short = len(items) <= _MOST_SLIDERS or len(free) < len(items)
            if is_short and not any(isinstance(each, str) for each in items.values()):
                parts += [self._number(parameter, name, float(value)) for name, value in free.items()]
            else:
                parts.append(self._text(parameter))
        other = TextInput(
            title="other settings", placeholder="fire.regime=poisson fire.interval=9 …", width=_WIDTH, name="other"
        )
        self._watch(other, "value", lambda text: dict(each.partition("=")[::2] for each in text.split()), lambda _: "")
        self.layout = column(
            *parts,
            other,
            height=600,
            width=_WIDTH + 45,
            styles={"overflow-y": "auto", "overflow-x": "hidden", "padding-left": "12px"},
        )
        self.show(run)

    def show(self, run: LiveRun) -> None:
        self._quiet = True
        for widget, value in self._shown:
            widget.value = value(run)
            if isinstance(widget, Slider):
                widget.update(start=min(widget.start, widget.value), end=max(widget.end, widget.value))
        self._quiet = False

    def _watch(
        self, widget: Any, attribute: str, settings: Callable[[Any], dict[str, Any]], value: Callable[[LiveRun], Any]
    ) -> None:
        widget.css_classes = [f"control-{widget.name}"]
        widget.on_change(attribute, lambda _name, _old, new: None if self._quiet else self._change(settings(new)))
        self._shown.append((widget, value))

    def _dispersal(self) -> list[Any]:
        kind = Select(title="neighborhood", options=[*_KINDS], width=_WIDTH, name="neighborhood")
        length = Slider(title="dispersal range (cells)", start=1, end=20, step=0.5, value=1, width=_WIDTH, name="range")

        def chosen(name: str) -> dict[str, Any]:
            return {"neighborhood": f"{name}:{max(length.value, 2):g}" if neighborhoods.FORMS[name] else name}

        def parts(run: LiveRun) -> list[str]:
            return [*run.setup.scenario.options.neighborhood.replace(",", ":").split(":"), "1"]

        self._watch(kind, "value", chosen, lambda run: parts(run)[0])
        self._watch(
            length, "value_throttled", lambda value: {"range": value}, lambda run: float(parts(run)[1].rstrip("m"))
        )
        return [kind, length]

    def _number(self, parameter: Parameter, name: str, value: float) -> Any:
        low, high = parameter.limits
        end = high if high <= 1 else min(high, 4 * abs(value) or 1)
        start = max(low, -end if value < 0 else 0)
        step = 10.0 ** np.floor(np.log10((end - start or 1) / 100))
        step = 1 if low == 1 and not value % 1 else step
        slider = Slider(
            title=name,
            start=start,
            end=max(end, start + step),
            step=step,
            value=value,
            show_value=False,
            width=_WIDTH - 95,
            name=name,
        )
        box = TextInput(width=85, align="end", name=f"{name}-text")

        def current(run: LiveRun) -> float:
            return run.value_of(name)

        self._watch(slider, "value_throttled", lambda new: {name: float(f"{new:.10g}")}, current)
        self._watch(box, "value", lambda new: {name: new}, lambda run: f"{current(run):.6g}")
        return row(slider, box, html_attributes={"title": parameter.meaning})

    def _text(self, parameter: Parameter) -> Any:
        def current(run: LiveRun) -> str:
            return ",".join(
                each if isinstance(each, str) else f"{each:g}"
                for each in elements(_named(run, parameter.name)).values()
            )

        shared: Any = {"title": parameter.name, "width": _WIDTH, "name": parameter.name}
        single = parameter.choices and np.size(parameter.value) == 1
        widget = Select(options=list(parameter.choices), **shared) if single else TextInput(**shared)
        self._watch(widget, "value", lambda new: {parameter.name: new}, current)
        return row(widget, html_attributes={"title": parameter.meaning})


def _named(run: LiveRun, name: str) -> Parameter:
    return next(each for each in run.parameters if each.name == name)
