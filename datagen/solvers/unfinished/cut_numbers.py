"""Telling that a file ends within a number, as when a solver's last buffer is lost."""

import re
from typing import NamedTuple

_COMPARED_LINES = 20


class _Shape(NamedTuple):
    decimals: int
    exponent_digits: int | None


def cut_number(text: str, decimal: str | None = None) -> str | None:
    """The number at the very end of `text`, if the lines above show that more of it should follow.

    Examples
    --------
    >>> cut_number("10 1.2345e-02\\n20 2.4690e-02\\n30 3.7035"), cut_number("10 1.25\\n20 2.75\\n30 3.5")
    ('3.7035', None)
    """
    point = "," if decimal == "comma" else r"\."
    number = re.compile(rf"(\d+{point}?|{point}(?=\d))(\d*)(?:[eEdD][-+]?(\d*))?")
    *above, last = text.replace("\r", "").split("\n")

    def final(line: str) -> re.Match[str] | None:
        return next((found for found in number.finditer(line) if found.end() == len(line)), None)

    def layout(line: str) -> str:
        return re.sub(r"[-+\s]", "", number.sub("#", line))

    if (end := final(last)) is None:
        return None
    own = layout(last)
    alike = [found for line in above if layout(line) == own and (found := final(line.rstrip()))][-_COMPARED_LINES:]
    if end[3] == "" and (end[2] or alike) and not any(each[3] == "" for each in alike):  # as in 1.5e-
        return end[0] if end[0][-1] in "+-" or any(each[3] for each in alike) else None
    if len(alike) < 2 or len(shapes := set(map(_shape, alike))) > 1:
        return None
    usual, shape = shapes.pop(), _shape(end)
    if usual.exponent_digits is None:
        # Only a format that writes trailing zeros is sure to be fixed. Some trade decimals for a longer whole part.
        is_fixed = any(each[2].endswith("0") for each in alike) and shape.exponent_digits is None
        is_traded = len(end[0]) >= len(alike[-1][0]) or all(_digits(each) == _digits(end) for each in alike)
        return end[0] if is_fixed and shape.decimals < usual.decimals and not is_traded else None
    if shape.exponent_digits is not None:
        return end[0] if shape.exponent_digits < min(usual.exponent_digits, 2) else None
    # Formats such as %g leave the exponent out near 1, and then the number does not start as a mantissa does.
    is_mantissa = _start(end) in map(_start, alike)
    return end[0] if is_mantissa and shape.decimals <= usual.decimals and usual.decimals else None


def _shape(found: re.Match[str]) -> _Shape:
    return _Shape(len(found[2]), None if found[3] is None else len(found[3]))


def _start(found: re.Match[str]) -> tuple[int, bool]:
    """How many digits stand before the point, and whether they are worth nothing."""
    return len(found[1].rstrip(".,")), found[0][0] in "0.,"


def _digits(found: re.Match[str]) -> int:
    """How many are significant."""
    return len((found[1].rstrip(".,") + found[2]).lstrip("0"))
