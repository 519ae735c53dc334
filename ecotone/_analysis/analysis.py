"""Analyze a target's mean field or pair approximation."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

import meanfield
from abm.errors import InputError, unknown
from ecotone._analysis import quantities, subject
from ecotone._analysis.subject import Subject
from ecotone._files import atomic
from ecotone._scenario.options import Options
from ecotone._scenario.request import Request, Target, read
from ecotone._scenario.vary import ranges
from meanfield._seeds import MAX_EXHAUSTIVE

FIGURES = (".png", ".pdf", ".svg")
_GRID = 41


@dataclass(frozen=True, eq=False)
class Analysis:
    """What `analyze` found. `system` is open to all of `meanfield`'s tools; under fire, it is the averaged one.

    `attractor` is where the starting state leads. `diagram` comes from one varied parameter, and `regimes` from two.
    """

    system: meanfield.System = field(repr=False)
    equilibria: list[meanfield.Equilibrium]
    attractor: meanfield.Attractor
    quantities: dict[str, float]
    elasticities: dict[str, dict[str, float]]
    diagram: meanfield.Diagram | None
    regimes: meanfield.RegimeMap | None
    caveats: list[str]
    _subject: Subject = field(repr=False)
    _options: Options = field(repr=False)


def analyze(target: Target, **options: Any) -> Any:
    """Find the equilibria of a target's mean field, their stability, and where its starting state leads.

    The options are those of `run`, and `vary`: a parameter's name with its range, or two of them.
    With `approximation="pair"`, the equations are those of the pair approximation, and their states are pairs.
    With a `network`, it gives the metapopulation capacity in `quantities`, and a table of the `patches`.

        analyze("grass-forest", vary={"forest_birth": (0.2, 1.5)}, out="folds.png").diagram.bifurcations
    """
    request = read(target, options)
    if request.options.network is not None:
        from ecotone._networks import analysis as networks

        return networks.analyze(request)
    for path in request.options.out:
        atomic.check_target(path, FIGURES, request.inputs)
    try:
        analysis = _analyze(request)
    except InputError:
        raise
    except ValueError as error:  # How `meanfield` refuses what it cannot do.
        raise InputError(str(error)) from error
    for path in request.options.out:
        from ecotone._figures.figures import write

        with atomic.replacing(path) as draft:
            write(analysis, draft, path.suffix)
    return analysis


def _analyze(request: Request) -> Analysis:
    options = request.options
    if len(options.vary) > 2:
        raise InputError(f"vary: analyze takes one or two parameters, but got {len(options.vary)}.")
    built = subject.build(request)
    system = meanfield.averaged(built.system) if isinstance(built.system, meanfield.Flow) else built.system
    for name in options.vary:
        if name not in system.parameters and f"{name}_1" not in system.parameters:
            raise unknown("parameter to vary", name, system.parameters)
    attractor = meanfield.attractor(system, built.start)
    equilibria = meanfield.equilibria(system, attractor.points[:1] if attractor.kind == "equilibrium" else ())
    numbers = quantities.collect(built, equilibria, attractor, options.time)
    diagram = regimes = None
    if len(options.vary) == 1:
        ((name, (low, high, _)),) = ranges(options).items()
        diagram = meanfield.continuation(system, name, low, high)
    elif options.vary:
        # The middles of the cells, so that none falls on an end of its range, where the equations often degenerate.
        axes = {
            name: np.linspace(low, high, 2 * (count or _GRID) + 1)[1::2]
            for name, (low, high, count) in ranges(options).items()
        }
        regimes = meanfield.regimes(system, axes)
    elasticities = quantities.elasticities(system, numbers)
    return Analysis(
        system, equilibria, attractor, numbers, elasticities, diagram, regimes, _caveats(built), built, options
    )


def _caveats(built: Subject) -> list[str]:
    system, found = built.system, [built.caveat] if built.caveat else []
    if isinstance(system, meanfield.Flow) and system.fire:
        found.append(
            "Under fire, states are time means. They and the invasion rates are exact; "
            "the other eigenvalues hold for frequent, mild fires."
        )
    if isinstance(system, meanfield.Map) and system.seasons:
        found.append(f"One step here is the whole round of {len(system.seasons)} seasons, seen at its start.")
    if isinstance(system, meanfield.Flow) and system.diffusion:
        found.append("The equilibria are the uniform ones, without the pulse or the refuges' wave.")
    if isinstance(system, meanfield.Flow) and system.pairs:
        return found
    if len(system.states) // max(1, len(system.shares)) - bool(system.shares) > MAX_EXHAUSTIVE:
        found.append("With so many states, only some of the equilibria that lack a state are listed.")
    return found
