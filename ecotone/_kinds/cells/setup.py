"""A cell model with its rules bound and its space built."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from abm.ensemble import Ensemble
from abm.errors import InputError, Unsupported
from abm.kinetics import Kinetics
from abm.model import UNSUITABLE
from abm.rates.tree import Cover
from abm.rules import COUNTED, Rules
from abm.space import OPEN
from ecotone._bridge import rhythm
from ecotone._bridge.bound import Bound
from ecotone._bridge.histories import Run
from ecotone._kinds import fires
from ecotone._kinds.cells import result, step, stirring, traits
from ecotone._kinds.cells.scenario import CellScenario
from ecotone._kinds.interface.setup import Mixing, Setup, Summary, Traits
from ecotone._result.prediction import Prediction
from ecotone._result.variables import Variables

if TYPE_CHECKING:  # These load numba, which `analyze` and `models` do without.
    from abm.cells.world import CellWorld
    from ecotone._kinds.cells.editor import CellEditor
    from ecotone._kinds.cells.focus import CellFocus


@dataclass(frozen=True)
class CellSetup(Setup):
    scenario: CellScenario
    rules: Rules

    quantity: ClassVar[str] = "cover"
    meaning: ClassVar[str] = "share of the landscape"
    HARMLESS: ClassVar[str] = "What burned came to no harm: no fire can change a cell's state. See fire.survival."

    @property
    def is_share(self) -> np.ndarray:
        return np.ones(len(self.rules.states) + 1, bool)

    @cached_property
    def bound(self) -> Bound:
        scenario = self.scenario
        bound = Bound(
            scenario.model,
            self.rules,
            self.space,
            scenario.fire,
            scenario.options.neighborhood,
            events=self.events,
            lit=scenario.lit,
        )
        if not (dt := scenario.options.dt) or scenario.options.automaton is False:
            return bound
        return bound if scenario.doubtful_dt and dt == step.of_engine(bound) else replace(bound, dt=dt)

    @cached_property
    def world(self) -> "CellWorld":
        from ecotone._kinds.cells.world import world_of

        return world_of(self.bound, self.scenario.options, self.scenario.shares)

    def focus(self, state: str | None) -> "CellFocus":
        from ecotone._kinds.cells.focus import CellFocus

        return CellFocus(self.bound, self.scenario.options, state)

    def editor(self) -> "CellEditor":
        from ecotone._kinds.cells.editor import CellEditor

        return CellEditor(self.scenario, self.bound)

    def kinetics(self) -> Kinetics | None:
        return traits.kinetics(self.bound)

    def rhythm(self) -> rhythm.Rhythm:
        return rhythm.of(self.bound)

    @property
    def _run(self) -> Run:
        return Run(self.scenario.schedule, self.scenario.seed, self.scenario.options.replicates)

    def mean_field(self) -> Prediction:
        from ecotone._bridge.prediction import predict

        return predict(self.bound, self.scenario.without_fire, self._run)

    def pair_approximation(self, mean_field: Prediction) -> Prediction:
        from ecotone._bridge.prediction import predict_pair

        try:
            return predict_pair(self.bound, mean_field, self._run)
        except InputError as reason:
            raise Unsupported(f"No pair approximation: {reason}") from None

    def traits(self, ensemble: Ensemble, mean_field: Prediction) -> Traits:
        larger = "size" if self.scenario.options.landscape is None else None
        return traits.of_run(self.bound, self.scenario.schedule, ensemble, mean_field, larger)

    def mixing(self) -> Mixing | None:
        return stirring.mixing(self.bound)

    def mixing_caveats(self, varied: str) -> list[str]:
        return stirring.caveats(self.bound, varied)

    @property
    def kernels(self) -> tuple[str, ...]:
        mixed = any(isinstance(each, Cover) for each in self.rules.variables)
        return tuple(name.removeprefix(COUNTED) for name in self.rules.neighborhoods) or (("global",) if mixed else ())

    def text(self, dt: float | None) -> str:
        return self.scenario.text(self.settled(dt))

    def settled(self, dt: float | None) -> dict[str, Any]:
        """The options of its space and its engine, as a scenario file must have them."""
        unused = {} if self.space.census[OPEN] else {"initial": None}
        stepping = {"automaton": bool(self.bound.dt)} if dt and not self.scenario.doubtful_dt else {}
        return {**self.settled_space(), "dt": dt, **stepping, **unused}

    def summary(self, ensemble: Ensemble) -> Summary:
        found, bound = fires.summary(ensemble), self.bound
        if bound.fire and bound.fire.is_harmless and not bound.rates_feel_fire:
            found.sentences.append(self.HARMLESS)
        found.sentences.extend(stirring.remarks(bound))
        return found

    def states(self, ensemble: Ensemble) -> list[str]:
        """With unsuitable, if any cell is."""
        return [*self.rules.states, UNSUITABLE] if ensemble.cover[0, 0, -1] else list(self.rules.states)

    def variables(self, ensemble: Ensemble, mean_field: Prediction | None) -> Variables:
        frames = result.frames(ensemble, self.states(ensemble)) if self.scenario.options.frames else {}
        return fires.variables(ensemble, self.space) | frames
