"""One table says which command takes which option, and everything follows it."""

import re
import typing
import warnings
from pathlib import Path

import pytest
import typer.main

import ecotone
from ecotone._cli.main import app
from ecotone._scenario.commands import COMMANDS, Command, MeasureOptions, names_of
from ecotone._scenario.options import Options
from ecotone._studies.measure.measure import _Options
from ecotone.mesa import Landscape
from tests.building import command, declare

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.filterwarnings("error::UserWarning")]
WITH_FLAGS = [name for name in COMMANDS if name != "Landscape"]
SHARED = """\
model = "levins"
size = 8
time = 6
seed = 1
replicates = 2
frames = 3
tolerance = 0.05
effort = 0.01
workers = 1
out = {}

[vary]
colonization = "1:3"
"""


def test_every_option_is_some_commands():
    taken = {name for each in COMMANDS.values() for name in each.takes}
    assert taken == set(Options.model_fields) - {"json_"}
    assert set(names_of(MeasureOptions)) == set(_Options.model_fields)


@pytest.mark.parametrize("name", WITH_FLAGS)
def test_the_flags_and_the_typed_keywords_are_the_tables(name):
    flags = {each.name for each in typer.main.get_command(app).commands[name].params}
    assert flags - {"target", "json", "port", "browser"} == set(COMMANDS[name].takes)
    (keywords,) = typing.get_args(getattr(ecotone, name).__annotations__["options"])
    assert set(typing.get_type_hints(keywords)) == set(COMMANDS[name].takes)


def test_the_manual_has_the_table():
    page = (Path(__file__).parents[2] / "docs" / "running.md").read_text("utf-8")
    header, _, *rows = page.partition("### Which command takes which")[2].split("\n\n")[1].splitlines()
    documented = {name: set() for name in re.findall(r"`(\w+)`", header)}
    for row in rows:
        names, *marks = row.strip("|").split("|")
        for taken, mark in zip(documented.values(), marks, strict=True):
            taken.update(re.findall(r"`(\w+)`", names.replace("-", "_")) if mark.strip() else ())
    assert documented == {name: set(each.takes) for name, each in COMMANDS.items()}


@pytest.mark.parametrize("idle", [{"tolerance": 0.5}, {"effort": 3}, {"approximation": "pair"}, {"json": True}])
def test_an_idle_option_that_a_release_accepted_gets_a_warning_at_the_callers_line(idle):
    with pytest.warns(UserWarning, match=f"run takes no {next(iter(idle))}.*no effect") as warned:
        result = ecotone.run("levins", size=4, seed=1, **idle)
    assert [each.filename for each in warned] == [__file__]
    assert result.identical(ecotone.run("levins", size=4, seed=1))


def test_any_other_idle_option_is_refused(monkeypatch):
    with pytest.raises(ecotone.InputError, match="run takes no sobol, which is an option of sweep"):
        ecotone.run("levins", sobol=4)
    with pytest.raises(ecotone.InputError, match="threshold takes no replicates"):
        ecotone.threshold("levins", replicates=4)
    monkeypatch.setitem(COMMANDS, "run", Command(COMMANDS["run"].takes))
    with pytest.raises(ecotone.InputError, match="run takes no effort"):
        ecotone.run("levins", effort=4)


def test_landscape_gives_a_parameter_its_name_and_warns_of_an_idle_option():
    model = declare("b>a: effort", effort=0)
    left = {}
    for effort in (0, 50):
        landscape = Landscape(model, size=6, initial={"b": 1}, effort=effort, rng=1)
        landscape.step()
        left[effort] = landscape.cover["b"]
    assert left == {0: 1, 50: 0}
    for idle in ({"out": "a.nc"}, {"effort": 2}):
        with pytest.warns(UserWarning, match=f"Landscape takes no {next(iter(idle))}"):
            Landscape("levins", size=4, **idle)


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("run", "a.nc a.tif a.png"),
        ("analyze", "a.png"),
        ("converge", "a.nc a.png"),
        pytest.param("threshold", "a.png", marks=pytest.mark.slow),
    ],
)
def test_one_file_serves_every_command_and_each_writes_what_it_can(name, written):
    Path("a.toml").write_text(SHARED.format(["a.nc", "a.tif", "a.png"]))
    ended = command(f"{name} a.toml")
    assert (ended.returncode, ended.stderr) == (0, "")
    assert re.findall(r"Saved (\S+)", ended.stdout) == written.split()
    assert {path.name for path in Path().iterdir()} == {"a.toml", *written.split()}


@pytest.mark.parametrize(
    "study", [ecotone.analyze, ecotone.converge, pytest.param(ecotone.threshold, marks=pytest.mark.long)]
)
def test_a_study_does_not_replace_what_a_run_of_the_same_file_wrote_unless_it_is_told_to(study):
    Path("a.toml").write_text(SHARED.format(["a.nc", "a.png"]))
    for name in ("a.nc", "a.png"):
        Path(name).write_text("precious")
    with warnings.catch_warnings(record=True, action="always") as warned:
        study("a.toml")
    assert "a.png is kept" in str(warned[-1].message)
    assert Path("a.nc").read_text() == Path("a.png").read_text() == "precious"
    study("a.toml", out="a.png")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_analyze_still_renews_the_figure_of_a_file_that_names_no_other_output():
    Path("a.toml").write_text(SHARED.format(["a.png"]))
    Path("a.png").write_text("old")
    ecotone.analyze("a.toml")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_an_ending_that_no_command_knows_is_still_a_mistake_in_a_file():
    Path("a.toml").write_text(SHARED.format(["a.xlsx"]))
    with pytest.raises(ecotone.InputError, match="End it in one of"):
        ecotone.run("a.toml")


def test_a_state_in_a_rate_is_not_taken_for_the_use_of_a_parameter():
    """`start` is here a state, so the parameter of that name is a misplaced option."""
    rules = 'transitions = [{from = "a", to = "start", rate = "cover(start)"}]'
    Path("a.toml").write_text(f'[model]\nstates = ["a", "start"]\n{rules}\n[parameters]\nstart = "front"')
    with pytest.raises(ecotone.InputError, match="start is an option"):
        ecotone.run("a.toml")
