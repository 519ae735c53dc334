"""A run, before and after its replicates. The command line prints from this, and loads xarray only to save."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from abm.ensemble import Ensemble
from abm.errors import blame
from abm.store import Store
from ecotone._kinds.interface.setup import Setup
from ecotone._result import course
from ecotone._result.intervals import Intervals
from ecotone._result.prediction import Predictions
from ecotone._result.variables import packed_inputs
from ecotone._result.verdict import Verdict
from ecotone._scenario import inputs
from ecotone._studies import intervals

if TYPE_CHECKING:
    import xarray as xr

Progress = Callable[[float], None] | None


@dataclass(frozen=True)
class Outcome:
    setup: Setup
    ensemble: Ensemble
    predictions: Predictions | None
    caution: float = 1  # How many times less than usual the risk of a wrong verdict must be.
    remark: str = ""  # It follows the verdict's own.

    def run(self, threads: int, progress: Progress = None, store: Store | None = None) -> "Outcome":
        """Run the replicates. The equations may then learn from them."""
        self.ensemble.run(threads, progress, store)
        if self.predictions and (informed := self.setup.mean_field_after(self.ensemble)):
            return replace(self, predictions=self.predictions._replace(mean_field=informed))
        return self

    @property
    def states(self) -> list[str]:
        return self.setup.states(self.ensemble)

    @cached_property
    def intervals(self) -> Intervals:
        return intervals.of_run(self.setup, self.ensemble)

    @cached_property
    def tallies(self) -> list[course.Tally]:
        scenario, events = self.setup.scenario, self.setup.events
        options = scenario.options
        return course.tallies(events, options.events, self.ensemble.happened, options.replicates, scenario.model.time)

    @cached_property
    def verdict(self) -> Verdict | None:
        if not self.predictions:
            return None
        from ecotone._studies.verdict import evidence, judge

        found = judge.judge(evidence.gather(self.setup, self.ensemble, self.predictions.mean_field), self.caution)
        return replace(found, remarks=[*found.remarks, self.remark]) if self.remark else found

    @cached_property
    def dataset(self) -> "xr.Dataset":
        from ecotone._result import layout

        setup, scenario = self.setup, self.setup.scenario
        result = layout.of_run(self.ensemble, self.intervals, scenario.schedule, self.states, setup.meaning)
        provenance = layout.provenance(scenario.model.name, setup.text(setup.world.dt), scenario.seed, setup.notes)
        result.attrs = provenance | result.attrs | setup.attributes()
        if self.predictions and self.verdict:
            result = layout.with_comparison(result, self.predictions, self.verdict, scenario.options.tolerance)
        drivers = course.of_drivers(setup.forcing, scenario.seed, scenario.options.replicates, result["time"].values)
        result = result.assign(drivers | course.of_events(self.tallies))
        own = setup.variables(self.ensemble, self.predictions.mean_field if self.predictions else None)
        own = setup.layer_variables() | own | packed_inputs(inputs.pack(scenario.options.given()))
        located = setup.located(own)
        result = result.assign_coords(located.coords).assign({name: located[name].variable for name in located})
        if scenario.file and scenario.file.suffix.lower() != ".nc":  # For a report's command. It is not stored.
            result.encoding["scenario_file"] = scenario.file.as_posix()
        return result


def prepare(setup: Setup, *, compared: bool) -> Outcome:
    """With the equations solved, and the replicates yet to run."""
    scenario = setup.scenario
    with blame(scenario.file):
        setup.check()
        predictions = setup.predictions(pair=scenario.options.approximation != "mean-field") if compared else None
    return Outcome(
        setup, Ensemble(setup.world, scenario.schedule, scenario.seed, scenario.options.replicates), predictions
    )
