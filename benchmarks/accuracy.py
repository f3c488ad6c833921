"""Test errors from equal runs and equal tuning time, beside SMT, OpenTURNS and scikit-learn."""

import argparse
import resource
import time

import numpy as np

from datagen import FormulaModel, builtin_model, unit_design
from datagen.runs.workers import Workers
from surrogates import Search, Split

from .timing import peer

RUNS, TEST_ROWS, TRIALS = 300, 2000, 12
COLUMN = {"width_mm": 500, "length_mm": 4000, "bars_per_side": 4, "bar_diameter_mm": 20, "fc_mpa": 42.9, "fy_mpa": 560}
BOREHOLE = "2 * pi * tu * (hu - hl) / (log(r / rw) * (1 + 2 * l * tu / (log(r / rw) * rw**2 * kw) + tu / tl))"
WING = (
    "0.036 * sw**0.758 * wfw**0.0035 * (a / cos(sweep * pi / 180)**2)**0.6 * q**0.006 * taper**0.04"
    " * (100 * tc / cos(sweep * pi / 180))**-0.3 * (nz * wdg)**0.49 + sw * wp"
)
PROBLEMS = {
    "steel": (
        builtin_model("protected_steel_temperature", fire="parametric", section_factor_per_m=87.8),
        {
            "insulation_mm": (5, 80),
            "fire_load_mj_m2": (100, 2500),
            "opening_factor": (0.02, 0.2),
            "insulation_eps": (-4, 4),
        },
    ),
    "column": (
        builtin_model("concrete_column_capacity", strength_model="logistic", **COLUMN),
        {"time_min": (30, 240), "cover_mm": (16, 96), "concrete_eps": (-4, 4), "steel_eps": (-4, 4)}
        | {"eccentricity_mm": (-30, 30), "out_of_straightness_mm": (-30, 30)},
    ),
    "borehole": (
        FormulaModel({"y": BOREHOLE}),
        {"rw": (0.05, 0.15), "r": (100, 50_000), "tu": (63_070, 115_600), "hu": (990, 1110), "tl": (63.1, 116)}
        | {"hl": (700, 820), "l": (1120, 1680), "kw": (9855, 12_045)},
    ),
    "ishigami": (
        FormulaModel({"y": "sin(a) + 7 * sin(b)**2 + 0.1 * c**4 * sin(a)"}),
        dict.fromkeys("abc", (-np.pi, np.pi)),
    ),
    "wing": (
        FormulaModel({"y": WING}),
        {"sw": (150, 200), "wfw": (220, 300), "a": (6, 10), "sweep": (-10, 10), "q": (16, 45), "taper": (0.5, 1)}
        | {"tc": (0.08, 0.18), "nz": (2.5, 6), "wdg": (1700, 2500), "wp": (0.025, 0.08)},
    ),
}


def _rows(name: str, kind: str, count: int, seed: int) -> Split:
    model, box = PROBLEMS[name]
    unit = unit_design(kind, count, len(box), seed)
    outputs = model.evaluate(
        {key: low + (high - low) * at for (key, (low, high)), at in zip(box.items(), unit.T, strict=True)}
    ).outputs
    return Split(unit, outputs.get("max_temperature_c", next(iter(outputs.values())))[:, None])


def compare(name: str, runs: int, seed: int, with_peers: bool = True) -> str:
    training, test = _rows(name, "sobol", runs, seed), _rows(name, "monte_carlo", TEST_ROWS, seed)
    start = time.perf_counter()
    result = Search(trials=TRIALS, seed=seed).run(training, None, executor=Workers().processes())
    spent = time.perf_counter() - start
    found = {f"ours ({result.winner.family})": result.estimator.predict(test.inputs)[:, 0]}
    if with_peers:
        found |= peer(
            "fits.tuned", inputs=training.inputs, outputs=training.outputs[:, 0], fresh=test.inputs, seconds=spent
        )
    errors = {
        tool: 100 * np.sqrt(np.mean((values - test.outputs[:, 0]) ** 2) / test.outputs.var())
        for tool, values in found.items()
    }
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    listed = ", ".join(f"{tool} {error:.3g}" for tool, error in errors.items())
    return f"  {name}, {runs} runs, {spent:.0f} s, main process {peak_mb:.0f} MB: {listed}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", help=f"some of {', '.join(PROBLEMS)}")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    print("RMSE in % of the output's sd")
    for problem in given.problems or PROBLEMS:
        print(compare(problem, RUNS, given.seed), flush=True)
    if not given.problems:
        print(compare("column", 10 * RUNS, given.seed, with_peers=False))
