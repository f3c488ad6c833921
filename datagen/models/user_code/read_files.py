"""The files that a model's results rest on, with their contents' hashes."""

import contextlib
import itertools
import time
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...wording import listing
from .file_places import (
    Hashes,
    changed_places,
    is_users,
    matches,
    place_of,
    place_words,
    present_hash,
    search_place,
)
from .mentioned_files import beside_the_study, mentioned, text_of
from .opened_files import Seen, watching

_CLOCK_LAG_S = 0.02  # by which a file's time may lag the clock
_CLOCK_LEAD_S = 2.0
_MOST_NEARBY, _LARGEST_NEARBY_BYTES = 100, 2**26
_written: set[Path] = set()  # by any model of a study, as one step may hand a file to the next


class ReadFiles:
    """What one model has read, by places from the study's folder `root`. Its own scratch files do not count.

    `keyed` files are part of the model's record already. `code` is its text, which may name files by absolute paths.

    Attributes
    ----------
    inputs
        The files that it was seen to read or to miss, and its searches. A row is valid only while these are the same.
    nearby
        Files that a program of its may have read unseen. A change there is a doubt about its rows.
    reaches_out
        Whether it has started a program or asked a server.
    updated
        The files that it reads and then writes anew, in which a user's edit cannot be told from its own.
    leftovers
        The files that its last call read as an earlier call had left them, though other calls wrote their own.
    is_declared
        Whether the user has listed what such a program reads.
    shares_scratch
        Whether two of its calls wrote the same file, so that they must not run at once.
    """

    def __init__(self, root: Path, keyed: Iterable[Path] = (), code: str = "", is_declared: bool = False) -> None:
        self.root, self.keyed, self.code, self.is_declared = root.resolve(), {*keyed}, code, is_declared
        self.inputs: Hashes = {}
        self.nearby: Hashes = {}
        self.reaches_out = self.shares_scratch = False
        self.updated: set[str] = set()
        self.leftovers: list[str] = []
        self._has_searched = False
        self._writings: dict[Path, tuple[int, int]] = {}  # how often a run changed a file, and when last
        self._made_s = time.time()
        self._suspected: Hashes = {}
        self._scratch: set[Path] = set()
        self._places: dict[Path, str | None] = {}
        _written.clear()

    @contextlib.contextmanager
    def watching(self, is_loading: bool = False) -> Iterator[None]:
        started_s = time.time() if is_loading else self.start()
        with watching() as seen:
            seen.decks = None if self._has_searched else []
            yield
        self.note(seen, started_s)

    def start(self) -> float:
        """The time from which a changed file is the work of a run that starts now."""
        time.sleep(min(max(self._made_s + _CLOCK_LAG_S - time.time(), 0), _CLOCK_LAG_S))
        return time.time() - _CLOCK_LAG_S

    def note(self, seen: Seen, started_s: float) -> None:
        """After a run. Raises if a file that earlier runs read has changed since."""
        _written.update(seen.written)
        scratch, found, self.leftovers = set(seen.replaced), dict[str, str | None](), []
        for path, was_there in seen.opened.items():
            if (place := self._place(path)) is None or path.is_dir():
                continue
            is_fresh = was_there != path.is_file() or _is_fresh(path, started_s)
            if path.absolute() in _written:
                self.inputs.pop(place, None)
            elif self._is_leftover(path, is_fresh and place not in self.inputs):
                self.leftovers += [path.name] * (path not in seen.handed_on)
            elif is_fresh and place not in self.inputs:
                scratch.add(path.absolute())
            else:
                found[place] = present_hash(place, self.root)
        self.updated |= {path.name for path in seen.updated if self._place(path)}
        for folder, pattern in _searches(seen):
            if (place := self._place(folder)) is not None:
                place = search_place(place, pattern)
                if any(each.absolute() in _written or _is_fresh(each, started_s) for each in matches(folder, pattern)):
                    self.inputs.pop(place, None)
                elif folder.is_dir():
                    found[place] = present_hash(place, self.root)
        self.shares_scratch |= bool(scratch & self._scratch)
        self._scratch = scratch
        self._add(found)
        if seen.reaches_out and seen.decks is not None:
            named = [path.absolute() for path in (*seen.opened, *self.keyed) if is_users(path, self.root)]
            texts = [(text_of(path), [path.parent]) for path in named if path.absolute() not in _written]
            self.suspect(mentioned([(text, [*own, self.root]) for text, own in (*texts, *seen.decks)], self.root))
            self.suspect(() if self.is_declared else beside_the_study(self.root))
            self._has_searched = True
        self.reaches_out |= seen.reaches_out
        # One that changes while runs are made is taken as theirs.
        unsure, self._suspected = self.nearby | self._suspected, {}
        self.nearby = {
            place: known
            for place, known in unsure.items()
            if place not in self.inputs and not _is_fresh(self.root / place.rpartition("\n")[2], self._made_s)
        }

    def suspect(self, paths: Iterable[Path]) -> None:
        """Take these as `nearby`, if a run leaves them alone."""
        small = (path for path in paths if path.stat().st_size < _LARGEST_NEARBY_BYTES)
        places = itertools.islice(filter(None, map(self._place, small)), _MOST_NEARBY)
        self._suspected |= {place: present_hash(place, self.root) for place in places if place not in self.inputs}

    def record(self) -> dict[str, Any]:
        """For the rows that have just finished."""
        found = {"read": dict(self.inputs), "nearby": dict(self.nearby), "reaches_out": self.reaches_out}
        found["updated"] = sorted(self.updated)
        return {key: value for key, value in found.items() if value}

    def differing(self, record: Mapping[str, Any]) -> list[str]:
        """The files that hold something else for this model than they did for a record's rows."""
        read = record.get("read", {})
        unknown = {place: known for place, known in read.items() if place not in self.inputs}
        return [place for place in read if self.inputs.get(place, read[place]) != read[place]] + changed_places(
            unknown, self.root
        )

    def take(self, record: Mapping[str, Any], is_new: bool) -> None:
        """Adopt what the rows of a record rest on, when they come from the store or from another process."""
        if is_new and (differing := self.differing(record)):
            raise _changed(differing, "differs on a worker, or changed while the study ran")
        self.inputs |= record.get("read", {})
        self.nearby = record.get("nearby", {}) | self.nearby
        self.reaches_out |= record.get("reaches_out", False)
        self.updated.update(record.get("updated", ()))

    def _is_leftover(self, path: Path, is_fresh: bool) -> bool:
        """A file that is written only once may be a mesh that all runs share. Times in whole seconds tell nothing."""
        count, last_ns = self._writings.get(path, (0, 0))
        now_ns = path.stat().st_mtime_ns if (is_fresh or count) and path.is_file() else 0
        if now_ns and now_ns != last_ns:
            self._writings = dict([*self._writings.items()][-_MOST_NEARBY:]) | {path: (count + 1, now_ns)}
        return count > 1 and now_ns == last_ns and now_ns % 10**9 != 0

    def _add(self, found: Hashes) -> None:
        if differing := [place for place, now in found.items() if self.inputs.get(place, now) != now]:
            raise _changed(differing, "changed while the study ran")
        self.inputs |= found

    def _place(self, path: Path) -> str | None:
        if path not in self._places:
            is_input = is_users(path, self.root) and path.resolve() not in self.keyed
            named = (self.root, path.parent) if path.is_relative_to(self.root) else (path.parent,)
            spellings = {text for each in named for text in (str(each), each.as_posix(), repr(str(each))[1:-1])}
            is_pinned = path.is_absolute() and any(len(text) > 3 and text in self.code for text in spellings)
            self._places[path] = place_of(path, self.root, is_pinned) if is_input else None
        return self._places[path]


def _searches(seen: Seen) -> Iterator[tuple[Path, str]]:
    """Of a plain listing, only the kinds of file that were then read count, as results are written beside a study."""
    searched = [folder for folder, pattern in seen.patterns if pattern]
    for folder, pattern in seen.patterns:
        if pattern:
            yield folder, pattern
        elif not any(folder.is_relative_to(each) for each in searched):
            endings = {path.suffix for path in seen.opened if path.parent == folder} or {""}
            yield from ((folder, f"*{ending}") for ending in endings)


def _is_fresh(path: Path, since_s: float) -> bool:
    try:
        return since_s < path.stat().st_mtime < time.time() + _CLOCK_LEAD_S
    except OSError:
        return False


def _changed(places: Iterable[str], what: str) -> InputError:
    return InputError(
        f"{listing(list(map(place_words, places)))} {what}, so its runs would be of two different models. Run again: "
        "the rows of each content are kept apart. If a run writes that file itself, delete it before each run."
    )


def all_read(watched: Iterable[ReadFiles]) -> dict[str, Hashes]:
    """For a data set or an analysis: what all its models have read."""
    found: dict[str, Hashes] = {"read": {}, "nearby": {}}
    for each in watched:
        for key, hashes in found.items():
            hashes |= each.record().get(key, {})
    return found
