"""onnxruntime against `predict`: values, intervals and in_domain."""

from pathlib import Path

import numpy as np
import onnx
import onnxruntime
import pandas as pd
import pytest
from scipy import special

import firesurrogate as fs
from surrogates.export.tensor import Graph, Tensor

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::datagen.ModelWarning")]
STORED = Path(__file__).parents[2] / "stored"
QUICK = {"depth": 2, "width": 6, "max_iterations": 20}


def run_exported(model, rows):
    fs.export_version(model.name, "model.onnx", format="onnx")
    onnx.checker.check_model("model.onnx", full_check=True)
    session = onnxruntime.InferenceSession("model.onnx")
    fed = {name: rows[name].to_numpy(object if name in model.text_inputs else float) for name in model.inputs}
    assert [each.name for each in session.get_inputs()] == list(model.inputs)
    return pd.DataFrame(dict(zip((each.name for each in session.get_outputs()), session.run(None, fed), strict=True)))


def assert_same(model, rows):
    found, own = run_exported(model, rows), model.predict(rows)
    pd.testing.assert_frame_equal(found, own, rtol=1e-6, atol=1e-6)
    assert 0 < own["in_domain"].sum() < len(own)
    return own


@pytest.mark.parametrize(
    ("family", "params"),
    [
        ("polynomial", {"degree": 3, "log_outputs": True}),
        ("sparse_polynomial", {}),
        ("neural", QUICK | {"activation": "gelu"}),
        ("gaussian_process", {"kernel": "matern52", "warp_inputs": True, "warp_outputs": True}),
        ("boosted_trees", {"max_trees": 30}),
        *(
            pytest.param(*each, marks=pytest.mark.slow)
            for each in [
                *(("neural", QUICK | {"activation": name}) for name in ("silu", "tanh", "relu")),
                *(("gaussian_process", {"kernel": name}) for name in ("rbf", "matern32")),
                ("two_regimes", {}),
            ]
        ),
    ],
)
def test_every_family(train, runs, fresh, family, params):
    model = train(runs, ["y", "z"], family=family, params=params, bounds={"y": (1, None)})
    assert model.surrogate.error_scale is not None
    assert family != "two_regimes" or len(model.surrogate.estimator.parts_) == 2
    assert assert_same(model, fresh)["y_low"].min() >= 1


@pytest.mark.parametrize("name", ["two_regimes", "censored", "curves", "corrected", "../format-1/ensemble"])
def test_stored_versions_of_each_form(store, name):
    model = fs.load(fs.import_version(STORED / "format-2" / f"{name}.zip").name)
    assert_same(model, pd.DataFrame(np.random.default_rng(0).uniform(-0.1, 1.3, (300, 2)), columns=["x", "t"]))


def test_a_domain_of_distributions(of_variables):
    model, rows = of_variables
    assert model.surrogate.domain.sphere.far(rows).any()
    assert_same(model, rows)


def test_censored_rows_leave_the_interval_open(train, runs, fresh):
    cut = runs.assign(y=runs["y"].clip(upper=3.5), z=runs["y"] > 3.5)
    assert np.isinf(assert_same(train(cut, family="polynomial", censored="z"), fresh)["y_high"]).any()


@pytest.mark.slow
@pytest.mark.parametrize("is_ragged", [False, True])
def test_curves_with_intervals(train, is_ragged):
    generator = np.random.default_rng(0)
    table = pd.DataFrame({"x": generator.random(110)}).merge(pd.DataFrame({"t": np.linspace(0, 1, 11)}), how="cross")
    table = table.eval("y = 2 + sin(5 * t) * (1 + x)").query("t < 0.5 + x" if is_ragged else "t >= 0")
    model = train(table, family="polynomial", along="t", trials=3)
    assert (model.surrogate.domain.spans is not None) == is_ragged
    assert_same(model, pd.DataFrame(generator.uniform(-0.05, 1.05, (400, 2)), columns=["x", "t"]))


def test_an_input_that_is_no_number_gives_none(store):
    model = fs.load(fs.import_version(STORED / "format-2" / "trees_of_kinds.zip").name)
    found = run_exported(model, pd.DataFrame({"x": [np.nan, np.inf], "t": 0.5, "kind": "a"}))
    assert found["y"].isna().all()
    assert not found["in_domain"].any()


def test_the_normal_distribution_in_double_precision():
    graph, values = Graph(["x"]), np.linspace(-30, 9, 999)
    result = special.ndtr(Tensor(graph, "x"))
    ends = [[onnx.helper.make_tensor_value_info(name, onnx.TensorProto.DOUBLE, [None])] for name in ("x", result.name)]
    whole = onnx.helper.make_graph(graph.nodes, "cdf", *ends, list(graph.constants.values()))
    model = onnx.helper.make_model(whole, opset_imports=[onnx.helper.make_opsetid("", 18)], ir_version=8)
    (found,) = onnxruntime.InferenceSession(model.SerializeToString()).run(None, {"x": values})
    np.testing.assert_allclose(found, special.ndtr(values), rtol=1e-11)


def test_the_command(cli, store):
    fs.import_version(STORED / "format-1" / "polynomial.zip")
    assert cli("registry", "export", "polynomial", "--format", "onnx", "--out", "a.onnx").code == 0
    assert "Test errors" in onnx.load("a.onnx").doc_string
    assert "Give --format onnx" in cli("registry", "export", "polynomial", "--out", "b.onnx").err
    assert cli("registry", "export", "polynomial", "--format", "onx", "--out", "c").code == 2
