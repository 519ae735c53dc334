import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from xarray.testing import assert_identical

import ecotone
from ecotone._store import workspace
from tests.building import COMMAND, command, declare, write_tiff
from tests.checks import quick_ones
from tests.ecotone.test_course import EVERYTHING, MOVER

pytestmark = pytest.mark.usefixtures("folder")

SPREAD = {"fire.regime": "spread", "fire.interval": 0.3}
MOVING = {"mortality": {"source": "stripes:8", "low": 0.5, "high": 1.5, "speed": 0.7}}
SCENARIOS = {
    "dense": ("levins", {"size": 64, "time": 300, "replicates": 2}),
    "sparse": ("levins", {"size": 300, "time": 60, "initial": {"occupied": 0.001}}),
    "windows": ("arid-vegetation", {"size": 48, "neighborhood": "hex"}),
    "stiff": ("forest-fire", {"size": 32, "time": 30, "preset": "bistable", "approximation": "mean-field"}),
    "scars": ("grass-savanna", {"size": 32, "time": 20, "parameters": SPREAD}),
    "synchronous": ("levins", {"size": 32, "time": 20, "engine": "synchronous", "layers": MOVING}),
    "arrays": (
        declare("a>b: x * near(b)", "b>a: 0.2", layers=["x"]),
        {"layers": {"x": np.eye(20) + 1}, "initial": {"b": 0.5}},
    ),
    "course": (MOVER, {"size": 40, "time": 6, **EVERYTHING}),
    "course among rate classes": (
        declare(
            "a>b: rain * near(b) / 100", "b>c: age / 50", "c>a: 3e3", "b,a>a,b: 0.01", states="abc", drivers=["rain"]
        ),
        {"size": 16, "time": 30, "initial": {"b": 0.5}, "drivers": {"rain": EVERYTHING["drivers"]["rain"]}},
    ),
    "course in steps": (
        "succession",
        {"size": 16, "time": 30, "engine": "synchronous", "dt": 0.5}
        | {
            "drivers": {"closure": {"source": "noise:5", "mean": 0.2, "sd": 0.02}},
            "events": "set:time=9,parameter=fire.interval,value=2",
        },
    ),
    "network": ("levins", {"network": nx.karate_club_graph(), "parameters": {"colonization": 5}}),
    "counts": ("refuge", {"preset": "pulse", "dimensions": 1, "time": 6, "parameters": {"capacity": 30}}),
    "leaps": (
        "competition",
        {"size": 3, "time": 2, "parameters": {"fire.regime": "poisson", "fire.interval": 0.3, "fire.survival": 0.5}},
    ),
    "declared counts": (
        ecotone.models("predator-prey"),
        {
            "size": 2,
            "time": 4,
            "drivers": {
                "attack": "noise:4",
                "attack.mean": 1,
                "attack.sd": 0.1,
                "K": {"time": [0, 9], "values": [2, 5], "between": "linear"},
            },
            "events": [
                "convert:every=1,from=prey,share=0.2,when=prey>1",
                "set:time=1,parameter=mortality,value=1",
                "add:time=2,to=prey",
            ],
        },
    ),
    "plants": (
        "frailejon",
        {"size": 8, "time": 12, "parameters": {"climate": "random", "plots": 9}, "events": ["outbreak:time=4,every=2"]},
    ),
    "paramo": ("paramo", {"size": 8, "time": 6, "parameters": {"fire.interval": 0.4}, "events": ["burn:time=2"]}),
    "driven plants": (
        "frailejon",
        {
            "size": 6,
            "time": 12,
            "parameters": {"plots": 9, "fire.regime": "poisson", "fire.interval": 2, "fire.plant_mortality": 0.2},
            "drivers": {"adult_survival": {"source": "noise:2", "mean": 0.9, "sd": 0.02}},
            "events": [
                "set:time=1,parameter=climate,value=random",
                "set:time=3,parameter=fire.interval,value=0.7",
                "refuge:radius=2,when=larvae > 5",
                "outbreak:every=1,when=larvae < 5",
            ],
        },
    ),
    "driven paramo": (
        "paramo",
        {
            "vegetation": declare(
                "a>b: x * near(b) * exp(rain) / (1 + 0.01 * adults)",
                "b>a: 0.5 * (age > 1)",
                x=1,
                layers=["adults"],
                drivers=["rain"],
            ),
            "size": 8,
            "time": 6,
            "initial": {"b": 0.5},
            "parameters": {"fire.regime": "poisson", "fire.interval": 2, "step_months": 6},
            "drivers": {"rain": "noise:8", "adult_survival": {"source": "noise:2", "mean": 0.9, "sd": 0.02}},
            "events": [
                "set:time=0.5,parameter=x,value=2",
                "set:time=1,parameter=fire.interval,value=0.7",
                "convert:every=0.5,from=b,to=a,share=0.3,radius=2,when=(b > 0.4) * (adults > 1)",
                "control:every=1,mortality=0.5,when=rain > 0",
            ],
        },
    ),
}


class Crash(BaseException):
    pass


@pytest.mark.parametrize(
    "name",
    quick_ones(
        SCENARIOS,
        *SCENARIOS.keys() - {"stiff", "course", "course among rate classes", "course in steps", "driven paramo"},
    ),
)
def test_a_run_that_crashes_again_and_again_ends_as_one_that_never_did(name, monkeypatch):
    target, options = SCENARIOS[name]
    options = options | {"frames": 7, "seed": 1, "threads": 1}
    offer, offers = workspace.Workspace.offer, []
    monkeypatch.setattr(workspace.Workspace, "offer", lambda *_: offers.append(1))
    whole = ecotone.compare(target, out="whole.nc", **options)
    spacing, crashes = max(2, len(offers) // 5), 0

    def crash(self, replicate, snapshot):
        offers.append(1)
        if not len(offers) % spacing:
            self._due[replicate] = 0
            offer(self, replicate, snapshot)
            raise Crash

    monkeypatch.setattr(workspace.Workspace, "offer", crash)
    offers.clear()
    for attempt in range(30):
        try:
            result = ecotone.resume("a.nc", threads=1) if attempt else ecotone.compare(target, out="a.nc", **options)
            break
        except Crash:
            crashes += 1
    assert 3 <= crashes < 30
    assert_identical(result, whole)
    assert_identical(ecotone.load("a.nc"), ecotone.load("whole.nc"))
    assert sorted(path.name for path in Path().iterdir()) == ["a.nc", "whole.nc"]


def interrupt(process):
    process.send_signal(signal.CTRL_BREAK_EVENT if sys.platform == "win32" else signal.SIGINT)


def stopped(line, when, stop=subprocess.Popen.kill):
    apart = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)  # Windows interrupts only whole groups.
    with subprocess.Popen(
        [*COMMAND, *line.split()], stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True, creationflags=apart
    ) as process:
        while not when():
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.005)
        stop(process)
        return process.stderr.read()


@pytest.mark.slow
def test_a_run_is_killed_and_interrupted_and_still_ends_the_same():
    line = "run levins --size 300 --time 1500 --replicates 3 --frames 9 --seed 1 --checkpoint 0.02 --threads 1"
    assert command(f"{line} --out whole.nc").returncode == 0
    stopped(f"{line} --out a.nc --out a.csv", Path("a.nc.partial/manifest.json").exists)
    stopped("resume a.nc --threads 1", Path("a.nc.partial/0.checkpoint").exists)
    said = stopped("resume a.csv --threads 1", Path("a.nc.partial/1.checkpoint").exists, interrupt)
    assert "ecotone resume a.nc" in said
    assert not Path("a.nc").exists()
    shutil.copytree("a.nc.partial", "copy/a.nc.partial")
    assert "occupied" in command("resume a.nc").stdout
    assert_identical(ecotone.load("a.nc"), ecotone.load("whole.nc"))
    assert Path("a.csv").exists()
    assert "finished already" in command("resume a.nc").stdout
    for name in ("1.checkpoint", "inputs", "manifest.json"):
        path = Path("copy/a.nc.partial", name)
        path.write_bytes(path.read_bytes()[:20])
        with pytest.raises(ecotone.InputError, match=f"{name}: it is damaged or cut short"):
            ecotone.resume("copy/a.nc")


@pytest.mark.slow
def test_a_killed_run_with_drivers_noise_events_and_ages_ends_the_same():
    Path("rain.csv").write_text("time,mm\n" + "".join(f"{year},{0.2 + year % 7 / 20}\n" for year in range(300)))
    line = "run succession --size 128 --time 300 --frames 5 --seed 1 --checkpoint 0.02 --driver encroachment=rain.csv"
    line += " --driver closure=noise:3 --driver closure.mean=0.2 --driver closure.sd=0.02 --set stirring=0.01"
    line += " --event convert:every=7,from=forest,to=grass,share=0.5,when=cover(forest)>0.02"
    line += " --event set:time=1,parameter=nursing,value=8"
    assert command(f"{line} --out whole.nc").returncode == 0
    stopped(f"{line} --out a.nc", Path("a.nc.partial/0.checkpoint").exists)
    Path("rain.csv").unlink()
    assert_identical(ecotone.resume("a.nc"), ecotone.load("whole.nc"))


@pytest.mark.slow
@pytest.mark.parametrize("limit", [pytest.param(300_000, marks=pytest.mark.long), 25_000_000])
def test_a_full_disk_loses_nothing(limit):
    """The first limit strikes among the frames, and the second in the result, which is larger only as CSV."""
    resource = pytest.importorskip("resource")
    line = "run levins --size 256 --time 2 --frames 300 --samples 600000 --seed 1 --out a.nc --out a.csv"

    def restrict():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    ended = subprocess.run([*COMMAND, *line.split()], preexec_fn=restrict, capture_output=True, text=True)
    assert ended.returncode == 2
    assert "cannot be written" in ended.stderr
    assert "ecotone resume a.nc" in ended.stderr
    assert not Path("a.csv").exists()
    resumed = ecotone.resume("a.nc")
    whole = ecotone.run("levins", size=256, time=2, frames=300, samples=600_000, seed=1)
    assert_identical(resumed, whole)
    assert_identical(ecotone.load("a.nc"), whole)


def test_many_frames_stay_on_disk_and_a_full_disk_while_they_are_saved_is_told():
    result = ecotone.run("levins", size=256, time=30, frames=300, seed=1, out="a.nc")
    loaded = ecotone.load("a.nc")
    assert not result["cells"].variable._in_memory
    assert not loaded["cells"].variable._in_memory
    assert np.array_equal(loaded["cells"][0, [7, 200], 3:9], result["cells"][0, [7, 200], 3:9])
    assert (result["cells"][0, -1] == 1).mean() == result["cover"][0, -1, 1]
    pytest.importorskip("resource")
    script = "import ecotone, resource; resource.setrlimit(resource.RLIMIT_FSIZE, (10**6,) * 2)"
    script += "; ecotone.save(ecotone.load('a.nc'), 'b.nc')"
    ended = subprocess.run([COMMAND[0], "-c", script], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr.count("Traceback")) == (1, 1)
    assert "b.nc: it cannot be written" in ended.stderr
    assert [path.name for path in Path().iterdir()] == ["a.nc"]


def test_a_result_runs_again_without_its_input_files():
    write_tiff("cover.tif", np.tile(np.uint8([1, 2, 2, 2]), (20, 5)))
    Path("rain.csv").write_text("month,rain\n" + "".join(f"2001-{month:02},{30 * month}\n" for month in range(1, 13)))
    options = {"landscape": "cover.tif", "habitat": 2, "rainfall": "rain.csv", "layers": {"refuge": np.eye(20)}}
    first = ecotone.run("frailejon", time=3, parameters={"plots": 5}, out="a.nc", **options)
    Path("cover.tif").unlink()
    Path("rain.csv").unlink()
    assert_identical(ecotone.run("a.nc"), first)
    assert not ecotone.run("a.nc", seed=first.attrs["seed"] + 1)["cover"].equals(first["cover"])


def test_what_cannot_be_resumed_gets_a_message():
    with pytest.raises(ecotone.InputError, match="no unfinished work"):
        ecotone.resume("a.nc")
    ecotone.run("levins", size=8, out="a.nc")
    Path("a.nc").write_bytes(Path("a.nc").read_bytes()[:-500])
    with pytest.raises(ecotone.InputError, match="cut short"):
        ecotone.resume("a.nc")
    with pytest.raises(ecotone.InputError, match="takes no seed"):
        ecotone.resume("a.nc", seed=2)


def test_two_processes_cannot_write_one_file_and_long_work_is_never_discarded(monkeypatch):
    held = workspace.Workspace.begin([Path("a.nc")], "run", 'model = "levins"', {}, b"")
    with pytest.raises(ecotone.InputError, match="another process"):
        ecotone.run("levins", size=8, out="a.nc")
    held.close()
    monkeypatch.setattr(workspace, "_WORTH_KEEPING", 0)
    with pytest.warns(UserWarning, match="moved"):
        ecotone.run("levins", size=8, out="a.nc")
    assert Path("a.nc.partial-1/manifest.json").exists()
