"""Cell models, built in or declared, on a network."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.errors import InputError, Unsupported, blame, unknown
from abm.model import BURNED
from abm.neighborhoods import in_cells
from abm.network import Links, Network
from abm.plan import Plan
from abm.rates.tree import Name
from abm.rules import COUNTED, on_space
from abm.space import OPEN, Layer, Space
from ecotone._kinds.cells import course, step
from ecotone._kinds.cells.kind import Cells
from ecotone._kinds.cells.room import require_room
from ecotone._kinds.cells.scenario import CellScenario, resolve
from ecotone._kinds.patches import states, weights
from ecotone._kinds.patches.setup import PatchSetup
from ecotone._readers.graph import Graph, from_raster
from ecotone._readers.raster import Raster, from_array
from ecotone._readers.table import key
from ecotone._scenario import inputs, landscape, maps
from ecotone._scenario.options import NODE, EventOptions, Options
from ecotone._scenario.scenario import refuse_options

if TYPE_CHECKING:
    from ecotone._bridge.patch_level import PatchSubject
    from ecotone._result.analysis import Weighted

_OF_LATTICES = ("size", "landscape", "boundary", "classes", "outside")
_UNSET = Options().neighborhood


class Patches(Cells):
    def set_up(self, *, simulated: bool = True) -> PatchSetup:
        scenario = resolve(self.request)
        with blame(scenario.file):
            return _set_up(scenario, simulated)

    def subject(self, varied: Collection[str]) -> "PatchSubject":
        from ecotone._bridge.patch_level import PatchSubject

        if self.request.options.vary or self.request.options.approximation == "pair":
            raise Unsupported("on a network, analyze has no pairs and varies nothing. Use threshold or sweep.")
        setup = self.set_up(simulated=False)
        Plan(setup.rules, setup.space)  # It refuses invalid rates.
        if setup.bound.dt:
            step.of_engine(setup.bound, setup.bound.dt)
        caveats = list(setup.notes)
        if setup.scenario.options.coupling == "share" and setup.rules.neighborhoods:
            caveats.append("With coupling = share the capacity is at most 1. Use sum to let a patch's isolation count.")
        return PatchSubject(setup.bound, setup.nodes(), caveats, _weighted(setup))

    def written_equations(self, *, latex: bool) -> dict[str, list[str]]:
        raise Unsupported("on a network, each patch has equations of its own. Leave out the network to see a patch's.")


def _set_up(scenario: CellScenario, simulated: bool) -> PatchSetup:
    options, fire = scenario.options, scenario.fire or scenario.lit
    _refuse_what_needs_a_lattice(scenario)
    graph, of_graph = _graph(options)
    if graph.links is None:
        refuse_options(options, ("direction",), "patches with coordinates")
    if not graph.counts_areas:
        refuse_options(options, ("area_powers",), "given links")
    if graph.has_kernel and options.neighborhood == _UNSET:
        options = options.model_copy(update={"neighborhood": weights.default_kernel(graph)})
    coupling = options.coupling or graph.coupling or ("sum" if graph.counts_areas else "share")
    options = options.model_copy(update={"coupling": coupling})
    scenario = replace(scenario, options=options)
    rules, widest = course.bound_rules(scenario, (), linked=True)
    given = None if graph.has_kernel else weights.of_links(graph, options.direction, _UNSET)

    def plain(neighborhood: str) -> Any:
        if graph.links is None:
            return weights.of_distances(graph, neighborhood)
        if graph.has_kernel:
            return weights.of_links(graph, options.direction, neighborhood)
        if neighborhood != _UNSET:
            raise InputError(
                f"{neighborhood} has no meaning where the links are given with weights. Leave it out, or use global. "
                "If they have lengths, give --column distance=NAME."
            )
        return given

    def links_of(name: str) -> Links:
        if name.startswith(COUNTED):
            return Links.of(_counted(plain(name.removeprefix(COUNTED))), summed=True)
        weighed = plain(name)
        if graph.counts_areas:
            weighed = weights.with_areas(weighed, graph, options.area_powers or (1, 1))
        return Links.of(weighed, summed=options.coupling == "sum")

    links = {name: links_of(name) for name in widest.neighborhoods}
    reach = None
    if fire and fire.spreads:
        reach = plain(_of_fire(options, graph)).T.tocsr()
    shape = (1, len(graph.labels))
    ground, of_states = states.ground(graph, rules.states, has_initial=bool(options.initial))
    layers = {name: _layer(name, options, graph, ground, scenario.seed) for name in options.layers}
    if Name(BURNED) in widest.variables:
        layers.setdefault(BURNED, Layer(np.zeros(shape)))
    space = Space(shape, "absorbing", ring=True, ground=ground, layers=layers, network=Network(links, reach))
    require_room(scenario, widest, space, simulated=simulated)
    events = course.events_of(scenario, space, None, partial(_nodes_at, graph))
    notes = (*of_graph, *of_states, *_notes(graph, links, options))
    return PatchSetup(
        scenario, space, None, on_space(rules, space), graph, notes=notes, forcing=rules.forcing, events=events
    )


def _weighted(setup: PatchSetup) -> "Weighted":
    """Weights that neither a kernel nor the areas change stay as they were given."""
    from ecotone._result.analysis import Weighted

    graph, options, network = setup.graph, setup.scenario.options, setup.space.network
    assert network and options.coupling
    if graph.counts_areas:
        matrix = next((each.shares * each.scale for each in network.links.values()), None)
        return Weighted(graph, matrix, True, options.coupling)
    is_directed = bool(graph.directed) if options.direction is None else options.direction == "one-way"
    return Weighted(graph, weights.of_links(graph, options.direction, _UNSET), is_directed, options.coupling)


def _counted(links: Any) -> Any:
    if len(np.unique(links.tocsr().data[links.tocsr().data > 0])) > 1:
        raise InputError("count needs neighbors of equal weight, but these links have weights. Write near instead.")
    return 1.0 * (links > 0)


def _nodes_at(graph: Graph, event: EventOptions) -> np.ndarray:
    """Those within the radius of a point or, with no radius, the nearest one. Or the one that is named."""
    if event.node is not None:
        if event.node not in (labels := [str(each) for each in graph.labels]):
            raise unknown("node", event.node, labels)
        return np.array(labels) == event.node
    if graph.places is None or event.x is None or event.y is None:
        raise InputError("on a network, a point needs x and y, and nodes with coordinates. Or name a node.")
    # The point is in the coordinates of the file, unless it is on the map only in those of a result.
    width = graph.true(np.hypot.reduce(np.ptp(graph.points, axis=0)))
    readings = [graph.distances_to(graph.place_at(event.x, event.y))]
    if not graph.degrees or (abs(event.x) <= 360 and abs(event.y) <= 90):
        readings.append(graph.distances_to(np.array([[event.x, event.y]])))
    distances = next((each for each in readings if each.min() <= width), min(readings, key=np.min))
    if event.radius is not None:
        return distances <= float(str(event.radius).removesuffix("m")) * (1 + 1e-9)
    if distances.min() > width:
        raise InputError(f"the point {event.x:.10g}, {event.y:.10g} is off the map of the nodes. Move it onto one.")
    return distances == distances.min()


def _of_fire(options: Options, graph: Graph) -> str:
    if not graph.has_kernel:
        return _UNSET
    return weights.default_kernel(graph) if options.neighborhood == "global" else in_cells(options.neighborhood, 1)


def _refuse_what_needs_a_lattice(scenario: CellScenario) -> None:
    options, fire = scenario.options, scenario.fire or scenario.lit
    refuse_options(options, _OF_LATTICES, "a network")
    if options.start != "random" or options.dimensions == 1:
        raise InputError(
            f"{'dimensions' if options.dimensions == 1 else 'start'} has no meaning for a network. Leave it out."
        )
    if fire and (fire.wind or fire.neighborhood or ("elevation" in options.layers and fire.spreads)):
        raise InputError("on a network, fire follows the links. Leave out its wind, neighborhood and elevation.")


def _graph(options: Options) -> tuple[Graph, tuple[str, ...]]:
    """And the notes that its file's own do not have."""
    content = inputs.load("network", options.network, options).content
    if isinstance(content, Raster):
        graph = from_raster(content, landscape.ground(content, options, ()) == OPEN)
        return graph, graph.notes
    refuse_options(options, ("habitat",), "a network that is not a raster")
    return content, ()


def _layer(name: str, options: Options, graph: Graph, ground: np.ndarray | None, seed: int) -> Layer:
    entries = options.layers[name]
    shape, source, rasters = (1, len(graph.labels)), entries.get("source", ""), {}
    with blame(f"layer {name}"):
        if entries.get("speed"):
            raise InputError("it cannot move on a network. Leave out its speed.")
        if isinstance(source, str) and source.startswith(NODE):
            rasters[name] = from_array(source, _number(graph, source.removeprefix(NODE).strip()))
        elif not isinstance(source, str):
            rasters[name] = maps.layer(name, source, options, maps.Nodes.of(graph)).content
        if rasters[name].shape != shape if rasters else not source.lower().startswith("random"):
            raise InputError(
                f"on a network it is {NODE}NAME, random, or in Python a number for each of the {shape[1]} nodes. "
                "A raster or shapes need nodes with coordinates."
            )
    return landscape.layer(
        name,
        entries,
        landscape.Site(shape, georeference=None, is_raster=False, landscape=None, layers=rasters),
        ground,
        seed,
    )


def _number(graph: Graph, name: str) -> np.ndarray:
    """By its name, in other letters if need be."""
    for same in (str, str.lower, key):
        if found := [values for each, values in graph.numbers.items() if same(each) == same(name)]:
            return found[0]
    raise unknown("number of the nodes", name, graph.numbers)


def _notes(graph: Graph, links: dict[str, Links], options: Options) -> tuple[str, ...]:
    notes = []
    if graph.links is not None and (loops := np.count_nonzero(graph.links[0] == graph.links[1])):
        notes.append(f"Self-loops are left out, since a node is not its own neighbor: {loops}.")
    if links and (alone := np.count_nonzero(sum(np.diff(each.shares.indptr) for each in links.values()) == 0)):
        notes.append(f"Nodes that no link leads to, for which near is 0: {alone}.")
    if graph.counts_areas and not graph.has_kernel and options.area_powers is None:
        notes.append(
            "Each link's weight is multiplied by the areas at its ends. If it should not be, set area-powers to 0,0."
        )
    if graph.directed is None and options.direction is None:
        notes.append("Each link runs both ways. If they do not, set direction to one-way.")
    return tuple(notes)
