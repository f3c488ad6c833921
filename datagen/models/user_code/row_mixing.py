"""Finds `np.min([a, b])` in a user's function, which gives one number for all rows where one for each was meant.

Running a row twice would show any such slip, but would spend runs that the user has not allowed.
"""

import ast
import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Any

_REDUCTIONS = {"min", "max", "amin", "amax", "nanmin", "nanmax", "sum", "prod", "mean", "median"}
# Within these, the function may be working on one row at a time.
_PER_ROW = (ast.For, ast.While, ast.ListComp, ast.GeneratorExp, ast.FunctionDef, ast.Lambda)


def reductions_over_rows(function: Callable[..., Any]) -> list[tuple[int, str]]:
    """The line and name of each NumPy reduction of a list without an axis. None are found without the source."""
    definition = _definition(function)
    if definition is None:
        return []
    # A list of nothing but numbers and optional settings holds no rows.
    settings = {name for name, each in inspect.signature(function).parameters.items() if each.default is not each.empty}
    found = []
    for node in _outside_loops(definition):
        match node:
            case ast.Call(ast.Attribute(ast.Name("np" | "numpy"), name), [ast.List() | ast.Tuple() as items], []):
                names = {each.id for each in ast.walk(items) if isinstance(each, ast.Name)}
                if name in _REDUCTIONS and names - settings:
                    found.append((node.lineno, name))
    return found


def _definition(function: Any) -> ast.AST | None:
    """Found in its whole file or cell, as the line of a lambda is seldom a statement."""
    while isinstance(function, functools.partial):
        function = function.func
    function = inspect.unwrap(function if inspect.isroutine(function) else type(function).__call__)
    try:
        code, tree = function.__code__, ast.parse("".join(inspect.findsource(function)[0]))
    except (AttributeError, OSError, TypeError, SyntaxError):
        return None
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            first_line = min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))
            arguments = tuple(each.arg for each in (*node.args.posonlyargs, *node.args.args))
            if (first_line, arguments) == (code.co_firstlineno, code.co_varnames[: code.co_argcount]):
                return node
    return None


def _outside_loops(node: ast.AST) -> Iterator[ast.AST]:
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, _PER_ROW):
            yield child
            yield from _outside_loops(child)
