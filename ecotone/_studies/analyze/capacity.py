"""A network's metapopulation capacity, each patch's share of it, and the threshold that it sets for a Levins model."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.sparse import csgraph, linalg

from abm.errors import InputError
from abm.rates.arithmetic import evaluate, simplify
from abm.rates.tree import TIME, Name, Near, Number, degree
from ecotone._bridge import automaton, held
from ecotone._bridge.bound import Bound
from ecotone._bridge.patch_level import PatchSubject
from ecotone._result.analysis import NetworkAnalysis
from ecotone._result.variables import variable
from ecotone._studies.analyze import rest

_MOST_DENSE = 300
_TIMED = "With time or ages in the rates, the patches' chances are not given. `compare` and `sweep` follow them."


def analyze(subject: PatchSubject) -> NetworkAnalysis:
    (bound, caveats), patches = _without_drivers(subject.bound), xr.Dataset(subject.nodes)
    caveats = [*subject.caveats, *caveats]
    assert bound.space.network
    weights = {name: links.shares * links.scale for name, links in bound.space.network.links.items()}
    quantities, habitable = {}, bound.space.habitable
    for number, (name, matrix) in enumerate(weights.items()):
        suffix = f".{name}" if number else ""
        capacity, shares = leading((matrix * habitable * habitable[:, None]).tocsr())
        quantities[f"metapopulation_capacity{suffix}"] = capacity
        patches[f"contribution{suffix}"] = variable("node", shares, "the patch's share of the capacity")
    if reason := _unlike_levins(bound):
        caveats.append(f"The capacity sets a threshold only for a Levins model, but here {reason}. Use `threshold`.")
    elif capacity := quantities["metapopulation_capacity"] * (1 - bound.rules.destroyed):
        quantities["threshold"] = 1 / capacity
    else:
        caveats.append("There is no threshold: no chain of links leads back to a patch, so nothing persists.")
    if bound.fire:
        caveats.append("Fire is left out.")
    if bound.dt:
        caveats.append(f"{automaton.caveat('mean field', bound.dt)} Eigenvalues are for one step.")
    is_timed = bool(bound.rules.signals or bound.rules.reads_age)
    chances, equilibria, doubts = (
        rest.Rest(np.empty((0, len(habitable))), [], [_TIMED]) if is_timed else rest.find(bound)
    )
    patches["chance"] = variable("node state", chances.T, "in the patch-level mean field")
    patches.coords["state"] = np.array(bound.rules.states[: len(chances)], object)
    return NetworkAnalysis(bound.model.name, quantities, patches, equilibria, caveats + doubts, subject.network)


def _without_drivers(bound: Bound) -> tuple[Bound, list[str]]:
    """With the mean of each in its place."""
    bound, caveats = held.at_means(bound)
    means = {each: Number(float(value)) for each, value in bound.rules.forcing.calm().at(0.0).items() if each != TIME}
    rules = (rule._replace(rate=simplify(rule.rate, lambda each: means.get(each, each))) for rule in bound.rules.rules)
    return replace(bound, rules=replace(bound.rules, rules=tuple(rules))), caveats


def _unlike_levins(bound: Bound) -> str:
    """Why the model is not that of Levins, by the form of its rules; empty if it is."""
    rules, fire = bound.rules, bound.fire
    if len(rules.states) != 2:
        return "there are more than two states"
    if fire and (not fire.is_harmless or bound.rates_feel_fire):
        return "fire adds to the losses or gains"
    if rules.signals or rules.reads_age:
        return "the rates change with time or age"
    if rules.has_pairs:
        return "two patches change together"
    if any(isinstance(each, Name) for each in rules.variables):
        return "a layer makes the rates differ from patch to patch"
    if len(rules.variables) != 1 or not isinstance(near := rules.variables[0], Near) or near.state not in rules.states:
        return "the rates do not read one state along one set of links and nothing else"
    occupied = rules.states.index(near.state)
    gains = [rule.rate for rule in rules.rules if rule.target == occupied]
    losses = [rule.rate for rule in rules.rules if rule.source == occupied]
    if not losses or not all(isinstance(rate, Number) for rate in losses):
        return f"there is no constant rate of loss from {near.state}"
    if any(degree(rate, lambda _: True) != 1 or evaluate(rate, {near: 0.0}) for rate in gains):
        return f"colonization is not in proportion to {near}"
    return ""


def leading(matrix: Any) -> tuple[float, np.ndarray]:
    """The largest eigenvalue, and each node's share of it: the product of its two eigenvectors' entries.

    It belongs to one strongly connected part of the network; of equal ones, the largest is taken.
    """
    matrix.eliminate_zeros()
    parts = csgraph.connected_components(matrix, connection="strong")[1]
    sizes, bounds = np.bincount(parts), np.zeros(parts.max() + 1)
    np.maximum.at(bounds, parts, matrix.sum(axis=1))
    best = 0.0
    shares: np.ndarray = np.zeros(len(parts))
    for part in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > 1)]:
        if bounds[part] > best * (1 + 1e-9):
            block = matrix[members := np.flatnonzero(parts == part)][:, members]
            (value, right), (_, left) = _perron(block), _perron(block.T)
            if value > best * (1 + 1e-9):
                best, shares = value, np.bincount(members, right * left / (right @ left), len(parts))
    return best, shares


def _perron(block: Any) -> tuple[float, np.ndarray]:
    if block.shape[0] <= _MOST_DENSE:
        values, vectors = np.linalg.eig(block.toarray())
    elif np.ptp(totals := block.sum(axis=1)) < 1e-12 * totals[0]:
        return float(totals[0]), np.ones(len(totals))
    else:
        try:
            values, vectors = linalg.eigs(block, 1, which="LR", v0=totals, ncv=40, tol=1e-10, maxiter=1000)
        except linalg.ArpackNoConvergence:
            raise InputError("the network's leading eigenvalue was not found: others lie too close to it.") from None
    return float(values.real.max()), abs(vectors[:, values.real.argmax()])
