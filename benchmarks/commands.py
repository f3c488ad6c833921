"""Start-up times, large tables, and what tracking costs."""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import pipelines
import registry
from datagen.tables import table_writer
from registry.tracking import study_run
from surrogates import Search, Split

from .timing import command, seconds


def write_rows(path: str | Path, rows: int) -> None:
    generator = np.random.default_rng(0)
    with table_writer(Path(path)) as write:
        for start in range(0, rows, 10**6):
            a, b, c, d = generator.uniform(1, 2, (4, min(10**6, rows - start))).round(5)
            write({"a": a, "b": b, "c": c, "d": d, "y": (a * b + c / d).round(5)})


def start_up() -> None:
    store = "import registry; registry.list_versions()"
    for label, arguments in (
        ("--help", ("-m", "pipelines", "--help")),
        ("opening the store", ("-c", store)),
    ):
        print(f"{label}: {seconds(lambda arguments=arguments: command(*arguments)):.2f} s")


def large_tables() -> None:
    write_rows("rows.parquet", 10**7)
    spent, peak_mb = command(*PREDICT, "rows.parquet", "--out", "out.parquet")
    print(f"predict, 10,000,000 rows of Parquet: {spent:.0f} s, {peak_mb:.0f} MB", flush=True)


def tracking() -> None:
    x = np.random.default_rng(0).uniform(0, 1, (2500, 5))
    y, store, spent = np.sin(3 * x).prod(axis=1, keepdims=True), registry.Store(), []
    with study_run(store, "tracking", 0) as run:

        def log(trial) -> None:
            start = time.perf_counter()
            run.log_trial("network", trial, "key")
            spent.append(time.perf_counter() - start)

        start = time.perf_counter()
        Search(["neural"], trials=50).run(
            Split(x[:2000], y[:2000]), Split(x[2000:], y[2000:]), store.search_storage("key"), log
        )
        total = time.perf_counter() - start
    print(f"50 neural trials in one process: {total:.0f} s, of which tracking {100 * sum(spent) / total:.1f} %")


PREDICT = ("-m", "pipelines", "predict", "model", "--out", "out.csv")

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        os.environ["MLFLOW_TRACKING_URI"] = "mlruns"
        write_rows("runs.csv", 2000)
        pipelines.train("runs.csv", "y", "model", family="polynomial", trials=2)
        for name in sys.argv[1:] or ("start_up", "large_tables", "tracking"):
            {"start_up": start_up, "large_tables": large_tables, "tracking": tracking}[name]()
