"""One self-contained page: the answers first, then everything they rest on."""

import base64
import datetime
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import jinja2
import pandas as pd
from markupsafe import Markup, escape

import registry
from analyses.doubts.requirements import worst_of
from datagen.doubts.weight import Level
from datagen.variables.building import Building
from datagen.variables.joint import Variables
from datagen.variables.tabled import TabledVariables
from registry.model_card import surrogate_facts
from registry.tracking import library_versions

from ..stages.findings import Outcome
from . import wording

_TELLING_KINDS = ("risk", "cost", "fragility", "distribution", "sensitivity", "calibration", "reliability")
_MOST_LISTED_ROWS = 2000
_LISTED_COEFFICIENTS = 21
_MAX_EQUATION_CHARACTERS = 4000


class Figure(NamedTuple):
    title: str
    png: bytes
    caption: str = ""


class RowNotes(NamedTuple):
    verdict: str
    warnings: list[tuple[int, Level]]


Figures = Mapping[tuple[str, str], list[Figure]]


def render_report(outcome: Outcome, study_text: str, figures: Figures, origin: Mapping[str, str]) -> str:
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
        lead=_lead_figure(outcome, figures),
        origin=origin,
        words=wording,
        surrogate_facts=surrogate_facts,
        row_notes=_row_notes,
        most_listed_rows=_MOST_LISTED_ROWS,
        variable_rows=_variable_rows,
        polynomial=_polynomial,
        study_text=study_text,
        libraries=library_versions(),
        written=datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%d %H:%M UTC"),
    )


def _lead_figure(outcome: Outcome, figures: Figures) -> Figure | None:
    """The one that says most about the answers. A Pf's convergence says less than what was modelled."""
    by_kind = sorted(outcome.analysed, key=lambda name: _TELLING_KINDS.index(outcome.analysed[name].kind))
    telling = [("analysis", name) for name in by_kind if outcome.analysed[name].kind != "reliability"]
    owners = [*(owner for owner in figures if owner[0] == "comparison"), *telling]
    owners += [("model", "model"), *figures] if outcome.analysed else [*figures]
    for kind, name in owners:
        if own := figures[kind, name]:
            found = next((each for each in own if each.title == "Cumulative distribution"), own[0])
            return found if kind == "model" else found._replace(caption=f"From {name}.")
    return None


def _row_notes(outcome: Outcome, analysis: str, table: pd.DataFrame) -> list[RowNotes]:
    """For a table that has a row for each of the analysis's settings; else nothing."""
    result = outcome.analysed[analysis].result
    if len(table) != len(result.quantities) or not (names := set(result.quantities[0].at)) or names - set(table):
        return []
    weights = [each.weight for each in result.doubts]
    return [
        RowNotes(
            worst_of([each.verdict_at(quantity, weights)[0] for each in result.requirements]),
            outcome.warnings_at(analysis, quantity.at),
        )
        for quantity in result.quantities
    ]


def _with_code(text: str) -> Markup:
    """Escaped text, with what stands in backticks set as code."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _variable_rows(variables: Variables, other_than: Variables | None = None) -> list[tuple[str, ...]]:
    """Name, distribution, mean and sd of each variable, leaving out those that `other_than` has too."""
    rows: list[tuple[str, ...]] = [
        (name, wording.distribution(variable), *map(wording.number, variable.marginal.moments() or (None, None)))
        for name, variable in variables.random.items()
    ]
    if isinstance(variables, TabledVariables):
        moments = variables.rows.select_dtypes("number").agg(["mean", "std"]).map(wording.number)
        rows = [(name, "from the table", *moments.get(name, ("–", "–"))) for name in variables.random]
    if isinstance(variables, Building):
        rows = [row for row in rows if row[0] not in variables.differs] + _differing_rows(variables)
    updated = variables.posterior.priors if variables.posterior else {}
    rows = [(row[0], "posterior", "–", "–") if row[0] in updated else row for row in rows]
    rows += [(name, "constant", wording.setting(value), "–") for name, value in variables.constants.items()]
    known = _variable_rows(other_than) if other_than else []
    return [row for row in rows if row not in known]


def _differing_rows(building: Building) -> list[tuple[str, ...]]:
    """A row for each distribution or value, with the compartments that have it."""
    owners: dict[tuple[str, ...], list[str]] = {}
    for compartment, own in building.compartments.items():
        for row in _variable_rows(own):
            if row[0] not in building.names or row[0] in building.differs:
                owners.setdefault(row, []).append(compartment)
    rows = [(name, f"{kind}, in {', '.join(names)}", *rest) for (name, kind, *rest), names in owners.items()]
    return sorted(rows, key=lambda row: row[0])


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
