"""Closing the runs that a hard kill left open. A live run holds a lock, which ends with its process."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from .lookup import all_pages
from .store import Store

_PRESUMED_DEAD_S = 30 * 24 * 3600  # of a run whose lock is on another machine, or that never had one


@contextmanager
def kept_alive(store: Store, run_id: str) -> Iterator[None]:
    lock = store.lock(f"run-{run_id}")
    try:
        with lock:
            yield
    finally:
        _remove(lock)


def _remove(lock: FileLock) -> None:
    """Once it is released. Windows refuses while another process is looking at it, and that one then removes it."""
    with suppress(OSError):
        Path(lock.lock_file).unlink()


def close_abandoned(store: Store, ours: str) -> None:
    """`ours` is the filter for this product's runs."""
    client, running = store.client, "attributes.status = 'RUNNING'"
    studies = [each.experiment_id for each in all_pages(client.search_experiments)]
    for run in list(all_pages(client.search_runs, studies, f"{ours} and {running}")):
        lock = store.lock(f"run-{run.info.run_id}")
        if not Path(lock.lock_file).exists() and time.time() - run.info.start_time / 1000 < _PRESUMED_DEAD_S:
            continue
        with suppress(Timeout):
            with lock.acquire(timeout=0):
                # It may have ended in good order since the search.
                if client.get_run(run.info.run_id).info.status == "RUNNING":
                    children = f"tags.mlflow.parentRunId = '{run.info.run_id}' and {running}"
                    client.set_tag(run.info.run_id, "error", "Its process ended without closing it.")
                    for each in (*client.search_runs([run.info.experiment_id], children), run):
                        client.set_terminated(each.info.run_id, "KILLED")
            _remove(lock)
