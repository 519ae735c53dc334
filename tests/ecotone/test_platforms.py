"""Other people's computers: code pages, files that hide our packages, folders that cannot be written, and limits."""

import io
import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import ecotone
from ecotone import InputError, _installation, _machine
from ecotone._cli import encoding
from ecotone._cli.main import app
from ecotone._cli.process import status_of
from tests.building import COMMAND

pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.parametrize(
    ("code_page", "printed"),
    [
        ("ascii", "paramo 1 +/- 2, alpha lambda Sigma ? ?"),
        ("cp1251", "paramo 1 ± 2, alpha lambda Sigma ж ?"),
        ("cp932", "paramo 1 ± 2, α λ Σ ж ?"),
        ("utf-8", "páramo 1 ± 2, α λ Σ ж ?"),
    ],
)
def test_what_a_code_page_lacks_is_spelled_out(monkeypatch, code_page, printed):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), code_page, write_through=True))
    encoding.print_any_letter()
    sys.stdout.write("páramo 1 ± 2, α λ Σ ж \udcff")
    assert sys.stdout.buffer.getvalue().decode(code_page) == printed


@pytest.mark.long
@pytest.mark.parametrize("code_page", ["ascii", "cp874", "cp932", "cp1251"])
def test_every_help_is_printed_in_any_code_page(monkeypatch, code_page):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), code_page))
    encoding.print_any_letter()
    for each in app.registered_commands:
        assert status_of(lambda name=each.callback.__name__: app([name, "--help"])) == 0
    ended = subprocess.run(
        [*COMMAND, "run", "--help"], capture_output=True, env=os.environ | {"PYTHONIOENCODING": code_page}
    )
    assert (ended.returncode, ended.stderr) == (0, b"")
    assert b"frailejon" in ended.stdout


@pytest.mark.parametrize("file", ["abm.py", "meanfield.py", "abm/__init__.py"])
def test_a_file_that_hides_a_package_is_named_also_before_a_sweeps_workers_start(folder, monkeypatch, file):
    Path(file).parent.mkdir(exist_ok=True)
    Path(file).touch()
    culprit = Path(file).parts[0]
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "argv", ["mine.py"])
    with pytest.raises(ImportError, match=f"Rename it, for example to my_{culprit},") as raised:
        _installation.check()
    assert str(raised.value).startswith(f"{folder / culprit} hides")
    with pytest.raises(InputError, match=f"{culprit} hides"):
        ecotone.sweep("levins", vary={"colonization": [2]}, size=4)


def test_a_folder_that_is_no_package_hides_nothing(folder, monkeypatch):
    Path("abm").mkdir()
    monkeypatch.syspath_prepend(folder)
    assert _installation.hidden_package() is None


@pytest.mark.long
def test_the_command_and_a_script_tell_of_a_file_that_hides_a_package(folder):
    Path("abm.py").write_text("import ecotone", "utf-8")
    ended = subprocess.run([*COMMAND, "models"], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr.count("\n")) == (2, 1)
    assert ended.stderr.startswith(f"ecotone: {folder / 'abm.py'} hides")
    ended = subprocess.run([sys.executable, "abm.py"], capture_output=True, text=True)
    assert ended.stderr.splitlines()[-1].startswith(f"ImportError: {folder / 'abm.py'} hides")


def test_kernels_go_to_a_temporary_folder_only_if_no_other_is_writable(folder, monkeypatch, caplog):
    Path("file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    monkeypatch.delitem(sys.modules, "numba", raising=False)  # This process keeps its own kernels.
    monkeypatch.setattr(_installation, "_places_for_kernels", lambda: [folder / "file" / "a", folder / "new" / "b"])
    _installation.check()
    assert (os.environ["NUMBA_CACHE_DIR"], caplog.text) == ("", "")
    monkeypatch.setattr(_installation, "_places_for_kernels", lambda: [folder / "file" / "a"])
    _installation.check()
    assert Path(os.environ["NUMBA_CACHE_DIR"]).name.startswith("ecotone-")
    assert "Set the environment variable NUMBA_CACHE_DIR" in caplog.text


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="the system has no such limits")
@pytest.mark.parametrize(("flag", "name", "counted"), [("-v", "RLIMIT_AS", "vms"), ("-d", "RLIMIT_DATA", "data")])
def test_a_run_that_would_pass_a_ulimit_is_refused(flag, name, counted):
    run, process, kind = ecotone.run, psutil.Process(), getattr(psutil, name)
    run("levins", size=4, time=1)
    soft, hard = process.rlimit(kind)
    process.rlimit(kind, (getattr(process.memory_info(), counted) + 300_000_000, hard))
    try:
        with pytest.raises(InputError, match=rf"but 0\.3 GB are free within ulimit {flag}\. Lower the size"):
            run("levins", size=30_000)
    finally:
        process.rlimit(kind, (soft, hard))


@pytest.mark.parametrize(
    ("membership", "limits", "lowest"),
    [
        ("0::/", {"memory.max": "500"}, 500),
        ("0::/slurm/job/step", {"slurm/job/memory.max": "700", "slurm/job/step/memory.max": "max"}, 700),
        ("5:cpu:/a\n4:memory:/docker/1f", {"memory/memory.limit_in_bytes": "900"}, 900),
        ("0::/user", {"user/memory.max": "max", "other/memory.max": "1"}, None),
    ],
)
def test_the_lowest_limit_of_a_job_or_container_counts(folder, membership, limits, lowest):
    files = {f"sys/fs/cgroup/{name}": limit for name, limit in limits.items()} | {"proc/self/cgroup": membership}
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{text}\n", "ascii")
    assert _machine._limit_of_control_groups(folder) == lowest
