import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from xarray.testing import assert_identical

import ecotone
from tests.building import COMMAND, command, declare, write_tiff

pytestmark = pytest.mark.usefixtures("folder")

MODEL = declare("a>b: birth * quality * near(b)", "b>a: 1", layers=["quality"], birth=2)
OPTIONS = {
    "vary": {"birth": (2, 4, 6), "neighborhood": ["moore", "global"]},
    "layers": {"quality": 0.5 + np.random.default_rng(1).random((64, 64))},
    "initial": {"b": 0.5},
    "time": 60,
    "replicates": 4,
    "seed": 1,
}


def workers(parent):
    return [each for each in psutil.Process(parent).children() if "ecotone._studies.sweep.worker" in each.cmdline()]


def killing(victim):
    """A progress report that kills a worker once a fifth of the work is done."""

    def progress(done):
        if done > 0.2 and not progress.killed:
            progress.killed = done
            victim().kill()

    progress.killed = 0
    return progress


@pytest.mark.slow
def test_one_worker_two_and_a_separate_scheduler_agree_even_if_a_worker_is_killed(folder):
    one = ecotone.sweep(MODEL, workers=1, **OPTIONS)
    assert one["mean_cover"].dims == ("birth", "neighborhood", "replicate", "state")
    assert len(np.unique(one["mean_cover"].sel(state="b"))) == 48

    def listening_only_on_loopback():
        sockets = [each for process in (psutil.Process(), *workers(os.getpid())) for each in process.net_connections()]
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
        return workers(os.getpid())[0]

    assert_identical(
        ecotone.sweep(MODEL, workers=2, progress=(local := killing(listening_only_on_loopback)), **OPTIONS), one
    )
    assert not workers(os.getpid())

    def started(module, *arguments):
        line = [
            sys.executable,
            "-m",
            f"distributed.cli.{module}",
            "--host",
            "127.0.0.1",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        line += ["--no-dashboard", "--scheduler-file", folder / "where.json", *arguments]
        process = stack.enter_context(subprocess.Popen(line, cwd=folder / "elsewhere", stderr=subprocess.DEVNULL))
        stack.callback(process.kill)
        return process

    (folder / "elsewhere").mkdir()
    with ExitStack() as stack:
        scheduler = started("dask_scheduler", "--port", "0")
        first, _ = (started("dask_worker", "--nthreads", "1", "--no-nanny") for _ in range(2))
        while not (Path("where.json").exists() and Path("where.json").read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.1)
        address = json.loads(Path("where.json").read_text())["address"]
        assert_identical(
            ecotone.sweep(MODEL, scheduler=address, progress=(remote := killing(lambda: first)), **OPTIONS), one
        )
    assert 0 < local.killed < 1
    assert 0 < remote.killed < 1

    point = one.sel(birth=2.8, neighborhood="moore")
    alone = OPTIONS | {"vary": None, "seed": point["seed"].item()}
    assert np.array_equal(
        ecotone.run(MODEL, parameters={"birth": 2.8}, neighborhood="moore", **alone)["mean_cover"], point["mean_cover"]
    )


@pytest.mark.slow
def test_a_sweep_is_killed_twice_and_resumed_without_its_raster():
    write_tiff("cover.tif", np.tile(np.uint8([1, 2, 2, 2]), (128, 32)))
    line = (
        "sweep levins --landscape cover.tif --habitat 2 --vary colonization=3:4:20 --time 150 --replicates 3 --seed 1"
    )
    assert command(f"{line} --out whole.nc").returncode == 0
    journal = Path("a.nc.partial/journal")
    for line_now in (f"{line} --workers 1 --out a.nc", "resume a.nc --workers 1"):
        size = journal.stat().st_size if journal.exists() else 0
        with subprocess.Popen([*COMMAND, *line_now.split()]) as process:
            while not journal.exists() or journal.stat().st_size <= size + 1000:
                assert process.poll() is None
                time.sleep(0.005)
            children = workers(process.pid)
            process.kill()
        Path("cover.tif").unlink(missing_ok=True)
        deadline = time.monotonic() + 30
        while any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in children):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        journal.write_bytes(journal.read_bytes()[:-7])
    assert command("resume a.nc").returncode == 0
    assert_identical(ecotone.load("a.nc"), ecotone.load("whole.nc"))


@pytest.mark.slow
def test_a_point_that_fails_is_reported_beside_the_others():
    line = "sweep levins --vary mortality=-1,0.5,1 --solve lattice,mean-field,pair --size 16 --samples 5"
    facts = json.loads(command(f"{line} --out a.csv --out a.png --out a.nc --json").stdout)
    assert [each["mean_field"]["occupied"] for each in facts["points"]] == [
        None,
        pytest.approx(0.75),
        pytest.approx(0.5),
    ]
    assert facts["points"][2]["pair"]["occupied"] == pytest.approx(0.4)
    assert {each["values"]["mortality"] for each in facts["failures"]} == {-1}
    table = pd.read_csv("a.csv")
    assert len(table) == 6
    assert list(table["mean_cover"].isna()) == list(table["failure"].notna()) == [True] * 2 + [False] * 4
    assert ecotone.load("a.nc")["cover"].dims == ("mortality", "replicate", "time", "state")


@pytest.mark.long
def test_a_sobol_sample_of_published_equations_fills_its_ranges():
    study = ecotone.sweep("logistic", vary={"growth": "1.2:2.8"}, sobol=16, workers=1, seed=1, out="a.png")
    assert np.array_equal(np.histogram(study["growth"], 16, (1.2, 2.8))[0], [1] * 16)
    assert np.allclose(study["mean_field_final"][:, 0], 1 - 1 / study["growth"], atol=1e-4)


@pytest.mark.slow
def test_layers_and_lists_can_be_swept_and_a_sweep_runs_again_from_its_result():
    for name, value in (("=low.tif", 0.1), ("high.tif", 0.4)):
        write_tiff(name, np.full((8, 8), value))
    vary = {"layers.mortality": ["=low.tif", "high.tif"], "colonization": [[0.5, 1], [1, 5]]}
    study = ecotone.sweep("hierarchy", vary=vary, solve="mean-field", workers=1, out=["a.nc", "a.csv"])
    assert np.allclose(study["mean_field_mean"].sel(state="species_1"), [[0.8, 0.9], [0.2, 0.6]])
    assert "\n'=low.tif," in Path("a.csv").read_text()
    Path("high.tif").unlink()
    assert_identical(ecotone.sweep("a.nc", workers=1), study)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "something to vary"),
        ({"vary": {"colonization": "1:3"}}, "how many values"),
        ({"vary": {"colonisation": "1:3:3"}}, "Did you mean"),
        ({"vary": {"colonization": "1,1"}}, "twice"),
        ({"vary": {"colonization": "1:3:3"}, "sobol": 8}, "sobol chooses"),
        ({"vary": {"colonization": "1:3:9999", "mortality": "1:2:9999"}}, "limit is"),
        ({"vary": {"colonization": "1:3:3"}, "parameters": {"colonization": 2}}, "both set and varied"),
    ],
)
def test_a_mistake_is_told_before_any_worker_starts(options, message):
    with pytest.raises(ecotone.InputError, match=message):
        ecotone.sweep("levins", **options)


def test_a_scenario_file_may_not_name_a_scheduler():
    Path("a.toml").write_text('model = "levins"\nscheduler = "tcp://127.0.0.1:1"')
    with pytest.raises(ecotone.InputError, match="may not name one"):
        ecotone.sweep("a.toml", vary={"colonization": [1, 2]})


@pytest.mark.parametrize("model", ["hierarchy", "paramo"])
def test_the_first_state_takes_the_rest_of_each_start_that_is_varied(model):
    result = ecotone.sweep(model, vary={"initial.species_1": [0.25, 0.75]}, size=4, time=1, samples=3, workers=1)
    assert result["cover"].sel(state="empty", time=0).values.ravel().tolist() == [0.75, 0.25]
