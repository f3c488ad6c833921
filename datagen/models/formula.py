"""Formulas of named columns, parsed against a list of allowed operations and never passed to `eval`."""

import ast
import functools
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError, unknown, within
from .protocol import Columns, Evaluation, Model

MAX_FORMULA_CHARACTERS = 100_000

Operation = Callable[..., Any]
Folded = TypeVar("Folded")
Instruction = float | str | tuple[Operation, int]  # a number, a column, or an operation and its operand count


def _comparison(compare: Operation) -> Operation:
    # A NaN must reach the output, where it raises, and not turn into "false" on the way.
    return lambda left, right: np.where(np.isnan(left) | np.isnan(right), np.nan, compare(left, right))


def _where(condition: Any, if_true: Any, if_false: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, if_true, if_false))


_OPERATORS: dict[type, Operation] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: _comparison(np.less),
    ast.LtE: _comparison(np.less_equal),
    ast.Gt: _comparison(np.greater),
    ast.GtE: _comparison(np.greater_equal),
    ast.Eq: _comparison(np.equal),
    ast.NotEq: _comparison(np.not_equal),
}
# Each with its number of arguments; None is two or more.
_FUNCTIONS: dict[str, tuple[Operation, int | None]] = {
    "sqrt": (np.sqrt, 1),
    "exp": (np.exp, 1),
    "log": (np.log, 1),
    "log10": (np.log10, 1),
    "sin": (np.sin, 1),
    "cos": (np.cos, 1),
    "tan": (np.tan, 1),
    "abs": (np.abs, 1),
    "min": (lambda *values: functools.reduce(np.minimum, values), None),
    "max": (lambda *values: functools.reduce(np.maximum, values), None),
    "where": (_where, 3),
}
_ALLOWED = f"A formula has numbers, columns, pi, + - * / **, one comparison at a time, and {', '.join(_FUNCTIONS)}."
_SIGNS = {_OPERATORS[kind]: signs for kind, signs in ((ast.Add, (1, 1)), (ast.Sub, (1, -1)), (ast.USub, (-1,)))}
_SYMBOLS = dict(zip(_OPERATORS.values(), "+ - * / ** sign sign < <= > >= == !=".split(), strict=True)) | {  # noqa: SIM905
    function: name for name, (function, _) in _FUNCTIONS.items()
}
_TOKEN = re.compile(r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|`(?P<quoted>[^`]+)`|(?P<name>[^\W\d]\w*)|#")


class Formula:
    """An arithmetic expression of columns. A name that is not a plain word goes in backticks: `` `M [kNm]` ``."""

    def __init__(self, text: str | float) -> None:
        self.text = str(text)
        if len(self.text) > MAX_FORMULA_CHARACTERS:
            raise InputError(f"a formula may have {MAX_FORMULA_CHARACTERS:,} characters. Split this one into steps.")
        self._tokens: dict[str, float | str] = {}
        root = self._parse()
        self._program, self.is_comparison = self._compile(root), isinstance(root, ast.Compare)
        self.inputs = tuple(dict.fromkeys(item for item in self._program if isinstance(item, str)))

    @property
    def is_a_name(self) -> bool:
        """Whether it is one column and nothing else."""
        return len(self._program) == 1 and bool(self.inputs)

    @property
    def shape(self) -> tuple[Instruction, ...]:
        """What is equal for two formulas that differ only in spaces and needless brackets."""
        return tuple(self._program)

    def folded(
        self, of_term: Callable[[str | float], Folded], of_operation: Callable[[str, Sequence[Folded]], Folded]
    ) -> Folded:
        """Worked through with other things than numbers. An operation is named by its symbol, function or "sign"."""
        stack: list[Folded] = []
        for item in self._program:
            if isinstance(item, tuple):
                operation, count = item
                stack[-count:] = [of_operation(_SYMBOLS[operation], stack[-count:])]
            else:
                stack.append(of_term(item))
        return stack[0]

    @property
    def added_names(self) -> list[str]:
        """The columns that stand once, as a term with a plus sign: r in `r - 1.2 * s`."""
        stack: list[dict[str, int]] = []  # for each operand, the signs of the names that are terms of it
        for item in self._program:
            if not isinstance(item, tuple):
                stack.append({item: 1} if isinstance(item, str) else {})
                continue
            operation, count = item
            signs = zip(_SIGNS.get(operation, ()), stack[-count:], strict=False)
            stack[-count:] = [{name: sign * own for sign, terms in signs for name, own in terms.items()}]
        return [name for name, sign in stack[0].items() if sign > 0 and self._program.count(name) == 1]

    def __call__(self, columns: Mapping[str, Any]) -> Any:
        stack: list[Any] = []
        for item in self._program:
            if isinstance(item, tuple):
                operation, count = item
                stack[-count:] = [operation(*stack[-count:])]
            else:
                stack.append(columns[item] if isinstance(item, str) else item)
        return stack[0]

    def _error(self, reason: str) -> InputError:
        return InputError(f"cannot read the formula {self.text[:200]!r}: {reason}")

    def _placeholder(self, match: re.Match[str]) -> str:
        if match[0] == "#":
            raise self._error(f"# is not allowed. {_ALLOWED}")
        token = float(match[0]) if match["number"] else np.pi if match[0] == "pi" else match["quoted"] or match[0]
        key = f"_{len(self._tokens)}"
        self._tokens[key] = token
        return f" {key} "

    def _parse(self) -> ast.expr:
        # Placeholders free names from Python's keywords (yield, lambda) and from its Unicode normalization.
        source = " ".join(_TOKEN.sub(self._placeholder, self.text).split())
        source = source.translate({0x2013: "-", 0x2212: "-", 0xD7: "*"})  # as word processors write them
        if "^" in source:
            raise self._error("write a power as **, not ^.")
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(source, mode="eval").body
        except (SyntaxError, ValueError):
            raise self._error(
                "check its brackets and operators. A name with spaces or signs goes in `backticks`."
            ) from None
        except (RecursionError, MemoryError):
            raise self._error("it is nested too deeply. Split it into steps.") from None

    def _compile(self, root: ast.expr) -> list[Instruction]:
        """The postfix program, built without recursion so that a sum of many terms fits."""
        program: list[Instruction] = []
        pending = [root]
        while pending:
            node = pending.pop()
            if isinstance(node, ast.Name) and node.id in self._tokens:
                program.append(self._tokens[node.id])
            else:
                operation, operands = self._operation(node)
                program.append((operation, len(operands)))
                pending.extend(operands)
        return program[::-1]

    def _operation(self, node: ast.expr) -> tuple[Operation, list[ast.expr]]:
        match node:
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return _OPERATORS[type(operator)], [left, right]
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)], [operand]
            case ast.Compare(left, [comparison], [right]) if type(comparison) in _OPERATORS:
                return _OPERATORS[type(comparison)], [left, right]
            case ast.Call(ast.Name(key), arguments, []) if isinstance(name := self._tokens.get(key), str):
                if name not in _FUNCTIONS:
                    raise self._error(unknown("function", name, _FUNCTIONS))
                function, count = _FUNCTIONS[name]
                if len(arguments) != count and not (count is None and len(arguments) >= 2):
                    raise self._error(f"{name} takes {count or '2 or more'} argument(s), not {len(arguments)}.")
                return function, arguments
        raise self._error(_ALLOWED)


class FormulaModel(Model):
    """One output for each formula, in order; a formula may use the outputs before it."""

    def __init__(self, formulas: Mapping[str, str | float]) -> None:
        if not formulas:
            raise InputError("give at least one formula, as in {depth_mm: cover_mm + 6}.")
        self.formulas: dict[str, Formula] = {}
        inputs: dict[str, None] = {}
        for output, text in formulas.items():
            with within(output):
                check_column_name(output)
                formula = Formula(text)
            inputs.update(dict.fromkeys(name for name in formula.inputs if name not in self.formulas))
            self.formulas[output] = formula
        self.name = f"the formula for {', '.join(self.formulas)}"
        self.inputs = tuple(inputs)
        self.outputs = tuple(self.formulas)

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        outputs: Columns = {}
        for output, formula in self.formulas.items():
            outputs[output] = formula({**columns, **outputs})
        return Evaluation(outputs)

    def describe(self) -> Any:
        # Pairs, because the order of the formulas matters and that of JSON keys does not.
        return {"formula": [[output, formula.text] for output, formula in self.formulas.items()]}


def check_column_name(name: str) -> None:
    """Refuse a name that a formula would silently read as something else."""
    if name == "pi":
        raise InputError("'pi' is the constant 3.14159... in formulas. Choose another name.")
