"""What keeping true runs costs: analyses of a quick function, and rows of 10 ms, with the evaluator and without."""

import itertools
import tempfile
import time
from pathlib import Path

import numpy as np

import firesurrogate as fs
from datagen.runs.true_runs.evaluator import Evaluator

from .timing import seconds

VARIABLES = {name: {"dist": "lognormal", "mean": mean, "cov": 0.15} for name, mean in (("r", 3), ("s", 1), ("t", 1))}
ANALYSES = {
    "2,000,000 samples": fs.Reliability(limit_state="g", method="monte_carlo", cov=1e-3, max_samples=2_000_000),
    "a rare failure": fs.Reliability(limit_state="g", cov=0.02),
    "a calibration": fs.Calibration(update="r", observe={"g": 1.5}, noise_sd=0.2, samples=2000),
}


def quick(r: np.ndarray, s: np.ndarray, t: np.ndarray) -> dict[str, np.ndarray]:
    return {"g": r - s * t}


def dear(r: np.ndarray, s: np.ndarray, t: np.ndarray) -> dict[str, np.ndarray]:
    time.sleep(0.01 * len(r))
    return quick(r, s, t)


def compare(label: str, analysis: fs.Analysis, function: object, folder: Path) -> None:
    stores = (folder / f"{label} {count}" for count in itertools.count())

    def plain() -> None:
        analysis.run(fs.PythonModel.from_memory(function), VARIABLES, seed=0)

    def kept() -> None:
        with Evaluator(next(stores)).stage():
            plain()

    without_s, with_s = seconds(plain), seconds(kept)
    print(f"{label}: {without_s:.3f} s without, {with_s:.3f} s with; ratio {with_s / without_s:.2f}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name, each in ANALYSES.items():
            compare(name, each, quick, Path(scratch))
        compare("200 rows of 10 ms", fs.Distribution(of="g", samples=200, quantiles=[0.5]), dear, Path(scratch))
