"""A whole surrogate as one ONNX model: its predictions, their intervals and `in_domain`, in double precision."""

import functools
import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import onnx
from onnx import TensorProto, helper

from ..blind_spots import CENSORED_SHARE
from ..domain import ROUNDING, Domain
from ..families.base import Family
from ..families.boosted_trees import traced_sum_of_trees
from ..kernels.traced import segment_of, side_by_side, squared_distances
from ..output_limits import OutputLimits
from ..prediction_intervals import CONTRAST
from ..sampled_region import NEAR_RUNS
from ..surrogate import ENDINGS, Surrogate
from .tensor import Graph, Tensor

ONNX_FORMAT = 1
_LABELS = "ai.onnx.ml"
_IR_VERSION = 8

Columns = Mapping[str, Any]  # tensors of shape (rows,)


def as_onnx(surrogate: Surrogate, name: str, description: str) -> onnx.ModelProto:
    """With an input for each of the surrogate's, and the outputs of `predict`, all of shape (rows,)."""
    kinds = dict.fromkeys(surrogate.inputs, TensorProto.DOUBLE)
    kinds |= dict.fromkeys(surrogate.domain.kinds, TensorProto.STRING)
    results = {output + ending: TensorProto.DOUBLE for output in surrogate.outputs for ending in ENDINGS}
    results["in_domain"] = TensorProto.BOOL
    graph = Graph([*kinds, *results])
    for output, tensor in _outputs(surrogate, {column: Tensor(graph, column) for column in kinds}).items():
        graph.nodes.append(helper.make_node("Identity", [tensor.name], [output]))
    inputs, outputs = (
        [
            helper.make_tensor_value_info(column, kind, ["rows"], surrogate.units.get(column, ""))
            for column, kind in each
        ]
        for each in (kinds.items(), results.items())
    )
    for number, node in enumerate(graph.nodes):  # older runtimes name the nodes that they fuse after these
        node.name = f"node_{number}"
    opsets = [helper.make_opsetid(*pair) for pair in graph.opsets.items()]
    model = helper.make_model(
        helper.make_graph(graph.nodes, name, inputs, outputs, list(graph.constants.values())),
        opset_imports=opsets,
        ir_version=max(_IR_VERSION, helper.find_min_ir_version_for(opsets, ignore_unknown=True)),
        producer_name="firesurrogate",
        doc_string=description,
    )
    facts = {
        "format": ONNX_FORMAT,
        "domain": surrogate.domain.shown_ranges(),
        "fixed": surrogate.domain.fixed,
        "units": surrogate.units,
        "test": surrogate.test,
        "warnings": surrogate.warnings,
    }
    helper.set_model_props(model, {key: json.dumps(value) for key, value in facts.items()})
    return model


def _outputs(surrogate: Surrogate, columns: Columns) -> dict[str, Tensor]:
    inputs = _estimator_inputs(surrogate, columns)
    values = _predictions(surrogate, inputs)
    outside = list(_outside(surrogate.domain, columns))
    if base := surrogate.base:
        outside += _outside(base.surrogate.domain, _base_columns(surrogate, columns))
    found: dict[str, Any] = {}
    for index, (name, (low, high)) in enumerate(zip(values, _intervals(surrogate, inputs, values), strict=True)):
        limits = surrogate.limits.get(name, OutputLimits())
        outside += [mask for _, mask in limits.violations(name, values[name])]
        if limits.exact_up_to is not None:
            low, high = _open_above(values[name] > limits.exact_up_to, low, high, limits.exact_up_to)
        low, high = _widened(surrogate, index, limits.clipped(low), limits.clipped(high), columns, inputs)
        found |= dict(
            zip((name + end for end in ENDINGS), (values[name], *map(limits.clipped, (low, high))), strict=True)
        )
    return found | {"in_domain": ~functools.reduce(np.bitwise_or, outside)}


def _kind_places(names: Tensor, kinds: list[str]) -> Any:
    """−1 for an unseen kind."""
    names.graph.opsets.setdefault(_LABELS, 2)
    labels: dict[str, Any] = {"keys_strings": kinds, "values_int64s": range(len(kinds)), "default_int64": -1}
    return names.graph.add("LabelEncoder", names, domain=_LABELS, **labels).astype(float)


def _encoded(domain: Domain, columns: Columns) -> Any:
    parts = []
    for name in domain.ranges:
        if kinds := domain.kinds.get(name):
            places = _kind_places(columns[name], kinds)
            marks = [(places == kinds.index(kind)).astype(float) for kind in domain.marked_kinds(name)]
            parts += [np.where(places < 0, 1 / len(kinds), mark) for mark in marks]
        else:
            parts.append(columns[name])
    return np.column_stack(parts)


def _base_columns(surrogate: Surrogate, columns: Columns) -> Columns:
    assert surrogate.base is not None
    some = next(iter(columns.values()))
    held = {
        name: np.array(value, object if isinstance(value, str) else float)
        for name, value in surrogate.base.constants.items()
    }
    return {
        name: some.filled(held[name]) if name in held else columns[name] for name in surrogate.base.surrogate.inputs
    }


def _estimator_inputs(surrogate: Surrogate, columns: Columns) -> Any:
    if (base := surrogate.base) is None:
        return _encoded(surrogate.domain, columns)
    cheap = _predictions(base.surrogate, _estimator_inputs(base.surrogate, _base_columns(surrogate, columns)))
    return side_by_side(_encoded(surrogate.domain, columns), *(cheap[name][:, None] for name in base.outputs))


def _predictions(surrogate: Surrogate, inputs: Any) -> dict[str, Any]:
    """NaN where an input is not finite: trees would give a number even so."""
    outputs = surrogate.estimator.predict_traced(inputs) + (inputs - inputs).sum()[:, None]
    return {
        name: surrogate.limits.get(name, OutputLimits()).clipped(outputs[:, index])
        for index, name in enumerate(surrogate.outputs)
    }


def _intervals(surrogate: Surrogate, inputs: Any, values: Columns) -> list[tuple[Any, Any]]:
    """Each output's two ends, as in `prediction_intervals`."""
    estimator, outputs = surrogate.estimator, np.column_stack(list(values.values()))
    low = high = centres = _transformed(estimator, outputs)
    width: Any = np.array([surrogate.half_widths.get(name) for name in values], float)
    if scale := surrogate.error_scale:
        scaled = estimator.standardized_inputs(inputs)
        remoteness = (scaled * scaled).sum()[:, None] / estimator.n_features_in_
        features = [side_by_side(scaled, centres[:, [at]], remoteness) for at in range(len(values))]
        sizes = np.column_stack([traced_sum_of_trees(each, scale.forests, at) for at, each in enumerate(features)])
        width = scale.factors * sizes**CONTRAST
        low, high = (_transformed(estimator, each) for each in estimator.envelope_traced(inputs, outputs))
    low, high = estimator.restored(low - width), estimator.restored(high + width)
    return [(low[:, at], high[:, at]) for at in range(len(values))]


def _transformed(estimator: Family, outputs: Any) -> Any:
    if not estimator.output_logged_.any():
        return outputs
    return np.where(estimator.output_logged_, np.log(np.maximum(outputs, 0)), outputs)


def _open_above(is_open: Any, low: Any, high: Any, at_most: Any) -> tuple[Any, Any]:
    is_open = is_open & (low == low)  # NaN stands for no interval
    return np.where(is_open, np.minimum(low, at_most), low), np.where(is_open, np.inf, high)


def _widened(surrogate: Surrogate, output: int, low: Any, high: Any, columns: Columns, inputs: Any) -> tuple[Any, Any]:
    """With what `blind_spots` leaves open."""
    if (steps := surrogate.curve_steps) and not steps.is_tested:
        times, along = np.array(steps.times), columns[next(iter(surrogate.domain.along))]
        at = segment_of(along, times)
        share = np.clip((along - at.pick_from(times)) / at.pick_from(np.diff(times)), 0, 1)
        error = np.sqrt(4 * share * (1 - share)) * at.pick_from(np.array(steps.errors)[:, output])
        low, high = low - error, high + error
    if region := surrogate.censored_region:
        share, bound = (traced_sum_of_trees(inputs, region.forests, name) for name in ("share", "bound"))
        low, high = _open_above(share > CENSORED_SHARE, low, high, bound)
    return low, high


def _outside(domain: Domain, columns: Columns) -> Iterator[Any]:
    """The masks of `Domain.violations`. The inputs that were held fixed are none of the graph's."""
    for name, (low, high) in domain.ranges.items():
        values, slack = columns[name], ROUNDING * (high - low)
        if name in domain.kinds:
            yield _kind_places(values, domain.kinds[name]) < 0
        elif name in domain.levels:
            yield (values[:, None] == np.array(domain.levels[name], float)).astype(float).sum() == 0
        else:
            yield ~((values >= low - slack) & (values <= high + slack))
    for name, kind, of, low, high in domain.narrower:
        yield (_kind_places(columns[name], [kind]) == 0) & ((columns[of] < low) | (columns[of] > high))
    if support := domain.support:
        yield (
            squared_distances((_encoded(domain, columns) - support.centre) @ support.transform, support.points).min()
            > 1
        )
    if spans := domain.spans:
        at = domain.encoded_names.index(along := next(iter(domain.along)))
        runs = _encoded(domain, columns)[:, np.delete(np.arange(len(domain.encoded_names)), at)] / np.array(spans.scale)
        near = squared_distances(runs, np.array(spans.points)).places_of_least(min(NEAR_RUNS, len(spans.points)))
        first, last = (near.pick_from(np.array(each)) for each in (spans.first, spans.last))
        yield ((first <= columns[along][:, None]) & (columns[along][:, None] <= last)).astype(float).sum() == 0
    if sphere := domain.sphere:
        normal = np.column_stack(
            [np.interp(columns[name], table, sphere.knots) for name, table in sphere.tables.items()]
        )
        whitened = normal @ np.array(sphere.whitening).T
        yield np.sqrt((whitened * whitened).sum()) > sphere.radius
