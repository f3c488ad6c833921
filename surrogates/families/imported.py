"""A model that was trained elsewhere, and is run from its ONNX graph."""

import functools
import importlib
import json
import os
from collections.abc import Iterator, Mapping
from types import ModuleType
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ..errors import SurrogateError
from ..kernels.traced import side_by_side
from .base import Arrays, Family, OnCheckpoint, Rows, Space, standardization

_STANDARD_DOMAINS = ("", "ai.onnx", "ai.onnx.ml")


class Source(NamedTuple):
    """One column that a graph is fed: from these `columns` of the encoded inputs, which mark `kinds`, or a constant."""

    columns: list[int]
    kinds: list[str]
    constant: float | str | None = None

    def held(self) -> np.ndarray:
        return np.array(self.constant, object if isinstance(self.constant, str) else float)

    def values(self, inputs: np.ndarray) -> np.ndarray:
        """An unseen kind, which is outside the domain, is fed as the first."""
        if not self.columns:
            return np.full(len(inputs), self.held())
        own = inputs[:, self.columns]
        if not self.kinds:
            return own[:, 0]
        return np.array(self.kinds, object)[(np.hstack([1 - own, own]) if len(self.kinds) == 2 else own).argmax(axis=1)]


class Feed(NamedTuple):
    """An input of the graph, of the NumPy type `kind` and of shape (rows, sources), or (rows,) if it `is_flat`."""

    name: str
    kind: str
    is_flat: bool
    sources: list[Source]


class Wiring(NamedTuple):
    """The graph's outputs `fetches`, side by side, are the predictions. `batch_rows` is 0 if it takes any number."""

    feeds: list[Feed]
    fetches: list[str]
    batch_rows: int = 0


def onnx_library(name: str) -> ModuleType:
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    try:
        return importlib.import_module(name)
    except ImportError:
        raise SurrogateError(f"this needs {name}. Install the extra: pip install 'firesurrogate[onnx]'.") from None


@functools.lru_cache(maxsize=8)
def open_graph(content: bytes) -> Any:
    """A session on one thread. A graph that could read other files, or run operators of its own, is refused."""
    onnx, runtime = onnx_library("onnx"), onnx_library("onnxruntime")
    try:
        model = onnx.load_from_string(content)
    except Exception:  # protobuf's own kinds
        model = onnx.ModelProto()
    if not model.graph.output:
        raise SurrogateError("it is no ONNX model, or it is damaged.")
    own_functions = {(each.domain, each.name) for each in model.functions}
    for part in _messages(model):
        if isinstance(part, onnx.TensorProto) and (part.external_data or part.data_location):
            raise SurrogateError(
                "it keeps weights in another file, which is never read. Save it as one file: with "
                "torch.onnx.export(..., external_data=False), or onnx.save(onnx.load(path), new_path)."
            )
        is_foreign = isinstance(part, onnx.NodeProto) and part.domain not in _STANDARD_DOMAINS
        if is_foreign and (part.domain, part.op_type) not in own_functions:
            raise SurrogateError(f"its operator {part.domain}.{part.op_type} is not standard ONNX, and is not run.")
    runtime.disable_telemetry_events()
    options = runtime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 4
    try:
        # Serialized anew, so that the runtime sees just what was checked, and not a format of its own.
        model.DiscardUnknownFields()
        options.add_session_config_entry("session.load_model_format", "ONNX")
        return runtime.InferenceSession(model.SerializeToString(), options, ["CPUExecutionProvider"])
    except Exception as error:  # onnxruntime's share no other base
        raise SurrogateError(f"onnxruntime cannot load it: {error}") from None


def _messages(message: Any) -> Iterator[Any]:
    """All parts at any depth: tensors also hide in attributes, subgraphs and functions."""
    yield message
    for field, value in message.ListFields():
        if field.message_type is not None:
            for part in [value] if hasattr(value, "ListFields") else value:
                yield from _messages(part)


class ImportedRegressor(Family):
    """It cannot be fitted, and no search tries it. Its scales serve the intervals alone."""

    allowed: ClassVar[Space] = {}
    libraries = ("onnx", "onnxruntime")
    log_outputs = False

    @classmethod
    def of(cls, content: bytes, wiring: Wiring, rows: Rows) -> Self:
        arrays = {"graph": content, "wiring": json.dumps(wiring).encode()}
        scales = dict(zip(("input_mean", "input_scale"), standardization(rows[0]), strict=True))
        scales |= dict(zip(("output_mean", "output_scale"), standardization(rows[1]), strict=True))
        scales["output_logged"] = np.zeros(rows[1].shape[1], bool)
        return cls().with_arrays({name: np.frombuffer(each, np.uint8) for name, each in arrays.items()} | scales)

    def with_arrays(self, arrays: Mapping[str, np.ndarray]) -> Self:
        feeds, fetches, batch_rows = json.loads(arrays["wiring"].tobytes())
        feeds = [Feed(name, kind, flat, [Source(*each) for each in sources]) for name, kind, flat, sources in feeds]
        self.wiring, self.graph_bytes = Wiring(feeds, fetches, batch_rows), arrays["graph"].tobytes()
        return super().with_arrays(arrays)

    def _fit(self, training: Rows, weights: np.ndarray, validation: Rows | None, on_checkpoint: OnCheckpoint) -> Arrays:
        raise SurrogateError("an imported model cannot be fitted. Train it where it came from, and import it again.")

    def _predict(self, inputs: np.ndarray) -> np.ndarray:
        outputs = self._predict_block(inputs * self.input_scale_ + self.input_mean_)
        return (outputs - self.output_mean_) / self.output_scale_

    def _predict_block(self, inputs: np.ndarray) -> np.ndarray:
        size = self.wiring.batch_rows or len(inputs)
        padded = inputs[np.arange(-(-len(inputs) // size) * size) % len(inputs)]
        return np.vstack([self._run(padded[at : at + size]) for at in range(0, len(padded), size)])[: len(inputs)]

    def predict_traced(self, inputs: Any) -> Any:
        """The user's own graph, between nodes that feed it."""
        onnx = onnx_library("onnx")
        from onnx import compose, version_converter

        graph, wiring, model = inputs.graph, self.wiring, onnx.load_from_string(self.graph_bytes)
        if wiring.batch_rows or model.functions:
            raise SurrogateError(
                "its graph has a fixed number of rows or its own functions. Use the file it came from."
            )
        if next((each.version for each in model.opset_import if not each.domain), 0) in range(1, graph.opsets[""]):
            try:
                model = version_converter.convert_version(model, graph.opsets[""])
            except RuntimeError as error:
                raise SurrogateError(f"its graph cannot be brought to a newer ONNX ({error}).") from None
        for each in model.opset_import:
            graph.opsets[each.domain] = max(each.version, graph.opsets.get(each.domain, 0))
        prefix = f"{graph.new_name()}/"
        model = compose.add_prefix(model, prefix)
        for feed in wiring.feeds:
            parts = []
            for source in feed.sources:
                if source.kinds:
                    marks = inputs[:, source.columns]
                    marks = side_by_side(1 - marks, marks) if len(source.kinds) == 2 else marks
                    part = (-marks).places_of_least(1).pick_from(np.array(source.kinds, object))
                else:
                    part = inputs[:, source.columns] if source.columns else inputs[:, [0]].filled(source.held())
                parts.append(part)
            fed = side_by_side(*parts) if feed.kind == "object" else side_by_side(*parts).astype(feed.kind)
            graph.nodes.append(
                onnx.helper.make_node("Identity", [(fed[:, 0] if feed.is_flat else fed).name], [prefix + feed.name])
            )
        graph.nodes += model.graph.node
        graph.constants |= {(each.name,): each for each in model.graph.initializer}
        return side_by_side(
            *(type(inputs)(graph, prefix + name).astype(float).reshape(0, -1) for name in wiring.fetches)
        )

    def _run(self, inputs: np.ndarray) -> np.ndarray:
        fed = {}
        for feed in self.wiring.feeds:
            values = np.column_stack([source.values(inputs) for source in feed.sources]).astype(feed.kind)
            fed[feed.name] = values[:, 0] if feed.is_flat else values
        session, count = open_graph(self.graph_bytes), len(self.output_mean_)
        try:
            fetched = session.run(self.wiring.fetches, fed)
        except Exception as error:
            raise SurrogateError(f"onnxruntime cannot run it: {error}") from None
        if sum(np.size(each) for each in fetched) != len(inputs) * count:
            shapes = ", ".join(str(np.shape(each)) for each in fetched)
            raise SurrogateError(f"for {len(inputs)} rows and {count} target(s), its output has the shape {shapes}.")
        return np.hstack([np.asarray(each, float).reshape(len(inputs), -1) for each in fetched])
