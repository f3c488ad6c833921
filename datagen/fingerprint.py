"""Hashes of settings and code, which decide whether stored results still hold."""

import ast
import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def hash_data(data: Any) -> str:
    """A hash of plain JSON data."""
    return hashlib.sha256(json.dumps(data, sort_keys=True, allow_nan=False).encode()).hexdigest()[:32]


def hash_files(paths: Iterable[Path]) -> str:
    """A hash of the files' contents. It stays the same when their folder moves, but not when two change places."""
    return hash_data([hashlib.sha256(path.read_bytes()).hexdigest() for path in sorted(paths)])


def hash_syntax(paths: Iterable[Path]) -> str:
    """A hash of Python files that their comments, docstrings, layout and line ends do not change."""
    return hash_data([syntax_of(path) for path in sorted(paths)])


def syntax_of(path: Path) -> str:
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):  # in a module that is never imported
        return path.read_text(errors="replace")
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node) is not None:
            del node.body[0]
    return ast.unparse(tree)  # which, unlike a dump, stays the same from one Python to the next
