"""A user's own flow or map."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import sympy

from abm import values
from abm.errors import InputError, Unsupported, blame, listing
from abm.fire import regime
from abm.forcing.drivers import driven_names
from abm.forcing.signals import Forcing
from abm.parameters import assign, elements
from abm.streams import stream
from ecotone._bridge import notation
from ecotone._bridge.driven.systems import Driven
from ecotone._kinds import library
from ecotone._kinds.equations import course, system
from ecotone._kinds.equations.kind import Equations
from ecotone._kinds.interface.kind import Description, facts_of
from ecotone._result.analysis import Subject
from ecotone._result.prediction import Prediction, Predictions
from ecotone._scenario import drivers, equations, events
from ecotone._scenario.commands import OF_ENGINES, OF_NETWORKS, OF_PLANTS, StartOptions, names_of
from ecotone._scenario.equations import EquationModel, EquationsTable, MapModel
from ecotone._scenario.scenario import seed_of

_TIME = "time"
_FIRST_AMOUNT = 0.1  # With no start given. Each later state has a tenth of this more, so that no two are level.


class Declared(Equations):
    @property
    def name(self) -> str:
        assert not isinstance(self.request.model, str)
        return self.request.model.name

    def describe(self) -> Description:
        with blame(self.request.file):
            model = self._model
        return Description(
            name=model.name,
            description=model.description,
            commands=["analyze", "sweep"],
            states=model.states,
            initial=self._start,
            parameters={each.name: facts_of(each.value, each.symbol, each.meaning, ()) for each in model.parameters},
            time=model.time,
        )

    def set_up(self, *, simulated: bool = True) -> NoReturn:
        with blame(self.request.file):
            raise Unsupported(
                f"{self.name} has equations but no lattice. Use analyze for its equilibria and, with vary, its "
                "thresholds. Use sweep with samples for its course in time. To put it in space, declare it with "
                'kind = "counts" or as a model of cells.'
            )

    def written_equations(self, *, latex: bool) -> dict[str, list[str]]:
        with blame(self.request.file):
            model = self._model
            changes = {sympy.Symbol(state): each for state, each in system.expressions(model, {}).items()}
        stepped = isinstance(model, MapModel)
        if latex:
            return {"mean_field": notation.latex(changes, {}, model.parameters, stepped=stepped)}
        form = "  next {} = {}" if stepped else "  d({})/dt = {}"
        lines = (form.format(state, " ".join(str(each).split())) for state, each in model.equations.items())
        return {"mean_field": [f"The equations of {model.name}.", *lines]}

    # To analyze it.

    def subject(self, varied: Collection[str]) -> Subject:
        self._check(varied)
        if self._reads_time:
            raise Unsupported(
                "its equations read time, so they have no equilibria. Follow them in time with sweep and samples, or "
                "put a parameter in the place of the term that changes."
            )
        model, start = self._model, self._start
        held, of_drivers = self._held_drivers()
        totals = {group: total for group in self._conserved if (total := sum(start[state] for state in group))}
        found = system.build(model, self._changes, model.numbers | held, start, totals)
        caveats = [*of_drivers, *self._caveats()]
        caveats += [
            f"{' + '.join(group)} stays at {total:g}, as at the start. Only equilibria with that sum are listed."
            for group, total in totals.items()
        ]
        if falling := system.can_turn_negative(found):
            caveats.append(
                f"The equations can take {listing(falling)} below 0. States are amounts, so no equilibrium with a "
                "negative state is listed. If one may be negative, shift it by a constant."
            )
        if system.is_periodic_in_a_state(self._changes):
            caveats.append("With sin, cos or % of a state, there may be more equilibria than are listed.")
        return Subject(model.name, found, start, model.states, lambda rows: rows, caveats, "equations")

    def _held_drivers(self) -> tuple[dict[str, float], list[str]]:
        """Each at its mean, unless the caller has set it or varies it."""
        request, held, caveats = self.request, {}, []
        for name, (mean, end) in drivers.means(request.options).items():
            if name in request.given.parameters and name in request.given.drivers and name not in request.options.vary:
                raise InputError(f"{name} is both set to a number and given as a driver. Leave one out.")
            with blame(name):
                held[name] = values.number(request.given.parameters.get(name, mean))
            if name in request.options.vary:
                caveats.append(
                    f"The driver {name} is held at each value in turn. The equilibria are for {held[name]:.6g}."
                )
            elif name in request.given.parameters:
                caveats.append(f"The driver {name} is held at {held[name]:.6g}.")
            else:
                span = f" up to time {end:g}" if end else ""
                caveats.append(f"The driver {name} is held at its mean{span}, {mean:.6g}.")
        return held, [*caveats, "A driver that changes can lead elsewhere. Use sweep to follow it."] if held else []

    def _caveats(self) -> list[str]:
        model, found = self._model, []
        if not (model.initial or self.request.options.initial):
            start = listing(f"{state} {amount:g}" for state, amount in self._start.items())
            found.append(f"No initial was given, so the start is {start}.")
        if unused := [each.name for each in model.parameters if not self._is_used(each.name)]:
            found.append(f"No equation uses {listing(unused)}.")
        if _TIME in model.numbers:
            found.append(f"Here time is a parameter, with the value {model.numbers[_TIME]:g}, and not the clock.")
        return found

    # To follow it in a sweep.

    def solve(self, *, pair: bool) -> tuple[Sequence[str], Predictions]:
        """Under noise, the mean over a history for each replicate."""
        model, options, forcing = self._model, self.request.options, self._forcing()
        changing = [*forcing.drivers, *([_TIME] if self._reads_time else [])]
        numbers = model.numbers | dict.fromkeys(changing, 0.0)
        driven = Driven(system.build(model, self._changes, numbers, self._start), changing)
        happenings, burn_in, seed = course.events_of(model, options), self.burn_in(model.time), seed_of(options)
        times = np.append(np.linspace(0, model.time, options.samples), burn_in)
        histories = (forcing.of(stream(seed, each)) for each in range(options.replicates if forcing.is_random else 1))
        states, integrals = np.mean(
            [course.History(model, driven, happenings, each).through(times) for each in histories], axis=0
        )
        mean = (integrals[-2] - integrals[-1]) / (model.time - burn_in)
        return model.states, Predictions(Prediction(states[:-1], mean, ""))

    def entries(self) -> dict[str, Any]:
        options = self.request.options
        with blame(self.request.file):
            model, forcing = self._model, self._forcing()
            course.events_of(model, options)
            noise_may_vary = any(name.startswith("driver") for name in options.vary)
            if self.request.given.replicates > 1 and not (forcing.is_random or noise_may_vary):
                raise InputError("without noise, all replicates of equations are the same. Leave replicates out.")
            return {
                name: value for name in ("drivers", "events", "seed") if (value := getattr(options, name)) is not None
            } | {
                "model": equations.describe(model),
                "parameters": {each.name: each.value for each in model.parameters if self._is_used(each.name)},
                "initial": self._start,
                "time": model.time,
                "burn_in": self.burn_in(model.time),
                "replicates": options.replicates,
            }

    def _forcing(self) -> Forcing:
        self._check(events.settings_of(self.request.options))
        library.chosen(self.request)  # It refuses a name that is both set and driven.
        return drivers.forcing(self.request.options, self._model.time)

    # The model of this request.

    @cached_property
    def _model(self) -> EquationModel:
        request, options = self.request, self.request.options
        request.preset({})
        if fire := [name for name in request.settings({}) if name.startswith(regime.PREFIX)]:
            raise Unsupported(f"{fire[0]} has no meaning for a user's equations. Let a convert event take what burns.")
        model: object = request.model
        if isinstance(model, EquationsTable):
            model = equations.declare(model, request.stored.parameters, options.drivers)
        assert isinstance(model, EquationModel)
        watched = [name for name in self._watched if name in options.drivers and name not in model.names]
        settings = {name: value for name, value in request.settings({}).items() if name not in model.drivers}
        return replace(
            model,
            drivers=[*model.drivers, *watched],
            parameters=assign(model.parameters, settings),
            time=options.time or model.time,
        )

    @cached_property
    def _changes(self) -> dict[str, Any]:
        model = self._model
        return system.expressions(model, driven_names(self.request.options.drivers, model.parameters, model.drivers))

    @cached_property
    def _conserved(self) -> list[tuple[str, ...]]:
        return system.conserved(self._model, self._changes)

    @cached_property
    def _start(self) -> dict[str, float]:
        """States that `initial` leaves out start at 0, unless it names only those that a sweep varies."""
        model, options = self._model, self.request.options
        with blame("initial"):
            given = equations.amounts(model.states, options.initial)
        start = dict.fromkeys(model.states, 0.0)
        if all(f"initial.{state}" in options.vary for state in given):
            start |= model.initial or self._usual_start()
        return start | given

    def _usual_start(self) -> dict[str, float]:
        """A sum that never changes is 1."""
        start = {state: round(_FIRST_AMOUNT * (1 + at / 10), 9) for at, state in enumerate(self._model.states)}
        for first, *others in self._conserved:
            start |= {state: start[state] / len(others) for state in others}
            start[first] = 1 - sum(start[state] for state in others)
        return start

    @cached_property
    def _watched(self) -> set[str]:
        """The names in the conditions of events."""
        return {name for each in self.request.options.events for name in drivers.names_in(each.get("when", "0"))}

    @property
    def _reads_time(self) -> bool:
        return _TIME in self._model.read and _TIME not in self._model.names

    def _is_used(self, name: str) -> bool:
        items = next((elements(each) for each in self._model.parameters if each.name == name), [name])
        return not (self._model.read | self._watched).isdisjoint(items)

    def _check(self, changed: Collection[str]) -> None:
        """Nothing that the caller sets, or that is `changed`, may be without effect."""
        self.refuse_a_lattice(*names_of(StartOptions), *OF_NETWORKS, *OF_ENGINES, *OF_PLANTS)
        model, options = self._model, self.request.options
        drivers.refuse_idle(options, model.read)
        driven = driven_names(options.drivers, model.parameters, model.drivers)
        for name in (*self.request.given.parameters, *changed):
            if driven.get(name, name) != name:
                raise InputError(f"the driver {driven[name]} stands for {name}, so it has no one value. Leave one out.")
            if name in model.names and name not in model.states and not self._is_used(name):
                raise InputError(f"no equation uses {name}, so changing it would change nothing. Leave it out.")
