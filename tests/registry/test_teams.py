"""Moving versions and stores, and a shared server."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import mlflow
import pandas as pd
import pytest

import pipelines
import registry
from registry.ui import UI_ENVIRONMENT

pytestmark = pytest.mark.usefixtures("no_figures")

POSTGRES = next(iter(sorted(Path("/usr/lib/postgresql").glob("*/bin"))), None)
STUDY = """
name: team
variables: {x: {dist: uniform, low: 0, high: 1}}
surrogates:
  square: {of: [{formula: {y: x**2}}], family: polynomial, trials: 1, design: {train: 40, validation: 20, test: 20}}
"""


@pytest.fixture
def exported(store, write):
    pipelines.run(write("study.yaml", STUDY))
    registry.export_version("square", "square.zip")
    return Path("square.zip")


def test_a_version_moves_between_stores_once(exported, cli):
    for _ in range(2):
        assert "is copy/1, which became champion" in cli("registry", "import", exported, "--name", "copy").out
    copy, original = (registry.load(name).predict({"x": [0.3, 2.0]}) for name in ("copy", "square"))
    assert copy.equals(original)
    assert all(name.endswith((".json", ".safetensors")) for name in zipfile.ZipFile(exported).namelist())


@pytest.mark.parametrize(
    ("member", "change", "message"),
    [
        ("manifest.json", {"format": 2}, "newer format"),
        ("diagnostics.json", {"winner": 9}, "damaged"),
        (None, None, "damaged"),
    ],
)
def test_a_newer_or_damaged_file_is_refused_by_name(exported, member, change, message):
    with zipfile.ZipFile(exported) as source, zipfile.ZipFile("bad.zip", "w") as target:
        for name in source.namelist():
            target.writestr(
                name, json.dumps(json.loads(source.read(name)) | change) if name == member else source.read(name)
            )
    if member is None:
        Path("bad.zip").write_bytes(exported.read_bytes()[:-200])
    with pytest.raises(registry.RegistryError, match=f"bad.zip.*{message}"):
        registry.import_version("bad.zip", name="bad")
    assert registry.list_versions("bad") == []


def test_a_moved_project_keeps_working(exported, tmp_path, monkeypatch):
    (moved := tmp_path / "new home 100%").mkdir()
    for name in ("mlruns", "study.yaml"):
        shutil.move(name, moved)
    monkeypatch.chdir(moved)
    assert pipelines.run("study.yaml")["surrogates"]["square"]["version"] == 1
    assert not (tmp_path / "mlruns").exists()
    location = registry.Store().client.get_model_version_download_uri("square", "1")
    assert mlflow.pyfunc.load_model(location).predict(pd.DataFrame({"x": [0.5]}))["y"][0] == pytest.approx(0.25)


@pytest.fixture
def postgres(serve, wait_for):
    if os.name == "nt":
        pytest.skip("needs PostgreSQL's programs, started as on POSIX")
    owner = {"user": "postgres"} if os.geteuid() == 0 else {}  # it refuses to run as root
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        if owner:
            shutil.chown(folder, "postgres")
        Path(folder, "password").write_text("for-this-test")
        login = ["--username", "team", "--pwfile", "password", "--auth", "scram-sha-256"]
        subprocess.run([POSTGRES / "initdb", "-D", "db", *login, "-N"], check=True, cwd=folder, **owner)
        port = serve(
            lambda port: [POSTGRES / "postgres", "-D", "db", "-h", "127.0.0.1", "-p", port, "-k", "", "-F"],
            cwd=folder,
            **owner,
        )
        wait_for(lambda: subprocess.run([POSTGRES / "pg_isready", "-h", "127.0.0.1", "-p", str(port)]).returncode == 0)
        yield f"postgresql+psycopg2://team:for-this-test@127.0.0.1:{port}/postgres"


@pytest.mark.skipif(POSTGRES is None, reason="needs PostgreSQL in /usr/lib/postgresql")
@pytest.mark.slow
def test_an_mlflow_server_on_postgresql(postgres, serve, exported, tmp_path):
    options = ["--backend-store-uri", postgres, "--artifacts-destination", tmp_path / "served", "--workers", "1"]
    command = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", *options, "--port"]
    server = f"http://127.0.0.1:{serve(lambda port: [*command, port], env=os.environ | UI_ENVIRONMENT)}"
    for _ in range(2):
        assert pipelines.run("study.yaml", store=server)["surrogates"]["square"]["version"] == 1
    assert registry.import_version(exported, server).version == 2
    assert registry.promote("square/2", server).aliases == ("champion",)
    assert registry.load("square", server)(x=0.5)["y"] == pytest.approx(0.25)
    assert list((tmp_path / "served").rglob("report.html"))


def test_an_export_that_unpacks_to_too_much_is_refused(store):
    with zipfile.ZipFile("large.zip", "w") as archive:
        archive.writestr("weights.safetensors", b"")
        archive.filelist[0].file_size = 500_000_001
    with pytest.raises(registry.RegistryError, match="500,000,000 bytes"):
        registry.import_version("large.zip")
