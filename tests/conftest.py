import os
import shutil
import sys
import textwrap
from typing import NamedTuple

import hypothesis
import pytest

import registry
from pipelines import cli as command_line

hypothesis.settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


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
            command_line.main()
        return Finished(stopped.value.code, *capsys.readouterr())

    return invoke
