"""Published equations that have no lattice."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

import meanfield
from abm import values
from abm.errors import InputError, Unsupported, blame, unknown
from abm.fire import regime
from abm.model import initial_shares
from abm.parameters import Parameter, assign, elements
from ecotone._bridge.fire import impulses
from ecotone._kinds import library, published
from ecotone._kinds.equations.kind import Equations
from ecotone._kinds.interface.kind import Description, facts_of
from ecotone._result.analysis import Subject
from ecotone._result.prediction import Prediction, Predictions
from ecotone._scenario.equations import amounts

_TIME = 100


class Published(Equations):
    @property
    def name(self) -> str:
        return str(self.request.model)

    def describe(self) -> Description:
        system, about = meanfield.model(self.name), meanfield.describe(self.name)
        return Description(
            name=self.name,
            description=about.description,
            commands=["analyze"],
            states=system.states,
            initial=dict(system.start),
            parameters={
                each.name: facts_of(each.default, each.symbol, each.meaning, each.choices) for each in about.settings
            },
        )

    def set_up(self, *, simulated: bool = True) -> NoReturn:
        with blame(self.request.file):
            raise library.has_no_lattice(self.name)

    def subject(self, varied: Collection[str]) -> Subject:
        request, name = self.request.without_engine(), self.name
        self.refuse_a_lattice()
        if request.options.drivers or request.options.events:
            raise Unsupported(f'{name} takes no drivers or events. Declare its equations with kind = "flow" or "map".')
        preset, settings, fire = library.chosen(request)
        system = meanfield.model(name, **_parsed(meanfield.describe(name).settings, settings))
        # Where no state takes what burns, the settings still need a first one to leave out.
        states = system.states if system.shares else ("", *system.states)
        own = {
            name: value for name, value in fire.items() if name in request.stored.parameters | request.given.parameters
        }
        if burning := regime.parse(states, own, regime.split(preset.parameters)[1]):
            if not isinstance(system, meanfield.Flow):
                raise Unsupported("fire interrupts a model in continuous time, but this one is a map.")
            system = replace(system, fire=impulses(burning, states))
        start = preset.initial
        if initial := request.options.initial:
            start = dict(zip(system.states, _starting_values(system, initial), strict=True))
        return Subject(name, system, start, system.states, lambda rows: rows)

    def written_equations(self, *, latex: bool) -> dict[str, list[str]]:
        return published.written(self.name, "Its equations.", latex=latex)

    def solve(self, *, pair: bool) -> tuple[Sequence[str], Predictions]:
        subject, options = self.subject(()), self.request.options
        end = options.time or _TIME
        wanted = np.append(np.linspace(0, end, options.samples), self.burn_in(end))
        times, order = np.unique(np.floor(wanted) if subject.system.discrete else wanted, return_inverse=True)
        course = meanfield.trajectory(subject.system, subject.start, times, seed=options.seed)
        if course.ended != "time":
            raise InputError(f"the equations become {course.ended}.")
        mean = (course.integrals[-1] - course.integrals[order[-1]]) / (times[-1] - times[order[-1]])
        return subject.states, Predictions(Prediction(course.states[order[:-1]], mean, ""))

    def entries(self) -> dict[str, Any]:
        self.solve(pair=False)
        given = self.request.options.given()
        kept = {name: given[name] for name in given if name in ("preset", "initial", "time", "burn_in", "seed")}
        return kept | {"model": self.name, "parameters": self.request.settings({})}


def _parsed(declared: Sequence[Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings, from whatever text they were given in."""
    words = {each.name: each for each in declared if each.choices}
    if strangers := [name for name in settings if name.rstrip("_0123456789") not in {each.name for each in declared}]:
        raise unknown("parameter", strangers[0], [each.name for each in declared])
    numeric = [Parameter(each.name, each.default, limits=each.limits) for each in declared if not each.choices]
    assigned = assign(numeric, {name: value for name, value in settings.items() if name not in words})
    parsed = {
        each.name: each.value for each in assigned if not settings.keys().isdisjoint([each.name, *elements(each)])
    }
    for name in words.keys() & settings.keys():
        parsed[name] = [str(word).lower() for word in values.items(settings[name])]
        if wrong := [word for word in parsed[name] if word not in words[name].choices]:
            raise unknown(name, wrong[0], words[name].choices)
    return parsed


def _starting_values(system: meanfield.System, initial: Mapping[str, Any]) -> tuple[float, ...]:
    if system.shares:
        return initial_shares(system.states, initial)
    with blame("initial"):
        given = amounts(system.states, initial)
    return tuple(given.get(state, 0.0) for state in system.states)
