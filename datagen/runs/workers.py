"""Where work runs: on this machine, or on a Dask cluster."""

import atexit
import gc
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from numbers import Integral

from ..errors import InputError
from .cluster import open_cluster
from .stopping import stopping_on_signals


@dataclass(frozen=True)
class Workers:
    """`count` local processes, one for each core by default, unless there is a `cluster`.

    `retry_failed` runs rows again that are stored as failed.
    """

    count: int | None = None
    cluster: Executor | None = None
    retry_failed: bool = False

    @property
    def local_count(self) -> int:
        import loky

        return self.count or int(loky.cpu_count())

    def processes(self) -> Executor | None:
        """None if there is only this process."""
        import loky

        if self.cluster is not None or self.local_count == 1:
            return self.cluster
        # A worker that loads torch or fits many rows grows by more than loky's default, which it takes for a leak.
        env = {"LOKY_MAX_MEMORY_LEAK_SIZE": "3e9"}
        return loky.get_reusable_executor(self.local_count, timeout=30, initializer=collect_garbage_seldom, env=env)


def collect_garbage_seldom() -> None:
    """Imports make a million objects that stay. Searching them for cycles slows the start, and more so the exit."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


THIS_PROCESS = Workers(1)


@contextmanager
def open_workers(
    scheduler: str | None = None, count: int | None = None, retry_failed: bool = False
) -> Iterator[Workers]:
    """Workers on the Dask cluster whose `scheduler` has this address, or else local ones."""
    if count is not None and (not isinstance(count, Integral) or int(count) < 0):
        raise InputError(f"`workers` is a number of processes, not {count!r}.")
    with stopping_on_signals(), open_cluster(scheduler) if scheduler is not None else nullcontext() as cluster:
        workers = Workers(count, cluster, retry_failed)
        try:
            yield workers
        except BrokenExecutor:
            raise InputError(
                "a worker process died, perhaps for want of memory. Run again, with --workers 1."
            ) from None
        except BaseException:
            if cluster is None and (pool := workers.processes()) is not None:
                pool.shutdown(kill_workers=True)  # type: ignore[call-arg]  # loky's own
            raise
