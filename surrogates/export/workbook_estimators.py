"""The predictions of polynomials and networks as a spreadsheet's formulas."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..families.base import Family
from ..families.monomials import exponents
from ..families.neural import NeuralRegressor
from ..families.polynomial import PolynomialRegressor
from ..families.sparse_polynomial import SparsePolynomialRegressor
from .cells import Formula, Sheet, span

_ACTIVATIONS = {
    "tanh": "TANH({0})",
    "silu": "{0}*(0.5+0.5*TANH({0}/2))",
    "gelu": "{0}*NORMSDIST({0})",
    "relu": "MAX({0},0)",
}


def prediction_cells(estimator: Family, inputs: Sequence[str], sheet: Sheet) -> list[str]:
    """Writes the calculation from the cells of the encoded `inputs`, and returns the cell of each output."""
    standardized = _scaled(sheet, "Standardized", inputs, estimator.input_mean_, estimator.input_scale_)
    outputs = FORMULAS[type(estimator)](estimator, standardized, sheet)
    sheet.add()
    means, sds = sheet.add("Mean", *estimator.output_mean_)[1:], sheet.add("SD", *estimator.output_scale_)[1:]
    restored = [
        f"EXP(MEDIAN({mean}+{sd}*({value}),-300,300))" if is_logged else f"{mean}+{sd}*({value})"
        for value, mean, sd, is_logged in zip(outputs, means, sds, estimator.output_logged_, strict=True)
    ]
    return sheet.add("Outputs", *map(Formula, restored))[1:]


def _scaled(sheet: Sheet, label: str, cells: Sequence[str], centre: np.ndarray, scale: np.ndarray) -> list[str]:
    numbers = sheet.add("Centre", *centre)[1:], sheet.add("Scale", *scale)[1:]
    return sheet.add(label, *map(Formula, map("({}-{})/{}".format, cells, *numbers)))[1:]


def _sum_of_terms(
    sheet: Sheet, factor: Callable[[int, int], str], powers: np.ndarray, weights: np.ndarray
) -> list[str]:
    sheet.add()
    sheet.add("Term", "Its weight in each output", bold=True)
    rows = [
        sheet.add(Formula("*".join(factor(at, power) for at, power in enumerate(own) if power) or "1"), *weight)
        for own, weight in zip(powers.tolist(), weights.tolist(), strict=True)
    ]
    terms, *columns = zip(*rows, strict=True)
    return [f"SUMPRODUCT({span(terms)},{span(column)})" for column in columns]


def _polynomial(estimator: PolynomialRegressor, inputs: list[str], sheet: Sheet) -> list[str]:
    powers = np.vstack([np.zeros(len(inputs), int), exponents(len(inputs), estimator.degree)])
    return _sum_of_terms(
        sheet, lambda at, power: inputs[at] + f"^{power}" * (power > 1), powers, np.vstack(estimator.term_weights())
    )


def _sparse_polynomial(estimator: SparsePolynomialRegressor, inputs: list[str], sheet: Sheet) -> list[str]:
    arrays = estimator.arrays_
    points = _scaled(sheet, "Legendre polynomial 1", inputs, arrays["centre"], arrays["reach"])
    table = [["1"] * len(points), points]
    for power in range(2, int(arrays["powers"].max()) + 1):  # Bonnet's recursion
        formulas = map(f"({2 * power - 1}*{{}}*{{}}-{power - 1}*{{}})/{power}".format, points, table[-1], table[-2])
        table.append(sheet.add(f"Legendre polynomial {power}", *map(Formula, formulas))[1:])
    return _sum_of_terms(sheet, lambda at, power: table[power][at], arrays["powers"], estimator.term_weights())


def _network(estimator: NeuralRegressor, inputs: list[str], sheet: Sheet) -> list[str]:
    members = []
    for member in range(estimator.members):
        values = inputs
        for depth, layer in enumerate(estimator.layers(member)):
            sheet.add()
            sheet.add(f"Network {member + 1}, layer {depth + 1}", bold=True)
            values = sheet.times_matrix("Sum", values, *layer)
            if depth < estimator.depth:
                activated = map(_ACTIVATIONS[estimator.activation].format, values)
                values = sheet.add(estimator.activation, *map(Formula, activated))[1:]
        members.append(values)
    return [f"AVERAGE({','.join(cells)})" for cells in zip(*members, strict=True)]


FORMULAS: dict[type, Callable[[Any, list[str], Sheet], list[str]]] = {
    PolynomialRegressor: _polynomial,
    SparsePolynomialRegressor: _sparse_polynomial,
    NeuralRegressor: _network,
}
