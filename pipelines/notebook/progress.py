"""Progress bars in a notebook. They are plain HTML, and so need no widgets."""

import html
import sys
import time
from typing import Any

from datagen.runs.batches import Progress

from ..study.steps import Tasks, no_tasks

_REDRAW_S = 0.2


def progress_bars(wanted: bool) -> Tasks:
    """Gives a callback for each labelled task, which draws only in a notebook."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return _Bars().task if wanted and hasattr(shell, "kernel") else no_tasks


class _Bars:
    """All bars of one call share one output of the cell."""

    def __init__(self) -> None:
        self._counts: dict[str, tuple[int, int]] = {}
        self._output: Any = None
        self._drawn_s = 0.0

    def task(self, label: str) -> Progress:
        def advance(done: int, total: int) -> None:
            is_due = label not in self._counts or done >= total or time.monotonic() - self._drawn_s > _REDRAW_S
            self._counts[label] = done, total
            if is_due:
                self._draw()

        return advance

    def _draw(self) -> None:
        from IPython.display import display

        counts = self._counts.items()
        lines = [f"{label}: {done:,} of {total:,}" for label, (done, total) in counts]
        bars = [f'<progress value="{done}" max="{max(total, 1)}"></progress>' for _, (done, total) in counts]
        rows = "".join(f"<div>{bar} {html.escape(line)}</div>" for bar, line in zip(bars, lines, strict=True))
        shown = {"text/html": rows, "text/plain": "\n".join(lines)}
        if self._output is None:
            self._output = display(shown, raw=True, display_id=True)
        else:
            self._output.update(shown, raw=True)
        self._drawn_s = time.monotonic()
