"""A live run that keeps what is done to it by hand as events, so that a scenario file repeats the experiment."""

import math
import tomllib
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from abm.errors import InputError, listing
from ecotone._kinds.interface.editor import Brush, Entries
from ecotone._kinds.interface.setup import Setup
from ecotone._kinds.registry import set_up
from ecotone._scenario import toml, vary
from ecotone._scenario.options import EventOptions
from ecotone._scenario.request import Request
from ecotone._studies.live.run import LiveRun


class Spot(NamedTuple):
    """The cells within a radius of one. On a network, it is the node of that column."""

    row: int
    column: int
    radius: float = 0.0


class RecordedRun(LiveRun):
    """`omissions` tell what the scenario cannot repeat. `tools` are what a click can do at a spot, by their labels."""

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.omissions: list[str] = []
        self._start, self._start_setup = self.request, self.setup
        self._events: list[dict[str, Any]] = []
        self.tools = {"light a fire": self._light}
        if self.editor.has_refuges:
            self.tools["paint a refuge"] = self._shelter
        self.tools |= {label: partial(self._stroke, brush) for label, brush in self.editor.brushes().items()}

    def scenario(self) -> str:
        """From the start. Its comments are the omissions."""
        entries = tomllib.loads(self._start_setup.text(self._start.options.dt))
        del entries["frames"]  # A live run keeps none, but one from the file should.
        if self._events:
            entries["parameters"] = {**entries.get("parameters", {}), **self._fire_settings(self._events)}
            entries |= {"events": [*entries.get("events", ()), *self._events], "time": self._end(self._events)}
        return "".join(f"# {each}\n" for each in self.omissions) + toml.text(entries.pop("model"), entries)

    def without_clicks(self) -> Request:
        """From the start, with the changes of its settings as events."""
        return self._with([each for each in self._events if each["kind"] == "set"])

    def cells(self, spot: Spot) -> np.ndarray:
        return self.setup.space.distances(spot.row, spot.column) <= spot.radius + 1e-9

    def change(self, settings: Mapping[str, Any]) -> None:
        is_untouched = not (self.time or self._events or self.set_by_events)
        super().change(settings)
        if is_untouched:
            self._start, self._start_setup = self.request, self.setup
            return
        events = [self._dated({"kind": "set", "parameter": name, "value": each}) for name, each in settings.items()]
        if not self._can_have(events):
            self._omit(f"{listing(settings)} as it is now from the start, since no event can change that")
            self._start_anew(settings)
            return
        if len(events) == 1 and self._events and self._events[-1] | {"value": events[0]["value"]} == events[0]:
            self._events.pop()  # The same slider has been moved again, and no time has passed.
        self._add(events)

    def _stroke(self, brush: Brush, spot: Spot) -> None:
        self.brush(brush, self.cells(spot))
        self._keep(brush.event, spot, "a stroke")

    def _light(self, spot: Spot) -> None:
        self.burn(self.cells(spot))
        if (fire := self.editor.lighting).event:
            self._keep(fire.event, None if fire.is_everywhere else spot, "a fire that was lit by hand")
        else:
            self._omit("no fire that was lit by hand, since a burn event in this model would not run as that did")

    def _shelter(self, spot: Spot) -> None:
        self.paint("refuge", np.where(self.cells(spot), 1.0, self.layer("refuge")))
        if self.editor.has_refuge_events:
            self._keep({"kind": "refuge"}, spot, "the painted refuges")
            self._omit("the painted refuges against the moth only, and not against fire")
        else:
            self._omit("none of the painted refuges, which no event can make in this model. Give them as a layer")

    def _keep(self, entries: Entries, spot: Spot | None, what: str) -> None:
        if spot and not (self.cells(spot).ravel() & self.setup.space.habitable).any():
            return
        place = self.setup.place_of(*spot) if spot else {}
        if self._can_have([event := self._dated({**entries, **place})]):
            self._add([event])
        else:
            self._omit(f"no event for {what}, since none can say that in this model")

    def _add(self, events: list[dict[str, Any]]) -> None:
        self._events += events
        if self.editor.changes_between_steps and any(not math.isclose(each["time"], self.time) for each in events):
            self._omit("each event at the plants' last step before it was done by hand")

    def _omit(self, what: str) -> None:
        if (sentence := f"The downloaded scenario has {what}.") not in self.omissions:
            self.omissions.append(sentence)

    def _dated(self, entries: Entries) -> dict[str, Any]:
        return EventOptions.check(
            {**entries, "time": float(f"{self.editor.time_for(entries, self.time):.12g}")}
        ).given()

    def _start_anew(self, settings: Mapping[str, Any]) -> None:
        """With these settings, and those of the events that still have a meaning under them."""
        self._start = vary.setting(self._start, settings)
        self._start_setup = _set_up(self._start) or self.setup
        if self._start_setup is self.setup:  # They are valid only with what has been set since.
            self._start = self.request
            self._omit("all the settings as they are now from the start")
        if self._events and not self._can_have(self._events):
            self._events = [each for each in self._events if self._can_have([each])]
            self._omit(f"none of the earlier events that {listing(settings)} took the meaning from")

    def _can_have(self, events: list[dict[str, Any]]) -> bool:
        return _set_up(self._with(events)) is not None

    def _with(self, events: list[dict[str, Any]]) -> Request:
        if not events:
            return self._start
        start = self._start.with_parameters(self._fire_settings(events))
        return start.changed(events=[*self._start_setup.scenario.options.events, *events], time=self._end(events))

    def _fire_settings(self, events: list[dict[str, Any]]) -> Entries:
        return self.editor.lighting.settings if any(each["kind"] == "burn" for each in events) else {}

    def _end(self, events: list[dict[str, Any]]) -> float:
        """So many of the scenario's times as leave some after the last event, if the drivers last."""
        time, last = self._start_setup.scenario.model.time, max(each["time"] for each in events)
        end = time * (1 + last // time)
        return end if end <= self.horizon else max(time, last, math.floor(self.horizon))


def _set_up(request: Request) -> Setup | None:
    try:
        return set_up(request)
    except InputError:
        return None
