"""A finished study in Markdown, for its run's page in MLflow."""

from registry.model_card import as_markdown, listed, table

from ..stages.findings import Outcome
from . import wording

_MOST_ROWS, _MOST_LETTERS = 24, 120
_MOST_WARNINGS, _MOST_WARNING_LETTERS = 6, 400


def run_description(outcome: Outcome) -> str:
    """The weightiest parts come first, as MLflow has a limit on its length."""
    parts = [as_markdown(outcome.study.description or f"The study {outcome.study.name}.", _MOST_WARNING_LETTERS)]
    verdicts = [
        wording.verdict_line(name, each) for name, item in outcome.analysed.items() for each in item.result.verdicts()
    ]
    warnings = [f"{each.text} ({each.level})" for each in outcome.ranked_warnings if each.level != "note"]
    for heading, lines in {"Requirements": verdicts, "Warnings": warnings}.items():
        parts += [f"#### {heading}", listed(lines, _MOST_WARNINGS, _MOST_WARNING_LETTERS)] if lines else []
    answers = [
        (
            name,
            f"{answer.case}: {answer.label}" if answer.case else answer.label,
            f"{wording.number(answer.estimate.value)} {outcome.unit(answer.unit_from)}",
            wording.interval(answer.estimate),
            item.result.basis(item.result.quantity_of(answer)),
        )
        for name, item in outcome.analysed.items()
        for answer in item.result.answers
    ]
    scores = [
        (name, model.surrogate.family, output, wording.r_squared(score["r2"]), wording.number(score["rmse"], 3))
        for name, model in outcome.models.items()
        for output, score in model.surrogate.test.items()
    ]
    for heading, headers, rows in (
        ("Answers", ("Analysis", "Quantity", "Value", "95 % interval", "Basis"), answers),
        ("Surrogates", ("Version", "Family", "Output", "Test R²", "RMSE"), scores),
    ):
        parts += [f"#### {heading}", table(headers, rows, _MOST_ROWS, _MOST_LETTERS)] if rows else []
    return "\n\n".join([*parts, "The whole report is report.html, under Artifacts."])
