"""Whole studies and commands beside the first release, in one run. It needs git."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import registry
from _firesurrogate_packages import PACKAGES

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


def _ours(label: str, *arguments: str | Path) -> None:
    print("{}: {:.1f} s and {:.0f} MB".format(label, *_timed(ROOT, *arguments)), flush=True)


def _edited(study: str, *changes: tuple[str, str]) -> Path:
    text = (ROOT / "configs" / f"{study}.yaml").read_text()
    for old, new in changes:
        assert old in text, old
        text = text.replace(old, new)
    (path := Path(SCRATCH, "edited.yaml")).write_text(text)
    return path


def studies() -> None:
    steel = "{code}/configs/steel-column-cost.yaml"
    _both("make demo", "run", "{code}/configs/slab-capacity.yaml", "--store", "demo")
    smaller = _edited("slab-capacity", ("samples: 2097152", "samples: 209715"))
    _ours("  with a tenth of the samples", "run", smaller, "--store", "smaller-demo")
    _both("steel-column-cost", "run", steel, "--store", "steel")
    _both("The same again", "run", steel, "--store", "steel")
    _ours("  with one analysis edited", "run", _edited("steel-column-cost", ("xi: 3}", "xi: 4}")), "--store", "steel")
    smaller = _edited(
        "steel-column-cost",
        ("step: 100}", "step: 200}"),
        ("[0.04, 0.08, 0.12, 0.16, 0.2]", "[0.08]"),
        ("[500, 1500]", "[500]"),
        ("verify: 28800", "verify: 2880"),
        ("verify: 5800", "verify: 580"),
    )
    for label in ("  with a tenth of the curves", "  and that again"):
        _ours(label, "run", smaller, "--store", "smaller-steel")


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
    frame, table = pd.DataFrame(x).add_prefix("x").assign(y=y), Path(SCRATCH, "wide.csv")
    frame.to_csv(table, index=False)

    def train(code: Path, name: str, trials: int) -> float:
        spent, peak_mb = _timed(
            code, "train", table, "--target=y", f"--name={name}", f"--trials={trials}", "--workers=1"
        )
        rmse = registry.load(name, Path(SCRATCH, f"work-{code.name}", "mlruns")).surrogate.test["y"]["rmse"]
        print(f"  {name}, {trials} trials: {spent:.1f} s and {peak_mb:.0f} MB, to an RMSE of {rmse:.3g}", flush=True)
        return rmse

    print("A search on 14,000 rows of 17 inputs")
    then = train(CODES[0], "then", 4)
    for trials in (2, 3):  # the fewest that do as well; the first is only a polynomial
        if train(ROOT, f"now-{trials}", trials) <= then:
            break
    train(ROOT, "now", 4)
    frame[:1400].to_csv(table, index=False)
    train(ROOT, "a-tenth", 4)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as SCRATCH:
        CODES = Path(SCRATCH, RELEASE), ROOT
        for folder in (CODES[0], *(Path(SCRATCH, f"work-{code.name}") for code in CODES)):
            folder.mkdir()
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", CODES[0]], input=archive, check=True)
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        os.environ["NUMBA_CACHE_DIR"] = str(Path(SCRATCH, "kernels"))  # so that both compile theirs once
        for code in CODES:
            subprocess.run([sys.executable, "-m", "compileall", "-q", *PACKAGES], cwd=code, check=True)
        for name in sys.argv[1:] or ("studies", "predictions", "search"):
            {"studies": studies, "predictions": predictions, "search": search}[name]()
