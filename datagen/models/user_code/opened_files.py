"""What a user's Python code is seen to do with files, whether `depends` lists them or not."""

import contextlib
import functools
import importlib.util
import os
import shlex
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .mentioned_files import text_of
from .user_imports import is_installed

_LIBRARY = sysconfig.get_path("stdlib")
# None of these raises an audit event, though a model may act on the answer.
_QUESTIONS = [(os.path, "exists"), (os.path, "isfile"), (Path, "exists"), (Path, "is_file")]


@dataclass(eq=False)
class Seen:
    """During one call. A path is as the code gave it, unless the code had left the working folder.

    Attributes
    ----------
    opened
        Each file that it read, tried to read or named to a program, and whether it was there.
    patterns
        Each folder that it searched, with the pattern; None for a plain listing.
    written, replaced
        The files that it opened for writing, and those of them that it did not append to.
    handed_on
        Those of `opened` that it only named to a program or a database.
    updated
        Those that it read first, and then wrote anew.
    decks
        If this is a list, the text and folder of each file that it had written when it started its first program.
    reaches_out
        Whether it started a program or asked a server, whose own reading cannot be seen.
    others
        The threads that were there before, such as the one by which a worker talks to its scheduler.
    """

    opened: dict[Path, bool] = field(default_factory=dict)
    patterns: set[tuple[Path, str | None]] = field(default_factory=set)
    written: set[Path] = field(default_factory=set)
    replaced: set[Path] = field(default_factory=set)
    handed_on: set[Path] = field(default_factory=set)
    updated: set[Path] = field(default_factory=set)
    reaches_out: bool = False
    decks: list[tuple[str, list[Path]]] | None = None
    folder: str = field(default_factory=os.getcwd)
    others: set[threading.Thread] = field(
        default_factory=lambda: {*threading.enumerate()} - {threading.current_thread()}
    )

    def path(self, given: Any) -> Path:
        path = Path(os.fsdecode(given))
        return path if path.is_absolute() or str(Path.cwd()) == self.folder else path.absolute()


_watching: list[Seen] = []  # of all threads, as the user's code may start some


@contextlib.contextmanager
def watching() -> Iterator[Seen]:
    _listen()
    plain = [] if _watching else [(owner, name, getattr(owner, name)) for owner, name in _QUESTIONS]
    _watching.append(seen := Seen())
    for owner, name, question in plain:
        setattr(owner, name, _noting_absence(question))
    try:
        yield seen
    finally:
        _watching.remove(seen)
        for owner, name, question in plain:
            setattr(owner, name, question)


@functools.cache
def _noting_absence(question: Callable[..., bool]) -> Callable[..., bool]:
    @functools.wraps(question)
    def asked(path: Any, *others: Any, **named: Any) -> bool:
        answer = question(path, *others, **named)
        if not answer and isinstance(path, str | os.PathLike) and _is_asked_by_user():
            for seen in _watching:
                seen.opened.setdefault(seen.path(path), False)
        return answer

    return asked


@functools.cache
def _listen() -> None:
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if _watching and (note := _NOTES.get(event)):
        for seen in _watching:
            with contextlib.suppress(OSError, TypeError, ValueError):  # a descriptor, or a path that the call refuses
                note(seen, *arguments)


def _opened(seen: Seen, given: Any, mode: Any, flags: int) -> None:
    path = seen.path(given)
    if flags & (os.O_WRONLY | os.O_CREAT):
        seen.written.add(path.absolute())
        if not flags & os.O_APPEND:
            seen.updated |= {path} if seen.opened.get(path) and path.absolute() not in seen.replaced else set()
            seen.replaced.add(path.absolute())
    else:
        path = Path(importlib.util.source_from_cache(str(path))) if path.parent.name == "__pycache__" else path
        seen.opened.setdefault(path, os.access(path, os.F_OK))
        seen.handed_on.discard(path)


def _started(seen: Seen, command: Any, folder: Any = None) -> None:
    if seen.decks is not None and not seen.reaches_out:  # they may be gone with their folder when the call ends
        seen.decks += [(text_of(path), [path.parent]) for path in [*seen.replaced]]
    seen.reaches_out = True
    given = [command] if isinstance(command, str | bytes | os.PathLike) else command
    for argument in map(os.fsdecode, given):
        for word in (argument, *shlex.split(argument, posix=os.name == "posix")):
            path = seen.path(Path(os.fsdecode(folder or ""), word.strip('"')))
            if os.access(path, os.F_OK):
                _hand_on(seen, path)


def _hand_on(seen: Seen, path: Path) -> None:
    seen.handed_on |= {path} - seen.opened.keys()
    seen.opened.setdefault(path, os.access(path, os.F_OK))


def _searched(seen: Seen, folder: Any, pattern: str | None = None) -> None:
    if _is_asked_by_user():
        seen.patterns.add((seen.path(folder or ""), pattern))


def _globbed(seen: Seen, given: Any, is_recursive: bool, root: Any, descriptor: Any) -> None:
    parts = Path(os.fsdecode(root or ""), os.fsdecode(given)).parts
    plain = next((at for at, part in enumerate(parts) if set(part) & set("*?[")), len(parts) - 1)
    _searched(seen, Path(*parts[:plain]), "/".join(parts[plain:]))


def _reached_out(seen: Seen, *arguments: Any) -> None:
    seen.reaches_out |= threading.current_thread() not in seen.others


def _is_asked_by_user() -> bool:
    """Imports and libraries search many folders for ends of their own."""
    frame: Any = sys._getframe(1)
    while frame is not None:
        file = frame.f_code.co_filename
        if file.startswith("<frozen importlib") or "site-packages" in file or "dist-packages" in file:
            return False
        if not (file == __file__ or file.startswith((_LIBRARY, "<frozen"))):
            return not is_installed(Path(file))
        frame = frame.f_back
    return False


_NOTES: dict[str, Callable[..., None]] = {
    "open": _opened,
    "subprocess.Popen": lambda seen, program, command, folder, environment: _started(seen, command, folder),
    "os.system": _started,
    "os.posix_spawn": lambda seen, program, command, environment: _started(seen, command),
    "sqlite3.connect": lambda seen, file: _hand_on(
        seen, seen.path(os.fsdecode(file).removeprefix("file:").partition("?")[0])
    ),
    "os.fork": _reached_out,
    "socket.connect": _reached_out,
    "os.listdir": _searched,
    "os.scandir": _searched,
    "glob.glob/2": _globbed,
    "pathlib.Path.glob": lambda seen, folder, pattern: _searched(seen, folder, str(pattern)),
    "pathlib.Path.rglob": lambda seen, folder, pattern: _searched(seen, folder, f"**/{pattern}"),
}
