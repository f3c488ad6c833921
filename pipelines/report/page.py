"""One self-contained page: the answers first, then everything they rest on."""

import base64
import datetime
import functools
import re
from collections.abc import Mapping
from typing import NamedTuple

import jinja2
import pandas as pd
from markupsafe import Markup, escape

from analyses.doubts.ranking import RankedWarning
from analyses.doubts.requirements import worst_of
from datagen.doubts.weight import Level
from datagen.drawings import Drawing
from registry.model_card import surrogate_facts
from registry.tracking import library_versions

from ..stages.findings import Outcome
from . import surrogate_tables, wording
from .curve_tables import Numbers, numbers_of
from .note import premises
from .note.chains import Chains
from .note.inputs import inputs_of
from .note.worked_rows import worked_rows
from .tables import STACKED_STEPS, Table, blocks

_MOST_LISTED_ROWS = 2000


class Figure(NamedTuple):
    drawing: Drawing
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
    environment.filters["through"] = lambda value, macro: macro(value)
    chains = Chains(outcome)
    return environment.get_template("report.html").render(
        outcome=outcome,
        figures=figures,
        lead=_lead_figure(outcome, figures),
        origin=origin,
        words=wording,
        surrogate_facts=surrogate_facts,
        row_notes=_row_notes,
        most_listed_rows=_MOST_LISTED_ROWS,
        inputs=inputs_of(outcome),
        premises=premises,
        rates=premises.rates_by_compartment(outcome),
        accepted_in=functools.partial(_accepted_in, outcome),
        chains=chains,
        worked_rows=worked_rows(outcome, chains),
        numbers=functools.partial(_numbers, outcome),
        surrogate_tables=surrogate_tables,
        Table=Table,
        blocks=blocks,
        stacked_steps=STACKED_STEPS,
        study_text=study_text,
        libraries=library_versions(),
        written=datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%d %H:%M UTC"),
    )


def _lead_figure(outcome: Outcome, figures: Figures) -> Figure | None:
    """The one that says most about the answers. A Pf's convergence says less than what was modelled."""
    ranks = {name: rank for name, item in outcome.analysed.items() if (rank := item.analysis.figure_rank) is not None}
    telling = [("analysis", name) for name in sorted(ranks, key=ranks.__getitem__)]
    owners = [*(owner for owner in figures if owner[0] == "comparison"), *telling]
    owners += [("model", "model")] * bool(outcome.analysed) + [owner for owner in figures if owner[0] != "analysis"]
    for kind, name in owners:
        if own := figures[kind, name]:
            found = next((each for each in own if each.drawing.title == "Cumulative distribution"), own[0])
            return found if kind == "model" else found._replace(caption=f"From {name}.")
    return None


def _numbers(outcome: Outcome, figure: Figure, analysis: str | None = None) -> Numbers:
    listed = outcome.analysed[analysis].result.listed if analysis else {}
    shown = {title: table for title, table in listed.items() if len(table) <= _MOST_LISTED_ROWS}
    return numbers_of(figure.drawing, outcome.unit, shown)


def _accepted_in(outcome: Outcome, analysis: str | None) -> list[RankedWarning]:
    """The doubts that the engineer took on and that this analysis has. With None, those that no analysis has."""
    accepted = (warning for warning in outcome.ranked_warnings if warning.level == "accepted")
    owners = ((warning, {each.owner for each in warning.raised} & outcome.analysed.keys()) for warning in accepted)
    return [warning for warning, own in owners if (not own if analysis is None else analysis in own)]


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
