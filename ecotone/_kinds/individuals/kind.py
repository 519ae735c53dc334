"""What the kinds of individuals say of themselves alike."""

from abc import abstractmethod
from collections.abc import Collection
from typing import TYPE_CHECKING

from abm.errors import Unsupported, blame
from abm.individuals.model import Individuals
from ecotone._kinds.individuals.scenario import declare
from ecotone._kinds.interface.kind import SIMULATED, Description, Kind, facts_of

if TYPE_CHECKING:
    from ecotone._result.analysis import Subject

_NOTE = "The well-mixed equations. A comparison adds the run's own ages, movement, layers and events to them."


class IndividualsKind(Kind):
    derived_parameters = ("cell_size",)

    def declared(self) -> Individuals:
        """With this request's parameters, start and time."""
        return declare(self.request).model

    def describe(self) -> Description:
        with blame(self.request.file):
            model = self.declared()
        return Description(
            name=model.name,
            description=model.description,
            commands=SIMULATED,
            states=model.states,
            initial=dict(model.initial),
            parameters={
                each.name: facts_of(each.value, each.symbol, each.meaning, each.choices) for each in model.parameters
            },
            time=model.time,
        )

    def subject(self, varied: Collection[str]) -> "Subject":
        if self.request.options.approximation == "pair":
            raise Unsupported(f"{self.declared().name} is a model of individuals, and so has no pair approximation.")
        return type(self)(self.request.without_engine()).mixed_subject(varied)

    @abstractmethod
    def mixed_subject(self, varied: Collection[str]) -> "Subject": ...

    def written_equations(self, *, latex: bool) -> dict[str, list[str]]:
        from ecotone._kinds import published

        return published.written(str(self.request.model), _NOTE, latex=latex)
