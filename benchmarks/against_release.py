"""Whole studies and commands beside the first release, in one run. It takes about twenty minutes, and needs git."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from .commands import write_rows
from .timing import ROOT, command, seconds

RELEASE = "f6c254b"


def _timed(code: Path, *arguments: str | Path) -> tuple[float, float]:
    """In a folder of that code's own."""
    os.chdir(work := Path(SCRATCH, f"work-{code.name}"))
    os.environ |= {"PYTHONPATH": str(code), "MLFLOW_TRACKING_URI": str(work / "mlruns")}
    return command("-m", "pipelines", *(str(each).format(code=code) for each in arguments))


def _both(label: str, *arguments: str | Path, repeats: int = 1) -> float:
    (then, then_mb), (now, now_mb) = (min(_timed(code, *arguments) for _ in range(repeats)) for code in CODES)
    print(
        f"{label}: {then:.1f} s and {then_mb:.0f} MB then, {now:.1f} s and {now_mb:.0f} MB now: {then / now:.1f} ×",
        flush=True,
    )
    return now


def studies() -> None:
    steel = "{code}/configs/steel-column-cost.yaml"
    _both("make demo", "run", "{code}/configs/slab-capacity.yaml", "--store", "demo")
    _both("steel-column-cost", "run", steel, "--store", "steel")
    _both("The same again", "run", steel, "--store", "steel")


def predictions() -> None:
    runs, rows = Path(SCRATCH, "runs.csv"), Path(SCRATCH, "rows.csv")
    write_rows(runs, 2000)
    for code in CODES:
        _timed(code, "train", runs, "--target", "y", "--name", "model", "--family", "polynomial", "--trials", "2")
    for count in (1, 10**6, 10**7):
        write_rows(rows, count)
        now = _both(
            f"predict, {count:,} rows", "predict", "model", rows, "--out", "out.csv", repeats=3 if count == 1 else 1
        )
        if count == 1:
            print(f"  that is {now / seconds(lambda: command('-c', 'import mlflow')):.2f} × import mlflow")


def search() -> None:
    x = np.random.default_rng(0).uniform(0, 1, (14_000, 17))
    y = 10 * np.sin(np.pi * x[:, 0] * x[:, 1]) + 20 * (x[:, 2] - 0.5) ** 2 + np.abs(x[:, 3:] - 0.3).sum(axis=1)
    pd.DataFrame(x).add_prefix("x").assign(y=y).to_csv(table := Path(SCRATCH, "wide.csv"), index=False)
    _both(
        "4 trials on 14,000 rows", "train", table, "--target", "y", "--name", "wide", "--trials", "4", "--workers", "1"
    )
    import registry

    for code in CODES:
        model = registry.load("wide", Path(SCRATCH, f"work-{code.name}", "mlruns"))
        print(f"  test RMSE {model.surrogate.test['y']['rmse']:.3g}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as SCRATCH:
        CODES = Path(SCRATCH, RELEASE), ROOT
        for folder in (CODES[0], *(Path(SCRATCH, f"work-{code.name}") for code in CODES)):
            folder.mkdir()
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", CODES[0]], input=archive, check=True)
        os.environ["NUMBA_CACHE_DIR"] = str(Path(SCRATCH, "kernels"))  # so that both compile theirs once
        for name in sys.argv[1:] or ("studies", "predictions", "search"):
            {"studies": studies, "predictions": predictions, "search": search}[name]()
