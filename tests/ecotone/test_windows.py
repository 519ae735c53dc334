"""What Windows needs, as far as any system can check it."""

import errno
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest
from xarray.testing import assert_identical

import ecotone
from ecotone import InputError, _shell
from ecotone._cli import wildcards
from ecotone._output import command_line, targets
from ecotone._scenario.request import read
from ecotone._store import atomic, frames
from ecotone._store.workspace import Workspace
from tests.building import command

pytestmark = pytest.mark.usefixtures("folder")

SMALL = {"size": 8, "time": 1, "samples": 2, "seed": 1}


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(_shell, "WINDOWS", True)


@pytest.fixture
def open_elsewhere(windows, monkeypatch):
    """A file is refused as Windows refuses one that is open, once for each time that its name is in this list."""
    names, replace = [], Path.replace

    def refusing(source, target):
        if target.name in names:
            names.remove(target.name)
            error = PermissionError(errno.EACCES, "in use")
            error.winerror = 32 if source == target else 5
            raise error
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(atomic, "_PAUSES", (0, 0))
    monkeypatch.setattr(atomic.gc, "collect", lambda: None)
    return names


def names():
    return sorted(path.name for path in Path().iterdir())


def begin(out="a.csv"):
    return Workspace.begin([Path(out)], "run", 'model = "levins"', {}, b"")


@pytest.mark.parametrize("place", ["memory", "temporary files", "beside the output"])
def test_nothing_is_deleted_from_the_folder_while_open_and_the_frames_stay_readable(place, folder, monkeypatch):
    whole, unlink, deleted = ecotone.run("levins", frames=3, **SMALL), Path.unlink, []

    def unlink_if_closed(path):
        if path.parent.suffix == ".partial":
            assert str(path.resolve()) not in [each.path for each in psutil.Process().open_files()]
            deleted.append(path.name)
        unlink(path)

    monkeypatch.setattr(Path, "unlink", unlink_if_closed)
    if place != "memory":
        monkeypatch.setattr(frames, "SMALL", 0)
    if place == "beside the output":
        monkeypatch.setattr(tempfile, "tempdir", str(folder / "out of reach"))
    result = ecotone.run("levins", frames=3, out="a.csv", **SMALL)
    assert {"journal", "lock"} <= {*deleted}
    assert not Path("a.csv.partial").exists()
    assert not [each.path for each in psutil.Process().open_files() if ".partial" in each.path]
    assert result["cells"].variable._in_memory == (place == "memory")
    assert_identical(result, whole)


@pytest.mark.filterwarnings("error")
def test_frames_that_an_earlier_run_could_not_delete_are_no_unfinished_work():
    Path("a.csv.partial").mkdir()
    Path("a.csv.partial/cells.frames").touch()
    ecotone.run("levins", out="a.csv", **SMALL)
    assert names() == ["a.csv"]


@pytest.mark.parametrize("mine", ["a.csv.partial", "a.csv.partial/notes.txt"])
def test_a_users_own_file_in_the_folders_place_is_moved_and_not_deleted(mine):
    Path(mine).parent.mkdir(exist_ok=True)
    Path(mine).write_text("precious")
    with pytest.warns(UserWarning, match="moved"):
        begin().close()
    assert Path(mine.replace("partial", "partial-1")).read_text() == "precious"


def test_the_lock_alone_refuses_a_second_run_or_resume(monkeypatch):
    monkeypatch.setattr("ecotone._store.lock.exclude_first_release", lambda *_: None)
    first = begin()
    for second in (begin, lambda: ecotone.resume("a.csv"), lambda: ecotone.run("levins", out="a.csv", **SMALL)):
        with pytest.raises(InputError, match="another process"):
            second()
    first.close()
    begin().close()


def test_the_first_release_and_this_one_exclude_each_other():
    fcntl = pytest.importorskip("fcntl")
    ours = begin()
    with Path("a.csv.partial/journal").open("ab") as theirs:
        with pytest.raises(BlockingIOError):
            fcntl.flock(theirs, fcntl.LOCK_EX | fcntl.LOCK_NB)
        ours.close()
        fcntl.flock(theirs, fcntl.LOCK_EX | fcntl.LOCK_NB)
        for second in (begin, lambda: ecotone.run("levins", out="a.csv", **SMALL)):
            with pytest.raises(InputError, match="another process"):
                second()
    begin().close()


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("run levins --out a.csv", "such as Excel. Close it"),
        ("compare levins --out a.nc", "ecotone.load. Close it"),
        ("sweep levins --vary colonization=1,2 --out a.csv", "Close it"),
        ("converge levins --out a.csv", "Close it"),
        ("threshold levins --vary colonization=1:3 --out a.pdf", "Close it"),
        ("analyze levins --out a.pdf", "Close it"),
        ("measure absent.tif --out a.csv", "Close it"),
        ("animate absent.nc --out a.mp4", "Close it"),
    ],
)
def test_an_output_that_is_open_is_found_before_the_work(line, advice, open_elsewhere):
    Path(out := line.split()[-1]).write_text("old")
    open_elsewhere += [out] * 2
    ended = command(line)
    assert ended.returncode == 2
    assert advice in ended.stderr
    assert names() == [out]


def test_an_output_that_is_opened_during_a_run_is_closed_and_resumed(open_elsewhere):
    whole = ecotone.run("levins", out="my run.csv", **SMALL)
    with pytest.raises(InputError, match=r'Close it there\. Then `ecotone resume "my run.csv"`'):
        ecotone.run("levins", out="my run.csv", progress=lambda _: open_elsewhere.extend(["my run.csv"] * 4), **SMALL)
    with pytest.raises(InputError, match="Close it") as _kept_as_in_a_notebook:
        ecotone.resume("my run.csv")
    open_elsewhere.clear()
    assert_identical(ecotone.resume("my run.csv"), whole)
    assert names() == ["my run.csv"]


def test_work_that_cannot_be_resumed_takes_another_name_unless_the_file_is_held_only_for_a_moment(open_elsewhere):
    def save(path):
        with atomic.replacing(path) as draft:
            draft.write_text("new")

    open_elsewhere += ["a.csv", "a.csv", "b.csv"]
    with pytest.warns(UserWarning, match="The new one is a-1.csv"):
        saved = targets.saved([Path("a.csv"), Path("b.csv")], save)
    assert list(map(str, saved)) == names() == ["a-1.csv", "b.csv"]


@pytest.mark.parametrize("name", ["aux.csv", "COM1.plants.csv", "run 12:30.csv", "why?.csv"])
def test_a_name_that_windows_does_not_allow_is_refused(name, windows):
    with pytest.raises(InputError, match="Windows allows no"):
        atomic.check_target(Path(name), [".csv"])
    atomic.check_target(Path("auxin.csv"), [".csv"])


@pytest.mark.parametrize(
    ("word", "on_unix", "on_windows"),
    [
        ("--out", "--out", "--out"),
        (r"C:\páramo\a.nc", r"'C:\páramo\a.nc'", r"C:\páramo\a.nc"),
        ("Ana's run.nc", "'Ana'\"'\"'s run.nc'", '"Ana\'s run.nc"'),
        ("when=cover(a)>0.1", "'when=cover(a)>0.1'", '"when=cover(a)>0.1"'),
        ("a&b;c,d|50%", "'a&b;c,d|50%'", '"a&b;c,d|50%"'),
        ("-0.5", "-0.5", '"-0.5"'),
    ],
)
def test_a_word_is_quoted_for_the_systems_own_shells(word, on_unix, on_windows, monkeypatch):
    for is_windows, quoted in ((False, on_unix), (True, on_windows)):
        monkeypatch.setattr(_shell, "WINDOWS", is_windows)
        assert _shell.line(["ecotone", word]) == f"ecotone {quoted}"


@pytest.mark.parametrize(
    ("word", "quoted"), [("$(a).nc", "'$(a).nc'"), ("%a%.nc", "'%a%.nc'"), ("`a's’.nc", "'`a''s’’.nc'")]
)
def test_a_word_that_double_quotes_do_not_keep_is_quoted_for_powershell(word, quoted, windows):
    assert _shell.line(["ecotone", word]) == f"& ecotone {quoted}"


def test_a_report_names_its_scenario_file_where_no_line_suits_both_shells(windows):
    scenario = 'model = "levins"\nlandscape = "$a.tif"\n[parameters]\n'
    assert command_line.words(scenario, read("run", "levins", {}), None) == [command_line.FILE]
    assert "a.tif" in command_line.words(scenario.replace("$", ""), read("run", "levins", {}), None)


def test_wildcards_give_their_files_in_order_and_brackets_are_plain():
    for name in ("b.tif", "C.tif", "a[1].tif", "a1.tif"):
        Path(name).touch()
    assert wildcards.expanded(["?.tif", "a[1].*", "none*"]) == ["b.tif", "C.tif", "a[1].tif", "none*"]


def test_a_backslash_that_toml_reads_as_an_escape_is_told():
    Path("a.toml").write_text('model = "levins"\nlandscape = "maps\\new.tif"\n')
    with pytest.raises(InputError, match="single quotes"):
        read("run", "a.toml", {})
    Path("a.toml").write_text("model = 'levins'\nlandscape = 'maps\\new.tif'\n")
    assert read("run", "a.toml", {}).options.landscape == Path("maps\\new.tif")


@pytest.mark.long
def test_a_worker_reads_its_parents_pipe_apart_from_the_standard_input():
    script = "from ecotone._studies.sweep.worker import _take_input as take; pipe = take()"
    script += "; import sys; print(repr(sys.stdin.read()), pipe.read())"
    ended = subprocess.run([sys.executable, "-c", script], input=b"address", capture_output=True)
    assert ended.stdout.decode() == f"'' b'address'{os.linesep}"
