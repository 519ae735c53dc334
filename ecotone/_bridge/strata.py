"""The habitat, sorted into a few strata whose cells have nearly the same rates."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np

from abm.errors import Unsupported
from abm.rates.arithmetic import evaluate
from abm.rates.tree import AGE, Age, Cover, Name, Near, Signal, Variable, variables
from abm.rules import Rules
from abm.space import OPEN, Space

PLACE = "place of "  # Before the name of a layer that is true where an event acts. No stratum straddles its edge.
_MOST_PLACES = 200  # Parts into which such layers cut the habitat.
_PROBES = 3  # Sets of covers at which the cells' rates are compared.


class Strata(NamedTuple):
    values: list[dict[str, float]]  # The layers at each stratum's most typical cell.
    census: np.ndarray  # By stratum and code of the ground: cells.
    exchange: np.ndarray  # By pair of strata: the cells that moving layers swap in a unit of time.
    exact: bool
    labels: np.ndarray | None = None  # A map of the strata, if layers tell cells apart.


def stratify(rules: Rules, space: Space, most: int, masks: Collection[str] = ()) -> Strata:
    """The most varied stratum is split in two, again and again. `rules` may have no free names but the layers.

    Cells also differ by whether each of the layers named in `masks` is above 1/2.
    """
    names = [name for name in space.layers if Name(name) in rules.variables or name in masks]
    return _stratified(space, names, most, masks, lambda layers: _rates(rules, layers))


def by_layers(space: Space, most: int, masks: Collection[str] = ()) -> Strata:
    """The same for a model whose layers each stand for a parameter."""

    def sizes(layers: dict[str, np.ndarray]) -> list[np.ndarray]:
        return [each - min(each.min(), 0) for each in layers.values()]

    return _stratified(space, list(space.layers), most, masks, sizes)


def _stratified(
    space: Space,
    names: list[str],
    most: int,
    masks: Collection[str],
    rates_of: Callable[[dict[str, np.ndarray]], list[np.ndarray]],
) -> Strata:
    places = [name for name in space.layers if name.startswith(PLACE)]
    if not names and not places:
        return Strata([{}], space.census[None], np.zeros((1, 1)), exact=True)
    habitat = space.habitable.reshape(space.shape)
    layers = {name: space.layers[name].values[habitat] for name in names}
    rows = [*rates_of(layers), *(layers[name] > 0.5 for name in names if name in masks)]
    rates = np.array(rows or [np.zeros(space.habitat)], float)
    layers |= {name: space.layers[name].values[habitat] for name in places}
    parts = _parts([layers[name] for name in places], rates.shape[1])
    # Cover saturates with a rate, so differences among low rates matter most.
    scale = np.maximum(rates.mean(axis=1, keepdims=True), 1e-300)
    groups, exact = _split(rates / (rates + scale), parts, most + len(parts) - 1)
    labels = np.full(space.shape, -1)
    labels[habitat] = np.repeat(np.arange(len(groups)), [len(each) for each in groups])[
        np.argsort(np.concatenate(groups))
    ]
    values = []
    for members in groups:
        chosen = rates[:, members] / scale
        typical = members[((chosen - chosen.mean(axis=1, keepdims=True)) ** 2).sum(axis=0).argmin()]
        values.append({name: float(layer[typical]) for name, layer in layers.items()})
    ground = OPEN if space.ground is None else space.ground[habitat]
    census = np.bincount(labels[habitat] * 256 + ground, minlength=256 * len(groups)).reshape(-1, 256)
    exchange = _exchange(labels, len(groups), {space.layers[name].velocity for name in names})
    for name in places:  # A place does not move with the layers.
        exchange *= np.equal.outer(*[[each[name] for each in values]] * 2)
    return Strata(values, census, exchange, exact and not exchange.any(), labels)


def layers_by_stratum(values: list[dict[str, float]]) -> dict[str, np.ndarray]:
    return {name: np.array([each[name] for each in values]) for name in values[0]}


def _parts(places: list[np.ndarray], cells: int) -> list[np.ndarray]:
    """The cells that lie in the same ones of the places."""
    parts = [np.arange(cells)]
    for inside in places:
        parts = [half for part in parts for half in (part[~inside[part]], part[inside[part]]) if len(half)]
        if len(parts) > _MOST_PLACES:
            raise Unsupported(
                f"the places of the events cut the habitat into more than {_MOST_PLACES} parts, and each needs "
                "equations of its own. Join them in a few layers, or use run, which needs no equations."
            )
    return parts


def _rates(rules: Rules, layers: dict[str, np.ndarray]) -> list[np.ndarray]:
    """A row for each rate that depends on a layer, at each probe; a column for each cell."""
    generator, rows = np.random.default_rng(0), []
    for _ in range(_PROBES):
        covers = dict(zip(rules.states, generator.dirichlet([2] * len(rules.states)), strict=True))
        moment = generator.uniform(0, rules.forcing.end) if rules.signals or rules.reads_age else 0.0
        at: dict[Variable, Any] = {AGE: moment, **rules.forcing.calm().at(moment)}
        at |= {each: layers[each.name] for each in rules.variables if isinstance(each, Name)}
        at |= {each: covers.get(each.state, 0.0) for each in rules.variables if isinstance(each, Near | Cover)}
        for rate in dict.fromkeys(rule.rate for rule in rules.rules):
            if any(isinstance(each, Name) for each in variables(rate)):
                rows.append(np.maximum(np.nan_to_num(evaluate(rate, at), posinf=0), 0))
    # No probe need meet the season or the age in which a layer matters.
    for read in dict.fromkeys(variables(rule.rate) for rule in rules.rules):
        if any(isinstance(each, Signal | Age) for each in read):
            rows += [layer - layer.min() for name, layer in layers.items() if Name(name) in read]
    # A layer that matters only at other covers must still tell cells apart, if nothing else does.
    return rows if not rows or np.ptp(rows, axis=1).any() else [layer - layer.min() for layer in layers.values()]


def _split(features: np.ndarray, parts: list[np.ndarray], most: int) -> tuple[list[np.ndarray], bool]:
    def spread(members: np.ndarray) -> np.ndarray:
        chosen = features[:, members]
        return np.where(np.ptp(chosen, axis=1) > 0, chosen.var(axis=1) * len(members) + 1e-300, 0)

    groups, spreads = list(parts), [spread(each) for each in parts]
    while len(groups) < most and np.max(spreads) > 0:
        index, feature = divmod(int(np.argmax(spreads)), len(features))
        members = groups.pop(index)
        chosen = features[feature, members]
        above = chosen > np.clip(chosen.mean(), chosen.min(), np.nextafter(chosen.max(), -np.inf))
        groups += [members[~above], members[above]]
        spreads = [*spreads[:index], *spreads[index + 1 :], *map(spread, groups[-2:])]
    return groups, not np.max(spreads)


def _exchange(labels: np.ndarray, count: int, velocities: set[tuple[float, float]]) -> np.ndarray:
    """Counted from the map, by moving it one cell. It is made symmetric, so that each stratum keeps its size."""
    swaps = np.zeros((count, count))
    for velocity in velocities:
        for axis, speed in enumerate(velocity):
            moved = np.roll(labels, 1, axis)
            changed = (labels >= 0) & (moved >= 0) & (labels != moved)
            np.add.at(swaps, (labels[changed], moved[changed]), abs(speed))
    return (swaps + swaps.T) / 2
