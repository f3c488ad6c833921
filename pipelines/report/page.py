"""One self-contained page: the answers first, then everything they rest on."""

import base64
import datetime
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup, escape

import registry
from datagen.variables.joint import Variables
from registry.tracking import library_versions

from ..stages.findings import Outcome
from . import wording

_LISTED_COEFFICIENTS = 21
_MAX_EQUATION_CHARACTERS = 4000


class Figure(NamedTuple):
    title: str
    png: bytes


def render_report(outcome: Outcome, study_text: str, figures: Mapping[tuple[str, str], list[Figure]]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pipelines.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"base64": lambda data: base64.b64encode(data).decode(), "thousands": "{:,}".format}
    environment.filters["with_code"] = _with_code
    return environment.get_template("report.html").render(
        outcome=outcome,
        figures=figures,
        words=wording,
        variable_rows=_variable_rows,
        polynomial=_polynomial,
        study_text=study_text,
        libraries=library_versions(),
        written=datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%d %H:%M UTC"),
    )


def _with_code(text: str) -> Markup:
    """Escaped text, with what stands in backticks set as code."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _variable_rows(variables: Variables, other_than: Variables | None = None) -> list[tuple[str, ...]]:
    """Name, distribution, mean and sd of each variable, leaving out those that `other_than` has too."""
    rows = [
        (name, wording.distribution(variable), *map(wording.number, variable.marginal.moments() or (None, None)))
        for name, variable in variables.random.items()
    ]
    updated = variables.posterior.priors if variables.posterior else {}
    rows = [(row[0], "posterior", "–", "–") if row[0] in updated else row for row in rows]
    rows += [(name, "constant", wording.setting(value), "–") for name, value in variables.constants.items()]
    known = _variable_rows(other_than) if other_than else []
    return [row for row in rows if row not in known]


def _polynomial(model: registry.RegisteredModel) -> dict[str, Any] | None:
    surrogate = model.surrogate
    if surrogate.polynomial is None:
        return None
    table = surrogate.polynomial.coefficients(surrogate.domain.encoded_names, surrogate.outputs)
    largest = table.iloc[(-table.abs().max(axis="columns")).to_numpy().argsort()[:_LISTED_COEFFICIENTS]]
    equation = surrogate.equation()
    return {
        "terms": len(table),
        "largest": list(largest.itertuples(name=None)),
        "equation": equation if len(equation) <= _MAX_EQUATION_CHARACTERS else "",
    }
