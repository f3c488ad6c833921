"""Arrays that record what NumPy does to them as an ONNX graph, so that one formula serves both."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import onnx
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.polynomial import Chebyshev, Polynomial
from onnx import TensorProto, helper, numpy_helper
from scipy import special

from ..errors import SurrogateError
from ..kernels.traced import segment_of, side_by_side

_OPERATORS = {
    np.add: "Add",
    np.subtract: "Sub",
    np.multiply: "Mul",
    np.divide: "Div",
    np.power: "Pow",
    np.matmul: "MatMul",
    np.maximum: "Max",
    np.minimum: "Min",
    np.negative: "Neg",
    np.absolute: "Abs",
    np.sqrt: "Sqrt",
    np.exp: "Exp",
    np.log: "Log",
    np.tanh: "Tanh",
    np.less: "Less",
    np.less_equal: "LessOrEqual",
    np.greater: "Greater",
    np.greater_equal: "GreaterOrEqual",
    np.equal: "Equal",
    np.bitwise_and: "And",
    np.bitwise_or: "Or",
    np.invert: "Not",
}
_ERFCX_DEGREE, _ERFCX_SCALE = 24, 3.0  # good to 1e-14


class Graph:
    """Nodes and constants, with names that none of the `reserved` ones starts as."""

    def __init__(self, reserved: Iterable[str]) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: dict[tuple[Any, ...], TensorProto] = {}
        self.opsets, self._count = {"": 18}, 0
        self._prefix = "/" * max(len(name) - len(name.lstrip("/")) + 1 for name in reserved)

    def new_name(self) -> str:
        self._count += 1
        return f"{self._prefix}{self._count}"

    def name_of(self, value: Any) -> str:
        """Python's numbers count as doubles. An array keeps its kind."""
        if isinstance(value, Tensor):
            return value.name
        array = np.asarray(value, float if type(value) is int else None)
        array = array.astype(np.int64) if array.dtype.kind in "iu" else array
        key = array.dtype, array.shape, array.tobytes()
        if key not in self.constants:
            self.constants[key] = numpy_helper.from_array(array, self.new_name())
        return self.constants[key].name

    def add(self, operator: str, *inputs: Any, outputs: int = 1, **attributes: Any) -> "Tensor":
        """The last output of a new node."""
        names = [self.new_name() for _ in range(outputs)]
        self.nodes.append(helper.make_node(operator, list(map(self.name_of, inputs)), names, **attributes))
        return Tensor(self, names[-1])


class Tensor(NDArrayOperatorsMixin):
    """Takes arithmetic, the functions in `_OPERATORS` and `_COMPOSED`, `[:, None]` and `[:, columns]`."""

    def __init__(self, graph: Graph, name: str) -> None:
        self.graph, self.name = graph, name

    def __array_ufunc__(self, function: np.ufunc, method: str, *inputs: Any, out: Any = None) -> "Tensor":
        if function in _OPERATORS:
            return self.graph.add(_OPERATORS[function], *inputs)
        return self.__array_function__(function, (), inputs, {})

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> "Tensor":
        if function not in _COMPOSED:
            raise SurrogateError(f"its family uses {function.__name__}, which cannot be written as ONNX.")
        return _COMPOSED[function](*arguments, **keywords)

    def __bool__(self) -> bool:
        raise TypeError("a tensor has no value while its graph is built")

    def __getitem__(self, key: tuple[slice, Any]) -> "Tensor":
        if key[1] is None:
            return self.graph.add("Unsqueeze", self, np.array([1]))
        return self.graph.add("Gather", self, np.array(key[1], int), axis=1)

    def take_in_rows(self, columns: "Tensor") -> "Tensor":
        return self.graph.add("GatherElements", self, columns, axis=1)

    def pick_from(self, table: np.ndarray) -> "Tensor":
        """`table[self]`."""
        return self.graph.add("Gather", table, self, axis=0)

    def sum(self) -> "Tensor":
        """Over the second axis, as are `min` and `places_of_least`."""
        return self.graph.add("ReduceSum", self, np.array([1]), keepdims=0)

    def min(self) -> "Tensor":
        return self.graph.add("ReduceMin", self, np.array([1]), keepdims=0)

    def places_of_least(self, count: int) -> "Tensor":
        return self.graph.add("TopK", self, np.array([count]), outputs=2, axis=1, largest=0)

    def astype(self, kind: Any) -> "Tensor":
        return self.graph.add("Cast", self, to=helper.np_dtype_to_tensor_dtype(np.dtype(kind)))

    def reshape(self, *shape: int) -> "Tensor":
        """0 keeps the length of an axis."""
        return self.graph.add("Reshape", self, np.array(shape))

    def filled(self, value: Any) -> "Tensor":
        """A constant, broadcast with this shape."""
        return self.graph.add("Expand", value, self.graph.add("Shape", self))


def _interpolated(values: Tensor, knots: Any, heights: Any) -> Any:
    knots, heights = np.array(knots, float), np.array(heights, float)
    inside = _clipped(values, knots[0], knots[-1])
    at, steps = segment_of(inside, knots), np.diff(knots)
    slopes = np.divide(np.diff(heights), steps, out=np.zeros(len(steps)), where=steps > 0)
    return at.pick_from(heights) + at.pick_from(slopes) * (inside - at.pick_from(knots))


def _clipped(values: Any, low: Any, high: Any) -> Any:
    """NaN stays NaN, which a runtime's Max need not grant."""
    values = values if low is None else np.where(values < float(low), float(low), values)
    return values if high is None else np.where(values > float(high), float(high), values)


def _where(*arguments: Any) -> Tensor:
    return next(each for each in arguments if isinstance(each, Tensor)).graph.add("Where", *arguments)


def _normal_cdf(values: Any) -> Any:
    """Runtimes have Erf in single precision only. This is exp(−x²) times a polynomial for erfcx."""
    size = abs(values) / np.sqrt(2)
    place, scaled = (_ERFCX_SCALE - size) / (_ERFCX_SCALE + size), 0.0
    for coefficient in _erfcx_coefficients()[::-1]:
        scaled = scaled * place + coefficient
    tail = np.exp(-size * size) * scaled / (2 * (_ERFCX_SCALE + size))
    return np.where(values < 0, tail, 1 - tail)


@functools.cache
def _erfcx_coefficients() -> np.ndarray:
    def scaled(place: np.ndarray) -> np.ndarray:
        size = _ERFCX_SCALE * (1 - place) / (1 + place)
        return special.erfcx(size) * (_ERFCX_SCALE + size)

    return Chebyshev.interpolate(scaled, _ERFCX_DEGREE).convert(kind=Polynomial).coef


def _log1p(values: Any) -> Any:
    """Goldberg's formula, which keeps the digits of a small argument."""
    total = 1 + values
    return np.where(total == 1, values, np.log(total) * values / (total - 1))


_COMPOSED: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.clip: _clipped,
    np.interp: _interpolated,
    np.column_stack: lambda columns: side_by_side(*(each[:, None] for each in columns)),
    np.log1p: _log1p,
    special.ndtr: _normal_cdf,
}
