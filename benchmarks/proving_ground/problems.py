"""A problem for each seed: a shape behind marginals and correlation, with states, a plateau and a surrogate."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, special

from datagen import Evaluation, Model, Variables

from .shapes import SHAPES, directions

ERRORS = ("none", "smooth", "biased", "local")
_LOG_SD = np.sqrt(np.log1p(0.25**2))
_GUMBEL_SCALE = 0.3 * np.sqrt(6) / np.pi
# Each marginal with the way back to its standard normal value.
MARGINALS = [
    ({"dist": "normal", "mean": 10, "sd": 2}, lambda x: (x - 10) / 2),
    ({"dist": "lognormal", "mean": 1, "cov": 0.25}, lambda x: np.log(x) / _LOG_SD + _LOG_SD / 2),
    (
        {"dist": "gumbel", "mean": 1, "cov": 0.3},
        lambda x: special.ndtri_exp(-np.exp(-(x - 1) / _GUMBEL_SCALE - np.euler_gamma)),
    ),
]


class Function(Model):
    """A function of all columns, as a model."""

    name = "the problem"

    def __init__(self, function: Callable[[dict], dict], inputs: list[str]) -> None:
        self.function, self.inputs = function, tuple(inputs)

    def compute(self, columns: dict, rows: int) -> Evaluation:
        return Evaluation(self.function(columns))

    def describe(self) -> Any:
        return self.name


class Problem:
    """The limit state is the output `g`. `pf` is exact, and lies between 1e-8 and 1e-2 unless it is given."""

    def __init__(self, seed: int, pf: float | None = None, most_variables: int = 200) -> None:
        generator = self._generator = np.random.default_rng([13, seed])
        self.seed, self.pf = seed, pf or 10 ** generator.uniform(-8, -2)
        self.dimensions = round(np.exp(generator.uniform(np.log(2), np.log(most_variables))))
        self.kind = str(generator.choice([*SHAPES, "series"]))
        self.shape = SHAPES[self.kind](self.dimensions, generator)
        self.error = str(generator.choice(ERRORS))
        self.plateau = str(generator.choice(["", "capped", "yes or no"], p=[0.8, 0.15, 0.05]))
        self._names = [f"x{index:03}" for index in range(self.dimensions)]
        self._marginals = [MARGINALS[index] for index in generator.integers(len(MARGINALS), size=self.dimensions)]
        self._states = {f"state{index}": self._discrete() for index in range(generator.choice([0, 0, 0, 0, 1, 1, 3]))}
        pairs = self._names[: 2 * int(generator.choice([0, self.dimensions // 2]))]
        correlation = [(*pair, generator.uniform(-0.7, 0.7)) for pair in zip(pairs[::2], pairs[1::2], strict=True)]
        given = {name: keys for name, (keys, _) in zip(self._names, self._marginals, strict=True)}
        for name, (probabilities, _) in self._states.items():
            given[name] = {
                "dist": "discrete",
                "values": list(range(len(probabilities))),
                "probabilities": probabilities,
            }
        self.variables = Variables(given, correlation)
        matrix = np.eye(self.dimensions)
        for index, (*_, coefficient) in enumerate(correlation):
            matrix[2 * index, 2 * index + 1] = matrix[2 * index + 1, 2 * index] = coefficient
        self._decorrelating = np.linalg.inv(np.linalg.cholesky(matrix)).T
        self.beta = optimize.brentq(lambda beta: np.log(max(self._pf_at(beta), 1e-300) / self.pf), -3, 40, xtol=1e-10)
        self.truth = self._model(lambda u, columns: self._levelled(self._margin(u, columns)))

    def __str__(self) -> str:
        features = [self.kind, self.plateau, f"{len(self._states)} discrete" * bool(self._states)]
        return f"seed {self.seed}, Pf {self.pf:.2g}, {self.dimensions} variables, {', '.join(filter(None, features))}"

    def _discrete(self) -> tuple[list[float], np.ndarray]:
        """The probabilities of two to five states in any order, and how far each lowers the margin."""
        rare = 10 ** self._generator.uniform(-4, -0.8, self._generator.integers(1, 5))
        drops = np.append(0, -special.ndtri(rare) * self._generator.uniform(0, 0.7, len(rare)))
        order = self._generator.permutation(len(drops))
        return np.append(1 - rare.sum(), rare)[order].tolist(), drops[order]

    def _pf_at(self, beta: float) -> float:
        cases = itertools.product(*(zip(*state, strict=True) for state in self._states.values()))
        return sum(np.prod([p for p, _ in case]) * self.shape.pf(beta - sum(d for _, d in case)) for case in cases)

    def _margin(self, u: np.ndarray, columns: dict, shift: float = 0, omitting: bool = False) -> np.ndarray:
        omits_states = omitting and not self.shape.can_omit
        drop = 0 if omits_states else sum(drops[columns[name].astype(int)] for name, (_, drops) in self._states.items())
        return self.shape.margin(u, self.beta + shift - drop, omitting)

    def _levelled(self, margin: np.ndarray) -> np.ndarray:
        if self.plateau == "yes or no":
            return np.where(margin < 0, -1.0, 1.0)
        return np.minimum(margin, 0.5) if self.plateau else margin

    def _model(self, margin: Callable[[np.ndarray, dict], np.ndarray]) -> Model:
        def outputs(columns: dict) -> dict:
            normal = [back(columns[name]) for name, (_, back) in zip(self._names, self._marginals, strict=True)]
            return {"g": margin(np.transpose(normal) @ self._decorrelating, columns)}

        return Function(outputs, self.variables.names)

    def surrogate(self, error: str | None = None) -> Model:
        """One with this kind of error, or else the problem's own. "degree 1" is a plane fitted to the variables."""
        error, generator = error or self.error, np.random.default_rng([14, self.seed])
        if error in ("none", "degree 1"):
            return self.truth if error == "none" else self._fitted_plane(generator)
        a, b = directions(self.dimensions, 2, generator).T
        shift, tilt = generator.uniform(0.2, 0.8) * generator.choice([-1, 1]), generator.uniform(0.1, 0.3)
        sd = self.shape.margin(generator.standard_normal((2000, self.dimensions)), self.beta, False).std()

        def margin(u: np.ndarray, columns: dict) -> np.ndarray:
            if error == "smooth":  # each term has a variance of 1/2, so that R² is 0.9999
                wave, bend = np.sin(2 * u @ a), ((u @ b) ** 2 - 1) / 2
                return self._margin(u, columns) + 0.01 * sd * (wave + bend)
            if error == "biased":
                return self._margin(u + tilt * np.outer(u @ a, b), columns, shift) + tilt * sd * (u @ a)
            if self.shape.can_omit or self._states:
                return self._margin(u, columns, omitting=True)
            return self._margin(u, columns) + 1.5 * sd * np.exp(-2 * (u @ a - 0.5) ** 2)

        return self._model(lambda u, columns: self._levelled(margin(u, columns)))

    def _fitted_plane(self, generator: np.random.Generator) -> Model:
        def terms(columns: dict) -> np.ndarray:
            values = np.column_stack([columns[name] for name in self.variables.names])
            return np.column_stack([np.ones(len(values)), values])

        rows = self.variables.from_normal(generator.uniform(-4, 4, (1000, len(self.variables.random))))
        slopes = np.linalg.lstsq(terms(rows), self.truth.evaluate(rows).outputs["g"])[0]
        return Function(lambda columns: {"g": terms(columns) @ slopes}, self.variables.names)
