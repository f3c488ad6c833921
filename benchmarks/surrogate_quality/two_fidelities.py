"""Dear runs that correct a cheap model: beside SMT's multi-fidelity kriging, and for two meshes of a section."""

from collections.abc import Callable
from typing import NamedTuple
from unittest import mock

import numpy as np

from datagen import builtin_model, unit_design
from datagen.physics.heat import section
from datagen.variables.designs import DesignKind
from surrogates import Search, Split
from surrogates.forms.layout import Layout
from surrogates.search.optuna_search import SearchResult, base_helps

from ..timing import peer
from .problems import formula, unit_box
from .shared import arguments, error_pct, side_by_side

Function = Callable[[dict[str, np.ndarray]], np.ndarray]
TRIALS = 20


class Pair(NamedTuple):
    dear: Function
    cheap: Function
    box: dict[str, tuple[float, float]]
    dear_runs: int
    cheap_runs: int


def _currin(x1: str, x2: str) -> str:
    top, bottom = (
        f"2300 * {x1}**3 + 1900 * {x1}**2 + 2092 * {x1} + 60",
        f"100 * {x1}**3 + 500 * {x1}**2 + 4 * {x1} + 20",
    )
    return f"(1 - exp(-0.5 / max({x2}, 1e-9))) * ({top}) / ({bottom})"


def _section(elements: int) -> Function:
    """The built-in section on a mesh of this many elements across half of each side."""

    def temperature(columns: dict[str, np.ndarray]) -> np.ndarray:
        own = dict(
            columns, x_mm=columns["axis_mm"], y_mm=columns["axis_mm"], width_mm=np.full(len(columns["axis_mm"]), 300.0)
        )
        with mock.patch.object(section, "_HALF_ELEMENTS", elements):
            return builtin_model("section_temperature").evaluate(own).outputs["temperature_c"]

    return temperature


FORRESTER = "(6 * x1 - 2)**2 * sin(12 * x1 - 4)"
PARK = "x1 / 2 * (sqrt(1 + (x2 + x3**2) * x4 / x1**2) - 1) + (x1 + 3 * x4) * exp(1 + sin(x3))"
FLOW = "tu * (hu - hl) / (log(r / rw) * ({} + 2 * l * tu / (log(r / rw) * rw**2 * kw) + tu / tl))"
PAIRS = {
    "forrester": Pair(formula(y=FORRESTER), formula(y=f"0.5 * {FORRESTER} + 10 * (x1 - 0.5) - 5"), unit_box(1), 6, 21),
    "currin": Pair(
        formula(y=_currin("x1", "x2")),
        formula(y=" + ".join(f"{_currin(f'(x1 {a} 0.05)', f'(x2 {b} 0.05)')} / 4" for a in "+-" for b in "+-")),
        unit_box(2),
        12,
        80,
    ),
    "park": Pair(
        formula(y=PARK),
        formula(y=f"(1 + sin(x1) / 10) * ({PARK}) - 2 * x1 + x2**2 + x3**2 + 0.5"),
        unit_box(4),
        16,
        120,
    ),
    "borehole": Pair(
        formula(y=f"2 * pi * {FLOW.format(1)}"),
        formula(y=f"5 * {FLOW.format(1.5)}"),
        {
            "rw": (0.05, 0.15),
            "r": (100, 50_000),
            "tu": (63_070, 115_600),
            "hu": (990, 1110),
            "tl": (63.1, 116),
            "hl": (700, 820),
            "l": (1120, 1680),
            "kw": (9855, 12_045),
        },
        20,
        160,
    ),
    "section": Pair(
        _section(20),
        _section(8),
        {
            "time_min": (30, 180),
            "axis_mm": (25, 70),
            "moisture_pct": (0, 3),
            "conductivity_factor": (0.7, 1.3),
            "specific_heat_factor": (0.8, 1.2),
            "emissivity": (0.5, 0.9),
        },
        30,
        1000,
    ),
}


def _fitted(inputs: np.ndarray, values: np.ndarray, seed: int, base_columns: int = 0) -> SearchResult:
    cut = len(values) * 7 // 8 if len(values) >= 400 else len(values)  # as for a table
    training, validation = (Split(inputs[part], values[part, None]) for part in (slice(cut), slice(cut, None)))
    layout = Layout(None, base_columns)
    return Search(trials=TRIALS, seed=seed).run(training, validation if cut < len(values) else None, layout=layout)


def compare(name: str, seed: int) -> str:
    pair = PAIRS[name]

    def runs(function: Function, count: int, kind: DesignKind = "sobol") -> tuple[np.ndarray, np.ndarray]:
        """Fewer runs are the first of more, as SMT needs the dear ones among the cheap."""
        unit = unit_design(kind, count, len(pair.box), seed)
        return unit, function(
            {key: low + (high - low) * at for (key, (low, high)), at in zip(pair.box.items(), unit.T, strict=True)}
        )

    cheap, dear, (fresh, true) = (
        runs(pair.cheap, pair.cheap_runs),
        runs(pair.dear, pair.dear_runs),
        runs(pair.dear, 600, "monte_carlo"),
    )
    base = _fitted(*cheap, seed).estimator
    alone, helped = _fitted(*dear, seed), _fitted(np.hstack([dear[0], base.predict(dear[0])]), dear[1], seed, 1)
    found = {"alone": alone.estimator.predict(fresh), "base alone": base.predict(fresh)}
    with_base = helped.estimator.predict(np.hstack([fresh, base.predict(fresh)]))
    found = {"ours": with_base if base_helps(helped, alone) else found["alone"], **found}
    if name == "section":
        found["150 alone"] = _fitted(*runs(pair.dear, 150), seed).estimator.predict(fresh)
    else:
        found["SMT"] = peer("fits.two_fidelities", cheap=cheap, dear=dear, fresh=fresh)
    listed = ", ".join(f"{label} {error_pct(values, true):.3g}" for label, values in found.items())
    return f"{name}, seed {seed}, {pair.dear_runs} dear and {pair.cheap_runs} cheap runs: {listed}"


if __name__ == "__main__":
    given = arguments(__doc__, PAIRS)
    print("RMSE in % of the output's sd")
    side_by_side(compare, [(name, seed) for name in given.names for seed in given.seeds])
