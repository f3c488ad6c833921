"""A batch of rows, from looking them up to keeping them. Functions and commands differ only in how a run is started."""

import time
import uuid
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np

from ...doubts.flag import Flag
from ...errors import among
from ...models.user_code.file_places import changed_places, place_words
from ...wording import listing
from .row_store import Record, Row, RowStore, Stored

COUNTING: ContextVar[bool] = ContextVar("counting", default=False)
CLUSTER_CALLS = 256  # sent to a cluster at a time
WAIT_S = 0.1


class Counted(Exception):
    """While `COUNTING`, a solver raises this in place of running: the runs that it has stored, and all that it has."""


class Piece(NamedTuple):
    """Some `rows` of a batch, which are at `places` in a record."""

    rows: np.ndarray
    record: Record
    places: np.ndarray


class _Call(NamedTuple):
    rows: np.ndarray
    release: Callable[[], None]


def new_stamp() -> str:
    """Marks the records of one study's run."""
    return uuid.uuid4().hex[:12]


class Batch(ABC):
    """`count` distinct runs. Without a `store`, none is looked up or kept."""

    names: tuple[str, ...]
    rows: Sequence[Row]

    def __init__(self, count: int, store: RowStore | None, stamp: str) -> None:
        self.count, self.store, self.stamp = count, store, stamp
        self.pieces: list[Piece] = []
        self.done = 0

    @abstractmethod
    def start(self, rows: np.ndarray) -> "Future[Record]":
        """The run of these rows."""

    @abstractmethod
    def serves(self, stored: Stored) -> bool:
        """Whether a stored row is taken, and not run again."""

    @abstractmethod
    def keep(self, rows: np.ndarray, record: Record) -> None:
        """Called as soon as a run has finished."""

    @abstractmethod
    def at_once(self) -> int:
        """How many calls may be under way now."""

    def call_rows(self, first: int) -> int:
        """How many rows go into a call that starts with this one."""
        return 1

    def claims_rows(self) -> bool:
        return True

    def in_order(self, missing: np.ndarray) -> np.ndarray:
        return missing

    def look_up(self, rows: np.ndarray) -> np.ndarray:
        """Takes those that are stored, and returns the others."""
        if self.store is None:
            return rows
        found, missing = dict[int, tuple[Record, list[int], list[int]]](), []
        for row, stored in zip(rows, self.store.find(self.names, [self.rows[row] for row in rows]), strict=True):
            if stored is None or not self.serves(stored):
                missing.append(row)
                continue
            _, own, places = found.setdefault(id(stored.record), (stored.record, [], []))
            own.append(row)
            places.append(stored.place)
        for record, own, places in found.values():
            if self.store.files:
                self.store.files.take(record, is_new=False)
            self.pieces.append(Piece(np.array(own), record, np.array(places)))
        self.done += len(rows) - len(missing)
        return np.array(missing, int)

    def finish(self) -> None:
        """Until each row is in one of `pieces`. After an error, the runs under way still finish and are kept."""
        missing = self.look_up(np.arange(self.count))
        if COUNTING.get():
            raise Counted(self.done, self.count)
        queue, taken = deque([self.in_order(missing)] if len(missing) else []), list[np.ndarray]()
        running, errors = dict[Future[Record], _Call](), list[Exception]()
        try:
            while running or ((queue or taken) and not errors):
                while queue and not errors and len(running) < self.at_once():
                    rows = self._next(queue)
                    if (release := self._claimed(rows)) is None:
                        taken.append(rows)
                    elif self.claims_rows() and not len(self.look_up(rows)):  # another run has just finished it
                        release()
                    else:
                        self._start(_Call(rows, release), running)
                if not running:
                    time.sleep(WAIT_S if taken else 0)
                # Windows delivers Ctrl+C only between waits.
                for future in wait(running, WAIT_S, FIRST_COMPLETED).done:
                    try:
                        self._collect(future, running.pop(future))
                    except Exception as error:
                        errors.append(error)
                queue.extend(taken)
                taken.clear()
        finally:
            for future, call in running.items():
                if not future.cancel() and future.done() and future.exception() is None:
                    self._collect(future, call)
                call.release()
        if errors:
            raise errors[0]

    def _next(self, queue: deque[np.ndarray]) -> np.ndarray:
        rows = queue.popleft()
        size = self.call_rows(int(rows[0]))
        if len(rows) > size:
            queue.appendleft(rows[size:])
        return rows[:size]

    def _claimed(self, rows: np.ndarray) -> Callable[[], None] | None:
        if self.store is None or not self.claims_rows():
            return lambda: None
        return self.store.claim(self.store.path_of(self.names, self.rows[rows[0]]).stem)

    def _start(self, call: _Call, running: "dict[Future[Record], _Call]") -> None:
        try:
            with among(call.rows):
                running[self.start(call.rows)] = call
        except BaseException:
            call.release()
            raise

    def _collect(self, future: "Future[Record]", call: _Call) -> None:
        try:
            with among(call.rows):
                record = future.result() | {"stamp": self.stamp}
            self.done += len(call.rows)
            self.keep(call.rows, record)
            self.pieces.append(Piece(call.rows, record, np.arange(len(call.rows))))
        finally:
            call.release()

    def stale_rows(self) -> dict[Flag, np.ndarray]:
        """Those that may rest on a file which has changed. They are too dear to discard on a suspicion."""
        flags, files = dict[Flag, np.ndarray](), self.store and self.store.files
        changed = dict[tuple[str, str], bool]()
        for piece in self.pieces if files else ():
            nearby = piece.record.get("nearby", {}) if piece.record.get("stamp") != self.stamp else {}
            for pair in nearby.items() - changed.keys():
                changed[pair] = bool(files and changed_places(dict([pair]), files.root))
            if self.store and (places := [place for place, known in nearby.items() if changed[place, known]]):
                flags.setdefault(stale_flag(self.store.name, places), np.zeros(self.count, bool))[piece.rows] = True
        return flags


def stale_flag(model: str, places: Sequence[str]) -> Flag:
    reason = (
        f"the stored runs of {model} were made before {listing(list(map(place_words, places)))} changed, which it may "
        "have read. List what it reads under `depends`, and they are made anew"
    )
    return Flag(reason, kind="changed_files", subject=place_words(places[0]))
