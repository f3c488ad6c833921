"""Each family's and each form's prediction on tensors of shape (rows, columns), as its `_predict` has it."""

import functools
import operator
from typing import Any

import numpy as np
import onnx
from onnx import compose, version_converter
from scipy import interpolate, special

from ..errors import SurrogateError
from ..families.base import Family
from ..families.boosted_trees import TREE_ARRAYS, BoostedTreesRegressor
from ..families.gaussian_process import GaussianProcessRegressor
from ..families.gaussian_process_likelihood import KERNELS
from ..families.imported import ImportedRegressor
from ..families.monomials import exponents
from ..families.neural import ACTIVATIONS, NeuralRegressor
from ..families.output_warp import mapped_knots
from ..families.polynomial import PolynomialRegressor
from ..families.sparse_polynomial import SparsePolynomialRegressor
from ..families.two_regimes.regressor import OPEN_SIGMAS, SIDES, SURE_SIGMAS, TwoRegimesRegressor
from ..forms.corrected_base import CorrectedBase
from ..forms.reduced_basis import ReducedBasis
from .tensor import Tensor, segment_of, side_by_side, squared_distances


def predicted(estimator: Family, inputs: Any) -> Any:
    if isinstance(estimator, ImportedRegressor):
        return _imported(estimator, inputs)
    return _unscaled(estimator, _standardized_outputs(estimator, standardized(estimator, inputs)))


def standardized(estimator: Family, inputs: Any) -> Any:
    return (inputs - estimator.input_mean_) / estimator.input_scale_


def transformed(estimator: Family, outputs: Any) -> Any:
    if not estimator.output_logged_.any():
        return outputs
    return np.where(estimator.output_logged_, np.log(np.maximum(outputs, 0)), outputs)


def _unscaled(estimator: Family, outputs: Any) -> Any:
    return estimator.restored(outputs * estimator.output_scale_ + estimator.output_mean_)


def envelope(estimator: Family, inputs: Any, outputs: Any) -> tuple[Any, Any]:
    if not (isinstance(estimator, TwoRegimesRegressor) and estimator.arrays_):
        return outputs, outputs
    inputs = standardized(estimator, inputs)
    is_open = np.minimum(*_regime_probabilities(estimator, inputs)) > special.ndtr(-OPEN_SIGMAS)
    both = [_unscaled(estimator, predicted(estimator.parts_[side], inputs)) for side in SIDES]
    return np.where(is_open, np.minimum(*both), outputs), np.where(is_open, np.maximum(*both), outputs)


def sum_of_trees(inputs: Tensor, forests: Any, suffix: object) -> Any:
    """Shape (rows,). ONNX's own tree operator would round the sum to single precision."""
    roots, nodes, numbers = (forests[f"{name}_{suffix}"] for name in TREE_ARRAYS)
    places: Any = inputs[:, [0]].filled(roots[:, 0])
    for _ in range(roots[:, 1].max()):
        is_above = inputs.take_in_rows(places.pick_from(nodes[:, 0])) > places.pick_from(numbers)
        places = np.where(is_above, places.pick_from(nodes[:, 2]), places.pick_from(nodes[:, 1]))
    return places.pick_from(numbers).sum()


def _products(table: list[Any], powers: np.ndarray) -> Any:
    """Shape (rows, terms), from `table[power]` of shape (rows, inputs) and `powers` of shape (terms, inputs)."""
    own_first = np.argsort(powers == 0, axis=1, kind="stable")[:, : np.count_nonzero(powers, axis=1).max(initial=1)]
    columns, flat = np.take_along_axis(powers, own_first, 1) * powers.shape[1] + own_first, side_by_side(*table)
    return functools.reduce(operator.mul, (flat[:, each] for each in columns.T))


def _monomials(inputs: Any, count: int, degree: int) -> Any:
    table = [inputs.filled(1.0)]
    for _ in range(degree):
        table.append(table[-1] * inputs)
    return _products(table, exponents(count, degree))


@functools.singledispatch
def _standardized_outputs(estimator: Family, inputs: Any) -> Any:
    raise SurrogateError(f"a {type(estimator).__name__} has no ONNX form.")


@_standardized_outputs.register
def _polynomial(estimator: PolynomialRegressor, inputs: Any) -> Any:
    constant, weights = estimator.term_weights()
    return _monomials(inputs, estimator.n_features_in_, estimator.degree) @ weights + constant


@_standardized_outputs.register
def _sparse_polynomial(estimator: SparsePolynomialRegressor, inputs: Any) -> Any:
    arrays = estimator.arrays_
    points, powers = (inputs - arrays["centre"]) / arrays["reach"], arrays["powers"]
    table = [points.filled(1.0), points]
    for power in range(2, int(powers.max()) + 1):  # Bonnet's recursion
        table.append((table[-1] * points * (2 * power - 1) - table[-2] * (power - 1)) / power)
    return _products(table, powers) @ estimator.term_weights()


@_standardized_outputs.register
def _network(estimator: NeuralRegressor, inputs: Any) -> Any:
    total = 0.0
    for member in range(estimator.members):
        values, (*hidden, last) = inputs, estimator.layers(member)
        for weight, bias in hidden:
            values = ACTIVATIONS[estimator.activation](values @ weight + bias)
        total = total + (values @ last[0] + last[1])
    return total / estimator.members


@_standardized_outputs.register
def _process(estimator: GaussianProcessRegressor, inputs: Any) -> Any:
    arrays, outputs = estimator.arrays_, []
    for index, weights in enumerate(arrays["weights"]):
        squares = squared_distances(estimator.in_scales(inputs, index), estimator.in_scales(arrays["points"], index))
        values = (KERNELS[estimator.kernel](np.sqrt(squares))[0] * weights).sum()
        if estimator.warp_outputs:
            values = _unwarped(values + arrays["warped_mean"][index], arrays["warps"][index])
        outputs.append(values)
    return np.column_stack(outputs)


def _unwarped(mapped: Any, warp: np.ndarray) -> Any:
    (knots, slopes), levels = warp, mapped_knots(warp)
    inside = np.clip(mapped, levels[0], levels[-1])
    at, slope = segment_of(inside, levels), np.sqrt(np.interp(inside, levels, slopes**2))
    onward = 2 * (inside - at.pick_from(levels)) / (slope + at.pick_from(slopes))
    return onward + at.pick_from(knots) + (mapped - inside) / slope


@_standardized_outputs.register
def _trees(estimator: BoostedTreesRegressor, inputs: Any) -> Any:
    return np.column_stack([sum_of_trees(inputs, estimator.arrays_, at) for at in range(len(estimator.output_mean_))])


@_standardized_outputs.register
def _two_regimes(estimator: TwoRegimesRegressor, inputs: Any) -> Any:
    if not estimator.arrays_:
        return predicted(estimator.parts_[SIDES[0]], inputs)
    first, second = (
        np.where(share > special.ndtr(-SURE_SIGMAS), share * predicted(estimator.parts_[side], inputs), 0)
        for side, share in zip(SIDES, _regime_probabilities(estimator, inputs), strict=True)
    )
    return first + second


def _regime_probabilities(estimator: TwoRegimesRegressor, inputs: Any) -> tuple[Any, Any]:
    """Each of shape (rows, 1)."""
    arrays, inside = estimator.arrays_, 1.0
    terms = _monomials(inputs[:, arrays["columns"]], len(arrays["columns"]), arrays["degree"].item())
    terms = side_by_side(inputs[:, [0]].filled(1.0), terms)
    for mean, covariance in zip(arrays["means"], arrays["covariances"], strict=True):
        spread = np.sqrt(1 + ((terms @ covariance) * terms).sum()[:, None])
        inside = inside * special.ndtr(terms @ mean[:, None] / spread)
    return (1 - inside, inside) if arrays["side"].item() > 0 else (inside, 1 - inside)


@_standardized_outputs.register
def _corrected_base(estimator: CorrectedBase, inputs: Any) -> Any:
    own, last = np.split(np.arange(estimator.n_features_in_), [-estimator.base_columns])
    floor, raw = (
        estimator.arrays_["floor"],
        inputs[:, last] * estimator.input_scale_[last] + estimator.input_mean_[last],
    )
    base = np.where(floor > 0, np.log(np.maximum(raw, np.where(floor > 0, floor, 1))), inputs[:, last])
    correction = predicted(estimator.parts_["inner"], inputs if estimator.as_input else inputs[:, own])
    return base @ estimator.arrays_["factors"] + correction


@_standardized_outputs.register
def _reduced_basis(estimator: ReducedBasis, inputs: Any) -> Any:
    knots, shapes = estimator.arrays_["times"], estimator.arrays_["shapes"]
    others = np.delete(np.arange(estimator.n_features_in_), estimator.along)
    amplitudes, (first, last) = predicted(estimator.parts_["inner"], inputs[:, others]), knots[[0, -1]]
    times = np.clip(inputs[:, estimator.along], first, last)
    if estimator.aligned:
        share, odds = (times - first) / (last - first), np.exp(np.clip(amplitudes[:, 0], -300, 300))
        times = first + (last - first) * share / (share + (1 - share) * odds)
    weights = side_by_side(inputs[:, [0]].filled(1.0), amplitudes[:, np.arange(len(shapes) - 1) + estimator.aligned])
    at, outputs = segment_of(times, knots), []
    onward = (times - at.pick_from(knots))[:, None]
    for cubics in np.moveaxis(interpolate.CubicSpline(knots, shapes, axis=1).c, -1, 0):
        modes = 0.0
        for coefficients in cubics:
            modes = modes * onward + at.pick_from(coefficients)
        outputs.append((weights * modes).sum())
    return np.column_stack(outputs)


def _imported(estimator: ImportedRegressor, inputs: Tensor) -> Any:
    """The user's own graph, between nodes that feed it."""
    graph, wiring, model = inputs.graph, estimator.wiring, onnx.load_from_string(estimator.graph_bytes)
    if wiring.batch_rows or model.functions:
        raise SurrogateError("its graph has a fixed number of rows or its own functions. Use the file it came from.")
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
    return side_by_side(*(Tensor(graph, prefix + name).astype(float).reshape(0, -1) for name in wiring.fetches))
