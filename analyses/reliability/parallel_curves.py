"""The curves of a grid in several processes. Each has its own seed, so it comes out the same wherever it runs."""

import functools
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from datagen.by_hand.batches import together
from datagen.runs.batches import Progress

from ..response import Counts, Response

Found = TypeVar("Found")
Curve = Callable[[Response], Found]

_WORTH_PROCESSES_S = 6.0  # of work that is left: starting them takes about half as long


def solved(curves: Sequence[Curve[Found]], response: Response, progress: Progress) -> Iterator[Found]:
    """In order. This process starts, and hands the rest over once it sees that they will take long."""
    if any(each.needs_batches for each in (response, response.truth) if each):
        yield from (found for found, _ in together(functools.partial(_solved, curve, response) for curve in curves))
        return
    started_s = time.perf_counter()
    for done, curve in enumerate(curves):
        progress(done, len(curves))
        left_s = (time.perf_counter() - started_s) * (len(curves) - done) / done if done else 0
        if left_s > _WORTH_PROCESSES_S and len(curves) - done > 1 and _may_leave(response):
            yield from _in_processes(curves, done, response, progress)
            break
        yield _solved(curve, response)[0]
    progress(len(curves), len(curves))


def _may_leave(response: Response) -> bool:
    """A user's own code and solvers are watched from this process, and a cluster takes a slow model's rows itself."""
    models = [each.model for each in (response, response.truth) if each and each.model]
    is_own = any(model.runs_python or model.runs_rows_itself or model.stays_in_process for model in models)
    workers = response.workers
    return not is_own and response.variables.posterior is None and workers.cluster is None and workers.local_count > 1


def _in_processes(
    curves: Sequence[Curve[Found]], first: int, response: Response, progress: Progress
) -> Iterator[Found]:
    executor, blank = response.workers.processes(), response.uncounted()
    assert executor is not None
    futures = [executor.submit(_solved, curve, blank) for curve in curves[first:]]
    try:
        for done, future in enumerate(futures, first):
            progress(done, len(curves))
            found, counts = future.result()
            response.add_counts(counts)
            yield found
    finally:
        for future in futures:
            future.cancel()


def _solved(curve: Curve[Found], response: Response) -> tuple[Found, Counts]:
    with _libraries().limit(limits=1, user_api="blas"):  # sums in a fixed order
        return curve(response), response.counts


_libraries = functools.cache(ThreadpoolController)
