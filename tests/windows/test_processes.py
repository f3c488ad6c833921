"""Real interruptions, with a solver that every system can run."""

import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from datagen import CommandModel, Output, PythonModel, RowsFailed

ROOT = Path(__file__).parents[2]
SOLVER = """
import os, subprocess, sys, time
from pathlib import Path

x, folder = sys.argv[1], Path(sys.argv[2])
with (folder / "calls").open("a") as calls:
    print(float(x), file=calls)
if float(x) == 3 and not (folder / "pids").exists():
    child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(300)"])
    (folder / "next").write_text(f"{os.getpid()} {child.pid}")
    (folder / "next").rename(folder / "pids")
    child.wait()
print(f"y={x}")
"""
STUDY = """
import ctypes, os, signal, sys, threading, time
from pathlib import Path
from datagen import CommandModel, Output
from datagen.runs.workers import open_workers

def press():
    while not Path("pids").exists():
        time.sleep(0.02)
    if sys.platform == "win32":
        assert ctypes.windll.kernel32.GenerateConsoleCtrlEvent(signal.CTRL_C_EVENT, 0)
    else:
        os.killpg(0, signal.SIGINT)

if sys.platform == "win32":
    ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)  # as in a terminal, whatever started the tests
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=press, daemon=True).start()
command = [sys.executable, "-S", "solver.py", "{{x}}", os.getcwd()]
with open_workers(count=1):
    CommandModel(command, {"y": Output(pattern="y=(.+)")}, Path("rows"), depends=["solver.py"], parallel=1)(x=[1, 2, 3])
"""


def model(**settings):
    command = [sys.executable, "-S", "solver.py", "{{x}}", str(Path.cwd())]
    return CommandModel(command, {"y": Output(pattern="y=(.+)")}, Path("rows"), depends=["solver.py"], **settings)


def survivors():
    found = [psutil.Process(pid) for pid in map(int, Path("pids").read_text().split()) if psutil.pid_exists(pid)]
    return [each for each in found if each.status() != psutil.STATUS_ZOMBIE]


@pytest.mark.slow
def test_a_terminals_interrupt_keeps_the_finished_rows_and_fails_none(write, spawn):
    write("solver.py", SOLVER)
    own_console = {"creationflags": subprocess.CREATE_NO_WINDOW} if sys.platform == "win32" else {}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    study = spawn([sys.executable, write("study.py", STUDY)], env=environment, **pipes, **own_console)
    said = study.communicate(timeout=180)[0]
    assert (bool(study.returncode), survivors()) == (True, []), said
    assert model(parallel=1)(x=[1, 2, 3])["y"].tolist() == [1, 2, 3]
    assert Path("calls").read_text().split() == ["1.0", "2.0", "3.0", "3.0"]


@pytest.mark.slow
def test_a_timeout_ends_the_solver_and_its_child(write):
    write("solver.py", SOLVER)
    with pytest.raises(RowsFailed):
        model(timeout_s=15 if sys.platform == "win32" else 3)(x=3)
    assert survivors() == []


@pytest.mark.slow
def test_the_ui_command_lasts_as_long_as_its_server_and_ends_as_that_does():
    server = [
        sys.executable,
        "-c",
        "import os, time; time.sleep(0.3); print(os.getenv('MLFLOW_TRACKING_URI')); exit(7)",
    ]
    command = [sys.executable, "-c", f"from registry.ui import serve; serve({server})"]
    environment = os.environ | {"PYTHONPATH": str(ROOT), "MLFLOW_TRACKING_URI": "elsewhere"}
    finished = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (finished.returncode, finished.stdout.strip()) == (7, "None")


def test_a_model_may_import_from_another_drive(write):
    """Under Wine, the clone is on Z: and a test's folder on C:."""
    write("model.py", "import benchmarks\n\ndef f(x):\n    return {'y': x}\n")
    sources = PythonModel.from_file("model.py:f", Path.cwd()).source_files()
    assert sorted(Path(name).name for name in sources) == ["__init__.py", "model.py"]
    assert not any(Path(name).anchor for name in sources)
