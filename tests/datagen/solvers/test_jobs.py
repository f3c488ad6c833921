"""A run's files, its program and its processes."""

import hashlib
import pickle
import shutil
import sys
import venv
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from datagen import CommandModel, InputError, Output, RowsFailed

Y = {"y": Output(pattern=r"y=(\S+)")}
POSIX = pytest.mark.skipif(sys.platform == "win32", reason="needs links and run bits")
STARTS = {"child": "", "no environment": "env -i", "own session": "setsid"}


def shell(script, **settings):
    if sys.platform == "win32":
        pytest.skip("needs a POSIX shell")
    return CommandModel(["sh", "-c", f"x={{{{ x }}}}; {script}"], Y, Path("rows"), **settings)


def is_alive(path):
    try:
        return psutil.Process(int(path.read_text())).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture(params=STARTS)
def start(request):
    if request.param == "own session" and not shutil.which("setsid"):
        pytest.skip("needs setsid")
    return STARTS[request.param]


def test_a_launchers_solver_is_waited_for(start):
    assert shell(f'echo y=20; {start} sh -c "sleep 0.4; echo y=$x" & sleep 0.15')(x=7)["y"] == 7


@pytest.mark.parametrize("then", ["", "wait"])
def test_a_timeout_leaves_no_child(start, then, tmp_path):
    with pytest.raises(RowsFailed):
        shell(f"echo y=1; {start} sleep 20 & echo $! > {tmp_path}/pid; {then}", timeout_s=0.4)(x=1)
    assert not is_alive(tmp_path / "pid")


def test_a_stop_gives_no_record_and_leaves_no_child(solver, tmp_path):
    path = tmp_path / "pid"
    script = f"""
import subprocess
child = subprocess.Popen([sys.executable, "-IS", "-c", "import time; time.sleep(60)"])
write({str(path)!r}, str(child.pid))
child.wait()
"""
    job, stop = solver(script)._job({"x": 1.0}), SimpleNamespace(is_set=lambda: path.exists() and path.read_text())
    with pytest.raises(InterruptedError):
        job.run(stop)
    assert not is_alive(tmp_path / "pid")


def test_depends_keeps_its_folders_and_the_released_places_and_keys(solver, write, tmp_path):
    for name, text in {
        "s/mesh/a": "1",
        "b": "2",
        "c": "3",
        "s/lib/deep/d": "4",
        "s/one/e": "5",
        "s/two/e": "6",
    }.items():
        write(name, text)
    (tmp_path / "s/empty").mkdir()
    depends = ["mesh/a", "../b", str(tmp_path / "c"), "lib", "one/e", "two/e", "empty"]
    script = """
import os
assert os.path.isdir("empty") and not os.path.exists("e")
print("y=" + "".join(open(name).read() for name in "mesh/a a b c lib/deep/d one/e two/e".split()))
"""
    assert solver(script, depends=depends, folder=Path("s"))(x=1)["y"] == 1123456
    released = {name: hashlib.sha256(text).hexdigest() for name, text in zip("abc", (b"1", b"2", b"3"), strict=True)}
    assert solver(script, depends=depends[:3], folder=Path("s")).describe()["files"] == released
    before = solver(script, depends=depends, folder=Path("s")).folder
    write("s/lib/deep/d", "0")
    assert solver(script, depends=depends, folder=Path("s")).folder != before


@pytest.mark.parametrize("depends", [["a", "../a"], [".."], ["missing"]])
def test_depends_that_cannot_be_laid_out(solver, write, depends):
    write("s/a", "1"), write("a", "2")
    with pytest.raises(InputError):
        solver("", depends=depends, folder=Path("s"))


@POSIX
def test_an_environments_python_has_its_packages(write):
    venv.create("env", symlinks=True)
    write(f"env/lib/python3.{sys.version_info.minor}/site-packages/only_here.py", "print('y=5')")
    for python in ("env/bin/python", str(Path("env/bin/python").absolute())):
        assert CommandModel([python, "-c", "import only_here"], Y, Path("rows"))({})["y"] == 5


@POSIX
def test_a_worker_needs_neither_the_study_nor_the_store(write, tmp_path, monkeypatch):
    write("study/bin/solver", "#!/bin/sh\necho y=$(cat mesh/a)$1; pwd").chmod(0o755)
    write("study/mesh/a", "4")
    model = CommandModel(["bin/solver", "{{x}}"], Y, Path("study/rows"), depends=["mesh/a"], folder=Path("study"))
    sent = pickle.dumps(replace(model._job({"x": 2.0}), is_remote=True))
    shutil.rmtree("study")
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    record = pickle.loads(sent).run()
    assert (record["outputs"], "scratch" in record["log"]) == ({"y": 42}, True)
    assert (list(scratch.iterdir()), Path("study").exists()) == ([], False)


def test_a_script_of_this_system_starts_a_solver_that_is_waited_for_or_killed(write, tmp_path):
    """A batch file on Windows, which is named without its ending."""
    write(
        "solve.py",
        """
        import os, subprocess, sys, time
        if sys.argv[-1] != "child":
            sys.exit(subprocess.Popen([sys.executable, "-S", *sys.argv, "child"], stdout=sys.stdout) and 0)
        with open(sys.argv[2], "w") as file:
            file.write(str(os.getpid()))
        time.sleep(float(sys.argv[1]))
        print("y=" + sys.argv[1])
        """,
    )
    write("run.bat", f'@"{sys.executable}" -S solve.py %*')
    if sys.platform != "win32":
        write("run", f'#!/bin/sh\n"{sys.executable}" -S solve.py "$@"').chmod(0o755)
    arguments, limit_s = ["run", "{{x}}", str(tmp_path / "pid")], 8 if sys.platform == "win32" else 1.5
    assert CommandModel(arguments, Y, Path("rows"), depends=["solve.py"])(x=0.2)["y"] == 0.2
    with pytest.raises(RowsFailed):
        CommandModel(arguments, Y, Path("rows"), depends=["solve.py"], timeout_s=limit_s)(x=60)
    assert not is_alive(tmp_path / "pid")
