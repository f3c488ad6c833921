import json

import numpy as np
import pytest

from surrogates import (
    Domain,
    GaussianProcessRegressor,
    NeuralRegressor,
    PolynomialRegressor,
    SparsePolynomialRegressor,
    Surrogate,
    SurrogateError,
    load_surrogate,
    save_surrogate,
)

DOMAIN = Domain({"c": (10, 50), "a": (-1, 1), "b": (0.001, 0.003)}, fixed={"time_min": [60.0], "fire": ["iso834"]})


@pytest.mark.parametrize(
    "estimator",
    [
        PolynomialRegressor(np.int64(3)),
        NeuralRegressor(2, 5, max_iterations=2, members=2),
        GaussianProcessRegressor(warp_inputs=True),
        SparsePolynomialRegressor(),
    ],
)
def test_a_saved_surrogate_predicts_the_same(training, tmp_path, estimator):
    saved = Surrogate(estimator.fit(*training), DOMAIN, ["v", "u"], {"v": "°C"}, {"v": {"r2": 0.5}}, {"seed": 1})
    save_surrogate(saved, tmp_path / "s")
    loaded = load_surrogate(tmp_path / "s")
    columns = dict(zip("cab", training.inputs.T, strict=True))
    assert np.array_equal(loaded.predict(columns)["u"], estimator.predict(training.inputs)[:, 1])
    assert (loaded.domain, loaded.units, loaded.test, loaded.source) == (DOMAIN, saved.units, saved.test, saved.source)
    assert sorted(path.name for path in (tmp_path / "s").iterdir()) == ["surrogate.json", "weights.safetensors"]


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format": 4}, "format 4.*Upgrade"), ({"outputs": ["u", "v"]}, "damaged"), (None, "damaged")],
)
def test_a_newer_or_altered_file_is_refused(training, tmp_path, change, message):
    save_surrogate(Surrogate(PolynomialRegressor().fit(*training), DOMAIN, ["v", "u"]), tmp_path)
    record, weights = tmp_path / "surrogate.json", tmp_path / "weights.safetensors"
    if change:
        record.write_text(json.dumps(json.loads(record.read_text()) | change))
    else:
        weights.write_bytes(weights.read_bytes()[:-1] + b"x")
    with pytest.raises(SurrogateError, match=message):
        load_surrogate(tmp_path)


def test_the_domain_flags_ranges_levels_and_fixed_inputs():
    domain = Domain({"x": (0, 1), "n": (2, 4)}, {"n": [2, 4]}, DOMAIN.fixed)
    columns = {
        "x": np.array([1, 1.01, 0, 0, 0]),
        "n": np.array([2, 4, 3, 2, 2]),
        "time_min": np.array([60, 60, 60, 90, 60]),
        "fire": np.array(["iso834"] * 4 + ["hydrocarbon"], dtype=object),
    }
    flagged = {reason.split()[0]: np.flatnonzero(mask).tolist() for reason, mask in domain.violations(columns).items()}
    assert flagged == {"x": [1], "n": [2], "time_min": [3], "fire": [4]}
