"""A surrogate as a workbook without macros: type the inputs, and formulas give the prediction and check the domain."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.worksheet.datavalidation import DataValidation

from ..domain import ROUNDING
from ..errors import SurrogateError
from ..families.base import Family
from ..output_limits import OutputLimits
from ..surrogate import Surrogate
from .cells import Formula, Sheet, span

WORKBOOK_FORMAT = 1
_WIDTHS = {"A": 30, "B": 18, "C": 10, "D": 14, "E": 14}
_LETTERS_A_LINE, _LINE_POINTS = 80, 15
_TYPED = PatternFill("solid", fgColor="FFF9DB")
_ALARM = {"font": Font(color="9C0006", bold=True), "fill": PatternFill("solid", bgColor="FFC7CE")}

Check = tuple[str, str]  # a reason, and a formula that is true where it applies


def as_workbook(surrogate: Surrogate, name: str, about: Sequence[str]) -> Workbook:
    """It holds no computed values, which a spreadsheet could show in place of its own."""
    if not surrogate.estimator.implements("_in_cells"):
        what = "has a base" if surrogate.base else "works by modes" if hasattr(surrogate.estimator, "along") else ""
        raise SurrogateError(
            f"a workbook can hold a plain polynomial, sparse polynomial or network, and this one "
            f"{what or f'is of the family {surrogate.family}'}. Use --format onnx, or train with --family."
        )
    book = Workbook()
    book.remove(book.worksheets[0])
    front, model, checks = (Sheet(book.create_sheet(title)) for title in ("Predict", "Model", "Domain"))
    front.add(name, bold=True)
    front.add("Type the inputs into the yellow cells.")
    front.add()
    typed = _input_cells(surrogate, front, checks)
    encoded = _encoded_cells(surrogate, typed, model)
    values = _prediction_cells(surrogate.estimator, encoded, model)
    kinds = surrogate.domain.kinds
    is_filled = ",".join(f'{cell}<>""' if column in kinds else f"ISNUMBER({cell})" for column, cell in typed.items())
    (filled,) = checks.add("All inputs are given", Formula(f"AND({is_filled})"))[1:]
    front.add()
    front.add("Output", "Prediction", "Unit", "Test RMSE", "Largest error", bold=True)
    shown = {}
    for output, value in zip(surrogate.outputs, values, strict=True):
        for function, bound in zip(("MAX", "MIN"), surrogate.limits.get(output, OutputLimits())[:2], strict=True):
            value = value if bound is None else f"{function}({value},{bound!r})"
        errors = (_rounded(surrogate.test.get(output, {}).get(key)) for key in ("rmse", "max_error"))
        cells = front.add(output, Formula(f"IF({filled},{value},NA())"), surrogate.units.get(output), *errors)
        shown[output] = cells[1]
    outside = [*_input_checks(surrogate, typed, checks), *_region_checks(surrogate, typed, encoded, checks)]
    _verdict(front, checks, filled, [*outside, *_sign_checks(surrogate, shown)], list(_cautions(surrogate, shown)))
    for text in (*_unchecked(surrogate), *(f"Warning: {each}" for each in surrogate.warnings), "", *about):
        _paragraph(front, text)
    for sheet in book:
        for letter, width in _WIDTHS.items():
            sheet.column_dimensions[letter].width = width
    book.properties.creator, book.properties.version = "firesurrogate", str(WORKBOOK_FORMAT)
    book.calculation.fullCalcOnLoad = True
    return book


def _rounded(value: float | None) -> float | None:
    return value and float(f"{value:.3g}")


def _input_cells(surrogate: Surrogate, front: Sheet, checks: Sheet) -> dict[str, str]:
    domain, typed = surrogate.domain, {}
    front.add("Input", "Value", "Unit", "From", "To", bold=True)
    for name, (low, high) in domain.ranges.items():
        listed: Sequence[Any] = domain.kinds.get(name) or domain.levels.get(name) or ()
        middle = listed[len(listed) // 2] if listed else float(f"{(low + high) / 2:.6g}")
        ends = (", ".join(listed),) if name in domain.kinds else (low, high)
        typed[name] = front.add(name, middle, surrogate.units.get(name), *ends)[1]
        front.cell(typed[name]).fill = _TYPED
        if listed:
            choices = DataValidation("list", formula1=span(checks.add(f"Choices for {name}", *listed)[1:]))
            choices.add(front.cell(typed[name]))
            front.sheet.add_data_validation(choices)
    return typed


def _encoded_cells(surrogate: Surrogate, typed: dict[str, str], model: Sheet) -> list[str]:
    """As `Domain.encoded`."""
    domain, encoded = surrogate.domain, []
    for name, cell in typed.items():
        if kinds := domain.kinds.get(name):
            listed = model.add(f"Kinds of {name}", *kinds)[1:]
            is_seen, own = f"SUMPRODUCT(--EXACT({cell},{span(listed)}))>0", dict(zip(kinds, listed, strict=True))
            marks = (f"--EXACT({cell},{own[kind]})" for kind in domain.marked_kinds(name))
            encoded += [f"IF({is_seen},{mark},1/{len(kinds)})" for mark in marks]
        else:
            encoded.append(cell)
    model.add("Input", *domain.encoded_names, bold=True)
    return model.add("Value", *map(Formula, encoded))[1:]


def _prediction_cells(estimator: Family, inputs: Sequence[str], sheet: Sheet) -> list[str]:
    """Writes the calculation from the cells of the encoded `inputs`, and returns the cell of each output."""
    standardized = sheet.scaled("Standardized", inputs, estimator.input_mean_, estimator.input_scale_)
    outputs = estimator._in_cells(standardized, sheet)
    sheet.add()
    means, sds = sheet.add("Mean", *estimator.output_mean_)[1:], sheet.add("SD", *estimator.output_scale_)[1:]
    restored = [
        f"EXP(MEDIAN({mean}+{sd}*({value}),-300,300))" if is_logged else f"{mean}+{sd}*({value})"
        for value, mean, sd, is_logged in zip(outputs, means, sds, estimator.output_logged_, strict=True)
    ]
    return sheet.formulas("Outputs", restored)


def _input_checks(surrogate: Surrogate, typed: dict[str, str], checks: Sheet) -> Iterator[Check]:
    domain = surrogate.domain
    for name, (low, high) in domain.ranges.items():
        cell, slack = typed[name], ROUNDING * (high - low)
        if listed := domain.kinds.get(name) or domain.levels.get(name):
            cells = span(checks.add(f"Trained on, of {name}", *listed)[1:])
            matches = f"EXACT({cell},{cells})" if name in domain.kinds else f"({cell}={cells})"
            yield f"{name} is none of the values trained on", f"SUMPRODUCT(--{matches})=0"
        else:
            yield f"{name} is outside the training range", f"OR({cell}<{low - slack!r},{cell}>{high + slack!r})"
    for name, kind, of, low, high in domain.narrower:
        is_kind = f"EXACT({typed[name]},{checks.add(f'A kind of {name}', kind)[1]})"
        reason = f"{of} is outside {low:.6g} to {high:.6g}, its range in training where {name} is {kind}"
        yield reason, f"AND({is_kind},OR({typed[of]}<{low!r},{typed[of]}>{high!r}))"


def _region_checks(surrogate: Surrogate, typed: dict[str, str], encoded: list[str], checks: Sheet) -> Iterator[Check]:
    """As in `sampled_region`."""
    if support := surrogate.domain.support:
        pairs = zip(encoded, support.centre.tolist(), strict=True)
        centred = checks.add("Inputs less their centre", *(Formula(f"{cell}-({mid!r})") for cell, mid in pairs))[1:]
        row = span(checks.times_matrix("In units of the reach", centred, support.transform))
        distances = [checks.add_computed("SUMXMY2({}," + row + ")", point) for point in support.points.tolist()]
        yield "the combination of inputs is far from all training rows", f"MIN({span(distances)})>1"
    if sphere := surrogate.domain.sphere:
        knots, normal = span(checks.add("Standard normal values", *sphere.knots)[1:]), []
        for name, values in sphere.tables.items():
            table, inside = span(checks.add(name, *values)[1:]), f"MEDIAN({typed[name]},{values[0]!r},{values[-1]!r})"
            at = checks.add("Its step", Formula(f"MIN(MATCH({inside},{table},1),{len(values) - 1})"))[1]
            (x0, x1), (y0, y1) = ((f"INDEX({each},{at})", f"INDEX({each},{at}+1)") for each in (table, knots))
            normal.append(f"IF({x1}>{x0},{y0}+({y1}-{y0})*({inside}-{x0})/({x1}-{x0}),{y1})")
        cells = checks.add("Inputs as standard normal values", *map(Formula, normal))[1:]
        whitened = span(checks.times_matrix("Uncorrelated", cells, list(zip(*sphere.whitening, strict=True))))
        reason = "the combination of inputs is less likely than the training rows"
        yield reason, f"SQRT(SUMSQ({whitened}))>{float(sphere.radius)!r}"


class _Compared:
    """Stands in for predictions, so that `OutputLimits` writes its own checks as formulas."""

    def __init__(self, cell: str) -> None:
        self.cell = cell

    def __lt__(self, limit: float) -> str:
        return f"{self.cell}<{limit!r}"

    def __gt__(self, limit: float) -> str:
        return f"{self.cell}>{limit!r}"


def _sign_checks(surrogate: Surrogate, shown: dict[str, str]) -> Iterator[Any]:
    for name, limits in surrogate.limits.items():
        yield from limits.violations(name, _Compared(shown[name]))  # type: ignore[arg-type]


def _cautions(surrogate: Surrogate, shown: dict[str, str]) -> Iterator[Any]:
    for name, limits in surrogate.limits.items():
        yield from limits.cautions(name, _Compared(shown[name]))  # type: ignore[arg-type]


def _verdict(front: Sheet, checks: Sheet, filled: str, outside: list[Check], cautions: list[Check]) -> None:
    checks.add()
    checks.add("Reason for doubt", "Applies", bold=True)
    rows = [
        checks.add(reason.partition(". ")[0], Formula(f"IF({filled},IF({formula},1,0),0)"))
        for reason, formula in (*outside, *cautions)
    ]
    reasons, applies = zip(*rows, strict=True)
    front.add()
    inside = front.add("in_domain", Formula(f"AND({filled},SUM({span(applies[: len(outside)])})=0)"))[1]
    front.cell(inside).number_format = '"TRUE";"TRUE";"FALSE"'
    first = f'"Do not rely on it: "&INDEX({span(reasons)},MATCH(1,{span(applies)},0))&"."'
    said = f'IF(SUM({span(applies)})=0,"Within the training domain.",{first})'
    cell = _paragraph(front, Formula(f'IF({filled},{said},"Give a value for every input, without its unit.")'), 2)
    place = front.cell(cell).coordinate
    front.sheet.conditional_formatting.add(place, FormulaRule([f'LEFT({place},6)<>"Within"'], **_ALARM))


def _unchecked(surrogate: Surrogate) -> Iterator[str]:
    if surrogate.domain.fixed:
        yield f"It holds only for {surrogate.domain.shown_fixed()}."
    left_out = {
        "whether similar runs lasted this long": surrogate.domain.spans,
        "whether nearly all similar runs were censored": surrogate.censored_region,
        "the error between the runs' own times": surrogate.curve_steps,
    }
    if listed := [words for words, part in left_out.items() if part]:
        yield f"Warning: unlike `predict`, this workbook does not check {', nor '.join(listed)}."


def _paragraph(front: Sheet, text: str, fewest_lines: int = 1) -> str:
    (address,) = front.add(text)
    cell = front.cell(address)
    cell.alignment = Alignment(wrap_text=True, vertical="top")
    front.sheet.merge_cells(start_row=cell.row, end_row=cell.row, start_column=1, end_column=len(_WIDTHS))
    lines = 0 if isinstance(text, Formula) else len(re.findall(f".{{1,{_LETTERS_A_LINE}}}", text))
    front.sheet.row_dimensions[cell.row].height = _LINE_POINTS * max(lines, fewest_lines)
    return address
