"""A finished study in Markdown, for its run's page in MLflow."""

from registry.model_card import as_markdown, listed, score_words

from ..stages.findings import Outcome
from . import wording

_MOST_ROWS, _MOST_LETTERS = 20, 220
_MOST_WARNINGS, _MOST_WARNING_LETTERS = 6, 400


def run_description(outcome: Outcome) -> str:
    """The weightiest parts come first, as MLflow has a limit on its length."""
    parts = [as_markdown(outcome.study.description or f"The study {outcome.study.name}.", _MOST_WARNING_LETTERS)]
    verdicts = [
        wording.verdict_line(name, each) for name, item in outcome.analysed.items() for each in item.result.verdicts()
    ]
    warnings = [f"{each.text} ({each.level})" for each in outcome.ranked_warnings if each.level != "note"]
    answers = [
        f"{name}, {f'{answer.case}, ' if answer.case else ''}{answer.label}: {wording.number(answer.estimate.value)} "
        f"{outcome.unit(answer.unit_from)} ({wording.interval(answer.estimate)}; "
        f"{item.result.basis(item.result.quantity_of(answer))})"
        for name, item in outcome.analysed.items()
        for answer in item.result.answers
    ]
    scores = [
        f"{name}, {model.surrogate.family}, {output}: {score_words(score)}"
        for name, model in outcome.models.items()
        for output, score in model.surrogate.test.items()
    ]
    for heading, lines, limits in (
        ("Requirements", verdicts, (_MOST_WARNINGS, _MOST_LETTERS)),
        ("Warnings", warnings, (_MOST_WARNINGS, _MOST_WARNING_LETTERS)),
        ("Answers, with 95 % intervals", answers, (_MOST_ROWS, _MOST_LETTERS)),
        ("Surrogates", scores, (_MOST_ROWS, _MOST_LETTERS)),
    ):
        parts += [f"**{heading}**", listed(lines, *limits)] if lines else []
    return "\n\n".join([*parts, "The whole report is report.html, under Artifacts."])
