"""Simulate a scenario."""

from collections.abc import Callable
from typing import Any

import xarray as xr

from abm.ensemble import Ensemble
from abm.errors import blame
from abm.exact.plan import Plan
from ecotone import _result
from ecotone._files.results import check_output, save
from ecotone._scenario.scenario import Scenario, Target, resolve
from ecotone._scenario.setup import Setup, set_up

Progress = Callable[[float], None] | None


def run(target: Target, *, progress: Progress = None, **options: Any) -> xr.Dataset:
    """Simulate a built-in model (by name), a scenario file, or a `Model`.

    The options are those of the command line: `preset`, `parameters`, `initial`, `size`, `dimensions`,
    `landscape`, `habitat`, `classes`, `layers`, `neighborhood`, `boundary`, `engine`, `threads`, `time`,
    `burn_in`, `replicates`, `seed`, `samples`, `frames` and `out`. `progress` is called with the share
    of the work that is done. A mistake raises `InputError`.

        run("levins", parameters={"colonization": 3}, size=512, seed=1)["mean_cover"]
    """
    return run_scenario(resolve(target, options), progress)


def run_scenario(
    scenario: Scenario, progress: Progress, extra: Callable[[Setup], dict[str, Any]] = lambda _: {}
) -> xr.Dataset:
    """`extra` gives more variables for the result. Whatever can be refused is refused before the lattice runs."""
    options = scenario.options
    for path in options.out:
        check_output(path, options.frames, options.replicates, scenario.inputs)
    setup = set_up(scenario)
    with blame(scenario.file):
        ensemble = Ensemble(
            Plan(setup.rules, setup.space), scenario.shares, scenario.schedule, scenario.seed, options.replicates
        )
        added = extra(setup)
        ensemble.run(scenario.threads, progress)
    result = _result.assemble(setup, ensemble)
    result = result.assign({name: values.sel(state=result["state"]) for name, values in added.items()})
    for path in options.out:
        save(result, path)
    return result
