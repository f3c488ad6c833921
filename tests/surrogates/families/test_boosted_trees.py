import numpy as np
import pytest
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.utils.estimator_checks import check_estimator

from surrogates import BoostedTreesRegressor
from surrogates.families.boosted_trees import sum_of_trees, tree_arrays


def test_it_is_a_scikit_learn_estimator():
    results = check_estimator(BoostedTreesRegressor(max_trees=15, shrinkage=0.3), on_fail=None, on_skip=None)
    assert [each["check_name"] for each in results if each["status"] == "failed"] == []


@pytest.mark.parametrize("rows", [50, 5001], ids=["numpy", "compiled"])
def test_the_arrays_predict_as_scikit_learn_does(training, rows):
    booster = HistGradientBoostingRegressor(max_iter=20, min_samples_leaf=2).fit(
        training.inputs, training.outputs[:, 0]
    )
    fresh = np.random.default_rng(1).uniform((0, -2, 0), (60, 2, 0.004), (rows, 3))
    arrays = tree_arrays(booster)
    fresh[0, arrays["nodes"][0, 0]] = arrays["numbers"][0]  # exactly on a threshold
    assert sum_of_trees(fresh, **arrays) == pytest.approx(booster.predict(fresh), rel=1e-12)


@pytest.mark.parametrize(("array", "place"), [("nodes", (0, 0)), ("nodes", (0, 2)), ("roots", (1, 0))])
@pytest.mark.parametrize("index", [-1, 10**6])
def test_an_index_beyond_its_array_never_reaches_the_kernel(training, array, place, index):
    arrays = tree_arrays(HistGradientBoostingRegressor(max_iter=2).fit(training.inputs, training.outputs[:, 0]))
    arrays[array][place] = index
    with pytest.raises(ValueError, match="do not fit"):
        sum_of_trees(np.zeros((5000, 3)), **arrays)
