"""Models that were trained elsewhere."""

from pathlib import Path

import mlflow
import numpy as np
import onnx
import onnxruntime
import pandas as pd
import pytest
from onnx import TensorProto, helper, numpy_helper
from scipy import stats

import firesurrogate as fs

pytestmark = pytest.mark.usefixtures("store", "no_figures")


def plane(nodes=None, rows=None, kind=np.float32):
    """2 a − b + 5 c, in model.onnx."""
    number = helper.np_dtype_to_tensor_dtype(np.dtype(kind))
    graph = helper.make_graph(
        nodes or [helper.make_node("MatMul", ["in", "w"], ["out"])],
        "plane",
        [helper.make_tensor_value_info("in", number, [rows, 3])],
        [helper.make_tensor_value_info("out", number, [rows, 1])],
        [numpy_helper.from_array(np.array([[2], [-1], [5]], kind), "w")],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8)
    onnx.save(model, "model.onnx")
    return model


def table(rows=600, seed=0):
    generator = np.random.default_rng(seed)
    frame = pd.DataFrame(generator.uniform(-5, 5, (rows, 2)), columns=["a", "b"]).assign(c=1.0)
    return frame.assign(y=2 * frame["a"] - frame["b"] + 5 + generator.normal(0, 0.1, rows))


@pytest.mark.parametrize("batch_rows", [None, 7])
def test_it_gets_errors_and_intervals_and_serves_an_analysis(cli, batch_rows):
    plane(rows=batch_rows)
    table().to_csv("runs.csv", index=False)
    finished = cli("registry", "import", "model.onnx", "--data", "runs.csv", "--target", "y")
    assert (finished.code, "trained elsewhere" in finished.err) == (0, True)
    model, fresh = fs.load("model"), table(3000, 1)
    found = model.predict(fresh)
    assert model.surrogate.test["y"]["rmse"] == pytest.approx(0.1, rel=0.15)
    assert fresh["y"].between(found["y_low"], found["y_high"]).mean() == pytest.approx(0.95, abs=0.035)
    assert model.predict({"a": [0, 6, 0], "b": 0, "c": [1, 1, 2]})["in_domain"].tolist() == [True, False, False]
    variables = {name: {"dist": "normal", "mean": 0, "sd": 1} for name in "ab"}
    pf = fs.Reliability(limit_state="y").run(model, variables, seed=0)["pf"]
    assert pf["low"] < stats.norm.cdf(-5 / np.sqrt(5)) < pf["high"]
    assert "already registered" in cli("registry", "import", "model.onnx", "--data", "runs.csv", "--target", "y").out


def test_it_goes_on_to_other_stores_to_plain_mlflow_and_to_onnx(store):
    plane()
    model, rows = fs.import_onnx("model.onnx", table(100), "y"), table(20, 1)[["a", "b"]]
    own = model.predict(rows)
    fs.export_version("model", "model.zip")
    pd.testing.assert_frame_equal(fs.load(fs.import_version("model.zip", name="copy").name).predict(rows), own)
    location = store.client.get_model_version_download_uri("model", "1")
    assert "onnxruntime" in Path(location.removeprefix("file://"), "requirements.txt").read_text()
    fs.export_version("model", "again.onnx", format="onnx")
    found = onnxruntime.InferenceSession("again.onnx").run(
        ["y", "y_high"], {name: rows[name].to_numpy() for name in "ab"}
    )
    np.testing.assert_allclose(np.transpose(found), own[["y", "y_high"]], rtol=1e-6)
    pd.testing.assert_frame_equal(mlflow.pyfunc.load_model(location).predict(rows), own)


def test_columns_in_another_order_are_refused_and_the_remedy_works():
    plane()
    shuffled = table(60)[["b", "a", "c", "y"]]
    with pytest.raises(fs.InputError, match="'b' and 'a' changed over"):
        fs.import_onnx("model.onnx", shuffled, "y")
    assert fs.import_onnx("model.onnx", shuffled, "y", inputs=["a", "b", "c"]).surrogate.test["y"]["r2"] > 0.999
    with pytest.raises(fs.InputError, match="takes 3 inputs, and the table gives 2"):
        fs.import_onnx("model.onnx", shuffled.drop(columns="c"), "y")


def test_rows_that_affect_each_other_are_refused():
    centred = [
        helper.make_node("ReduceMean", ["in"], ["mean"], axes=[0]),
        helper.make_node("Sub", ["in", "mean"], ["own"]),
    ]
    plane([*centred, helper.make_node("MatMul", ["own", "w"], ["out"])])
    with pytest.raises(fs.InputError, match="depends on the other rows"):
        fs.import_onnx("model.onnx", table(60), "y")


@pytest.mark.parametrize("place", ["initializer", "attribute", "subgraph"])
def test_a_file_may_not_reach_outside_itself(place):
    Path("weights.bin").write_bytes(np.array([2, -1, 5], np.float32).tobytes())
    outside = TensorProto(name="v", dims=[3, 1], data_type=TensorProto.FLOAT, data_location=TensorProto.EXTERNAL)
    outside.external_data.add(key="location", value="weights.bin")
    model = plane([helper.make_node("MatMul", ["in", "v"], ["out"])])
    if place == "initializer":
        model.graph.initializer.append(outside)
    elif place == "attribute":
        model.graph.node.insert(0, helper.make_node("Constant", [], ["v"], value=outside))
    else:
        inner = helper.make_graph([], "inner", [], [], [outside])
        model.graph.node.insert(0, helper.make_node("If", ["w"], ["v"], then_branch=inner, else_branch=inner))
    Path("model.onnx").write_bytes(model.SerializeToString())
    with pytest.raises(fs.InputError, match="weights in another file"):
        fs.import_onnx("model.onnx", table(60), "y")
    assert fs.list_versions() == []


def test_other_files_are_refused_by_name(cli):
    plane([helper.make_node("EPContext", ["in"], ["out"], domain="com.microsoft")])
    with pytest.raises(fs.InputError, match="not standard ONNX"):
        fs.import_onnx("model.onnx", table(60), "y")
    assert "needs --data and --target" in cli("registry", "import", "model.onnx").err
    Path("model.onnx").write_text("a, b\n1, 2")
    with pytest.raises(fs.InputError, match="no ONNX model"):
        fs.import_onnx("model.onnx", table(60), "y")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_scikit_learn_pipeline_with_kinds():
    from skl2onnx import to_onnx
    from sklearn.compose import make_column_transformer
    from sklearn.linear_model import Ridge
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import OneHotEncoder, StandardScaler

    runs = table(300).drop(columns="c").rename(columns={"a": "load [kN]"})
    runs["steel"] = pd.Series(np.resize(["S235", "S355", "S460"], 300), dtype=object)
    runs["y"] += 3 * (runs["steel"] == "S355")
    inputs = runs.drop(columns="y")
    prepared = make_column_transformer(
        (StandardScaler(), ["load [kN]", "b"]), (OneHotEncoder(sparse_output=False), ["steel"])
    )
    pipeline = make_pipeline(prepared, Ridge(1e-6)).fit(inputs[:100], runs["y"][:100])
    onnx.save(to_onnx(pipeline, inputs[:1].astype({"load [kN]": "float32", "b": "float32"})), "ridge.onnx")
    model = fs.import_onnx("ridge.onnx", runs[100:][["y", "steel", "b", "load [kN]"]], "y")
    np.testing.assert_allclose(model.predict(inputs)["y"], pipeline.predict(inputs), atol=1e-4)
    fs.export_version("ridge", "again.onnx", format="onnx")
    fed = {name: column.to_numpy() for name, column in inputs.items()}
    np.testing.assert_allclose(
        onnxruntime.InferenceSession("again.onnx").run(["y"], fed)[0], pipeline.predict(inputs), atol=1e-4
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_torch_module():
    import torch

    torch.manual_seed(0)
    module, runs = torch.nn.Sequential(torch.nn.Linear(3, 8), torch.nn.Tanh(), torch.nn.Linear(8, 2)).eval(), table(80)
    inputs = torch.tensor(runs[["a", "b", "c"]].to_numpy(), dtype=torch.float32)
    runs[["y", "z"]] = module(inputs).detach().numpy().astype(float)
    torch.onnx.export(module, (inputs[:1],), "net.onnx", dynamo=False)
    with pytest.raises(fs.InputError, match="another order than the targets"):
        fs.import_onnx("net.onnx", runs, ["z", "y"])
    found = fs.import_onnx("net.onnx", runs, ["y", "z"]).predict(runs)
    np.testing.assert_allclose(found[["y", "z"]], runs[["y", "z"]], atol=1e-6)
