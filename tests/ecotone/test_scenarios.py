import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

import ecotone
from ecotone import InputError
from tests.building import FOREST_GAP, declare, write_tiff

SMALL = {"size": 16, "time": 20, "seed": 1}


def scenario(content, name="scenario.toml"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def stored(result):
    return tomllib.loads(result.attrs["scenario"])


@pytest.mark.parametrize(
    "content",
    [
        FOREST_GAP,
        FOREST_GAP.encode("utf-8-sig"),
        FOREST_GAP.encode("utf-16"),
        ("# Páramo\n" + FOREST_GAP).encode("latin-1"),
        FOREST_GAP.replace("\n", "\r\n"),
        FOREST_GAP.replace("from =", "From =").replace("[initial]", "[Initial]"),
        'model = "Forest-Gap"',
        '[model]\nname = "forest-gap"\n[set]\nwindthrow = "0.17"',
    ],
    ids=range(8),
)
def test_a_file_gives_the_same_run_as_the_built_in_model(folder, content):
    assert ecotone.run(scenario(content), **SMALL).equals(ecotone.run("forest-gap", **SMALL))


def test_the_caller_overrides_the_file_which_overrides_the_preset(folder):
    name = scenario(
        'model = "hierarchy"\npreset = "three-species"\nsize = 8\nburn-in = 1\n[parameters]\nmortality_2 = 0.3'
    )
    kept = stored(ecotone.run(name, time=2, parameters={"mortality_3": 0.4}, size="6x4"))
    assert kept["parameters"]["colonization"] == [0.2, 0.6, 1]
    assert kept["parameters"]["mortality"] == [0.1, 0.3, 0.4]
    assert (kept["size"], kept["burn-in"], kept["format"]) == ("6x4", 1, 1)
    assert stored(ecotone.run(name, time=2, parameters={"mortality": 1}))["parameters"]["mortality"] == [1, 1, 1]
    assert stored(ecotone.run(name, time=2, preset="reversal"))["parameters"]["mortality"] == [0.5, 0.5]


def test_paths_in_a_file_start_from_its_folder(folder):
    (folder / "study").mkdir()
    write_tiff(folder / "study" / "map.tif", np.array([[1, 2, 2]], np.uint8))
    name = scenario('model = "levins"\nlandscape = "map.tif"\nhabitat = 2\nout = "run.csv"', "study/run.toml")
    assert ecotone.run(name)["cells"][0, 0, 0, 0] == 254
    assert (folder / "study" / "run.csv").exists()
    assert ecotone.run(name, size=4)["cells"].shape[2:] == (4, 4)


@pytest.mark.parametrize(
    ("target", "options"),
    [
        (
            "hierarchy",
            {"parameters": {"colonization": "1,2,3", "dispersal_2": "power:1,3", "destroyed": 0.1}, "size": 12},
        ),
        ("levins", {"size": 50, "dimensions": 1, "replicates": 2, "frames": 3, "parameters": {"colonization": 5}}),
        (
            "levins",
            {"landscape": "map.tif", "classes": {1: "occupied", 2.5: "empty"}, "layers": {"mortality": "map.tif"}},
        ),
        ("levins", {"layers": {"mortality": "map.tif"}}),
        (
            declare("a>b: k_2 * wet + near(b, seeds)", "b>a: 1", layers=["wet"], k=[1, 2], seeds="radius:2"),
            {"layers": {"wet": "fractal:0.5", "wet.speed": 1}, "size": 12, "neighborhood": "hex"},
        ),
    ],
)
def test_the_stored_scenario_repeats_the_run(folder, target, options):
    write_tiff(folder / "map.tif", np.tile([[1, 2.5], [2.5, 3]], (4, 4)))
    first = ecotone.run(target, time=2, **options)
    assert ecotone.run(scenario(first.attrs["scenario"])).identical(first)


def test_a_generated_layer_follows_the_runs_seed_unless_it_has_its_own():
    def layer(seed, /, **own):
        layers = {"mortality": {"source": "random", **own}}
        return ecotone.run("levins", size=8, time=1, seed=seed, layers=layers)["layer_mortality"]

    assert not layer(1).equals(layer(2))
    assert layer(1, seed=5).equals(layer(2, seed=5))


@pytest.mark.parametrize(
    ("settings", "species"),
    [
        ({"colonization": 0.3}, 1),
        ({"mortality": [1, 1, 1]}, 3),
        ({"colonization": 1, "dispersal": "moore,power:1,3"}, 2),
    ],
)
def test_the_lists_set_the_number_of_species(settings, species):
    assert ecotone.run("hierarchy", parameters=settings, size=8, time=1).sizes["state"] == 1 + species


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FOREST_GAP.replace("windthrow = ", "windthorw = "), 'Did you mean "windthorw"?'),
        (FOREST_GAP.replace("0.17", "0,17"), "Write decimals with a point"),
        (FOREST_GAP.replace("0.17", "nan"), "parameter windthrow: expected a finite number"),
        (FOREST_GAP.replace("0.17", "true"), "expected one number"),
        (FOREST_GAP.replace('"gap"', "“gap”"), "straight quotes"),
        (FOREST_GAP.replace('to = "gap"\n', ""), "transition 2: to is missing"),
        (FOREST_GAP.replace("from =", "form ="), 'Did you mean "from"?'),
        (FOREST_GAP.replace("[parameters]", "[parameters]\nseed = 3"), "seed is an option"),
        (FOREST_GAP.replace('states = ["gap", "forest"]', ""), "has no states"),
        (FOREST_GAP.replace("forest-gap", "лесной").encode("cp1251"), "Save it as UTF-8"),
        ('model = "levins"\n[parameters]\nburn-in = 3', "burn-in is an option"),
        ("size = 3", "names no model"),
        ('model = "levin"', 'Did you mean "levins"?'),
        ('format = 2\nmodel = "levins"', "from a later Ecotone"),
        ('model = "levins"\nneighbourhood = "moore"', 'Did you mean "neighborhood"?'),
        ('model = "levins"\nburn-in = 1\nburn_in = 2', "given twice"),
        ('model = "levins"\nlandscape = "C:\\Users\\map.tif"', "single quotes"),
        ('model = "levins"\nlandscape = "<array>"', "was an array"),
        ('model = "levins"\nparameters = 3', "expected a table"),
        ("a = " + "[" * 5000, "nested too deep"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_bad_file_is_refused_by_name(folder, content, message):
    with pytest.raises(InputError, match=rf"^scenario\.toml: .*{re.escape(message)}"):
        ecotone.run(scenario(content))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": {"colonization": [1, 2, 3], "mortality": [1, 2]}}, "one value for each species"),
        ({"parameters": {"displacement_2_1": 1.5}}, "from 0 to 1"),
        ({"parameters": {"displacement": [1, 0, 1]}}, "4 values, or one for all"),
        ({"parameters": {"dispersal": 3}}, "unknown neighborhood"),
        ({"parameters": {"destroyed": "0,5"}}, "decimals with a point"),
        ({"preset": "reversl"}, 'Did you mean "reversal"?'),
        ({"size": "3x0"}, "size: expected a whole number"),
        ({"size": "4x5", "dimensions": 1}, "a ring is one row"),
        ({"size": 5, "neighborhood": "hex"}, "even height"),
        ({"neighborhood": "hex", "parameters": {"dispersal_1": "moore"}}, "needs square cells"),
        ({"neighborhood": "radius"}, "as radius:R"),
        ({"neighborhood": "radius:0.5"}, "at least 1"),
        ({"neighborhood": "radius:1e6"}, "the limit is 70,000,000"),
        ({"time": 0}, "time: expected a number above 0"),
        ({"time": 10, "burn_in": 10}, "leaves nothing"),
        ({"seed": -1}, "seed: expected a whole number"),
        ({"landscape": [[1]], "classes": {1: "empty"}, "initial": {"species_1": 1}}, "no cells to fill"),
        ({"layers": {"mortality": "random"}, "parameters": {"mortality": 1}}, "both set to a number"),
        ({"habitat": 2}, "Give the raster"),
        ({"landscape": [[1, 2]], "size": 4}, "has its own size"),
        ({"landscape": [[1, 2]], "classes": {1: "specie_1"}}, 'Did you mean "species_1"?'),
        ({"landscape": [[1, 2], [3]]}, "landscape"),
        ({"landscape": [[np.nan]]}, "has no habitat"),
        ({"layers": {"mortalty": "random"}}, 'Did you mean "mortality"?'),
        ({"layers": {"destroyed": "random"}}, "no rate uses"),
        ({"layers": {"mortality.speed": 1}}, "has no source"),
        ({"layers": {"mortality": {"source": "random", "low": -1}}}, "cannot be negative"),
        ({"size": 4096, "frames": 10**6}, "too large for memory"),
        ({"frames": 0, "out": "map.tif"}, "frames is 0"),
    ],
)
def test_a_bad_option_is_refused(folder, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        ecotone.run("hierarchy", **options)
