"""Counts that are changed while they run."""

from ecotone._kinds.individuals.editor import IndividualsEditor


class CountEditor(IndividualsEditor):
    picture = "counts"
    fixed_parameters = ("capacity", "length", "cell_size")

    @property
    def has_refuges(self) -> bool:
        return "refuge" in self._model.values

    @property
    def is_autonomous(self) -> bool:
        return not self._setup.world.plan.rates.has_fields
