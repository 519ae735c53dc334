"""What is said of a fire's effects."""

import pytest

import ecotone
from abm.fire import regime
from tests.building import command, declare

pytestmark = pytest.mark.usefixtures("folder")

SPREAD = {"regime": "spread", "interval": 1, "flammability": (1, 0)}
PERIODIC = {"regime": "periodic", "interval": 1}


@pytest.mark.parametrize(
    ("settings", "is_harmless"),
    [
        (PERIODIC | {"survival": 1, "becomes": "b"}, True),
        (PERIODIC | {"survival": 0.9}, False),
        (PERIODIC | {"survival": 0, "becomes": "b"}, True),
        (PERIODIC | {"survival": (0, 1)}, True),
        (PERIODIC | {"survival": (0, 1), "becomes.a": "b"}, False),
        ({"regime": "fuel", "flammability": 0, "survival": 0}, True),
        (SPREAD | {"survival": 0}, True),
        (SPREAD | {"scorch.b": 0.5}, False),
        (SPREAD | {"scorch.a": 0.5}, True),
        (SPREAD | {"survival": (0, 1), "becomes.a": "b"}, False),
    ],
)
def test_a_fire_is_harmless_just_if_it_changes_no_cell(settings, is_harmless):
    parameters = {f"fire.{name}": value for name, value in settings.items()}
    assert regime.parse("ab", parameters, {}).is_harmless == is_harmless
    found = ecotone.run(declare(), parameters=parameters, initial={"b": 0.3}, size=16, time=20, seed=1, frames=2)
    assert (found["cells"][0, 0] == found["cells"][0, 1]).all() == is_harmless


@pytest.mark.parametrize(
    ("model", "is_harmless"),
    [
        ("grass-forest", False),  # It is scorched.
        ("grass-savanna", False),  # Its saplings are held back.
        ("grass-savanna --set fire.recovery=0", True),
        ("grass-forest --set fire.scorch=0", True),
    ],
)
def test_no_harm_is_reported_only_where_there_is_none(model, is_harmless):
    printed = command(f"run {model} --set fire.regime=spread --set fire.interval=1 --size 16 --time 4 --seed 1").stdout
    assert "Fires in a run" in printed
    assert ("came to no harm" in printed) == is_harmless


def test_equations_in_which_nothing_is_ever_burned_get_no_verdict():
    model = declare("a>b: 1", "b>a: 1 + 5 * burned")
    fire = {"fire.regime": "periodic", "fire.interval": 2, "fire.survival": 1}
    found = ecotone.compare(model, parameters=fire, size=32, time=100, seed=1)
    assert found.attrs["verdict"] == "undecided"
    assert "effect on the rates" in found.attrs["findings"]
