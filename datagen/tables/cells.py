"""What the text in a cell means: a number, nothing, or a unit."""

import contextlib
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "?")
_EXPONENT = r"(?:[eEdD][-+−]?[0-9]+)?"
_BARE_EXPONENT = r"[-+][1-3][0-9]{2}"  # Fortran drops the E before three digits
_PERCENT = "[ \u00a0\u202f]?%"
_SPREADSHEET_ERROR = re.compile(r"#[^\W\d_][\w/.¡]*[!?]|#¡.+!|#N/?[AVD]|#Н/Д|Err:\d+")  # noqa: RUF001
_NOT_FINITE = re.compile(
    r"[-+−]?(inf(inity)?|∞|nan(\(\w*\))?|1\.#\w+|[0-9.]+e\+?(309|3[1-9]\d|[4-9]\d\d))|\*{3,}", re.I
)
_SPACES = " '’\u00a0\u202f"
_METRIC_UNIT = r"[kMGmcµ]?(?:m|g|N|Nm|Pa|J|W|s|mK|m2K|m²K|kgK)"
_TEMPERATURE_UNIT = r"K|°\s?[CF]?|deg\.?\s?[CF]?|C|℃|℉|celsius|kelvin|fahrenheit"
_TIME_UNIT = r"sec(?:ond)?s?|min(?:ute)?s?|h|hrs?|hours?|days?"
_BASE_UNIT = rf"{_METRIC_UNIT}|{_TEMPERATURE_UNIT}|{_TIME_UNIT}|%|mol|ppm|rad|in|ft|psi|ksi|kips?|t|1|\$"
_POWERED_UNIT = rf"(?:{_BASE_UNIT})(?:\^?[-0-9.²³⁴½]+)?"
_UNIT = re.compile(rf"{_POWERED_UNIT}(?:[ /·*]?{_POWERED_UNIT}){{0,3}}", re.IGNORECASE)


def _pattern(decimal: str | None) -> str:
    """With no decimal sign known, that is a point, and 1,234 is no number."""
    sign, groups = (",", f".{_SPACES}") if decimal == "comma" else (r"\.", "," * bool(decimal) + _SPACES)
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{groups}][0-9]{{3}})+)"
    usual, fortran = rf"(?:{whole}(?:{sign}[0-9]*)?|{sign}[0-9]+){_EXPONENT}", rf"[0-9]?\.[0-9]{{2,}}{_BARE_EXPONENT}"
    return rf"^[-+−]?(?:{usual}(?:{_PERCENT})?{'' if decimal == 'comma' else f'|{fortran}'})$"


_POINT, _COMMA = re.compile(_pattern("point")), re.compile(_pattern("comma"))


def is_number(cell: str) -> bool:
    """With either decimal sign."""
    return bool(_POINT.match(cell) or _COMMA.match(cell))


def is_spreadsheet_error(cell: str) -> bool:
    """Such as #DIV/0!, in any language."""
    return bool(_SPREADSHEET_ERROR.fullmatch(cell))


def has_no_result(cell: str) -> bool:
    """What a program writes for a number that it could not compute, or not fit into its field."""
    return is_spreadsheet_error(cell) or bool(_NOT_FINITE.fullmatch(cell))


def is_unit(cell: str) -> bool:
    return len(cell) < 40 and bool(re.fullmatch(r"[\[(].*[\])]|[-–]?", cell) or _UNIT.fullmatch(cell))


def decimal_evidence(cells: Iterable[str]) -> dict[str, str]:
    """An example of cells that need a decimal "point" or "comma", and of the "open," 1,234 and "open." 1.234."""
    found: dict[str, str] = {}
    for cell in cells:
        point, comma = bool(_POINT.match(cell)), bool(_COMMA.match(cell))
        if point != comma:
            found.setdefault("point" if point else "comma", cell)
        elif point and (sign := re.search("[.,]", cell)):
            found.setdefault(f"open{sign[0]}", cell)
    return found


def plain_numbers(text: pa.Array, decimal: str | None) -> pa.Array:
    """The cells that are numbers as Python writes them; null for the others."""
    plain = pc.if_else(pc.match_substring_regex(text, _pattern(decimal)), text, None)
    if decimal == "comma":
        plain = pc.replace_substring(pc.replace_substring(plain, ".", ""), ",", ".")
    for pattern, replacement in (
        (f"[,{_SPACES}]", ""),
        ("−", "-"),
        ("[dD]", "e"),
        (f"([0-9])({_BARE_EXPONENT})$", r"\1e\2"),
    ):
        plain = pc.replace_substring_regex(plain, pattern, replacement)
    return plain


def to_floats(cells: pa.Array, decimal: str | None, keeps_percent: bool = False) -> np.ndarray:
    """NaN for each cell that holds no finite number. 3% is 0.03, or 3 if it `keeps_percent`."""
    divisor: Any = 1
    if pa.types.is_string(cells.type):
        with contextlib.suppress(pa.ArrowInvalid):
            cells = cells if decimal == "comma" else pc.cast(cells, pa.float64())
    if pa.types.is_string(cells.type):
        plain = plain_numbers(cells, decimal)
        if not keeps_percent:
            divisor = np.where(pc.fill_null(pc.ends_with(plain, "%"), False).to_numpy(zero_copy_only=False), 100, 1)
        cells = pc.utf8_rtrim(plain, "%")
    values = pc.cast(cells, pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(values), values / divisor, np.nan)
