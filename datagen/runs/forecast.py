"""Saying how many runs a design takes, and when they will be done."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .stopping import LOG

_FIRST_RUNS, _AGAIN_S = 4, 600


class _Forecast:
    def __init__(self, label: str, runs: int) -> None:
        self.label, self.runs, self.done = label, runs, 0
        self.start_s = time.monotonic()
        self.due_s = self.start_s

    def advance(self, runs: int, at_once: int) -> None:
        """Runs that start together end together, so the pace shows only after a whole round of them."""
        self.done, now_s = self.done + runs, time.monotonic()
        if max(_FIRST_RUNS, at_once) <= self.done < self.runs and now_s >= self.due_s:
            left_s = (now_s - self.start_s) * (self.runs - self.done) / self.done
            LOG.info(f"{self.label}: {self.done:,} of {self.runs:,} runs are done; about {duration(left_s)} to go.")
            self.due_s = now_s + _AGAIN_S


_PRESENT: ContextVar[_Forecast | None] = ContextVar("forecast", default=None)


@contextmanager
def forecasting(label: str, runs: int) -> Iterator[None]:
    if runs:
        LOG.info(f"{label}: {runs:,} runs to make.")
    token = _PRESENT.set(_Forecast(label, runs))
    try:
        yield
    finally:
        _PRESENT.reset(token)


def count_done(runs: int, at_once: int = 1) -> None:
    if forecast := _PRESENT.get():
        forecast.advance(runs, at_once)


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
