"""What a reviewer needs to know of a version, in words and as the Markdown of its description in MLflow."""

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from datagen.wording import number, percent, r_squared, setting, settings, steps

if TYPE_CHECKING:
    from surrogates.surrogate import Surrogate

MAX_DESCRIPTION_CHARACTERS = 5000  # MLflow's limit


def model_card(reference: str, surrogate: "Surrogate", most_characters: int = 10**6) -> str:
    """The parts that can be long are cut until it fits."""
    inputs = [f"{_with_unit(surrogate, name)}: {_trained_on(surrogate, name)}" for name in surrogate.inputs]
    errors = [f"{_with_unit(surrogate, name)}: {score_words(score)}" for name, score in surrogate.test.items()]
    fixed = [f"Held fixed: {surrogate.domain.shown_fixed()}."] if surrogate.domain.fixed else []
    outputs, kind = ", ".join(surrogate.outputs), surrogate.family.replace("_", " ")
    uri = f"models:/{reference}"
    loading = f"firesurrogate.load({reference!r}).predict(frame)\nmlflow.pyfunc.load_model({uri!r}).predict(frame)"
    for rows, letters in ((1000, 2000), (60, 600), (30, 300), (12, 200), (4, 80)):
        parts = [
            as_markdown(
                f"Predicts {outputs} from {len(inputs)} input{'s' * (len(inputs) > 1)}. Family: {kind}.", letters
            ),
            "**Test errors**",
            listed(errors, rows, letters),
            "**Warnings**",
            listed(surrogate.warnings or ["None."], rows, letters),
            "**Inputs**",
            listed(inputs, rows, letters),
            *(as_markdown(text, letters) for text in fixed),
            "**Source**",
            listed(provenance(surrogate), rows, letters),
            "**Load it**",
            "\n".join(f"    {line}" for line in loading.split("\n")),
        ]
        if len(card := "\n\n".join(parts)) <= most_characters:
            break
    return card[:most_characters]


def score_words(score: Mapping[str, float | None]) -> str:
    words = f"R² {r_squared(score['r2'])}, RMSE {number(score['rmse'], 3)}, largest {number(score['max_error'], 3)}"
    coverage = score.get("coverage")
    return words if coverage is None else f"{words}; {percent(coverage)} of rows lie in their 95 % interval"


def _with_unit(surrogate: "Surrogate", name: str) -> str:
    unit = surrogate.units.get(name)
    return f"{name} ({unit})" if unit and f"[{unit}]" not in name else name


def _trained_on(surrogate: "Surrogate", name: str) -> str:
    values = surrogate.domain.kinds.get(name) or surrogate.domain.levels.get(name)
    return ", ".join(map(setting, values)) if values else " to ".join(map(setting, surrogate.domain.ranges[name]))


def provenance(surrogate: "Surrogate") -> list[str]:
    source = surrogate.source
    rows = ", ".join(f"{each['rows']:,} {role}" for role, each in source.get("datasets", {}).items())
    lines = [f"From: {'; '.join(steps(source['model']))}.", f"Rows: {rows}."] if "model" in source else []
    hyperparameters = settings(surrogate.estimator.settings())
    return [*lines, *surrogate_facts(surrogate), *[f"Hyperparameters: {hyperparameters}."] * bool(hyperparameters)]


def surrogate_facts(surrogate: "Surrogate") -> list[str]:
    """What sets it apart from a plain fit to an even design."""
    facts = [
        f"It learned curves along {name}, and each run lies whole in one data set." for name in surrogate.domain.along
    ]
    if surrogate.base:
        facts.append(f"It corrects {surrogate.base.name}, of which it carries a copy.")
    for kind, boundary in surrogate.boundaries.items():
        record, test = boundary.record, boundary.record["test"]
        where = "the structure collapses" if kind == "collapse" else "its model gives no number"
        facts.append(
            f"It learned where {where}, which was so in {record['beyond']:,} of {record['rows']:,} runs. That was also "
            f"so in {test['beyond']:,} of {test['rows']:,} test rows. It misses {test['missed']:,} of those, and "
            f"wrongly adds {test['false']:,}. Its test errors are of the rows that have a result."
        )
    if column := surrogate.source.get("censored"):
        facts.append(f"Where {column} is 1 the output is a lower bound, and only a prediction below it is an error.")
    for name, limits in surrogate.limits.items():
        ends = [
            f"{side} {setting(end)}"
            for side, end in zip(("at least", "at most"), limits[:2], strict=True)
            if end is not None
        ]
        facts += [f"{name} is bounded: {' and '.join(ends)}."] if ends else []
    if surrogate.source.get("spread"):
        facts.append(
            "Its runs follow the study's distributions, widened. Far less likely combinations are outside its domain."
        )
    if surrogate.polynomial and surrogate.domain.kinds:
        term = next(name for name in surrogate.domain.encoded_names if name not in surrogate.inputs)
        facts.append(f"A term such as `{term}` is 1 for that kind, and otherwise 0.")
    return facts


def as_markdown(text: str, most_letters: int = 2000) -> str:
    """On one line, and such that none of it is markup. An underscore within a word is none."""
    text = " ".join((text if len(text) <= most_letters else f"{text[:most_letters]}…").split())
    return re.sub(
        r"[\\`*\[\]<>&|~#$@]|(?<![^\W_])_|_(?![^\W_])|:(?=\S)|(?<=www)\.|^[-+=]",
        lambda found: f"&#{ord(found[0])};",
        text,
    )


def listed(texts: Sequence[str], most_rows: int, most_letters: int) -> str:
    """A list and no table, as MLflow sets a table's cells without a gap."""
    more = [f"- The report has {len(texts) - most_rows} more."] if len(texts) > most_rows else []
    return "\n".join([*(f"- {as_markdown(text, most_letters)}" for text in texts[:most_rows]), *more])
