"""What a worker does. All that it needs comes with the job, so it reads no file."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

import ecotone
from abm.errors import InputError
from abm.store import Snapshot
from ecotone._models import is_equations_only
from ecotone._outcome import Outcome
from ecotone._run import prepare
from ecotone._scenario import vary
from ecotone._scenario.options import Options
from ecotone._scenario.request import Request, stored
from ecotone._sweep.design import EQUATIONS, Design, design

_TIME = 100  # For equations that have no lattice.


class Unfit(RuntimeError):
    """A worker cannot give the same numbers as the others."""


@dataclass(frozen=True)
class Job:
    scenario: str
    inputs: bytes
    version: str = ecotone.__version__

    @cached_property
    def request(self) -> Request:
        return stored(self.scenario, self.inputs, Options(), None)

    @cached_property
    def design(self) -> Design:
        options = self.request.options
        return design(options, options.seed or 0, options.solve)

    def at(self, point: int) -> Request:
        chosen = vary.setting(self.request, self.design.point(point))
        # Patterns are the same at every point.
        layers = {name: {"seed": self.design.seed} | each for name, each in chosen.options.layers.items()}
        return chosen.changed(seed=self.design.seed_of(point), layers=layers, frames=0, threads=1)


def carry_out(job: Job, runs: Sequence[tuple[int, int]]) -> tuple[list[Snapshot], float]:
    """A record for each run, and the seconds that they took. A run that fails has its `failure`."""
    if job.version != ecotone.__version__:
        raise Unfit(f"a worker has Ecotone {ecotone.__version__}, and the sweep is of {job.version}. Install the same.")
    records, start = [], time.perf_counter()
    for point, replicate in runs:
        try:
            record = solve(job, point) if replicate == EQUATIONS else _simulate(job, point, replicate)
        except InputError as error:
            record = {"failure": str(error)}
        except Exception as error:
            record = {"failure": f"{type(error).__name__}: {error}"}
        records.append(record | {"point": point, "replicate": replicate})
    return records, time.perf_counter() - start


@lru_cache(1)
def prepared(job: Job, point: int) -> Outcome:
    return prepare(job.at(point), compared=False)


def solve(job: Job, point: int) -> Snapshot:
    request, solvers = job.at(point), job.design.solvers
    if is_equations_only(request.model):
        return _published(request)
    outcome = prepare(request.changed(approximation="pair" if "pair" in solvers else "mean-field"), compared=True)
    states, found = outcome.setup.scenario.model.states, {"mean_field": outcome.mean_field, "pair": outcome.pair}
    record: Snapshot = {"states": list(states)}
    if "pair" in solvers and not outcome.pair:
        record["failure"] = outcome.no_pair or "there is no pair approximation for individuals."
    for name, each in found.items():
        if each and name.replace("_", "-") in solvers:
            record[name] = {"mean": each.mean[: len(states)], "cover": each.series[:, : len(states)]}
    return record


def _simulate(job: Job, point: int, replicate: int) -> Snapshot:
    outcome = prepared(job, point)
    record, model = outcome.ensemble.record(replicate), outcome.setup.scenario.model
    own = slice(len(model.states))
    return {
        "states": list(model.states),
        "lattice": {"mean": record["mean"][own], "cover": record["cover"][:, own]},
        "errors": None if record["errors"] is None else record["errors"][own],
        "end": model.time if record["frozen_since"] is None else float(np.fmin(record["frozen_since"], model.time)),
    }


def _published(request: Request) -> Snapshot:
    import meanfield
    from ecotone._analysis.published import published

    system, start, states, _ = published(request, str(request.model))
    options: Any = request.options
    end = options.time or _TIME
    burn_in = end / 2 if options.burn_in is None else options.burn_in
    if burn_in >= end:
        raise InputError(f"burn-in: {burn_in:g} leaves nothing of the time {end:g}. Shorten it.")
    wanted = np.append(np.linspace(0, end, options.samples), burn_in)
    times, order = np.unique(np.floor(wanted) if system.discrete else wanted, return_inverse=True)
    course = meanfield.trajectory(system, start, times, seed=options.seed)
    if course.ended != "time":
        raise InputError(f"the equations become {course.ended}.")
    mean = (course.integrals[-1] - course.integrals[order[-1]]) / (times[-1] - times[order[-1]])
    return {"states": list(states), "mean_field": {"mean": mean, "cover": course.states[order[:-1]]}}
