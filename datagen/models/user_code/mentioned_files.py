"""The files that a script or an input file names, as a guess at what a program reads unseen."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from .file_places import files_around

_SEARCHED_BYTES, _MOST_NAMES, _MOST_FILES = 2**20, 2000, 100
_NAMES = [
    re.compile(r"""["']([^"'\n\x00]{1,260})["']"""),
    re.compile(r"""(?<![\w.:/\\])((?:[A-Za-z]:[/\\]|/)[^\s"'<>|;,(){}*?$\x00]+)"""),
    re.compile(r"(?<![\w.-])((?:[\w.-]{1,80}[/\\]){0,8}[\w.-]{1,80}\.[A-Za-z]\w{0,7})\b"),
]
_IMPORT = re.compile(r"^\s*(?:import|from) +([\w.]+)", re.MULTILINE)


def text_of(path: Path) -> str:
    """Its beginning. Empty for a file that is no text."""
    with suppress(OSError), path.open("rb") as file:
        return as_text(file.read(_SEARCHED_BYTES))
    return ""


def as_text(content: bytes) -> str:
    return "" if b"\0" in content[:1024] else content[:_SEARCHED_BYTES].decode(errors="replace")


def mentioned(texts: Iterable[tuple[str, Sequence[Path]]], root: Path) -> list[Path]:
    """Each text has the folders from which its relative names may start. What those files name counts too."""
    waiting, found = list(texts), dict[Path, None]()
    for text, folders in waiting:
        for path in _named(text, folders):
            if path not in found and len(found) < _MOST_FILES and is_file(path) and not _is_study(path, root):
                found[path] = None
                waiting.append((text_of(path), [path.parent, *folders]))
    return list(found)


def is_file(path: Path) -> bool:
    with suppress(OSError, ValueError):  # too long for a name
        return path.is_file()
    return False


def beside_the_study(root: Path) -> Iterator[Path]:
    """All but documents, and the tables that only the study files name."""
    studies = " ".join(text_of(each) for ending in ("yaml", "yml") for each in root.glob(f"*.{ending}"))
    documents = (".yaml", ".yml", ".md", ".ipynb", ".html", ".png", ".pdf", ".log", ".db", ".docx")
    return (path for path in files_around(root, documents) if path.name not in studies)


def _named(text: str, folders: Sequence[Path]) -> Iterator[Path]:
    modules = [f"{name.replace('.', '/')}.py" for name in _IMPORT.findall(text)]
    names = list(dict.fromkeys([*modules, *(name for pattern in _NAMES for name in pattern.findall(text))]))
    for name in map(Path, names[:_MOST_NAMES]):
        # What stands before a name may be a variable, as in "$HERE/mesh.inp".
        yield from [name] if name.is_absolute() else ()
        yield from (folder / each for folder in dict.fromkeys(folders) for each in (name, name.name) if each)


def _is_study(path: Path, root: Path) -> bool:
    """A comment may name it, and its edits are known otherwise."""
    return path.parent == root and path.suffix in (".yaml", ".yml") and "analyses" in text_of(path)
