"""Samples of each stored format, which every later release must open. Never write them anew."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import registry
from datagen import CommandModel, Output
from datagen.runs.datasets import read_dataset
from pipelines.stages.findings import RESULTS_FORMAT

STORED = Path(__file__).parents[1] / "stored" / "format-1"


@pytest.mark.parametrize("family", ["polynomial", "neural", "gaussian_process"])
def test_an_exported_surrogate(store, family):
    registry.import_version(STORED / f"{family}.zip")
    model = registry.load(family)
    found = model.predict({"x": [1.5, 3]})
    assert (found["y"][0], found["in_domain"].tolist()) == (pytest.approx(2.25, abs=0.01), [True, False])
    results = json.loads((STORED / "results.json").read_bytes())
    assert (model.surrogate.test, results["format"]) == (results["surrogates"][family]["test"], RESULTS_FORMAT)


@pytest.mark.parametrize("name", ["sparse_polynomial", "warped_process", "ensemble"])
def test_an_export_with_further_arrays(store, name):
    registry.import_version(STORED / f"{name}.zip")
    assert registry.load(name)(x=[1.2, 1.8])["y"] == pytest.approx([1.44, 3.24], abs=0.005)


def test_a_data_set():
    frame = read_dataset(STORED / "dataset.parquet").frame
    assert (len(frame), frame["y"].tolist()) == (30, (frame["x"] ** 2).tolist())


def test_a_solvers_row_is_found_and_not_run_again():
    rows = Path(shutil.copytree(STORED / "rows", "rows"))
    assert CommandModel(["echo", "{{x}}"], {"y": Output(pattern="(.+)")}, rows)(x=2.5)["y"] == 2.5
    assert [path.suffix for path in rows.glob("*/*")] == [".json"]


@pytest.mark.filterwarnings("ignore::datagen.ModelWarning")
@pytest.mark.parametrize("name", ["trees_of_kinds", "two_regimes", "censored", "curves", "corrected"])
def test_an_export_of_format_2_predicts_the_same(store, name):
    folder = STORED.with_name("format-2")
    released = json.loads((folder / "predicted.json").read_bytes())
    registry.import_version(folder / f"{name}.zip")
    found, expected = registry.load(name).predict(released["rows"]), released["versions"][name]
    assert found.pop("in_domain").tolist() == [True, True, False]
    for column, values in found.items():
        assert values.tolist() == pytest.approx(np.array(expected[column], float), rel=1e-6, nan_ok=True)
