"""Waiting for runs: the exception that carries them out of a study, and how work shares and rations its batches."""

import functools
import operator
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ..errors import InputError

MOST_BATCHES = 5

Found = TypeVar("Found")
Row = dict[str, float | str]


class Request(NamedTuple):
    """The step that lacks results, and the inputs of each such row by its id."""

    step: Any
    rows: dict[str, Row]


class RunsNeeded(Exception):
    """A study waits for the results of a solver that is run by hand. It is no failure: fill them in, and run again.

    Attributes
    ----------
    tables
        The number of rows to fill in, by the path of their table.
    table, rows
        The first of those tables, and the number of rows in all.

    Examples
    --------
    >>> RunsNeeded({Path("runs.csv"): Request(None, {"r1": {"load_kn": 80.0}})}).rows
    1
    """

    def __init__(self, requests: Mapping[Path, Request]) -> None:
        self.requests = dict(requests)
        self.tables = {path: len(each.rows) for path, each in requests.items()}
        self.table, self.rows = next(iter(requests)), sum(self.tables.values())
        super().__init__(" ".join(f"{path} lacks the results of {rows:,} rows." for path, rows in self.tables.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.requests,), {"args": self.args}

    @classmethod
    def joined(cls, needs: Iterable["RunsNeeded"]) -> "RunsNeeded":
        requests: dict[Path, Request] = {}
        for path, (step, rows) in (pair for each in needs for pair in each.requests.items()):
            requests.setdefault(path, Request(step, {})).rows.update(rows)
        return cls(requests)


@dataclass
class Ration:
    """The batches that an analysis has had from each table, and their rows."""

    spent: Counter[Path] = field(default_factory=Counter)
    rows: set[tuple[Path, str]] = field(default_factory=set)


_RATION: ContextVar[Ration | None] = ContextVar("ration", default=None)


@contextmanager
def rationed() -> Iterator[Ration]:
    """The block may have `MOST_BATCHES` from each table."""
    ration = _RATION.get() or Ration()
    token = _RATION.set(ration)
    try:
        yield ration
    finally:
        _RATION.reset(token)


def count_batch(table: Path, ids: Collection[str]) -> None:
    """A call with any row that is new to the block is a batch, even if an earlier run of the study had it filled in."""
    ration, rows = _RATION.get(), {(table, each) for each in ids}
    if ration is None or rows <= ration.rows:
        return
    if ration.spent[table] == MOST_BATCHES:
        raise InputError(
            f"this analysis would need more than {MOST_BATCHES} batches of runs in {table}. Train a surrogate on the "
            "`by_hand` step, and analyse that with `verify`."
        )
    ration.spent[table] += 1
    ration.rows |= rows


def together(works: Iterable[Callable[[], Found]]) -> list[Found]:
    """The result of each. None may depend on another's true runs, so that they can share their batches.

    One that waits does not stop the others from asking. Those that are a batch ahead, as a table is only partly filled
    in, hold their rows back until the others have caught up.
    """
    ration = _RATION.get() or Ration()
    start, found, ends = ration.spent, [], [ration.spent]
    waiting: list[tuple[Counter[Path], RunsNeeded]] = []
    for work in works:
        ration.spent = start.copy()
        try:
            found.append(work())
            ends.append(ration.spent)
        except RunsNeeded as needed:
            waiting.append((ration.spent, needed))
    if waiting:
        ration.spent = min((spent for spent, _ in waiting), key=Counter.total)
        raise RunsNeeded.joined(needed for spent, needed in waiting if spent.total() == ration.spent.total())
    ration.spent = functools.reduce(operator.or_, ends)
    return found
