"""Writes a small exported surrogate for each thing that format 2 added, with its predictions. Run it once:

python tests/release/write_exports.py tests/stored/format-2
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import firesurrogate as fs

ROWS = {"x": [0.2, 0.7, 1.5], "t": [0.3, 0.9, 0.5], "kind": ["a", "b", "a"]}


def trainings():
    generator = np.random.default_rng(0)
    runs = pd.DataFrame({"x": generator.random(110), "t": generator.random(110), "kind": ["a", "b"] * 55})
    smooth = 1 + runs["x"] + runs["t"] ** 2
    trees = {"family": "boosted_trees", "params": {"max_trees": 20}, "bounds": {"y": (0, None)}}
    yield "trees_of_kinds", runs.assign(y=smooth + (runs["kind"] == "a")), trees
    runs = runs.drop(columns="kind")
    yield "two_regimes", runs.assign(y=smooth + 2 * (runs["x"] > 0.5))[:80], {"family": "two_regimes"}
    cut = runs.assign(y=smooth.clip(upper=2.2), survived=smooth > 2.2)[:60]
    yield "censored", cut, {"family": "polynomial", "censored": "survived"}
    curves = runs[["x"]][:20].merge(pd.DataFrame({"t": np.linspace(0, 1, 9)}), how="cross")
    yield "curves", curves.eval("y = sin(3 * t) * (1 + x)"), {"family": "gaussian_process", "along": "t"}
    yield "cheap", runs.eval("y = sin(9 * x) + t")[:90], {"family": "gaussian_process"}
    yield "corrected", runs.eval("y = 2 * sin(9 * x) + x + 2 * t")[90:], {"family": "polynomial", "base": "cheap"}


if __name__ == "__main__":
    folder, predicted = Path(sys.argv[1]), {}
    folder.mkdir()
    with tempfile.TemporaryDirectory() as store:
        for name, table, keys in trainings():
            model = fs.train(table, "y", name, trials=1, store=store, workers=1, **keys)
            if name != "cheap":
                fs.export_version(name, folder / f"{name}.zip", store)
                predicted[name] = model.predict(ROWS).map(repr).to_dict("list")
    (folder / "predicted.json").write_text(json.dumps({"rows": ROWS, "versions": predicted}, indent=1))
