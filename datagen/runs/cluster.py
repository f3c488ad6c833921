"""Work on a Dask cluster, and what to say when it has no workers or is lost."""

import functools
import logging
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from typing import Any

from ..errors import InputError
from .stopping import LOG

_CONNECT_S, _FIRST_WORKER_S, _WATCH_S = 10, 60, 2
# Dask gives each its own level. The client's would print a traceback if it is closed while it tries to reconnect.
_DASK_LOGGERS = ("distributed", "distributed.client", "distributed.gc", "tornado.application")


class TaskCancelled:
    """On a worker: set once nobody waits for the task that asks, as after the run was stopped."""

    def is_set(self) -> bool:
        import distributed

        try:
            worker = distributed.get_worker()
        except ValueError:
            return False
        task = worker.state.tasks.get(worker.get_current_task())
        return task is None or task.state == "cancelled" or worker.status.name.startswith("clos")


class _ClusterExecutor(Executor):
    """Dask's own leaves a future waiting for ever if the connection ends at the wrong moment, and a thread with it.

    It also holds on to results, which the scheduler then computes again if their worker is lost.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        self._waiting: set[Future[Any]] = set()
        self._is_cut_off = False

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        own: Future[Any] = Future()
        self._waiting.add(own)
        own.add_done_callback(self._waiting.discard)
        if self._is_cut_off:
            raise CancelledError
        remote = self._client.submit(functools.partial(function, *arguments, **named), pure=False)

        async def pass_on() -> None:
            with suppress(InvalidStateError):
                try:
                    result = await remote
                except BaseException as error:  # a cancelled task's is no Exception
                    own.set_exception(error if isinstance(error, Exception) else CancelledError())
                else:
                    own.set_result(result)
            remote.release()

        self._client.loop.add_callback(pass_on)
        own.add_done_callback(lambda done: done.cancelled() and remote.cancel())
        return own

    def cut_off(self) -> None:
        self._is_cut_off = True
        for future in self._waiting.copy():
            with suppress(InvalidStateError):
                future.set_exception(CancelledError())


@contextmanager
def open_cluster(scheduler: str) -> Iterator[Executor]:
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask. Install firesurrogate[cluster].") from None
    for name in _DASK_LOGGERS:
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach the Dask scheduler {scheduler}: {error}") from None
    done, executor = threading.Event(), _ClusterExecutor(client)
    threading.Thread(target=_watch, args=(client, executor, scheduler, done), daemon=True).start()
    try:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
        except TimeoutError:
            raise InputError(f"the Dask scheduler {scheduler} has no workers. Start some with `dask worker`.") from None
        yield executor
    except distributed.KilledWorker:
        raise InputError(f"a task killed several workers of {scheduler}, perhaps for want of memory.") from None
    except Exception as error:  # each of Dask's calls has its own way to say so
        is_cut_off = isinstance(error, CancelledError | distributed.comm.CommClosedError)
        if isinstance(error, InputError) or not (is_cut_off or client.status != "running"):
            raise
        raise InputError(
            f"the connection to the Dask scheduler {scheduler} was lost. Finished rows and trials are kept: "
            "start it again, and run again to go on."
        ) from None
    finally:
        done.set()
        executor.cut_off()
        with suppress(Exception):
            client.close(timeout=_WATCH_S)


def _watch(client: Any, executor: _ClusterExecutor, scheduler: str, done: threading.Event) -> None:
    had_workers = True
    while not done.wait(_WATCH_S):
        if client.status != "running":
            executor.cut_off()
        with suppress(Exception):  # a lost scheduler is the main thread's to report
            has_workers = bool(client.sync(client.scheduler.ncores, callback_timeout=_WATCH_S))
            if had_workers and not has_workers:
                LOG.warning(f"Waiting for workers: the Dask scheduler {scheduler} has none.")
            had_workers = has_workers
