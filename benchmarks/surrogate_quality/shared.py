"""Running cases side by side, each on one core, and training as a user would."""

import argparse
import contextlib
import io
import os
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

SEEDS = (101, 102, 103)


def arguments(description: str | None, names: Iterable[str] = ()) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("names", nargs="*", default=list(names), help=f"some of {', '.join(names)}")
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS)
    return parser.parse_args()


def side_by_side(work: Callable[..., str], cases: Iterable[tuple[Any, ...]]) -> None:
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"))
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for line in pool.map(work, *zip(*cases, strict=True)):
            print(f"  {line}", flush=True)


@contextlib.contextmanager
def quiet_store() -> Iterator[dict[str, Any]]:
    """Keywords for `train` and `run`."""
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.redirect_stderr(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
    ):
        yield {"store": Path(folder, "store"), "out": Path(folder, "out"), "workers": 1}


def error_pct(predicted: Any, true: Any) -> float:
    """The RMSE in % of the true values' sd."""
    return float(100 * np.sqrt(np.mean((np.ravel(predicted) - np.ravel(true)) ** 2) / np.var(np.ravel(true))))
