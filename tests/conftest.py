import contextlib
import io
import os
import shutil
import signal
import socket
import subprocess
import sys
import textwrap
import time
from typing import NamedTuple

import hypothesis
import psutil
import pytest
from PIL import Image

import registry
from pipelines.cli import main

hypothesis.settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")

Image.new("L", (1, 1)).save(BLANK_PNG := io.BytesIO(), "png")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("FIRESURROGATE_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped, though every test must run here: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    """Each test works in an empty folder, and never in the developer's own store."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "")


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    store = registry.Store(tmp_path_factory.mktemp("empty"))
    store.client.search_registered_models()
    return store.database


@pytest.fixture
def store(tmp_path, empty_database):
    """A real, empty store at ./mlruns. Copying one is quicker than building its tables."""
    (tmp_path / "mlruns").mkdir()
    shutil.copyfile(empty_database, tmp_path / "mlruns" / "mlflow.db")
    return registry.Store(tmp_path / "mlruns")


@pytest.fixture
def write(tmp_path):
    def write_file(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return write_file


@pytest.fixture
def flagged():
    """The kind, subject and number of rows of each flag that is on any row of an evaluation."""
    return lambda found: [
        (flag.kind, flag.subject, int(mask.sum())) for flag, mask in found.flags.items() if mask.any()
    ]


@pytest.fixture
def no_figures(monkeypatch, request):
    """Drawing takes most of a small study's time."""
    if request.node.get_closest_marker("figures"):
        return
    monkeypatch.setattr("pipelines.report.files.draw", lambda *_: BLANK_PNG.getvalue())
    for drawings in ("modelled", "surrogate_charts"):
        monkeypatch.setattr(f"pipelines.report.files.{drawings}", lambda *_: [])


@pytest.fixture
def spawn():
    """Starts a program, and ends it with all its children after the test."""
    started = []

    def start(command, **options):
        started.append(subprocess.Popen(list(map(str, command)), start_new_session=True, **options))
        return started[-1]

    yield start
    for process in reversed(started):
        if sys.platform == "win32":
            with contextlib.suppress(psutil.Error):
                for each in (*psutil.Process(process.pid).children(recursive=True), process):
                    each.kill()
        else:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.fixture
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 180
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)

    return wait


@pytest.fixture
def free_port():
    def find():
        with socket.create_server(("127.0.0.1", 0)) as free:
            return free.getsockname()[1]

    return find


@pytest.fixture
def serve(spawn, wait_for, free_port):
    """Starts the server that `command_for(port)` gives, on loopback, and returns the port once it listens."""

    def start(command_for, **options):
        port = free_port()
        server = spawn(command_for(port), **options)

        def listens():
            assert server.poll() is None, "the server ended"
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        wait_for(listens)
        return port

    return start


class Finished(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(monkeypatch, capsys):
    def invoke(*arguments):
        monkeypatch.setattr(sys, "argv", ["firesurrogate", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main()
        return Finished(stopped.value.code, *capsys.readouterr())

    return invoke
