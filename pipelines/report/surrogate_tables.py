"""The tables of a surrogate: its test errors, its training domain and a polynomial's coefficients."""

from typing import NamedTuple

from surrogates.surrogate import Surrogate

from .tables import Table
from .wording import number, percent, r_squared, setting

_LISTED_COEFFICIENTS = 21
_MAX_EQUATION_CHARACTERS = 4000


class Polynomial(NamedTuple):
    """`equation` is empty if it is too long for the page."""

    terms: int
    largest: Table
    equation: str


def test_errors(surrogate: Surrogate) -> Table:
    rows = [
        (
            output,
            r_squared(score["r2"]),
            number(score["rmse"], 3),
            number(score["max_error"], 3),
            surrogate.units[output],
            percent(score.get("coverage")),
        )
        for output, score in surrogate.test.items()
    ]
    return Table(["Output", "R²", "RMSE", "Largest error", "Unit", "In its 95 % interval"], rows)


def domain(surrogate: Surrogate) -> Table:
    kinds = surrogate.domain.kinds
    rows = [
        (name, "", "", "", ", ".join(kinds[name]))
        if name in kinds
        else (name, *map(setting, bounds), surrogate.units[name], "")
        for name, bounds in surrogate.domain.ranges.items()
    ]
    return Table(["Input", "From", "To", "Unit", "Kinds"], rows)


def polynomial(surrogate: Surrogate) -> Polynomial | None:
    if surrogate.polynomial is None:
        return None
    table = surrogate.polynomial.coefficients(surrogate.domain.encoded_names, surrogate.outputs)
    largest = table.iloc[(-table.abs().max(axis="columns")).to_numpy().argsort()[:_LISTED_COEFFICIENTS]]
    rows = [(str(term), *(number(value, 3) for value in values)) for term, *values in largest.itertuples(name=None)]
    equation = surrogate.equation()
    shown = equation if len(equation) <= _MAX_EQUATION_CHARACTERS else ""
    return Polynomial(len(table), Table(["Term", *surrogate.outputs], rows), shown)
