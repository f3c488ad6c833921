"""Whether two units differ, and the unit of a formula as far as its columns show it."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..models.formula import Formula
from ..units import plain_unit, unit_of
from .traced import Column

# Spellings that are joined by "=" mean the same. A unit that is not listed is never said to differ from another.
_UNITS = {
    "length": "mm cm m in ft",
    "area": "mm2 cm2 m2 in2",
    "second moment": "mm4 cm4 m4 in4",
    "time": "s min h",
    "temperature": "c k f",
    "force": "n kn mn kip lbf",
    "moment": "nmm nm=n-m knm=kn-m mnm",
    "stress": "pa=n/m2 kpa=kn/m2 mpa=mn/m2 gpa=kn/mm2 psi ksi",
    "per length": "1/m=m-1=m−1 1/mm=mm-1=mm−1",
    "line load": "kn/m=n/mm n/m kn/mm",
    "fire load": "mj/m2 kj/m2 j/m2",
    "flux": "w/m2 kw/m2 mw/m2",
    "density": "kg/m3 g/cm3=t/m3",
    "specific heat": "j/kgk=j/kg/k kj/kgk=kj/kg/k",
    "speed": "m/s mm/s mm/min m/min",
    "share": "%",
}
_KNOWN = {
    spelling: (dimension, same.partition("=")[0])
    for dimension, listed in _UNITS.items()
    for same in listed.split()
    for spelling in same.split("=")
}
# Such an ending may be a mere subscript, as in g_k or gamma_m. It counts only beside a unit of the same dimension.
_LIKELY_ENDINGS = {
    **{unit: unit for unit in ("m", "cm", "ft", "s", "h", "min", "kip", "psi", "ksi")},
    **{"m2": "m²", "cm2": "cm²", "m4": "m⁴", "cm4": "cm⁴", "n": "N", "mn": "MN", "nm": "Nm", "nmm": "Nmm"},
    **{"pa": "Pa", "kpa": "kPa", "gpa": "GPa", "c": "°C", "k": "K", "kelvin": "K", "f": "°F", "sec": "s", "hr": "h"},
    **{"hours": "h", "seconds": "s", "per_mm": "1/mm", "kj_m2": "kJ/m²", "w_m2": "W/m²", "kj_kgk": "kJ/kgK"},
}
_NEVER_SUBSCRIPTS = ("gpa", "kpa", "psi", "ksi", "cm2", "cm4", "kip", "kelvin")
_PLAIN_FACTORS = (0.2, 5)  # no two metric units are so close
_NOT_METRIC = ("in", "ft", "in2", "in4", "kip", "lbf", "psi", "ksi", "c", "k", "f")
_SYMBOL = re.compile(r".{0,2}|alpha|beta|gamma|delta|eps|theta|lambda|rho|sigma|phi|psi|chi", re.IGNORECASE)
_ARITHMETIC, _CHOICES = ("+", "-", "<", "<=", ">", ">=", "==", "!="), ("min", "max", "where")


class Unit(NamedTuple):
    """`name` is the column that has it. Unless it `is_sure`, only that name's ending suggests it.

    A number has its `value`, and a quotient of two different units of one dimension has those as `unconverted`.
    """

    text: str = ""
    name: str = ""
    is_sure: bool = True
    is_difference: bool = False
    value: float = 0.0
    unconverted: "tuple[Unit, Unit] | None" = None


def unit_in(name: str, declared: str = "") -> Unit:
    """That of a column: the declared one, or else that in its name."""
    if sure := declared or unit_of(name):
        return Unit(sure, name)
    for ending in sorted(_LIKELY_ENDINGS, key=len, reverse=True):
        stem = name.lower().removesuffix(f"_{ending}")
        if stem != name.lower() and (ending in _NEVER_SUBSCRIPTS or not _SYMBOL.fullmatch(stem)):
            return Unit(_LIKELY_ENDINGS[ending], name, False)
    return Unit("", name)


def differ(first: Unit, second: Unit) -> bool:
    """Whether numbers in one cannot be taken for numbers in the other."""
    one, other = (_KNOWN.get(plain_unit(each.text)) for each in (first, second))
    if one is None or other is None or one == other:
        return False
    return (first.is_sure and second.is_sure) or (one[0] == other[0] and (first.is_sure or second.is_sure))


def _dimension(unit: Unit) -> str:
    return _KNOWN.get(plain_unit(unit.text), ("",))[0]


def _may_be_margins(first: Unit, second: Unit) -> bool:
    """Only the sign of a margin counts, so the least of several may be taken whatever their units."""
    return first.is_difference or second.is_difference or _dimension(first) != _dimension(second)


def is_unconverted(formula: Formula, found: Unit, needed: Unit) -> bool:
    """A formula that gives another dimension is taken for an empirical one, such as 20 + load_kn for a time."""
    return differ(found, needed) and (formula.is_a_name or _dimension(found) == _dimension(needed))


def _of_product(operation: str, left: Unit, right: Unit) -> Unit:
    if operation == "/" and differ(left, right) and _dimension(left) == _dimension(right) != "temperature":
        return Unit(unconverted=(left, right))
    factor, scaled = (left, right) if operation == "*" and left.value else (right, left)
    is_plain = _PLAIN_FACTORS[0] <= factor.value <= _PLAIN_FACTORS[1] and factor.value != 1
    return (
        scaled._replace(is_sure=False, value=0) if is_plain and plain_unit(scaled.text) not in _NOT_METRIC else Unit()
    )


def unit_of_formula(formula: Formula, columns: Mapping[str, Column]) -> tuple[str, list[tuple[Unit, Unit]]]:
    """Its unit if that is sure, and the pairs of different units that it adds or compares."""
    unit, clashes = formula_unit(formula, columns)
    return unit.text if unit.is_sure else "", clashes


def formula_unit(formula: Formula, columns: Mapping[str, Column]) -> tuple[Unit, list[tuple[Unit, Unit]]]:
    """A product with a number that may convert it has no known unit."""
    clashes: list[tuple[Unit, Unit]] = []

    def of_term(term: str | float) -> Unit:
        column = columns.get(term) if isinstance(term, str) else None
        if column is None:
            return Unit(value=0 if isinstance(term, str) else term)
        return unit_in(str(term), column.meaning.unit)

    def of_operation(operation: str, operands: Sequence[Unit]) -> Unit:
        if operation in ("sign", "abs"):
            return operands[0]
        if operation in ("*", "/") and operands[1].text == "-":
            return operands[0]
        if operation == "*" and operands[0].text == "-":
            return operands[1]
        if operation in ("*", "/"):
            return _of_product(operation, *operands)
        if operation not in (*_ARITHMETIC, *_CHOICES):
            return Unit()
        clashes.extend(each.unconverted for each in operands if each.unconverted)
        terms = operands[1:] if operation == "where" else operands
        first, *others = sorted((each for each in terms if each.text), key=lambda each: not each.is_sure) or [Unit()]
        found = [(first, each) for each in others if differ(first, each)]
        clashes.extend(pair for pair in found if operation in _ARITHMETIC or not _may_be_margins(*pair))
        is_shifted = _dimension(first) == "temperature" and len(others) + 1 < len(terms)
        return (
            Unit() if found or is_shifted or operation[0] in "<>=!" else first._replace(is_difference=operation == "-")
        )

    return formula.folded(of_term, of_operation), clashes
