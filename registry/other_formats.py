"""A version as an ONNX model or a workbook, for use without Python."""

import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from datagen.models.protocol import ModelWarning
from surrogates.errors import SurrogateError
from surrogates.families.imported import onnx_library, open_graph
from surrogates.surrogate import Surrogate

from .model import RegisteredModel
from .model_card import model_card, provenance

_AGREEMENT = 1e-6  # of an output's size
_CHECKED_ROWS = 300


def _refuse_collapse(model: RegisteredModel) -> None:
    if model.can_collapse:
        raise SurrogateError(
            f"{model.name} has learnt where the structure collapses. This format cannot carry that, and would give "
            "numbers for a structure that has failed. Use `predict` or MLflow, or train on a margin instead."
        )


def write_onnx(model: RegisteredModel, out: Path) -> None:
    _refuse_collapse(model)
    onnx_library("onnx")
    from surrogates.export.onnx_file import as_onnx

    content = as_onnx(model.surrogate, model.name, model_card(model.name, model.surrogate)).SerializeToString()
    _check(content, model.surrogate)
    out.write_bytes(content)


def _check(content: bytes, surrogate: Surrogate) -> None:
    """Run it before anyone else does. An ill-conditioned fit magnifies the rounding errors of another runtime."""
    columns = surrogate.domain.scattered_rows(_CHECKED_ROWS, np.random.default_rng(0))
    predicted = surrogate.predict(columns)
    for name, values in zip(surrogate.outputs, open_graph(content).run(surrogate.outputs, columns), strict=True):
        own = predicted[name]
        gap, rmse = np.abs(values - own).max(), surrogate.test.get(name, {}).get("rmse") or 0
        if not gap <= _AGREEMENT * np.abs(own).max():
            said = f"onnxruntime's {name} differs from that of `predict` by up to {gap:.2g}"
            if not gap <= rmse:
                raise SurrogateError(f"{said}, which is more than its test error. Train another family.")
            warnings.warn(f"{said}, by rounding. Its test RMSE is {rmse:.2g}.", ModelWarning, stacklevel=4)


def write_workbook(model: RegisteredModel, out: Path) -> None:
    _refuse_collapse(model)
    from surrogates.export.workbook import as_workbook

    as_workbook(model.surrogate, model.name, [*provenance(model.surrogate), f"MLflow run: {model.run_id}."]).save(out)


WRITERS: dict[str, Callable[[RegisteredModel, Path], None]] = {"onnx": write_onnx, "xlsx": write_workbook}
