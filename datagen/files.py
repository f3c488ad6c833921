"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import hashlib
import re
import shutil
import sys
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from .errors import InputError

_PATIENCE_S, _PAUSE_S = 3, 0.02
# On Windows these name devices in every folder, whatever ending follows them.
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)
# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark names, or UTF-16 if every other byte is 0."""
    for mark, name in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return name
    zeros = {"utf-16-be": start[0::2].count(0), "utf-16-le": start[1::2].count(0)}
    return next((name for name, count in zeros.items() if count > len(start) / 4), None)


def read_text(path: Path, max_bytes: int) -> str:
    """The text of a file in UTF-8 or a marked encoding. A byte that does not fit becomes U+FFFD."""
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None
    if len(raw) > max_bytes:
        raise InputError(f"{path}: this file may have at most {max_bytes:,} bytes.")
    text = raw.decode(marked_encoding(raw[:4096]) or "utf-8", errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: this is not UTF-8 text. Save the file as UTF-8.")
    return text


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path that takes the place of `path` once the block has finished without an error."""
    if path.exists() and not (path.is_file() or path.is_dir()):
        yield path  # a pipe or device is written to, not replaced
        return
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = _beside(path)
    try:
        yield temporary
        _move(temporary, path, path)
    finally:
        temporary.unlink(missing_ok=True)


def replace_together(copies: Mapping[Path, Path], removed: Iterable[Path] = ()) -> None:
    """Give each key of `copies` the content of its value, and delete the `removed`: all of that, or none.

    Every old file is moved away before the first new one appears, so not even a kill leaves the two mixed.
    """
    moved: dict[Path, Path] = {}
    try:
        with ExitStack() as stack:
            for path, source in copies.items():
                shutil.copyfile(source, stack.enter_context(replacing(path)))
            for path in (each.resolve() for each in (*copies, *removed) if each.is_file()):
                with suppress(FileNotFoundError):  # another run writes to the same folder
                    _move(path, aside := _beside(path), path)
                    moved[path] = aside
    except BaseException:
        for path, aside in moved.items():
            _move(aside, path, path)
        raise
    for aside in moved.values():
        with suppress(OSError):
            aside.unlink()


def check_replaceable(path: Path) -> None:
    """Raise if another program holds this file open. Only Windows minds that."""
    with suppress(FileNotFoundError):
        _move(path, path, path)


def _beside(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex[:16]}.partial")


def _move(source: Path, target: Path, named: Path) -> None:
    """Windows moves no file that is open, nor over one. Another run or a virus scanner soon lets go; Excel does not."""
    deadline_s = time.monotonic() + _PATIENCE_S
    while True:
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if sys.platform != "win32":
                raise
            if time.monotonic() > deadline_s:
                reason = "it is open in another program, or read-only. Close it, and run again"
                raise PermissionError(error.errno, reason, str(named)) from None
        time.sleep(_PAUSE_S)


def safe_name(name: str) -> str:
    """`name` if it is safe in a path or an MLflow key; otherwise a safe form that no other name shares."""
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:60]
    if safe == name and name and not (sys.platform == "win32" and _DEVICE.fullmatch(name)):
        return name
    return f"{safe.strip('_-')}-{hashlib.sha256(name.encode()).hexdigest()[:8]}".lstrip("-")
