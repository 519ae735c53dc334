"""The command line."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import ecotone
from tests.building import COMMAND, FOREST_GAP, command, process, write_tiff

pytestmark = pytest.mark.usefixtures("folder")


def test_run_prints_one_json_object_with_the_functions_numbers():
    line = "run hierarchy --set colonization=0.3,0.9,mortality=0.1 --initial species_1=0.2 --size 30x20 --time 9"
    numbers = json.loads(process(f"{line} --burn-in 2 --replicates 3 --seed 5 --json --out a.nc").stdout)
    options = {"parameters": {"colonization": [0.3, 0.9]}, "initial": {"species_1": 0.2}, "size": (30, 20)}
    result = ecotone.run("hierarchy", **options, time=9, burn_in=2, replicates=3, seed=5)
    assert result.identical(ecotone.load("a.nc"))
    assert numbers["seed"] == 5
    assert numbers["final"]["species_1"] == pytest.approx(result["cover"][:, -1, 1].mean())
    assert numbers["mean"]["species_1"] == pytest.approx(result["mean_cover"][:, 1].mean())
    assert numbers["stderr"]["species_1"] == pytest.approx(result["mean_cover"][:, 1].std(ddof=1) / 3**0.5)


def test_compare_prints_both_answers_and_why_the_run_ended():
    line = "compare levins --preset marginal --size 8 --time 1000 --seed 1"
    numbers = json.loads(command(f"{line} --json").stdout)
    assert (numbers["lattice"]["occupied"], numbers["mean_field"]["occupied"]) == (0, pytest.approx(1 / 3))
    text = command(f"{line} --out a.png").stdout
    assert "occupied 0.0000 0.0000 0.1429 0.3333 -0.3333" in " ".join(text.split())
    assert f"at time {numbers['ended'][0]['time']:.6g}: nothing could happen any more" in text
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_models_lists_and_describes():
    assert all(name in command("models").stdout for name in ("levins", "hierarchy", "forest-gap", "arid-vegetation"))
    assert "three-species" in command("models hierarchy").stdout
    assert json.loads(command("models levins --json").stdout)["parameters"]["colonization"]["symbol"] == "c"


def test_a_name_is_printed_as_plain_text():
    Path("a.toml").write_text(FOREST_GAP.replace('"forest-gap"', '"[bold]x[/oops]\\u001b"'))
    assert command("run a.toml --size 4").stdout.startswith("[bold]x[/oops]  on 4 x 4 cells")


def test_help_loads_no_heavy_library():
    imports = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True
    )
    assert "compare" in imports.stdout
    assert "numpy" not in imports.stderr


FOREVER = "--size 300 --time 1e12"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run heirarchy", 'Did you mean "hierarchy"?'),
        ("models heirarchy", 'Did you mean "hierarchy"?'),
        ("run levins --set colonisation=2", 'Did you mean "colonization"?'),
        ("run levins --set colonization", "--set: expected NAME=VALUE"),
        ("run levins --set mortality=-1", "cannot be negative"),
        ("run levins --set mortality=inf", "finite"),
        ("run hierarchy --initial species_1=0.7 --initial species_2=0.7", "add up to 1.4"),
        ("run bad.toml", "bad.toml: it is not valid TOML"),
        ("run none.toml", "none.toml: there is no such file"),
        ("run import.toml", "import.toml: the rate"),
        ("compare tower.toml", "must be finite"),
        ("run levins --landscape none.tif", "none.tif: there is no such file"),
        ("run levins --landscape cut.tif", "cut.tif: the raster is damaged or cut short"),
        ("run levins --landscape map.tif --habitat 7", "no class 7. Its classes are: 1, 2."),
        ("run levins --size 1000000", "memory"),
        (f"run levins {FOREVER} --out none/a.nc", "the folder none does not exist"),
        (f"run levins {FOREVER} --out a.xlsx", "End it in one of: .nc, .csv, .tif"),
        (f"run levins {FOREVER} --out {'a' * 300}.nc", "cannot be written"),
        ("run levins --landscape map.tif --out map.tif", "also an input"),
    ],
    ids=lambda value: value[:40],
)
def test_a_mistake_exits_with_status_2_and_one_line(folder, line, message):
    data = write_tiff(Path("map.tif"), np.tile(np.uint8([1, 2]), (50, 25))).read_bytes()
    Path("cut.tif").write_bytes(data[:1500])
    Path("bad.toml").write_text("[model")
    for name, rate in {"import": "__import__('os')", "tower": "9**9**9"}.items():
        Path(f"{name}.toml").write_text(FOREST_GAP.replace("recruitment * cover(forest)", rate))
    before = {path: path.read_bytes() for path in folder.iterdir()}
    ended = command(f"{line} --json")
    assert (ended.returncode, ended.stdout, len(ended.stderr.splitlines())) == (2, "", 1), ended.stderr
    assert message in ended.stderr
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_the_process_ends_with_that_status_and_tells_a_warning_in_one_line():
    ended = process("run heirarchy")
    assert (ended.returncode, ended.stdout, len(ended.stderr.splitlines())) == (2, "", 1)
    assert process("view heirarchy --json").stderr.startswith("ecotone: view prints no JSON")


def test_a_run_that_saves_nothing_loads_neither_xarray_nor_sympy():
    line = [sys.executable, "-X", "importtime", *COMMAND[1:], "run", "levins", "--size", "4"]
    imports = subprocess.run(line, capture_output=True, text=True, check=True).stderr
    assert " numba\n" in imports
    assert " xarray\n" not in imports
    assert " sympy\n" not in imports


@pytest.mark.skipif(os.name != "posix", reason="needs a terminal and signals")
def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_old_output(folder):
    import pty

    Path("a.nc").write_text("precious")
    ours, theirs = pty.openpty()
    line = f"run levins {FOREVER} --replicates 2 --out a.nc"
    with subprocess.Popen([*COMMAND, *line.split()], stderr=theirs, env=os.environ | {"TERM": "xterm"}) as running:
        try:
            shown, deadline = b"", time.monotonic() + 120
            while b"Running" not in shown and time.monotonic() < deadline:
                shown += os.read(ours, 4096)
            running.send_signal(signal.SIGINT)
            assert running.wait(30) == 130
        finally:
            running.kill()
    assert b"Running" in shown
    assert sorted(path.name for path in folder.iterdir()) == ["a.nc", "a.nc.partial"]
    assert (folder / "a.nc").read_text() == "precious"


def test_an_interrupt_in_python_stops_the_workers():
    def interrupt(done):
        if done:
            raise KeyboardInterrupt

    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        ecotone.run("levins", size=300, time=1e12, replicates=2, progress=interrupt)
    for worker in set(threading.enumerate()) - before:
        worker.join(30)
        assert not worker.is_alive()
