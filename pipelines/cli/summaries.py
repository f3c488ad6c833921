"""What the commands print about results, built-in models and registered versions."""

import datetime
from typing import TYPE_CHECKING

from ..report import wording
from . import terminal

if TYPE_CHECKING:
    import registry
    from datagen.builtin.spec import Builtin

    from ..stages.findings import Outcome


def show_outcome(outcome: "Outcome") -> None:
    if outcome.trained:
        _show_scores([trained.model for trained in outcome.trained.values()])
    for trained in outcome.trained.values():
        status = f"is new and {trained.verdict}" if trained.is_new else "was already registered, and is used again"
        terminal.say(f"{trained.model.name} {status}.")
    if outcome.analysed:
        rows = []
        for name, item in outcome.analysed.items():
            for index, (label, found, column) in enumerate(wording.answer_lines(item.result.answers)):
                numbers = (wording.number(found.value), wording.interval(found)) if found else ("", "")
                rows.append(("" if index else name, label, *numbers, outcome.unit(column)))
        terminal.say("")
        terminal.table(("Analysis", "Quantity", "Value", "95 % interval", "Unit"), rows, ("Value", "95 % interval"))
        terminal.say(outcome.coverage_words())
    for warning in outcome.all_warnings():
        terminal.note(f"Warning: {warning}")


def _show_scores(models: "list[registry.RegisteredModel]") -> None:
    rows = [
        (
            model.name,
            model.surrogate.family,
            output,
            wording.r_squared(score["r2"]),
            wording.number(score["rmse"], 3),
            wording.percent(score.get("coverage")),
        )
        for model in models
        for output, score in model.surrogate.test.items()
    ]
    terminal.table(
        ("Surrogate", "Family", "Output", "Test R²", "RMSE", "In its 95 % interval"),
        rows,
        ("Test R²", "RMSE", "In its 95 % interval"),
    )


def show_builtin(model: "Builtin") -> None:
    from datagen.units import unit_of

    terminal.say(f"{model.name}: {model.summary}\n")
    rows = []
    for item in model.numbers:
        needed = f"required for {item.only_for}" if item.only_for else item.otherwise or "required"
        default = needed if item.default is None else f"{item.default:g}"
        rows.append((item.name, unit_of(item.name), default, item.limits, item.meaning))
    rows += [(item.name, "", item.choices[0], ", ".join(item.choices), item.meaning) for item in model.options.values()]
    terminal.table(("Input", "Unit", "Default", "Limits", "Meaning"), rows)
    outputs = [(name, unit_of(name), meaning) for name, meaning in model.output_meanings.items()]
    terminal.table(("Output", "Unit", "Meaning"), outputs)


def show_versions(versions: "list[registry.Version]") -> None:
    rows = [
        (
            item.name,
            item.version,
            ", ".join(item.aliases),
            item.tags.get("family", ""),
            ", ".join(wording.r_squared(float(value)) for key, value in item.tags.items() if key.endswith("/r2")),
            datetime.datetime.fromtimestamp(item.created_ms / 1000).strftime("%Y-%m-%d %H:%M"),
        )
        for item in versions
    ]
    terminal.table(("Name", "Version", "Aliases", "Family", "Test R²", "Registered"), rows, ("Version",))


def show_version(model: "registry.RegisteredModel", version: "registry.Version") -> None:
    from registry.champion import VERDICT_TAG

    surrogate = model.surrogate
    _show_scores([model])
    kinds = surrogate.domain.kinds
    ranges = [
        (name, surrogate.units[name], *map(wording.setting, ends))
        for name, ends in surrogate.domain.ranges.items()
        if name not in kinds
    ]
    terminal.table(("Input", "Unit", "From", "To"), ranges, ("From", "To"))
    datasets = surrogate.source["datasets"]
    facts = {
        **{f"Kinds of {name}": ", ".join(listed) for name, listed in kinds.items()},
        "Aliases": ", ".join(version.aliases) or "none",
        "When registered": version.tags.get(VERDICT_TAG),
        "Hyperparameters": wording.settings(surrogate.estimator.settings()),
        "Held fixed": surrogate.domain.shown_fixed(),
        "Trained on": "; ".join(wording.steps(surrogate.source["model"])),
        "Notes": " ".join(wording.surrogate_facts(surrogate)),
        "Data sets": ", ".join(f"{role} {item['key'][:12]} ({item['rows']:,} rows)" for role, item in datasets.items()),
        "MLflow run": model.run_id,
        "Warnings": " ".join(surrogate.warnings),
    }
    for label, fact in facts.items():
        if fact:
            terminal.say(f"{label}: {fact}")
