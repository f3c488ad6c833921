"""Test functions, on the unit cube. No setting was chosen on any but the steel."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from datagen import Box, FormulaModel, Model, builtin_model
from datagen.variables.designs import DesignKind
from surrogates import Domain, Split


class Problem(NamedTuple):
    """`box` has each input's range or kinds. Training values have normal `noise` of this sd."""

    function: Callable[[dict[str, np.ndarray]], np.ndarray]
    box: Mapping[str, Any]
    runs: int = 300
    noise: float = 0.0

    def frame(self, count: int, kind: DesignKind, seed: int, is_noisy: bool = True) -> pd.DataFrame:
        kinds = {name: given for name, given in self.box.items() if isinstance(given, list)}
        columns = Box({**self.box, **dict.fromkeys(kinds, (0, 1))}, kinds).sample(count, kind, seed)
        noise = np.random.default_rng([seed, 1]).normal(0, self.noise * is_noisy, count)
        return pd.DataFrame(columns | {"y": self.function(columns) + noise})

    def split(self, count: int, kind: DesignKind, seed: int, is_noisy: bool = True) -> Split:
        frame = self.frame(count, kind, seed, is_noisy)
        kinds = {name: given for name, given in self.box.items() if isinstance(given, list)}
        unit = {
            name: frame[name] if name in kinds else (frame[name] - ends[0]) / np.ptp(ends)
            for name, ends in self.box.items()
        }
        return Split(Domain(dict.fromkeys(self.box, (0, 1)), kinds=kinds).encoded(unit), frame[["y"]].to_numpy())


def of_model(model: Model, output: str = "y") -> Callable[[dict[str, np.ndarray]], np.ndarray]:
    return lambda columns: model.evaluate(columns).outputs[output]


def formula(**formulas: str) -> Callable[[dict[str, np.ndarray]], np.ndarray]:
    return of_model(FormulaModel(formulas))


def unit_box(inputs: int) -> dict[str, tuple[float, float]]:
    return {f"x{index}": (0.0, 1.0) for index in range(1, inputs + 1)}


def _robot_arm(columns: dict[str, np.ndarray]) -> np.ndarray:
    x = np.array([columns[name] for name in unit_box(8)])
    return np.abs((x[:4] * np.exp(2j * np.pi * np.cumsum(x[4:], axis=0))).sum(axis=0))


def _cantilever(columns: dict[str, np.ndarray]) -> np.ndarray:
    inertia = pd.Series(columns["shape"]).map(
        {"disc": 0.0491, "square": 0.0833, "I": 0.0449, "box": 0.0633, "tube": 0.0373}
    )
    modulus = pd.Series(columns["metal"]).map({"steel": 210, "aluminium": 70, "bronze": 110})
    return columns["load"] * columns["span"] ** 3 / (3 * columns["size"] ** 4 * (inertia * modulus).to_numpy())


def _sobol_g(columns: dict[str, np.ndarray]) -> np.ndarray:
    x, damping = np.array([columns[name] for name in unit_box(50)]), np.arange(1, 51)[:, None]
    return np.prod((np.abs(4 * x - 2) + damping) / (1 + damping), axis=0)


PROBLEMS = {
    "piston": Problem(
        formula(
            a="p * s + 19.62 * m - k * v / s",
            volume="s / (2 * k) * (sqrt(a**2 + 4 * k * p * v * ta / t0) - a)",
            y="2 * pi * sqrt(m / (k + s**2 * p * v * ta / t0 / volume**2))",
        ),
        {
            "m": (30, 60),
            "s": (0.005, 0.02),
            "v": (0.002, 0.01),
            "k": (1000, 5000),
            "p": (9e4, 11e4),
            "ta": (290, 296),
            "t0": (340, 360),
        },
    ),
    "circuit": Problem(
        formula(
            g="beta * (c2 + 9)",
            y="((12 * b2 / (b1 + b2) + 0.74) * g + 11.35 * f + 0.74 * f * g / c1) / (g + f)",
        ),
        {"b1": (50, 150), "b2": (25, 70), "f": (0.5, 3), "c1": (1.2, 2.5), "c2": (0.25, 1.2), "beta": (50, 300)},
    ),
    "robot-arm": Problem(_robot_arm, unit_box(8)),
    "slab-moment": Problem(
        of_model(builtin_model("slab_moment"), "moment_knm"),
        {
            "thickness_mm": (100, 250),
            "cover_mm": (15, 50),
            "bar_diameter_mm": (8, 25),
            "steel_area_mm2": (300, 3500),
            "fc_mpa": (20, 50),
            "fy_mpa": (200, 600),
        },
    ),
    "jump-slab": Problem(
        of_model(
            builtin_model("slab_temperature", fire="parametric", thickness_mm=200, time_min=600), "max_temperature_c"
        ),
        {
            "depth_mm": (10, 60),
            "fire_load_mj_m2": (200, 1500),
            "opening_factor": (0.02, 0.2),
            "thermal_inertia": (700, 2200),
        },
    ),
    "jump-ellipse": Problem(
        formula(y="cos(2 * x1 + x4) + x2 * x3 + (0.6 + x4) * ((x1 - 0.2)**2 + 2 * (x3 - 0.9)**2 + 0.3 * x2 < 0.6)"),
        unit_box(4),
    ),
    "kinds-fire": Problem(
        of_model(builtin_model("bare_steel_temperature"), "temperature_c"),
        {
            "fire": ["astm_e119", "hydrocarbon", "iso834"],
            "time_min": (5, 60),
            "section_factor_per_m": (30, 300),
            "emissivity": (0.4, 0.9),
        },
    ),
    "kinds-beam": Problem(
        _cantilever,
        {
            "shape": ["I", "box", "disc", "square", "tube"],
            "metal": ["aluminium", "bronze", "steel"],
            "span": (10, 20),
            "size": (1, 2),
            "load": (1, 3),
        },
    ),
    "fifty-inputs": Problem(_sobol_g, unit_box(50), 500),
    "many-rows": Problem(
        formula(y="max(x1 + x2 * x3, 1.4 * x4) + sin(6 * x5 * x6) + exp(-8 * (x7 - x8)**2) + 0.5 * (x9 > 0.3) * x10"),
        unit_box(12),
        20_000,
        0.1,
    ),
    "steel": Problem(
        of_model(
            builtin_model("protected_steel_temperature", fire="parametric", section_factor_per_m=87.8),
            "max_temperature_c",
        ),
        {
            "insulation_mm": (5, 80),
            "fire_load_mj_m2": (100, 2500),
            "opening_factor": (0.02, 0.2),
            "insulation_eps": (-4, 4),
        },
    ),
}
