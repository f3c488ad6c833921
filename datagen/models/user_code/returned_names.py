"""The names that a user's function returns, where its source shows them."""

import ast
import inspect
import textwrap
from collections.abc import Callable, Iterator
from typing import Any


def returned_names(function: Callable[..., Any]) -> tuple[str, ...]:
    """Empty unless every `return` gives a dict with plainly written keys. A decorator may change what it gives."""
    if not inspect.isfunction(function) or hasattr(function, "__wrapped__"):
        return ()
    try:
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(function))).body
    except (OSError, SyntaxError, ValueError):
        return ()
    if not isinstance(definition, ast.FunctionDef) or definition.name != function.__name__:
        return ()
    found = [_keys(each.value) for each in _returns(definition)]
    return tuple(dict.fromkeys(name for keys in found for name in keys)) if all(found) else ()


def _returns(node: ast.AST) -> Iterator[ast.Return]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Return):
            yield child
        elif not isinstance(child, ast.FunctionDef | ast.ClassDef):
            yield from _returns(child)


def _keys(value: ast.expr | None) -> list[str]:
    keys: list[Any] = []
    match value:
        case ast.Dict(written):
            keys = [key.value if isinstance(key, ast.Constant) else None for key in written]
        case ast.Call(ast.Name("dict"), [], named):
            keys = [each.arg for each in named]
    return keys if all(isinstance(key, str) for key in keys) else []
