"""The runs of the MDRM: one at the medians, and each variable moved alone to its Gauss points."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from datagen.models.protocol import Columns
from datagen.variables.joint import Variables

from ..response import Response

Form = Literal["product", "additive"]

_NEGLIGIBLE = 1e-12  # relative to the output: a spread that rounding explains


@dataclass(frozen=True)
class Cuts:
    """`values` (variables, nodes) is the output with one variable at a Gauss-Hermite node; `centre` has none moved."""

    names: list[str]
    nodes: np.ndarray
    weights: np.ndarray
    centre: float
    values: np.ndarray
    runs: pd.DataFrame

    @property
    def keeps_sign(self) -> bool:
        return bool((np.sign(self.values) * np.sign(self.centre) > 0).all())

    def effect(self, values: np.ndarray, form: Form) -> np.ndarray:
        """Outputs on the scale on which the form adds its cuts: y − y₀, or log(y / y₀), which is −∞ across 0."""
        if form == "additive":
            return values - self.centre
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(values / self.centre, 0))

    def variances(self, form: Form) -> np.ndarray:
        effects = self.effect(self.values, form)
        return (effects - (effects @ self.weights)[:, None]) ** 2 @ self.weights

    def moments(self, form: Form) -> tuple[float, float]:
        """The mean and sd of the sum of the cuts' effects, by Gauss sums."""
        return float((self.effect(self.values, form) @ self.weights).sum()), float(np.sqrt(self.variances(form).sum()))

    def rounding(self, form: Form) -> float:
        """The size of an effect that counts as none."""
        return _NEGLIGIBLE * (float(np.abs(self.values).max()) if form == "additive" else 1)


def columns_at(variables: Variables, names: list[str], normal: np.ndarray) -> Columns:
    """Columns for standard normal values (rows, names), with all other variables at their medians."""
    whole = np.zeros((len(normal), len(variables.random)))
    whole[:, [name in names for name in variables.random]] = normal
    return variables.from_normal(whole)


def run_cuts(response: Response, of: str, points: int) -> Cuts:
    nodes, weights = special.roots_hermitenorm(points)
    names, moved = response.random_reads, np.abs(nodes) > 1e-9
    normal = np.vstack([np.zeros(len(names)), *(np.outer(nodes[moved], axis) for axis in np.eye(len(names)))])
    columns = columns_at(response.variables, names, normal)
    outputs = response(columns).outputs["of"]
    values = np.full((len(names), points), outputs[0])
    values[:, moved] = outputs[1:].reshape(len(names), -1)
    runs = pd.DataFrame({name: columns[name] for name in names} | {of: outputs})
    return Cuts(names, nodes, weights / weights.sum(), float(outputs[0]), values, runs)
