"""The files that a user's Python code reads, whether `depends` lists them or not."""

import functools
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .user_imports import is_installed

UNSEEN = Path()  # among the files, if the code has asked something whose answer may rest on any
_REACHING_OUT = frozenset(
    ["subprocess.Popen", "os.system", "os.posix_spawn", "os.fork", "glob.glob", "socket.connect", "sqlite3.connect"]
)
_SYSTEM_FOLDERS = ("/dev/", "/proc/", "/sys/")
_watching: list[set[Path]] = []  # of all threads, as the user's code may start some


@contextmanager
def watching(opened: set[Path]) -> Iterator[None]:
    _listen()
    _watching.append(opened)
    try:
        yield
    finally:
        _watching.pop()


@functools.cache
def _listen() -> None:
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if _watching and event in _REACHING_OUT:
        for opened in _watching:
            opened.add(UNSEEN)
    elif _watching and event == "open" and not isinstance(arguments[0], int) and not arguments[2] & os.O_WRONLY:
        path = Path(os.fsdecode(arguments[0])).absolute()
        is_code = "__pycache__" in path.parts or is_installed(path)
        if not (is_code or str(path).startswith(_SYSTEM_FOLDERS)):
            for opened in _watching:
                opened.add(path)
