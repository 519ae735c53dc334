"""The joint mean field as one system, with its parameters as symbols."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import sympy
from scipy.linalg import block_diag

import meanfield
from abm.errors import Unsupported
from abm.fire.regime import BARRIERS
from abm.joined.model import ADULTS, SUITABILITY, Joined
from abm.model import Model, parameter_values
from abm.rates.parse import parse
from ecotone._bridge.joined.ground import Ground
from ecotone._bridge.joined.rounds import Round
from ecotone._bridge.joined.vegetation import vegetation_equations
from ecotone._bridge.mixed.ages import factors
from ecotone._bridge.mixed.ground import (
    MOST_STRATA,
    Mixed,
    Stratum,
    parts_of,
    require_still,
    strata_by,
    used_parameters,
)
from ecotone._bridge.mixed.plants import Cycle
from ecotone._bridge.strata import by_layers
from ecotone._bridge.symbolic import filled


class Joint:
    """A fire that spreads is left out, and so are events. The `varied` parameters are symbols even where they are 0.

    Those that are `driven` have these values, and not the model's.
    """

    def __init__(
        self,
        model: Joined,
        without_fire: Model,
        ground: Ground,
        varied: Collection[str],
        most_unknowns: int,
        driven: Mapping[str, float] = {},
    ) -> None:
        bound, stand = ground.bound, ground.stand
        require_still(bound.space)
        require_still(stand.space)
        self._model, self._ground, self._driven = model, ground, dict(driven)
        self._round = Round(bound.fire, stand, model.pace) if bound.fire and not bound.fire.spreads else None
        told_apart = int(stand.safe_age) + 1 if self._round and stand.safe_age < math.inf else 0
        if told_apart > most_unknowns:
            raise _too_many(most_unknowns)
        self._cycle = Cycle(stand, factors(stand.model, varied, told_apart), apart=bool(self._round))
        free = bound.free_parameters(varied)
        most = self._most_strata(most_unknowns)
        self.vegetation = vegetation_equations(bound, without_fire, stand, most, free=free).derived
        self._strata, self._owners, self._cells, exact = self._plant_strata(most_unknowns)
        fixed = {name: value for name, value in parameter_values(bound.model).items() if name not in free}
        self._left = 1 - filled(parse(str(bound.model.destroyed)), fixed, {})  # type: ignore[arg-type]
        approximate = f"The mean field is approximate: the layers are sorted into {len(self._strata)} strata."
        self._caveat = approximate if self.vegetation.caveat or not exact else ""

    def hybrid(self) -> Mixed:
        steps, rates, totals = self.equations()
        parameters, seasons = self._parameters([*steps.values(), *rates.values(), *totals.values()])
        system = meanfield.Hybrid(
            steps,
            parameters,
            rates=rates,
            duration=sympy.Rational(1, self._model.pace),
            shares=totals,
            start=self._start(),
            seasons=self._round.seasons(seasons) if self._round else seasons,
        )
        return self._mixed(system)

    def at_rest(self) -> Mixed:
        """A map without a flow, which has the same equilibria and invaders, and is far quicker to work out.

        Under fires or seasons there is none.
        """
        steps, rates, totals = self.equations()
        parameters, seasons = self._parameters([*steps.values(), *rates.values(), *totals.values()])
        if self._round or seasons:
            raise Unsupported("under fires or seasons the vegetation never rests. Use sweep to follow it.")
        steps |= {name: steps[name] + rate / self._model.pace for name, rate in rates.items()}
        return self._mixed(meanfield.Map(steps, parameters, shares=totals, start=self._start()))

    def equations(self) -> tuple[dict[str, Any], dict[str, Any], dict[tuple[str, ...], Any]]:
        """Every unknown after a step, the vegetation's rates between steps, and the sum of each stratum's covers."""
        flow, cycle, strata = self.vegetation.flow, self._cycle, self._strata
        shares = np.array([self._left * self._ground.share(cells) for cells in self._cells])
        belongs = np.equal.outer(range(len(flow.shares)), self._owners).astype(int).astype(object)
        totals = belongs @ shares
        covers = np.array([sympy.Symbol(name) for name in flow.states]).reshape(len(totals), -1)
        if self._round:
            covers = self._round.covers(self.vegetation)
        by_state = [sympy.Symbol(f"{SUITABILITY}_{index + 1}") for index in range(covers.shape[1])]
        plants = cycle.step(strata, shares, (covers @ by_state / totals)[self._owners])
        if self._round:
            plants = self._round.burned(plants, cycle, strata)
        written = map(sympy.Symbol, self.vegetation.written.get(ADULTS, ()))
        adults = dict(zip(written, belongs @ cycle.adults(strata) / totals, strict=False))
        return (
            dict(zip(flow.states, covers.flat, strict=True)) | plants,
            {name: rate.xreplace(adults) for name, rate in flow.equations.items()},
            dict(zip(flow.shares, totals, strict=True)),
        )

    def _most_strata(self, most_unknowns: int) -> int:
        """Of the vegetation. It leaves half of the room to any layers of the plants' own."""
        states, layers = len(self._model.vegetation.states), self._ground.stand.space.layers
        room = sum(count * states + self._cycle.unknowns(count) <= most_unknowns for count in range(1, MOST_STRATA + 1))
        least = 1 + len(layers.keys() & set(BARRIERS))
        if room < least:
            raise _too_many(most_unknowns)
        return max(room // 2, least) if layers.keys() - set(BARRIERS) else room

    def _plant_strata(self, most_unknowns: int) -> tuple[list[Stratum], np.ndarray, list[np.ndarray], bool]:
        """As many as there is room for, each with the vegetation's that it lies in and its cells, and if exact."""
        space, outer = self._ground.stand.space, self.vegetation.labels
        outer = np.zeros(space.shape, int) if outer is None else outer
        for most in range(MOST_STRATA, 0, -1):
            found = by_layers(space, most, BARRIERS)
            inner = np.zeros(space.shape, int) if found.labels is None else found.labels
            labels = (outer * most + inner).ravel()
            kinds = np.unique(labels[space.habitable])
            if len(self.vegetation.flow.states) + self._cycle.unknowns(len(kinds)) <= most_unknowns:
                break
        owners, cells = kinds // most, [space.habitable & (labels == each) for each in kinds]
        layers = [
            found.values[kind % most] | _barriers(self.vegetation.strata[kind // most]) for kind in kinds.tolist()
        ]
        return strata_by(space, self._ground.start, cells, layers), owners, cells, found.exact

    def _parameters(self, expressions: list[Any]) -> tuple[dict[str, float], list[dict[str, float]]]:
        of_plants, seasons = self._cycle.parameters(expressions)
        of_fire = self._round.parameters if self._round else {}
        return used_parameters(self._model, expressions) | self._driven | of_plants | of_fire, seasons

    def _start(self) -> dict[str, float]:
        """Each stratum's part is scaled from the share of the cells that it has to the share that it stands for."""
        flow, left = self.vegetation.flow, self._number(self._left)
        scales = np.array([self._number(self._ground.share(cells)) for cells in self._cells])
        sizes = np.array([each.share for each in self._strata])
        plants = [
            each._replace(start=each.start * left * scale)
            for each, scale in zip(self._strata, scales / sizes, strict=True)
        ]
        by_owner = np.bincount(self._owners, scales) / np.bincount(self._owners, sizes)
        covers = {
            name: flow.start[name] * scale
            for names, scale in zip(flow.shares, by_owner.tolist(), strict=True)
            for name in names
        }
        return covers | self._cycle.start(plants)

    def _number(self, expression: Any) -> float:
        values = used_parameters(self._model, [expression])
        return float(expression.subs({sympy.Symbol(name): value for name, value in values.items()}))

    def _mixed(self, system: meanfield.System) -> Mixed:
        derived = self.vegetation
        covers = np.tile(np.eye(len(derived.states)), len(derived.strata))
        plants = parts_of(self._model.plants.states, system.states[covers.shape[1] :])
        return Mixed(system, block_diag(covers, plants), self._caveat)


def _barriers(layers: dict[str, float]) -> dict[str, float]:
    return {name: value for name, value in layers.items() if name in BARRIERS}


def _too_many(most: int) -> Unsupported:
    return Unsupported(
        f"the joint equations may have {most} unknowns, but these states, ages and barriers make more. Use compare, "
        "or tell fewer ages apart: under fire, each one below fire.flame_height counts."
    )
