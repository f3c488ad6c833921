"""A few products of Legendre polynomials, chosen one at a time among the neighbours of those chosen before."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg

from ..kernels.blocks import CACHED_VALUES, kernels_for
from ..kernels.traced import products
from .base import Arrays, Family, OnCheckpoint, Range, Rows, Space, Suggest, distinct_rows
from .monomials import exponents, term_count

_CHOOSING_ROWS = 4000  # the terms are chosen on at most this many, and fitted to all
_FIRST_CANDIDATES = 300
_MAX_CANDIDATES = 16_000
_CANDIDATE_VALUES = 2**25  # candidates times rows, which bounds the memory
_PATIENCE_TERMS = 20
_OFFERS = 30  # candidates to try at a step
_MOST_SWING = 25  # of the leverage: an error may move the fit five times as far between rows as at them
_PENALTY = 1.5  # at 2, a term would have to explain as much as the best of the candidates does of pure noise
_EXACT = 1e-30  # a mean squared error that is all rounding
_SPANNED = 1e-8  # of a candidate's sum of squares: with less left, the chosen terms already stand for it


class SparsePolynomialRegressor(Family):
    """A polynomial with few terms, which may be of high degree.

    Each step adds the candidate that lowers the squared error most for each input in it. Terms are kept up to the
    step with the least error, after a penalty that grows with the terms and with the logarithm of the candidates
    they were chosen from.

    Parameters
    ----------
    max_power
        The highest power of one input.
    max_terms
        The most terms of each output. There are never more than half as many as rows.
    log_outputs
        See `Family`.
    """

    allowed: ClassVar[Space] = {"max_power": Range(1, 100), "max_terms": Range(1, 2000)}
    starts = ({"max_power": 30}, {"max_power": 30, "log_outputs": True})

    def __init__(self, max_power: int = 30, max_terms: int = 300, log_outputs: bool = False) -> None:
        self.max_power = max_power
        self.max_terms = max_terms
        self.log_outputs = log_outputs

    @classmethod
    def propose(cls, suggest: Suggest, rows: int, inputs: int) -> None:
        suggest("max_power", Range(2, 30, log=True))

    def _fit(self, training: Rows, weights: np.ndarray, validation: Rows | None, on_checkpoint: OnCheckpoint) -> Arrays:
        inputs, outputs = training
        span, some = np.ptp(inputs, axis=0), distinct_rows(training)[:_CHOOSING_ROWS]
        centre, reach = inputs.min(axis=0) + span / 2, np.where(span > 1e-9, span / 2, 1.0)
        # Through k evenly spaced values, a degree above 2√k swings between them.
        levels = np.array([len(np.unique(column)) for column in inputs[some].T])
        highest = np.minimum(levels - 1, np.minimum(2 * np.sqrt(levels), self.max_power)).astype(int)
        points, roots = (inputs - centre) / reach, np.sqrt(weights / weights.mean())
        table = _legendre_table(np.vstack([points[some], _between(points[some])]), highest.max())
        most = min(self.max_terms, len(some) // 2)
        chosen = [_select(table, values, roots[some], highest, most) for values in outputs[some].T]
        powers, position = np.unique(np.vstack(chosen), axis=0, return_inverse=True)
        coefficients = np.zeros((len(powers), len(chosen)))
        for output, own in enumerate(np.split(position, np.cumsum([len(each) for each in chosen])[:-1])):
            terms = np.hstack([_terms(each, powers[own]) for each in _tables(points, powers)]) * roots
            coefficients[own, output] = linalg.lstsq(terms.T, outputs[:, output] * roots)[0]
        return {"centre": centre, "reach": reach, "powers": powers, "weights": coefficients}

    def _predict(self, inputs: np.ndarray) -> np.ndarray:
        powers, points = self.arrays_["powers"], (inputs - self.arrays_["centre"]) / self.arrays_["reach"]
        if kernels := kernels_for(len(inputs)):
            return kernels.legendre_products(points, np.array(powers, np.int64), self.term_weights())
        return np.vstack([_terms(table, powers).T @ self.arrays_["weights"] for table in _tables(points, powers)])

    def _traced(self, inputs: Any) -> Any:
        arrays = self.arrays_
        points, powers = (inputs - arrays["centre"]) / arrays["reach"], arrays["powers"]
        table = [points.filled(1.0), points]
        for power in range(2, int(powers.max()) + 1):  # Bonnet's recursion
            table.append((table[-1] * points * (2 * power - 1) - table[-2] * (power - 1)) / power)
        return products(table, powers) @ self.term_weights()

    def _in_cells(self, inputs: list[str], sheet: Any) -> list[str]:
        arrays = self.arrays_
        points = sheet.scaled("Legendre polynomial 1", inputs, arrays["centre"], arrays["reach"])
        table = [["1"] * len(points), points]
        for power in range(2, int(arrays["powers"].max()) + 1):  # Bonnet's recursion
            formulas = map(f"({2 * power - 1}*{{}}*{{}}-{power - 1}*{{}})/{power}".format, points, table[-1], table[-2])
            table.append(sheet.formulas(f"Legendre polynomial {power}", formulas))
        return sheet.sum_of_terms(lambda at, power: table[power][at], arrays["powers"], self.term_weights())

    def term_weights(self) -> np.ndarray:
        """Shape (terms, outputs), for products of Legendre polynomials that are 1 at 1."""
        return self.arrays_["weights"] * np.sqrt(2.0 * self.arrays_["powers"] + 1).prod(axis=1)[:, None]


def _tables(points: np.ndarray, powers: np.ndarray) -> Iterator[np.ndarray]:
    """For blocks of rows that stay in cache."""
    block = max(CACHED_VALUES // max(len(powers), points.shape[1] * (powers.max() + 1)), 64)
    return (_legendre_table(points[at : at + block], powers.max()) for at in range(0, len(points), block))


def _legendre_table(points: np.ndarray, highest: int) -> np.ndarray:
    """Shape (power, input, row), with a mean square of 1 for points spread evenly from −1 to 1."""
    return (
        np.moveaxis(legendre.legvander(points.T, highest), -1, 0)
        * np.sqrt(2 * np.arange(highest + 1) + 1)[:, None, None]
    )


def _terms(table: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """The terms with `powers` of shape (terms, inputs), as shape (terms, rows)."""
    # Most terms hold few of the inputs, so each takes its own first and the rest, which are 1, are left out.
    own_first = np.argsort(powers == 0, axis=1, kind="stable")[:, : np.count_nonzero(powers, axis=1).max(initial=0)]
    terms = np.ones((len(powers), table.shape[2]))
    for factor in own_first.T:
        terms *= table[powers[np.arange(len(powers)), factor], factor]
    return terms


class _Candidates:
    """Terms to choose from, and the sum of squares that each has left beside those chosen."""

    def __init__(self, table: np.ndarray, roots: np.ndarray, highest: np.ndarray) -> None:
        self.table, self.roots, self.highest, rows = table, roots, highest, table.shape[2]
        self.powers: dict[tuple[int, ...], None] = {}
        self.values = np.empty((min(_MAX_CANDIDATES, _CANDIDATE_VALUES // rows), rows))
        self.left, self.factors = np.empty(0), np.empty(0)

    def add(self, powers: np.ndarray, basis: np.ndarray) -> None:
        within = map(tuple, powers[((powers >= 0) & (powers <= self.highest)).all(axis=1)].tolist())
        count = len(self.powers)
        new = [each for each in dict.fromkeys(within) if each not in self.powers][: len(self.values) - count]
        self.powers |= dict.fromkeys(new)
        powers = np.array(new, int).reshape(len(new), len(self.highest))
        self.factors = np.append(self.factors, np.maximum(np.count_nonzero(powers, axis=1), 1))
        terms = _terms(self.table, powers) * self.roots
        terms /= np.maximum(np.linalg.norm(terms, axis=1, keepdims=True), 1e-300)
        self.values[count : len(self.powers)] = terms
        self.left = np.append(self.left, np.square(terms).sum(axis=1) - np.square(terms @ basis.T).sum(axis=1))

    def best(self, newest: np.ndarray, residual: np.ndarray) -> Iterator[np.ndarray]:
        """Powers in order of how much of `residual` they explain, once the `newest` direction is taken out."""
        # Block by block, so that each is read from memory once; BLAS would copy all for a product of two columns.
        overlap, pull = np.empty((2, len(self.left)))
        for start in range(0, len(self.left), step := max(CACHED_VALUES // 4 // len(newest), 1)):
            block = self.values[start : min(start + step, len(self.left))]
            overlap[start : start + step], pull[start : start + step] = block @ newest, block @ residual
        self.left -= overlap**2
        gain = np.where(self.left > _SPANNED, pull**2 / np.maximum(self.left, _SPANNED), 0)
        gain /= self.factors  # interactions are so many that the best of them mostly fits noise
        powers = list(self.powers)
        ranked = np.argsort(-gain, kind="stable")[:_OFFERS]
        return (np.array(powers[at]) for at in ranked if gain[at])


def _between(points: np.ndarray) -> np.ndarray:
    """Each row twice, with every input moved half way to its next lower value, and to its next higher."""
    moved = []
    for column in points.T:
        values, place = np.unique(column, return_inverse=True)
        halves = np.concatenate([values[:1], (values[1:] + values[:-1]) / 2, values[-1:]])
        moved.append(np.concatenate([halves[place], halves[place + 1]]))
    return np.column_stack(moved)


def _select(table: np.ndarray, values: np.ndarray, roots: np.ndarray, highest: np.ndarray, most: int) -> np.ndarray:
    """The powers of one output's terms, the constant first, by orthogonal least squares.

    `table` has the rows of `values`, and then points between them, at which no term may make the fit swing.
    `roots` are those of the rows' weights.
    """
    inputs, rows = table.shape[1], len(values)
    candidates = _Candidates(table[:, :, :rows], roots, highest)
    basis, leverage = np.zeros((max(most, 1), table.shape[2])), np.zeros(table.shape[2])
    degree = max([1, *(each for each in range(2, 11) if term_count(inputs, each) <= _FIRST_CANDIDATES)])
    candidates.add(exponents(inputs, degree), basis[:0, :rows])
    # Steps of two as well, as an even or odd function lacks every other power.
    steps = np.vstack([size * np.eye(inputs, dtype=int) for size in (1, 2, -1)])
    residual, errors, offers = values * roots, [], iter([np.zeros(inputs, int)])
    roots = np.tile(roots, table.shape[2] // rows)
    chosen: list[np.ndarray] = []
    while (powers := next(offers, None)) is not None:
        count, term = len(chosen), _terms(table, powers[None])[0] * roots
        for _ in range(2):  # once leaves rounding errors that grow with each term
            term = term - (basis[:count, :rows] @ term[:rows]) @ basis[:count]
        term /= np.linalg.norm(term[:rows])
        raised = leverage + term**2
        if raised[rows:].max() > _MOST_SWING * raised[:rows].max():
            continue
        candidates.add(powers + steps, basis[:count, :rows])
        chosen.append(powers)
        basis[count], leverage = term, raised
        residual -= (term[:rows] @ residual) * term[:rows]
        errors.append(np.mean(residual**2) / (1 - count / rows) ** (_PENALTY * np.log(len(candidates.powers) + 1)))
        if count + 1 >= most or errors[-1] < _EXACT or count - np.argmin(errors) >= _PATIENCE_TERMS:
            break
        offers = candidates.best(term[:rows], residual)
    return np.array(chosen[: np.argmin(errors) + 1])
