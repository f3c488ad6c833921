"""An observation of two variables, and limit states whose posterior Pf is known by quadrature."""

import numpy as np
from scipy import optimize, special

from analyses import Calibration
from datagen import Variables

from .problems import MARGINALS, Function

_NODES = np.linspace(-9, 9, 901)
READINGS = {
    "linear": lambda s, t: 0.8 * s + 0.6 * t,
    "weaker of two": np.minimum,
    "levelled": lambda s, t: np.maximum(s, -0.6) + 0 * t,
    "banana": lambda s, t: s + 0.4 * t**2,
    "two modes": lambda s, t: np.abs(s) + 0.3 * t,
    "product": lambda s, t: s * t,
}


class Observed:
    """`a` and `b` are observed through a reading. `c` is not, and one time in three `b` is left out of `update`."""

    def __init__(self, seed: int) -> None:
        generator = np.random.default_rng([15, seed])
        self.seed, self.kind = seed, str(generator.choice(list(READINGS)))
        marginals = dict(zip("abc", (MARGINALS[index] for index in generator.integers(3, size=3)), strict=True))
        self.variables = Variables({name: keys for name, (keys, _) in marginals.items()})
        self._normal = lambda columns, name: marginals[name][1](columns[name])
        reading, noise = READINGS[self.kind], 10 ** generator.uniform(-1, -0.2)
        observed = float(reading(*generator.standard_normal(2)) + noise * generator.standard_normal())
        self.update = ["a"] if generator.random() < 1 / 3 else ["a", "b"]
        self.calibration = Calibration(update=self.update, observe={"reading": [observed]}, noise_sd=noise)
        self.model = Function(lambda x: {"reading": reading(self._normal(x, "a"), self._normal(x, "b"))}, ["a", "b"])
        s, t = np.meshgrid(_NODES, _NODES, indexing="ij")
        density = np.exp(-(s**2 + t**2 + ((reading(s, t) - observed) / noise) ** 2) / 2)
        if self.update == ["a"]:  # a later analysis draws b from its prior
            density = np.outer(density.sum(axis=1), np.exp(-(_NODES**2) / 2))
        matters = density > 1e-16 * density.max()
        self._s, self._t, self._weights = s[matters], t[matters], density[matters] / density.sum()

    def limit_state(self, number: int) -> tuple[Function, float]:
        """A plane in any direction, and its posterior Pf, between 1e-7 and 1e-2."""
        generator = np.random.default_rng([16, self.seed, number])
        angle, pf = generator.uniform(0, 2 * np.pi), 10 ** generator.uniform(-7, -2)
        of_c, along = 10 ** generator.uniform(-1.3, 0), np.cos(angle) * self._s + np.sin(angle) * self._t
        beta = optimize.brentq(lambda at: self._weights @ special.ndtr((along - at) / of_c) / pf - 1, -9, 14, xtol=1e-6)

        def margin(x: dict) -> dict:
            s, t, c = (self._normal(x, name) for name in "abc")
            return {"g": beta - np.cos(angle) * s - np.sin(angle) * t - of_c * c}

        return Function(margin, list("abc")), pf
