"""A saved GraphML reads back as the network that was analyzed."""

from pathlib import Path

import networkx
import numpy as np
import pytest

import ecotone
from ecotone._kinds.registry import set_up
from ecotone._scenario.request import read

FILES = {
    "states.csv": "id,x,y,area_m2,state,quality,lon,lat\na,0,0,1e4,occupied,1,,\nb,900,0,2e4,,2,,\n"
    "c,0,700,3e4,empty,3,,\nd,500,500,1e4,unsuitable,4,,\n",
    "degrees.csv": "id,lon,lat,occupied\na,-74,4,1\nb,-74.01,4,0\nc,-74,4.02,0\n",
    "feet.csv": "id,x,y\na,1e6,2e5\nb,1001000,2e5\nc,1e6,202000\n",
    "links.csv": "from,to,weight\na,b,0.5\nb,c,2\nc,a,1\n",
    "lengths.csv": "from,to,distance\na,b,500\nb,c,2000\n",
}


@pytest.mark.parametrize(
    "options",
    [
        {"network": "states.csv"},
        {"network": "degrees.csv", "neighborhood": "exponential:3000", "coupling": "share"},
        {"network": "feet.csv", "crs": "EPSG:2263"},
        {"network": "links.csv"},
        {"network": "links.csv", "direction": "one-way", "coupling": "sum", "nodes": "states.csv"},
        {"network": "lengths.csv", "neighborhood": "exponential:1000"},
    ],
    ids=lambda options: "-".join(options.values()),
)
def test_it_has_the_same_nodes_start_and_capacity(folder, options):
    for name, text in FILES.items():
        Path(name).write_text(text)
    found = ecotone.analyze("levins", out="saved.graphml", **options)
    assert ecotone.analyze("levins", network="saved.graphml").quantities == pytest.approx(found.quantities)
    one, other = (set_up(read("run", "levins", each).opened()) for each in (options, {"network": "saved.graphml"}))
    assert (other.graph.labels, other.graph.degrees) == (one.graph.labels, one.graph.degrees)
    assert other.graph.crs == one.graph.crs
    assert np.array_equal(other.space.ground, one.space.ground)
    assert other.graph.places == pytest.approx(one.graph.places)
    for name, numbers in one.graph.numbers.items():
        assert other.graph.numbers[name] == pytest.approx(numbers, nan_ok=True)


def test_given_links_keep_their_weights_and_their_direction(folder):
    Path("links.csv").write_text(FILES["links.csv"])
    ecotone.analyze("levins", network="links.csv", out="both.graphml")
    ecotone.analyze("levins", network="links.csv", direction="one-way", out="one.graphml")
    both, one = (networkx.read_graphml(f"{name}.graphml") for name in ("both", "one"))
    assert (both.is_directed(), one.is_directed()) == (False, True)
    assert sorted(one.edges(data="weight")) == [("a", "b", 0.5), ("b", "c", 2), ("c", "a", 1)]
    assert both["c"]["b"]["weight"] == 2
