"""Stored searches and versions are found by TRAINING_REVISION, so a changed fit must not go unnoticed."""

import tempfile
from functools import partial

import numpy as np
import pandas as pd
import pytest

import firesurrogate as fs
from registry.registration import TRAINING_REVISION
from surrogates.families import FAMILIES
from tests.release import golden_numbers
from tests.release.golden_numbers import Case

REVISION = [TRAINING_REVISION]
AT = np.array([[0.15, 0.8], [0.4, 0.3], [0.75, 0.55], [0.95, 0.05], [1.1, 1.1]])


def rows(count, seed, jump=0.0):
    """With noise, so that the predictions tell one good fit from another."""
    generator = np.random.default_rng(seed)
    inputs = generator.random((count, 2))
    smooth = 2 + np.sin(4 * inputs[:, 0]) * np.exp(inputs[:, 1] - 1) + inputs[:, 1]
    return inputs, smooth + jump * (inputs[:, 0] > 0.6) + generator.normal(0, 0.05, count)


def fitted(family, jump=0.0, **params):
    return FAMILIES[family](**params).fit(*rows(60, 0, jump)).predict(AT).tolist()


def searched():
    training, validation = (fs.Split(inputs, outputs[:, None]) for inputs, outputs in (rows(60, 0), rows(20, 1)))
    found = fs.Search(["polynomial", "sparse_polynomial"], trials=8, seed=0).run(training, validation)
    return [[[trial.params, trial.validation_cost] for trial in found.trials], found.estimator.predict(AT).tolist()]


def registered(shaped=lambda runs: runs, **keys):
    """Through the split of a table, cross-validation, the intervals and the test."""
    inputs, outputs = rows(120, 0)
    runs = shaped(pd.DataFrame({"x": inputs[:, 0], "t": inputs[:, 1], "y": outputs}))
    with tempfile.TemporaryDirectory() as store:
        model = fs.train(runs, "y", "golden", family="polynomial", trials=2, store=store, workers=1, **keys)
        return [model.predict(pd.DataFrame(AT[:3], columns=["x", "t"])).to_dict("list"), model.surrogate.test]


def cut_off(runs):
    return runs.assign(y=runs["y"].clip(upper=3.2), survived=runs["y"] > 3.2)


def as_curves(runs):
    curves = runs[["x", "y"]][:30].merge(pd.DataFrame({"t": np.linspace(0, 1, 9)}), how="cross")
    return curves.eval("y = sin(3 * t + x) + 0.1 * y * t")


CASES = {
    "polynomial": Case(partial(fitted, "polynomial", degree=3, regularization=0.1), REVISION),
    "polynomial of a logarithm": Case(partial(fitted, "polynomial", log_outputs=True), REVISION),
    "polynomial by descent": Case(partial(fitted, "polynomial", solver="gradient_descent"), REVISION),
    "sparse_polynomial": Case(partial(fitted, "sparse_polynomial"), REVISION),
    "gaussian_process": Case(partial(fitted, "gaussian_process"), REVISION, 1e-5),
    "gaussian_process, warped": Case(
        partial(fitted, "gaussian_process", warp_inputs=True, warp_outputs=True), REVISION, 5e-5
    ),
    "two_regimes": Case(partial(fitted, "two_regimes", jump=3), REVISION, 5e-5),
    "boosted_trees": Case(partial(fitted, "boosted_trees", max_trees=30), REVISION),
    "boosted_trees, stopped early": Case(partial(fitted, "boosted_trees", shrinkage=0.3), REVISION),
    "neural": Case(partial(fitted, "neural", depth=1, width=6, max_iterations=4), REVISION, 1e-4),
    "neural by adam": Case(
        partial(fitted, "neural", depth=2, width=6, max_iterations=30, optimizer="adam"), REVISION, 1e-3
    ),
    "search": Case(searched, REVISION, 1e-5),
    "version": Case(registered, REVISION, 1e-2, is_slow=True),
    "version, censored": Case(partial(registered, cut_off, censored="survived"), REVISION, 1e-2, is_slow=True),
    "version of curves": Case(partial(registered, as_curves, along="t"), REVISION, 1e-4, is_slow=True),
}


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning", "ignore::datagen.ModelWarning")
@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("name", golden_numbers.named(CASES))
def test_a_revision_keeps_its_fits(name):
    golden_numbers.check("training", name, CASES[name], "TRAINING_REVISION in registry/registration.py")


def test_every_family_has_a_case():
    assert {name for name, family in FAMILIES.items() if family.__module__.startswith("surrogates.")} <= set(CASES)


if __name__ == "__main__":
    golden_numbers.write("training", CASES)
