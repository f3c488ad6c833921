"""Finds `np.min([a, b])` in a user's function, which gives one number for all rows where one for each was meant.

Running a row twice would show any such slip, but would spend runs that the user has not allowed.
"""

import ast
import inspect
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

_REDUCTIONS = {"min", "max", "amin", "amax", "nanmin", "nanmax", "sum", "prod", "mean", "median"}
# Within these, the function may be working on one row at a time.
_PER_ROW = (ast.For, ast.While, ast.ListComp, ast.GeneratorExp, ast.FunctionDef, ast.Lambda)


def reductions_over_rows(function: Callable[..., Any]) -> list[tuple[int, str]]:
    """The line and name of each NumPy reduction of a list without an axis. None are found without the source."""
    try:
        lines, first_line = inspect.getsourcelines(function)
        definition = ast.parse(textwrap.dedent("".join(lines))).body[0]
    except (OSError, TypeError, SyntaxError, IndexError):
        return []
    # A list of nothing but numbers and optional settings holds no rows.
    settings = {name for name, each in inspect.signature(function).parameters.items() if each.default is not each.empty}
    found = []
    for node in _outside_loops(definition):
        match node:
            case ast.Call(ast.Attribute(ast.Name("np" | "numpy"), name), [ast.List() | ast.Tuple() as items], []):
                names = {each.id for each in ast.walk(items) if isinstance(each, ast.Name)}
                if name in _REDUCTIONS and names - settings:
                    found.append((first_line + node.lineno - 1, name))
    return found


def _outside_loops(node: ast.AST) -> Iterator[ast.AST]:
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, _PER_ROW):
            yield child
            yield from _outside_loops(child)
