"""Prediction in bulk beside scikit-learn, OpenTURNS and torch."""

import contextlib
import sys
import tempfile
import warnings

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

from surrogates import NeuralRegressor, PolynomialRegressor

from .timing import growth, peer, seconds

ROWS = 1_000_000


def _rows(count: int) -> np.ndarray:
    return np.random.default_rng(count).uniform(0, 1, (count, 7))


def _growth(estimator, repeats: int = 3) -> tuple[float, str]:
    return growth(lambda count: lambda rows=_rows(count): estimator.predict(rows), ROWS, repeats)  # noqa: B008


def polynomial(x: np.ndarray, y: np.ndarray) -> None:
    ours = PolynomialRegressor(4).fit(x, y)
    theirs = make_pipeline(StandardScaler(), PolynomialFeatures(4), StandardScaler(), LinearRegression()).fit(x, y)
    time, words = _growth(ours, 10)
    rows = _rows(100_000)
    rate, difference = (
        len(rows) / seconds(lambda: theirs.predict(rows), 10),
        np.abs(ours.predict(rows) - theirs.predict(rows)).max(),
    )
    print(f"Polynomial: {ROWS / time:,.0f} rows a second; {words}.")
    print(f"  scikit-learn: {rate:,.0f}, ratio {ROWS / time / rate:.0f}, within {difference:.1g}")
    rate = peer("fits.chaos_rows_per_second", inputs=x, outputs=y, terms=330)
    print(f"  OpenTURNS: {rate:,.0f}, ratio {ROWS / time / rate:.0f}")


def _registered(**settings):
    """From a study's design. One from a table would also look up each row's nearest training row."""
    import firesurrogate as fs

    names = [f"x{at}" for at in range(7)]
    spec = {"of": {"formula": {"y": f"sin({' + '.join(names)})"}}, "inputs": {name: [0, 1] for name in names}}
    fs.run({"name": "timed", "surrogates": {settings["family"]: spec | settings | {"trials": 1}}}, store="mlruns")
    return fs.load(settings["family"], "mlruns")


def through_the_registry(x: np.ndarray, y: np.ndarray) -> None:
    import firesurrogate as fs

    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch), warnings.catch_warnings(action="ignore"):
        ours, frame = (
            _registered(family="polynomial", params={"degree": 4}),
            pd.DataFrame(0.02 + 0.96 * _rows(ROWS)).add_prefix("x"),
        )
        theirs = make_pipeline(StandardScaler(), PolynomialFeatures(4), StandardScaler(), LinearRegression()).fit(x, y)
        rows = _rows(100_000)
        theirs_s = seconds(lambda: theirs.predict(rows), 10) * ROWS / len(rows)
        plain, whole = (theirs_s / seconds(lambda call=call: call(frame), 10) for call in (ours, ours.predict))
        print(f"Registered polynomial: ratio {plain:.0f} with the domain's check, {whole:.1f} with intervals.")
        frames = {ROWS: frame, 10 * ROWS: pd.concat([frame] * 10)}
        print(f"  {growth(lambda count: lambda: ours(frames[count]), ROWS)[1]}")
        frames.clear()
        model = _registered(
            family="neural", params={"depth": 3, "width": 48, "activation": "silu", "max_iterations": 50}
        )
        variables = {f"x{at}": {"dist": "normal", "mean": 0.5, "sd": 0.1} for at in range(1, 7)}
        curve = fs.Fragility(
            limit_state="y + 0.9",
            grid={"x0": np.linspace(0.1, 0.9, 30).tolist()},
            cov=0.01,
            method="monte_carlo",
            max_samples=100_000,
        )
        count = curve.run(model, variables, seed=0).model_runs
        rows = _rows(count)
        ratio = seconds(lambda: curve.run(model, variables, seed=0), 10) / seconds(
            lambda: model.surrogate.estimator.predict(rows), 10
        )
        print(f"A fragility curve of {count:,} rows takes {ratio:.1f} times its bare predictions.")
        sized = {count: curve.model_copy(update={"max_samples": count, "cov": 1e-4}) for count in (10**5, 10**6)}
        print(f"  {growth(lambda count: lambda: sized[count].run(model, variables, seed=0), 10**5, 1)[1]}")


def _onnx_session(ours: NeuralRegressor):
    """The bare layers, without scaling or intervals."""
    import onnxruntime
    from onnx import TensorProto, helper, numpy_helper

    nodes, arrays, last = [], [], "x"
    for at, (weight, bias) in enumerate(ours.layers(0)):
        if at and ours.activation == "tanh":
            nodes.append(helper.make_node("Tanh", [last], [last := f"a{at}"]))
        elif at:
            nodes += [
                helper.make_node("Sigmoid", [last], [f"s{at}"]),
                helper.make_node("Mul", [last, f"s{at}"], [last := f"a{at}"]),
            ]
        arrays += [numpy_helper.from_array(weight, f"w{at}"), numpy_helper.from_array(bias, f"b{at}")]
        nodes.append(helper.make_node("Gemm", [last, f"w{at}", f"b{at}"], [last := f"z{at}"]))
    ends = ([helper.make_tensor_value_info(name, TensorProto.DOUBLE, [None, None])] for name in ("x", last))
    model = helper.make_model(
        helper.make_graph(nodes, "layers", *ends, arrays), ir_version=9, opset_imports=[helper.make_opsetid("", 18)]
    )
    options = onnxruntime.SessionOptions()
    options.graph_optimization_level = (
        onnxruntime.GraphOptimizationLevel.ORT_ENABLE_BASIC
    )  # its fused ones lack float64
    return onnxruntime.InferenceSession(model.SerializeToString(), options)


def network(x: np.ndarray, y: np.ndarray) -> None:
    import torch

    for activation in ("silu", "tanh"):
        ours, rows = NeuralRegressor(3, 48, activation, max_iterations=50).fit(x, y), _rows(ROWS)
        time, words = _growth(ours)
        print(f"Network of 3 × 48 {activation}: {ROWS / time:,.0f} rows a second; {words}.")
        session = _onnx_session(ours)
        blocks = seconds(
            lambda session=session, rows=rows: [
                session.run(None, {"x": own}) for own in np.array_split(rows, ROWS // 4096)
            ],
            2,
        )
        print(f"  onnxruntime, float64: ratio {blocks / time:.1f} in blocks")
        for dtype in (torch.float64, torch.float32):
            layers = [
                [torch.tensor(ours.arrays_[f"{kind}_{at}"], dtype=dtype) for kind in ("bias", "weight")]
                for at in range(4)
            ]

            @torch.inference_mode()
            def theirs(block: int, ours=ours, rows=rows, layers=layers, dtype=dtype) -> np.ndarray:
                outputs = []
                for values in torch.from_numpy((rows - ours.input_mean_) / ours.input_scale_).to(dtype).split(block):
                    for at, (bias, weight) in enumerate(layers):
                        values = torch.addmm(
                            bias, getattr(torch.nn.functional, ours.activation)(values) if at else values, weight
                        )
                    outputs.append(values)
                return torch.cat(outputs).numpy()[:, 0] * ours.output_scale_ + ours.output_mean_

            whole, blocks = (seconds(lambda block=block, theirs=theirs: theirs(block), 2) for block in (ROWS, 4096))
            difference = np.abs(theirs(4096) - ours.predict(rows)).max()
            print(
                f"  torch, {dtype}: ratio {whole / time:.1f} in one call and {blocks / time:.1f} in blocks, "
                f"within {difference:.1g}"
            )


if __name__ == "__main__":
    inputs = _rows(2000)
    for name in sys.argv[1:] or ("polynomial", "registry", "network"):
        {"polynomial": polynomial, "registry": through_the_registry, "network": network}[name](
            inputs, np.sin(inputs.sum(axis=1))
        )
