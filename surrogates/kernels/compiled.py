"""Compiled prediction for large batches. Blocks of rows stay in cache, and loops over them run as vector code."""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic
from scipy import special

from .vector_registers import LANES, add, load, multiply, repeated, store

_inlined = numba.njit(inline="always", error_model="numpy", fastmath={"contract"})

_PROCESS_ROWS = 264  # not a power of two, at which a block's columns would share cache sets
_TREE_ROWS = 128
_TANH, _SILU, _GELU, _RELU = range(4)
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest whole number in the lowest bits
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
# Φ(−x) · exp(x² / 2) is smooth in t = (x − 4) / (x + 4), which maps all x ≥ 0 into −1 to 1.
_TAIL_SERIES = tuple(
    np.polynomial.Chebyshev.interpolate(lambda t: special.erfcx(4 * (1 + t) / (1 - t) / math.sqrt(2)) / 2, 19)
    .convert(kind=np.polynomial.Polynomial)
    .coef[::-1]
)
_TAIL_HIGH_POWERS, _TAIL_LOW_POWERS = _TAIL_SERIES[:10], _TAIL_SERIES[10:]  # each short enough to be unrolled


def _compiled(function: Callable[..., Any]) -> Any:
    """Cached on disk, or compiled anew in each process where neither the install nor the home can be written."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)


@intrinsic
def _power_of_two(context: Any, rounded: Any) -> Any:
    """2ⁿ from n + _ROUNDER, by moving n into the exponent's bits."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = context.get_value_type(numba.int64)
        bits = builder.add(builder.bitcast(arguments[0], whole), whole(1023))
        return builder.bitcast(builder.shl(bits, whole(52)), arguments[0].type)

    return numba.float64(numba.float64), generate


@_inlined
def _reduced(x: float) -> tuple[float, float]:
    """2ⁿ and the rest r, with exp(x) = 2ⁿ exp(r)."""
    x = min(max(x, -700.0), 700.0)
    rounded = x * (1 / math.log(2)) + _ROUNDER
    return _power_of_two(rounded), x - (rounded - _ROUNDER) * math.log(2)  # type: ignore[call-arg]  # numba's context


@_inlined
def _exp(x: float) -> float:
    """The C library's exp is a call, which would stop a loop from being vectorized."""
    (power, rest), total = _reduced(x), 0.0
    for coefficient in _EXP_SERIES:
        total = total * rest + coefficient
    return total * power


@_inlined
def _exp_fraction(x: float) -> tuple[float, float]:
    """The numerator and denominator of Padé's [6/6] approximant. They take fewer steps, where one divides anyway."""
    power, rest = _reduced(x)
    square = rest * rest
    even = 1 + square * (5 / 44 + square * (1 / 792 + square * (1 / 665280)))
    odd = rest * (1 / 2 + square * (1 / 66 + square * (1 / 15840)))
    return power * (even + odd), even - odd


@_inlined
def _normal_cdf(x: float) -> float:
    t, total = (abs(x) - 4) / (abs(x) + 4), 0.0
    for coefficient in _TAIL_HIGH_POWERS:
        total = total * t + coefficient
    for coefficient in _TAIL_LOW_POWERS:
        total = total * t + coefficient
    tail = total * _exp(-x * x / 2)
    return tail if x < 0 else 1 - tail


@_compiled
def _activate(values: np.ndarray, activation: int) -> None:
    if activation == _TANH:
        for at in range(len(values)):
            above, below = _exp_fraction(2 * values[at])
            values[at] = (above - below) / (above + below)
    elif activation == _SILU:
        for at in range(len(values)):
            above, below = _exp_fraction(-values[at])
            values[at] *= below / (above + below)
    elif activation == _GELU:
        for at in range(len(values)):
            values[at] *= _normal_cdf(values[at])
    else:
        for at in range(len(values)):
            values[at] = max(values[at], 0.0)


@_inlined
def _plus(total: Any, weight: float, values: Any) -> Any:
    return add(total, multiply(repeated(weight), values))


@_compiled
def _layer(values: np.ndarray, weights: np.ndarray, biases: np.ndarray, results: np.ndarray) -> None:
    """Two units at a time, so that each value loaded serves twice. An odd last one is computed twice over."""
    for unit in range(0, len(weights), 2):
        other = min(unit + 1, len(weights) - 1)
        first, second = repeated(biases[unit]), repeated(biases[other])
        for index in range(weights.shape[1]):
            value = load(values, index)
            first = _plus(first, weights[unit, index], value)
            second = _plus(second, weights[other, index], value)
        store(results, unit, first)
        store(results, other, second)


@_compiled
def _table(rows: int) -> np.ndarray:
    """Zeros of shape (rows, LANES) that start on a cache line, so that no load straddles two."""
    values = np.zeros(rows * LANES + 8)
    start = np.int64(values.ctypes.data) // 8 % 8
    return values[8 - start : 8 - start + rows * LANES].reshape(rows, LANES)


@_compiled
def network(
    inputs: np.ndarray, first: np.ndarray, hidden: np.ndarray, last: np.ndarray, biases: np.ndarray, name: str
) -> np.ndarray:
    """The outputs without their bias, with the activation `name`.

    Weights are (units, inputs), `hidden` is (depth − 1, width, width), and `biases` is (depth, width).
    """
    if first.shape != (biases.shape[1], inputs.shape[1]) or last.shape[1] != biases.shape[1]:
        raise ValueError("the weights do not fit the biases")  # NumPy would broadcast them; nothing below checks
    activation = _TANH if name == "tanh" else _SILU if name == "silu" else _GELU if name == "gelu" else _RELU
    outputs, no_biases = np.empty((len(inputs), len(last))), np.zeros(len(last))
    x, y, layers = _table(inputs.shape[1]), _table(len(last)), _table(biases.size).reshape((*biases.shape, LANES))
    flat = layers.reshape(len(biases), -1)
    for start in range(0, len(inputs), LANES):
        rows = _load_block(inputs, start, x)
        _layer(x, first, biases[0], layers[0])
        _activate(flat[0], activation)
        for layer in range(1, len(biases)):
            _layer(layers[layer - 1], hidden[layer - 1], biases[layer], layers[layer])
            _activate(flat[layer], activation)
        _layer(layers[-1], last, no_biases, y)
        for output in range(len(last)):
            for row in range(rows):
                outputs[start + row, output] = y[output, row]
    return outputs


@_inlined
def _load_block(inputs: np.ndarray, start: int, columns: np.ndarray) -> int:
    """Copy the rows from `start` on into `columns`, and return their number."""
    rows = min(columns.shape[1], len(inputs) - start)
    for index in range(len(columns)):
        for row in range(rows):
            columns[index, row] = inputs[np.uint64(start + row), index]  # unsigned, which spares a test for the sign
    return rows


@_inlined
def _last_factors(x: np.ndarray, with_pairs: bool, table: np.ndarray) -> None:
    """The terms up to degree 2, in Horner's order."""
    position = 0
    for first in range(len(x) - 1, -1, -1):
        value = load(x, first)
        for second in range(len(x) - 1, first - 1 if with_pairs else len(x), -1):
            store(table, position, multiply(value, load(x, second)))
            position += 1
        store(table, position, value)
        position += 1


@_compiled
def polynomial(
    inputs: np.ndarray, mean: np.ndarray, scale: np.ndarray, stems: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Horner's scheme for raw inputs. `stems` and the order of `weights` (outputs, terms) are `horner_order`'s.

    Most terms are leaves. Those of a stem are one sum over a shared table, and that sum stays in registers.
    """
    outputs, inverse, count = np.empty((len(inputs), len(weights))), 1 / scale, inputs.shape[1]
    x, table, sums = _table(count), _table(stems[:, 2].max()), _table(stems[:, 0].max() + 1)
    for start in range(0, len(inputs), LANES):
        rows = _load_block(inputs, start, x)
        for index in range(count):
            store(x, index, multiply(add(load(x, index), repeated(-mean[index])), repeated(inverse[index])))
        _last_factors(x, len(table) > count, table)
        for output in range(len(weights)):
            term = 0
            for stem in range(len(stems)):
                degree, factor, leaves = stems[stem, 0], stems[stem, 1], stems[stem, 2]
                # Two sums, as each step of one would wait for the last.
                even, odd = repeated(weights[output, np.uint64(term + leaves)]), load(sums, degree)
                for leaf in range(0, leaves - 1, 2):
                    even = _plus(even, weights[output, np.uint64(term + leaf)], load(table, leaf))
                    odd = _plus(odd, weights[output, np.uint64(term + leaf + 1)], load(table, leaf + 1))
                if leaves % 2:
                    odd = _plus(odd, weights[output, np.uint64(term + leaves - 1)], load(table, leaves - 1))
                term += leaves + 1
                if degree:
                    store(sums, degree - 1, add(load(sums, degree - 1), multiply(add(even, odd), load(x, factor))))
                    store(sums, degree, repeated(0.0))
                else:
                    store(sums, 0, add(even, odd))
            for row in range(rows):
                outputs[np.uint64(start + row), output] = sums[0, row]
            store(sums, 0, repeated(0.0))
    return outputs


@_compiled
def legendre_products(points: np.ndarray, powers: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Σ weight · Π P_power(point), for `powers` (terms, inputs) and `weights` (terms, outputs)."""
    count = points.shape[1]
    if powers.shape != (len(weights), count) or powers.min() < 0:
        raise ValueError("the powers do not fit the inputs")  # nothing below checks
    highest = [powers[:, index].max() for index in range(count)]
    stride, outputs = max(highest) + 1, np.empty((len(points), weights.shape[1]))
    x, table, sums = _table(count), _table(count * stride), _table(weights.shape[1])
    for start in range(0, len(points), LANES):
        rows = _load_block(points, start, x)
        for index in range(count):
            value = load(x, index)
            before, last = repeated(1.0), value
            for power in range(1, highest[index] + 1):  # Bonnet's recursion
                store(table, index * stride + power, last)
                fading = multiply(repeated(-power / (power + 1)), before)
                before, last = last, _plus(fading, (2 * power + 1) / (power + 1), multiply(value, last))
        sums[:] = 0
        for term in range(len(powers)):
            product = repeated(1.0)
            for index in range(count):
                if powers[term, index]:
                    product = multiply(product, load(table, index * stride + powers[term, index]))
            for output in range(len(sums)):
                store(sums, output, _plus(load(sums, output), weights[term, output], product))
        for output in range(len(sums)):
            for row in range(rows):
                outputs[start + row, output] = sums[output, row]
    return outputs


@_inlined
def _onward(at: Any, row: int, values: np.ndarray, steps: np.ndarray, numbers: np.ndarray) -> Any:
    is_right = values[steps[at, 0] + np.uint64(row)] > numbers[at]
    return np.uint64(steps[at, np.uint64(1 + is_right)])


@_compiled
def trees(inputs: np.ndarray, roots: np.ndarray, nodes: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The sum of one leaf from each tree, for arrays that `boosted_trees` has checked."""
    outputs, columns = np.zeros(len(inputs) + 8), np.zeros((inputs.shape[1], _TREE_ROWS))
    values, steps = columns.reshape(-1), np.zeros((len(nodes), 4), np.uint32)
    for at in range(len(nodes)):
        steps[at, 0], steps[at, 1], steps[at, 2] = nodes[at, 0] * _TREE_ROWS, nodes[at, 1], nodes[at, 2]
    for start in range(0, len(inputs), _TREE_ROWS):
        rows = _load_block(inputs, start, columns)
        for tree in range(len(roots)):
            # Eight rows take each step together and a leaf leads to itself, so that no branch has to be guessed.
            for row in range(0, rows, 8):
                a = b = c = d = e = f = g = h = np.uint64(roots[tree, 0])
                for _ in range(roots[tree, 1]):
                    a, b = _onward(a, row, values, steps, numbers), _onward(b, row + 1, values, steps, numbers)
                    c, d = _onward(c, row + 2, values, steps, numbers), _onward(d, row + 3, values, steps, numbers)
                    e, f = _onward(e, row + 4, values, steps, numbers), _onward(f, row + 5, values, steps, numbers)
                    g, h = _onward(g, row + 6, values, steps, numbers), _onward(h, row + 7, values, steps, numbers)
                for offset, leaf in enumerate((a, b, c, d, e, f, g, h)):
                    outputs[np.uint64(start + row + offset)] += numbers[leaf]
    return outputs[: len(inputs)]


@_compiled
def process(inputs: np.ndarray, points: np.ndarray, weights: np.ndarray, kernel: str) -> np.ndarray:
    """A Gaussian process's mean, for inputs and points that are in units of its length scales."""
    outputs, is_rbf = np.empty(len(inputs)), kernel == "rbf"
    rate, curve = (5.0, 1 / 3) if kernel == "matern52" else (3.0, 0.0)
    columns, squares, sums = (
        np.zeros((inputs.shape[1], _PROCESS_ROWS)),
        np.empty(_PROCESS_ROWS),
        np.empty(_PROCESS_ROWS),
    )
    for start in range(0, len(inputs), _PROCESS_ROWS):
        rows = _load_block(inputs, start, columns)
        sums[:] = 0
        for point in range(len(points)):
            squares[:], weight = 0, weights[point]
            for index in range(len(columns)):
                column, centre = columns[index], points[point, index]
                for row in range(rows):
                    squares[row] += (column[row] - centre) ** 2
            if is_rbf:
                for row in range(rows):
                    sums[row] += weight * _exp(-squares[row] / 2)
            else:
                for row in range(rows):
                    r = math.sqrt(rate * squares[row])
                    sums[row] += weight * (1 + r + curve * r * r) * _exp(-r)
        for row in range(rows):
            outputs[start + row] = sums[row]
    return outputs
