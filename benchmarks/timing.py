"""What the benchmarks share."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]


def peer(function: str, **keywords: Any) -> Any:
    """The result of MODULE.FUNCTION of benchmarks/peers, in the environment that `make bench` sets up."""
    with tempfile.TemporaryDirectory() as scratch:
        exchange = Path(scratch, "exchange.json")
        exchange.write_text(json.dumps(keywords, default=lambda values: values.tolist()))
        subprocess.run(
            [ROOT / ".venv-peers/bin/python", "-m", "benchmarks.peers", function, exchange], cwd=ROOT, check=True
        )
        return json.loads(exchange.read_text())


def command(*arguments: str | Path) -> tuple[float, float]:
    """The seconds that Python takes with these arguments, and the peak MB of its largest process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"this failed: python {' '.join(map(str, arguments))}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def seconds(work: Callable[[], Any], repeats: int = 3) -> float:
    """The least of some runs, after one that loads what is compiled."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times[1:])


def growth(work: Callable[[int], Callable[[], Any]], size: int, repeats: int = 3) -> tuple[float, str]:
    """The seconds for `size`, and words on ten times that."""
    small, large = seconds(work(size), repeats), seconds(work(10 * size), 1)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return small, f"ten times the size takes {large / small:.1f} times as long, and the process {peak_mb:.0f} MB"
