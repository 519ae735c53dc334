"""A vegetation and a stand on one landscape. Each half answers for its own columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from abm.ensemble import Ensemble
from abm.errors import InputError
from abm.individuals.plants.events import is_burn
from abm.joined.model import ADULTS, SUITABILITY
from abm.joined.world import JoinedArchive
from abm.model import UNSUITABLE
from ecotone._bridge.rhythm import Rhythm
from ecotone._kinds.cells.setup import CellSetup
from ecotone._kinds.individuals.histories import over_histories
from ecotone._kinds.interface.focus import Focus
from ecotone._kinds.interface.setup import Summary, Traits
from ecotone._kinds.paramo.coupled import CoupledSetup
from ecotone._kinds.paramo.editor import ParamoEditor
from ecotone._kinds.paramo.focus import ParamoFocus
from ecotone._kinds.paramo.scenario import ParamoScenario
from ecotone._kinds.plants import course
from ecotone._kinds.plants.setup import PlantSetup
from ecotone._result.prediction import Prediction
from ecotone._result.variables import Variables, variable

if TYPE_CHECKING:
    from ecotone._bridge.joined.limit import JointLimit


@dataclass(frozen=True)
class ParamoSetup(CoupledSetup):
    quantity: ClassVar[str] = "cover and density"
    meaning: ClassVar[str] = "share of the landscape for the vegetation, and density for the plants and the moth"
    has_plant_table: ClassVar[bool] = True

    @property
    def is_share(self) -> np.ndarray:
        return np.insert(self.vegetation.is_share, -1, self.plants.is_share)

    def focus(self, state: str | None) -> Focus:
        return ParamoFocus(self, state or "adults")

    def editor(self) -> ParamoEditor:
        return ParamoEditor(self)

    def random_influences(self) -> list[str]:
        weather = ["weather"] if "weather" in self.plants.random_influences() else []
        return [*weather, *super().random_influences()]

    def rhythm(self) -> Rhythm:
        halves = zip(self.vegetation.rhythm(), self.plants.rhythm(), strict=True)
        return Rhythm._make(tuple(dict.fromkeys((*cells, *plants))) for cells, plants in halves)

    def mean_field(self) -> Prediction:
        return self._mean_field(())

    def mean_field_after(self, ensemble: Ensemble) -> Prediction | None:
        """What a fire does at its edge, and to the rates, cannot be told from its area."""
        fire, burns = self.scenario.fire, ensemble.archive.burns
        if not (fire and fire.spreads and burns) or any(fire.scorch) or self.vegetation.bound.rates_feel_fire:
            return None
        return self._mean_field(burns.logs)

    def _mean_field(self, logs: Sequence[np.ndarray]) -> Prediction:
        return over_histories(self.scenario, self.random_influences(), self._limit.solve, logs)

    @cached_property
    def _limit(self) -> "JointLimit":
        from ecotone._bridge.joined.limit import JointLimit  # It loads SymPy, which a plain run does without.

        cells, stand, scenario = self.vegetation, self.plants.world.plan, self.scenario
        return JointLimit(
            cells.bound,
            cells.scenario.without_fire,
            stand,
            self.suitability,
            scenario.model.is_of_vegetation,
            scenario.schedule,
        )

    def pair_approximation(self, mean_field: Prediction) -> Prediction:
        return self.plants.pair_approximation(mean_field)

    def traits(self, ensemble: Ensemble, mean_field: Prediction) -> Traits:
        found = []
        for half, part, columns in zip(self._halves, self._parts(ensemble), self._columns, strict=True):
            own = mean_field._replace(series=mean_field.series[:, columns], mean=mean_field.mean[columns])
            found.append(half.traits(part, own))
        cells, plants = found
        first = len(cells.names)
        return Traits(
            names=(*cells.names, *plants.names),
            kin=[*cells.kin, *(tuple(first + state for state in each) for each in plants.kin)],
            lost=np.hstack([cells.lost, plants.lost]),
            scale=np.append(cells.scale, plants.scale),
            turnover=min(cells.turnover, plants.turnover * self.scenario.model.pace),
            larger=cells.larger,
            same_fires=not (mean_field.stochastic or mean_field.omits),
        )

    @property
    def kernels(self) -> tuple[str, ...]:
        return (*self.vegetation.kernels, *self.plants.kernels)

    def text(self, dt: float | None) -> str:
        scenario, model, source = self.scenario, self.scenario.model, self.scenario.declared.source
        listed = model.own if source.declared else (*model.vegetation.parameters, *model.own)
        parameters = {each.name: each.value for each in listed} | self.plants.stored_parameters()
        parameters |= scenario.fire.settings() if scenario.fire else {"fire.regime": "none"}
        of_cells = self.vegetation.settled(dt)
        own = {
            "vegetation": source.stored(model.vegetation),
            "parameters": parameters,
            "initial": dict(model.plants.initial) if "initial" in of_cells else model.initial,
            "outside": scenario.options.outside | self.plants.scenario.options.outside,
        }
        return scenario.stored(model.name, of_cells | own)

    def summary(self, ensemble: Ensemble) -> Summary:
        cells, plants = (half.summary(part) for half, part in zip(self._halves, self._parts(ensemble), strict=True))
        of_cells = [each for each in cells.sentences if each != CellSetup.HARMLESS]  # The plants may well be harmed.
        return Summary(cells.numbers | plants.numbers, [*of_cells, *plants.sentences])

    def states(self, ensemble: Ensemble) -> list[str]:
        """With unsuitable, if any cell is."""
        return [*self.scenario.model.states, *([UNSUITABLE] if ensemble.cover[0, 0, -1] else [])]

    def variables(self, ensemble: Ensemble, mean_field: Prediction | None) -> Variables:
        cells, plants = self._parts(ensemble)
        found = self.vegetation.variables(cells, None) | self.plants.variables(plants, None)
        if self.scenario.options.frames:
            meaning = "individuals in the cell, or 1 if it is in that state of the vegetation; -1 for no-data"
            found["counts"] = variable("replicate frame state y x", ensemble.archive.maps.array, meaning)
        return found

    def attributes(self) -> dict[str, Any]:
        """`cover_states` names those of the `states` that are the vegetation's."""
        model = self.scenario.model
        own = {"states": " ".join(model.states), "cover_states": " ".join(model.vegetation.states)}
        return self.plants.attributes() | super().attributes() | own

    @property
    def _halves(self) -> tuple[CellSetup, PlantSetup]:
        return self.vegetation, self.plants

    @property
    def _columns(self) -> tuple[np.ndarray, np.ndarray]:
        return np.flatnonzero(self.is_share), np.flatnonzero(~self.is_share)

    def _parts(self, ensemble: Ensemble) -> tuple[Ensemble, Ensemble]:
        archive, (cells, plants) = ensemble.archive, self._columns
        assert isinstance(archive, JoinedArchive)
        return ensemble.part(cells, archive.vegetation), ensemble.part(plants, archive.plants)


def joined(scenario: ParamoScenario, vegetation: CellSetup, plants: PlantSetup) -> ParamoSetup:
    stand, values = plants.world.plan, scenario.model.values
    layers = {**plants.space.layers, **vegetation.space.layers}
    layers |= {  # The plants' own are by the step.
        name: replace(layer, speed=layer.speed * scenario.model.pace)
        for name, layer in layers.items()
        if layer.speed and name not in vegetation.space.layers
    }
    layers.pop(ADULTS, None)
    space = replace(vegetation.space, layers=layers)
    notes = [*scenario.declared.notes, *plants.notes]
    if values["refuge_share"]:
        notes.append(f"Round refuges, placed at random, cover {space.on_habitat('refuge').mean():.1%} of the habitat.")
    if not scenario.fire and any(is_burn(each.action) for each in stand.events):
        notes.append(
            "With no fire.regime to say how the vegetation burns, a burn harms the plants alone. For burns and no "
            "other fires, set fire.regime=spread and fire.lightning=0."
        )
    # The vegetation's traits are read against the times of the whole.
    timed = {"samples": scenario.options.samples, "burn_in": scenario.options.burn_in}
    options = vegetation.scenario.options.model_copy(update=timed)
    vegetation = replace(vegetation, scenario=replace(vegetation.scenario, options=options))
    setup = ParamoSetup(
        scenario, space, vegetation.georeference, vegetation, plants, forcing=plants.forcing, events=plants.events
    )
    if (chance := stand.highest("establishment") * setup.suitability.highest) > 1 + 1e-12:
        raise InputError(f"establishment times {SUITABILITY} comes to {chance:.4g}, but a chance is at most 1.")
    notes += course.notes([stand.changes, setup.suitability.changes], stand.forcing, stand.pace)
    return replace(setup, notes=tuple(notes))
