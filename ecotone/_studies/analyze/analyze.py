"""Analyze a target's equations."""

from typing import Any, Unpack

import numpy as np

import meanfield
from abm.errors import InputError, Unsupported, blame, unknown
from ecotone._kinds.registry import kind_of
from ecotone._output import findings, targets
from ecotone._result.analysis import (
    NO_FIGURE,
    AgeAnalysis,
    AgeSubject,
    Analysis,
    NetworkAnalysis,
    Subject,
    without_strata,
)
from ecotone._scenario import notes
from ecotone._scenario.commands import AnalyzeOptions
from ecotone._scenario.options import Options
from ecotone._scenario.request import Request, Target, read
from ecotone._scenario.vary import of_course, ranges, setting
from ecotone._studies.analyze import quantities
from ecotone._studies.saved import Saved

_GRID, _HYBRID_GRID = 41, 13  # A point of a hybrid's map takes a hundred times as long.
_TRACE = 1e-12


def analyze(target: Target, **options: Unpack[AnalyzeOptions]) -> Any:
    """Find the equilibria of a target's mean field, their stability, and where its starting state leads.

    The options are those of `run`, and `vary`: a parameter's name with its range, or two of them.
    With `approximation="pair"`, the equations are those of the pair approximation, and their states are pairs.
    With a `network`, it gives the metapopulation capacity in `quantities`, and a table of the `patches`.

        analyze("grass-forest", vary={"forest_birth": (0.2, 1.5)}, out="folds.png").diagram.bifurcations
    """
    return complete(read("analyze", target, options)).found


def complete(request: Request) -> Saved[Analysis | AgeAnalysis | NetworkAnalysis]:
    found: Analysis | AgeAnalysis | NetworkAnalysis
    for name in filter(of_course, request.options.vary):
        raise InputError(
            f"vary {name}: analyze holds each driver at its mean, and takes no events. "
            "Vary a driver by its name alone, or use threshold or sweep."
        )
    request = request.opened()
    try:
        with blame(request.file):
            subject = kind_of(request).subject(request.options.vary)
        if isinstance(subject, Subject):
            outs = targets.chosen(request, targets.FIGURES, owns=True)
            _check_ranges(request)
            found = _analyze(subject, request.options)
        elif isinstance(subject, AgeSubject):
            from ecotone._studies.analyze import ages

            if request.given.out:
                raise Unsupported(f"out: {NO_FIGURE}")
            found, outs = ages.analyze(subject), []
        else:  # Equations for each patch, too many for the general tools.
            from ecotone._studies.analyze import capacity

            outs = targets.chosen(request, targets.OF_NETWORKS, owns=True)
            found = capacity.analyze(subject)
    except InputError:
        raise
    except ValueError as error:  # How `meanfield` refuses what it cannot do.
        raise InputError(str(error)) from error
    found.caveats.extend(notes.on_files(request.options))
    if request.idle_stored.events:
        found.caveats.append("The scenario's events are left out. `compare` and `sweep` follow them.")
    return Saved(found, targets.saved(outs, lambda path: findings.save(found, path)))


def _check_ranges(request: Request) -> None:
    """Both ends of each must be valid settings too."""
    if len(request.options.vary) > 2:
        raise InputError(f"vary: analyze takes one or two parameters, but got {len(request.options.vary)}.")
    for name, (low, high, _) in ranges(request.options).items():
        for end in (low, high):
            with blame(f"vary {name}"), blame(request.file):
                kind_of(_at(request, name, end)).subject(())


def _at(request: Request, name: str, value: float) -> Request:
    """With a parameter at this value, or a driver held at it."""
    if name not in request.options.drivers:
        return request.with_parameters({name: value})
    is_noise = isinstance(request.options.drivers[name].get("source"), str)
    keys = {"mean": value} if is_noise else {"scale": 0, "shift": value}
    return setting(request, {f"drivers.{name}.{key}": each for key, each in keys.items()})


def _analyze(subject: Subject, options: Options) -> Analysis:
    system = meanfield.averaged(subject.system) if isinstance(subject.system, meanfield.Flow) else subject.system
    for name in options.vary:
        if name not in system.parameters and f"{name}_1" not in system.parameters:
            raise unknown("parameter to vary", name, system.parameters)
    attractor = meanfield.attractor(system, subject.start)
    equilibria = meanfield.equilibria(system, _guesses(system, attractor, subject), only_guesses=subject.between_fires)
    numbers = quantities.collect(subject, equilibria, attractor, options.time)
    diagram = regimes = None
    if len(options.vary) == 1:
        ((name, (low, high, _)),) = ranges(options).items()
        diagram = meanfield.continuation(system, name, low, high, start=subject.start)
    elif options.vary:
        # The middles of the cells, so that none falls on an end of its range, where the equations often degenerate.
        usual = _HYBRID_GRID if isinstance(system, meanfield.Hybrid) else _GRID
        axes = {
            name: np.linspace(low, high, 2 * (count or usual) + 1)[1::2]
            for name, (low, high, count) in ranges(options).items()
        }
        regimes = meanfield.regimes(system, axes)
    elasticities = quantities.elasticities(system, numbers)
    return Analysis(
        system,
        equilibria,
        attractor,
        numbers,
        elasticities,
        diagram,
        regimes,
        [*_caveats(subject), *_unsmooth_caveats(system, equilibria)],
        subject,
        options.time,
        options.seed,
    )


def _guesses(system: meanfield.System, attractor: meanfield.Attractor, subject: Subject) -> list[np.ndarray]:
    """Where the starts lead. With other starts to try, also the middles of what they circle."""
    if not subject.other_starts:
        return [attractor.points[0]] if attractor.kind == "equilibrium" else []
    ends = [attractor, *(meanfield.attractor(system, start) for start in subject.other_starts)]
    return [np.array(list(each.mean.values())) for each in ends if each.mean]


def _caveats(subject: Subject) -> list[str]:
    system, found = subject.system, list(subject.caveats)
    if isinstance(system, meanfield.Flow) and system.fire:
        found.append(
            "Under fire, states are time means. They and the invasion rates are exact; "
            "the other eigenvalues hold for frequent, mild fires."
        )
    if subject.between_fires:
        return [*found, "Only the equilibria that the start leads to are listed, with and without moth and plant."]
    if subject.period:
        found.append(
            f"Under seasons nothing rests, so one step here is a whole period of {subject.period.length:.6g}. "
            "An equilibrium is a course that repeats in each, seen at time 0, and eigenvalues are for a period."
        )
    elif isinstance(system, meanfield.Map) and system.seasons:
        found.append(f"One step here is the whole round of {len(system.seasons)} seasons, seen at its start.")
    if isinstance(system, meanfield.Flow) and system.pairs:
        return found
    strata = 1 if subject.densities else max(1, len(system.shares))  # Strata of covers alone are searched as one.
    if (len(system.states) - len(system.shares)) // strata > meanfield.MAX_EXHAUSTIVE:
        found.append("With so many states, only some of the equilibria that lack a state are listed.")
    return found


def _unsmooth_caveats(system: meanfield.System, equilibria: list[meanfield.Equilibrium]) -> list[str]:
    found = []
    if any(each.kind.endswith("non-smooth") for each in equilibria):
        found.append(
            "At a non-smooth equilibrium the equations have no Jacobian, as a power below 1 has no slope at 0. "
            "Nor has the edge of a comparison, where a flow rests if its two sides lead opposite ways. "
            "So it has no eigenvalues. Where it is called neither stable nor unstable, that could not be told."
        )
    if getattr(system, "pairs", None):
        return found
    stable = (each for each in equilibria if each.stable)
    if names := without_strata(name for each in stable for name in each.invasion if _trace_grows(system, each, name)):
        found.append(
            f"An equilibrium without {', '.join(names)} is stable, but only just: a trace of {_TRACE:g} already grows. "
            "The threshold below which it dies out is too low to be listed."
        )
    return found


def _trace_grows(system: meanfield.System, rest: meanfield.Equilibrium, name: str) -> bool:
    """As under a birth rate with a power just above 1. A map's rounding is far below the margin."""
    state = np.array(list((rest.state | {name: _TRACE}).values()))
    return bool(system(state)[system.states.index(name)] / _TRACE > system.discrete + 1e-3)
