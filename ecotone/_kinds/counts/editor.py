"""Counts that are changed while they run."""

from abm.individuals.counts.model import CAPACITY
from abm.individuals.counts.rates import Rates
from ecotone._kinds.individuals.editor import IndividualsEditor
from ecotone._kinds.individuals.setup import IndividualsSetup
from ecotone._kinds.interface.editor import Picture


class CountEditor(IndividualsEditor):
    def __init__(self, setup: IndividualsSetup) -> None:
        super().__init__(setup)
        self._rates: Rates = setup.world.plan.rates
        self.fixed_parameters = (CAPACITY.name, *self._rates.model.lengths)

    @property
    def pictures(self) -> tuple[Picture, ...]:
        return (Picture("counts"),)

    @property
    def has_refuges(self) -> bool:
        return "refuge" in self._rates.model.names_in_rates - {*self._model.states, *self._rates.model.fixed}

    @property
    def is_autonomous(self) -> bool:
        return super().is_autonomous and not (self._rates.has_fields or self._rates.signals)
