"""Models of counts, built in or declared."""

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING

from abm.errors import blame
from abm.individuals.counts.model import NOUNS, CountModel
from ecotone._kinds.counts.scenario import as_written, declare, given_lengths, place
from ecotone._kinds.individuals.kind import IndividualsKind
from ecotone._kinds.interface.kind import Description

if TYPE_CHECKING:
    from ecotone._kinds.counts.setup import CountSetup
    from ecotone._result.analysis import Subject


class Counts(IndividualsKind):
    def declared(self) -> CountModel:
        return declare(self.request).model

    def describe(self) -> Description:
        described = super().describe()
        processes = [
            {
                "process": NOUNS[each.kind] + (f" to {each.to}" if each.to else ""),
                "state": each.state,
                "rate": each.rate,
            }
            for each in self.declared().processes
        ]
        return replace(described, rules={"processes": processes})

    def parameters_from_space(self) -> Collection[str]:
        return {*as_written(self.request).lengths} - {*given_lengths(self.request)}

    def set_up(self, *, simulated: bool = True) -> "CountSetup":
        from ecotone._kinds.counts.setup import CountSetup  # It loads numba.

        scenario, space, where, forcing, events = place(self.request)
        setup = CountSetup(scenario, space, where, forcing=forcing, events=events)
        if simulated:
            with blame(self.request.file):
                setup.check()
        return setup

    def mixed_subject(self, varied: Collection[str]) -> "Subject":
        from ecotone._kinds.counts import subject

        return subject.of(self.request, varied)

    def written_equations(self, *, latex: bool) -> dict[str, list[str]]:
        from ecotone._bridge.mixed import counts

        with blame(self.request.file):
            return {"mean_field": counts.lines(self.declared(), latex=latex)}
