"""Counts that are changed while they run."""

from ecotone._kinds.individuals.editor import IndividualsEditor
from ecotone._kinds.interface.editor import Picture


class CountEditor(IndividualsEditor):
    fixed_parameters = ("capacity", "length", "cell_size")

    @property
    def pictures(self) -> tuple[Picture, ...]:
        return (Picture("counts"),)

    @property
    def has_refuges(self) -> bool:
        return "refuge" in self._model.values

    @property
    def is_autonomous(self) -> bool:
        return super().is_autonomous and not self._setup.world.plan.rates.has_fields
