import os
import stat
import subprocess
import sys

import pytest

import netsteer as ns
from netsteer.runtime import files

MODEL = "0,1.5\n1,0\n"


@pytest.fixture(scope="module")
def result():
    return ns.drivers("paper4")


def test_no_output_overwrites_a_model(write, run, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    path, summary = write(MODEL, "m.csv"), write(MODEL, "summary.csv")
    for words in (
        ("place", path, "-o", "~/m.csv"),
        ("place", "~/m.csv", "-o", path),
        ("batch", path, "--out", tmp_path / "out", "-o", path),
        ("batch", summary, "--out", tmp_path),
    ):
        assert "overwrite" in run(*words, "-k", 1, status=2)
    assert path.read_text() == summary.read_text() == MODEL


@pytest.mark.parametrize("mode", ["a", "w"])
def test_standard_output_is_added_to(mode, write):
    path = write("", "log.txt")
    code = "from netsteer.runtime.files import *; print(1); write_text('/dev/stdout', '2'); print(3)"
    with open(path, mode) as log:
        log.write("earlier\n")
        log.flush()
        subprocess.run([sys.executable, "-c", code], stdout=log, check=True)
    assert path.read_text() == "earlier\n1\n23\n"


def test_a_pipe_stays_a_pipe(result, tmp_path):
    path = tmp_path / "pipe.json"
    os.mkfifo(path)
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        ns.save(result, path)
        assert '"drivers"' in reader.read() and stat.S_ISFIFO(path.stat().st_mode)


def test_a_read_only_file_is_kept(result, write):
    path = write("kept", "a.json")
    path.chmod(0o444)
    with pytest.raises(ns.FileError, match="read-only"):
        ns.save(result, path)
    assert path.read_text() == "kept"


def test_the_copy_of_a_private_file_is_private(result, write, monkeypatch):
    path, modes = write("", "a.json"), []
    path.chmod(0o640)
    monkeypatch.setattr(files.os, "fsync", lambda file: modes.append(os.fstat(file).st_mode & 0o777))
    ns.save(result, path)
    assert modes == [0o600] and path.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(
    "name", ["x" * 300 + ".json", "~nobody-here/x.json", "a\0.json", "link.json", "loop.json"], ids=range(5)
)
def test_an_impossible_path_is_refused_before_the_run(name, result, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.symlink("gone/x.json", "link.json")
    os.symlink("loop.json", "loop.json")
    assert "Cannot write" in run("place", "no-such-model", "-k", 1, "-o", name, status=2)
    with pytest.raises(ns.FileError):
        ns.save(result, name)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_standard_output_is_an_error_like_any_other():
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "netsteer", "drivers", "paper4", "--json"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and done.stderr.startswith("Error: Cannot write to standard output")
