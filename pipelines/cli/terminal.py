"""Tables on standard output; progress and warnings on standard error. Users' text is never read as markup."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 160  # a file or pipe has no width to fit
    return console


def say(message: str) -> None:
    _console().print(message, soft_wrap=True)


def note(message: str) -> None:
    style = "yellow" if message.startswith("Warning") else "red" if message.startswith("Error") else None
    _console(stderr=True).print(message, style=style, soft_wrap=True)


def table(headers: Sequence[str], rows: Iterable[Sequence[object]], numeric: Sequence[str] = ()) -> None:
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for header in headers:
        shown.add_column(Text(header), justify="right" if header in numeric else "left", overflow="fold")
    for row in rows:
        shown.add_row(*(Text(str(cell)) for cell in row))
    _console().print(shown)
    say("")


@contextmanager
def _logging_to(console: Console) -> Iterator[None]:
    """What the product says while it works, above any bars."""

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            console.print(record.getMessage(), soft_wrap=True)

    log, handler = logging.getLogger("firesurrogate"), Handler()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


@contextmanager
def progress_bars() -> Iterator[Callable[[str], Callable[[int, int], None]]]:
    """Gives a callback for each labelled task. A bar appears at its first call; a log file gets one line for it."""
    console = _console(stderr=True)
    columns = progress.TextColumn("{task.description}", markup=False), progress.BarColumn(30)
    counts = progress.MofNCompleteColumn(), progress.TimeElapsedColumn()
    with (
        progress.Progress(*columns, *counts, console=console, disable=not console.is_terminal) as bars,
        _logging_to(console),
    ):

        def task(label: str) -> Callable[[int, int], None]:
            ids: list[progress.TaskID] = []

            def advance(done: int, total: int) -> None:
                if not ids:
                    ids.append(bars.add_task(label))
                    if not console.is_terminal:
                        console.print(f"{label} ...")
                bars.update(ids[0], completed=done, total=total)

            return advance

        yield task
