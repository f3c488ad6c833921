"""Ending in good order on SIGTERM, SIGHUP and Windows' Ctrl+Break, as on Ctrl+C."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

LOG = logging.getLogger("firesurrogate")
STOPPING = threading.Event()
_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


class Stopped(BaseException):
    """No Exception, so that a user's model cannot catch it by mistake."""

    def __init__(self, number: int) -> None:
        super().__init__(f"Stopped by {signal.Signals(number).name}")
        self.exit_code = 128 + number


def _stop(number: int, frame: object) -> None:
    if not STOPPING.is_set():  # a second signal must not cut the tidying short
        STOPPING.set()
        raise Stopped(number)


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """The block unwinds, and the program then exits. A signal that it ignores or handles itself is left alone."""
    is_main = threading.current_thread() is threading.main_thread()
    taken = [number for number in _SIGNALS if is_main and signal.getsignal(number) is signal.SIG_DFL]
    for number in taken:
        signal.signal(number, _stop)
    try:
        yield
    except Stopped as stopped:
        LOG.warning(f"{stopped}. Finished rows and trials are kept: run again to go on.")
        raise SystemExit(stopped.exit_code) from None
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
        if taken:
            STOPPING.clear()
