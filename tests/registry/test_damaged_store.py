"""Each kind of file in a store, halved, emptied and deleted. No true run is repeated for any."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import firesurrogate as fs
from pipelines.stages.reuse import StoredResults
from registry.errors import FilesDamaged

pytestmark = pytest.mark.usefixtures("no_figures")

MODEL = """
import numpy as np

def f(x):
    with open("calls", "a") as calls:
        calls.write("." * len(x))
    return {"y": np.sin(x)}
"""
DAMAGES = {
    "halved": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    "emptied": lambda path: path.write_bytes(b""),
    "deleted": Path.unlink,
}


@pytest.fixture
def run(store, write):
    write("model.py", MODEL)

    def run_study(verify=None, **changes):
        spec = {"of": {"python": "model.py:f"}, "family": "polynomial", "trials": 1}
        spec["design"] = {"train": 20, "validation": 5, "test": 5}
        analyses = {"a": {"kind": "distribution", "of": "y", "samples": 200, "quantiles": [0.5], "verify": verify}}
        study = {"name": "s", "variables": {"x": {"dist": "uniform", "low": 0, "high": 2}}}
        study |= {"surrogates": {"m": spec | changes}, "model": [{"surrogate": "m"}]}
        fs.run(study | {"analyses": analyses if verify else {}}, "out", workers=1)
        return Path("out/results.json").read_text(encoding="utf-8"), len(Path("calls").read_text())

    return run_study


def version_file(store, name):
    return next(store.folder.glob(f"artifacts/s/models/*/artifacts/**/{name}"))


@pytest.mark.slow
def test_a_version_is_rebuilt_under_its_own_number(store, run, caplog):
    first = run(verify=20)
    for name in ("weights.safetensors", "surrogate.json", "diagnostics.json"):
        path = version_file(store, name)
        for damage in DAMAGES.values():
            whole = path.read_bytes()
            damage(path), caplog.clear()
            with pytest.raises(FilesDamaged, match=f"m/1 from .*: {name} is damaged"):
                fs.load("m")
            assert (run(verify=20), path.read_bytes(), name in caplog.text) == (first, whole, True)
    assert [(each.version, each.aliases) for each in fs.list_versions()] == [(1, ("champion",))]


@pytest.mark.slow
def test_the_files_for_plain_mlflow_are_written_again(store, run, caplog):
    first = run()
    for name, damage in zip(("polynomial.py", "requirements.txt", "conda.yaml"), DAMAGES.values(), strict=True):
        whole = (path := version_file(store, name)).read_bytes()
        damage(path), caplog.clear()
        assert (run(), path.read_bytes(), name in caplog.text) == (first, whole, True)
    caplog.clear(), run()
    assert "damaged" not in caplog.text


@pytest.mark.slow
def test_another_fit_does_not_take_a_damaged_versions_number(store, run):
    run()
    store.client.set_model_version_tag("m", "1", "test/y/rmse", "0.5")
    version_file(store, "weights.safetensors").write_bytes(b"")
    assert json.loads(run()[0])["surrogates"]["m"]["version"] == 2
    assert fs.list_versions()[0].aliases == ("champion",)


@pytest.mark.slow
def test_a_rival_is_judged_once_the_champion_is_whole_again(store, run):
    run(params={"degree": 1})
    version_file(store, "weights.safetensors").write_bytes(b"")
    run(params={"degree": 5})
    assert fs.list_versions()[0].aliases == ("champion",)
    run(params={"degree": 1}), run(params={"degree": 5})
    assert fs.load("m").version == 2


@pytest.mark.slow
def test_a_search_is_run_again(store, run, caplog):
    calls = run()[1]
    (path,) = store.folder.glob("optuna/*.db")
    for trials, (how, damage) in enumerate(DAMAGES.items(), 2):
        damage(path), caplog.clear()
        assert (run(trials=trials)[1], path.name in caplog.text) == (calls, how != "deleted")
        assert len(fs.load(f"m/{trials}").diagnostics["trials"]) == trials


def test_a_kill_just_after_registration_loses_nothing(store, run):
    run()
    card = store.client.get_model_version("m", "1").description
    with closing(sqlite3.connect(store.database)) as database, database:  # all that follows the version's creation
        database.execute("UPDATE model_versions SET description = NULL")
        database.execute("DELETE FROM logged_model_tags WHERE tag_key = 'mlflow.note.content'")
        database.execute("DELETE FROM tags WHERE key IN ('winner', 'registered_as')")
        database.execute("DELETE FROM registered_model_aliases")
    run()
    assert (store.client.get_model_version("m", "1").description, "Test errors" in card) == (card, True)
    assert store.client.search_logged_models(["1"])[0].tags["mlflow.note.content"] == card
    assert (len(store.client.search_runs(["1"], "tags.registered_as = 'm/1'")), fs.load("m").version) == (1, 1)


@pytest.mark.parametrize("how", ["halved", "emptied"])
def test_a_damaged_registry_is_named_and_left_alone(store, how):
    DAMAGES[how](store.database)
    before = store.database.read_bytes()
    for use in (fs.list_versions, lambda: fs.load("m"), lambda: fs.run({"name": "s"})):
        with pytest.raises(fs.RegistryError, match=r"mlflow\.db is damaged.*backup"):
            use()
    assert store.database.read_bytes() == before


@pytest.mark.slow
def test_without_its_registry_a_store_still_has_its_runs(store, run, caplog, monkeypatch):
    first = run()
    shutil.copytree("mlruns", "copy", ignore=shutil.ignore_patterns("mlflow.db"))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "copy")
    assert (run(), "mlflow.db is missing" in caplog.text) == (first, True)


@pytest.mark.parametrize("how", DAMAGES)
def test_a_figure_is_drawn_again(tmp_path, caplog, how):
    class Drawing:
        pass

    png = (Path(__file__).parents[2] / "docs/figures/families.png").read_bytes()
    stored = StoredResults(tmp_path)
    stored.figure(Drawing(), {}, lambda: png)
    (path,) = tmp_path.glob("analyses/*.png")
    DAMAGES[how](path)
    assert (stored.figure(Drawing(), {}, lambda: png), path.name in caplog.text) == (png, how != "deleted")
    assert stored.figure(Drawing(), {}, lambda: b"not drawn a third time") == png
