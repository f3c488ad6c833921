"""Writing a number as a solver wants it: by Python's formats, or by Fortran's edit descriptors."""

import re
from collections.abc import Callable
from typing import NamedTuple

from ..errors import InputError

_PYTHON = re.compile(r"\+?#?(?P<width>\d{0,2})(?:\.(?P<digits>\d{1,2}))?(?P<kind>[eEfgGD]?)")
_FORTRAN = re.compile(r"(?P<kind>F|ES|E|D)(?P<width>[1-9]\d?)\.(?P<digits>\d{1,2})")
_WHOLE = re.compile(r"I([1-9]\d?)|([1-9]\d?)?d")
_REAL = re.compile(r"real *([1-9]\d?)?")
_DIGITS = 12
_FEWEST_DIGITS = 4  # that a real keeps to fit its field


class NumberFormat(NamedTuple):
    """`width` is that of its field, or 0 if it has none."""

    written: Callable[[float], str]
    width: int


def number_format(text: str) -> NumberFormat:
    """The format that `text` names.

    Examples
    --------
    >>> [number_format(each).written(206800.0) for each in ("", "real", "F8.0", "D11.4", ".3D")]
    ['206800', '206800.', ' 206800.', ' 0.2068D+06', '2.068D+05']
    """
    if found := _PYTHON.fullmatch(text):
        spec, width = text.replace("D", "E") or f".{_DIGITS}g", int(found["width"] or 0)
        letter = "D" if found["kind"] == "D" else "E"
        # A width such as that of 1.5e has no room even for the decimals. It is a habit from C, and no field.
        is_field = width > int(found["digits"] or 0) + 1
        return NumberFormat(lambda value: format(value, spec).replace("E", letter), width * is_field)
    if found := _FORTRAN.fullmatch(text):
        kind, width, digits = found["kind"], int(found["width"]), int(found["digits"])
        if digits or kind in ("F", "ES"):
            return NumberFormat(lambda value: _edited(value, kind, width, digits).rjust(width), width)
    if found := _WHOLE.fullmatch(text):
        width = int(found[1] or found[2] or 0)
        return NumberFormat(lambda value: _whole(value).rjust(width), width)
    if found := _REAL.fullmatch(text):
        width = int(found[1] or 0)
        return NumberFormat(lambda value: _real(value, width).rjust(width), width)
    raise InputError("it has no number format such as .3f, 12.5e, F10.3 or real after its bar")


def _edited(value: float, kind: str, width: int, digits: int) -> str:
    if kind == "ES":
        return f"{value:#.{digits}E}"
    if kind == "F":
        text = f"{value:#.{digits}f}"
    else:
        mantissa, exponent = f"{abs(value):.{digits - 1}e}".split("e")
        text = f"{'-' * (value < 0)}0.{mantissa.replace('.', '')}{kind}{int(exponent) + bool(value):+03d}"
    return re.sub(r"^(-?)0(?=\.\d)", r"\1", text) if len(text) > width else text


def _whole(value: float) -> str:
    if abs(value - round(value)) > 1e-9 * max(abs(value), 1):
        raise InputError(f"{value:.{_DIGITS}g} is not a whole number")
    return str(round(value))


def _real(value: float, width: int) -> str:
    """Always with a point, as Fortran puts one of its own into a number that has none."""
    for digits in range(_DIGITS, _FEWEST_DIGITS - 1, -1):
        for kind, precision in (("g", digits), ("e", digits - 1)):
            mantissa, _, exponent = f"{value:#.{precision}{kind}}".partition("e")
            text = mantissa.rstrip("0") + (f"E{int(exponent)}" if exponent else "")
            if not width or len(text) <= width:
                return text
    return text
