"""The likelihood of observed outputs with independent normal noise."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from datagen.models.protocol import Columns
from datagen.variables.variable import Variable

from ..response import Response

EVERY_OUTPUT = ""  # the key of a noise that all outputs share


class Likelihood:
    """A function of standard normal points: those of every variable that matters, then those of uncertain noises."""

    def __init__(
        self,
        response: Response,
        update: Sequence[str],
        observe: Mapping[str, list[float]],
        noise_sd: Mapping[str, Variable | float],
    ) -> None:
        self.response, self.observe, self.noise_sd = response, observe, noise_sd
        dependent = [name for pair in response.variables.dependent_pairs for name in pair]
        relevant = {*update, *response.reads, *dependent}
        self.sampled = [name for name in response.variables.random if name in relevant]
        self.noises = {_noise_name(key): sd for key, sd in noise_sd.items() if isinstance(sd, Variable)}
        self.dimensions = len(self.sampled) + len(self.noises)

    def independent(self, points: np.ndarray) -> np.ndarray:
        normal = np.zeros((len(points), len(self.response.variables.random)))
        normal[:, [name in self.sampled for name in self.response.variables.random]] = points[:, : len(self.sampled)]
        return normal

    def columns(self, points: np.ndarray) -> Columns:
        values = self.response.variables.from_normal(self.independent(points))
        return {name: values[name] for name in self.sampled} | self._noise_columns(points)

    def _noise_columns(self, points: np.ndarray) -> Columns:
        of_noises = zip(self.noises.items(), points.T[len(self.sampled) :], strict=True)
        return {name: np.maximum(sd.marginal.from_normal(normal), 1e-100) for (name, sd), normal in of_noises}

    def predicted(self, points: np.ndarray, *, searching: bool = False) -> tuple[Columns, Columns]:
        """Each observed output, and the sd of its noise."""
        # A proposal this far out is all but sure to be rejected, and a model may refuse it.
        normal = self.independent(points.clip(-8, 8))
        outputs = self.response(self.response.variables.from_normal(normal), searching=searching).outputs
        noises, uncertain = self.noise_sd, self._noise_columns(points)
        keys = {name: name if name in noises else EVERY_OUTPUT for name in self.observe}
        sds: dict[str, Any] = {name: uncertain.get(_noise_name(key), noises[key]) for name, key in keys.items()}
        return {name: outputs[f"observe {name}"] for name in keys}, sds

    def log(self, outputs: Columns, sds: Columns) -> np.ndarray:
        total = np.zeros(len(next(iter(outputs.values()))))
        for name, values in self.observe.items():
            mean_square = (outputs[name] - np.mean(values)) ** 2 + np.var(values)
            total -= len(values) * (mean_square / (2 * sds[name] ** 2) + np.log(sds[name]))
        return np.where(np.isnan(total), -np.inf, total)  # a structure that collapsed gives no observation


def _noise_name(output: str) -> str:
    return f"noise_sd of {output}" if output else "noise_sd"
