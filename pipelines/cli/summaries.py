"""What the commands print about results, built-in models and registered versions."""

import datetime
from typing import TYPE_CHECKING, get_args

from ..report import wording
from . import terminal

if TYPE_CHECKING:
    from collections.abc import Mapping

    import registry
    from analyses.doubts.ranking import RankedWarning
    from datagen.builtin.spec import Builtin
    from registry.uses import Use

    from ..comparison import VersionComparison
    from ..stages.dry_run import Stage
    from ..stages.findings import Outcome
    from ..stages.joints import Checked


def show_outcome(outcome: "Outcome") -> None:
    if outcome.trained:
        _show_scores([trained.model for trained in outcome.trained.values()])
    for trained in outcome.trained.values():
        status = f"is new and {trained.verdict}" if trained.is_new else "was already registered, and is used again"
        terminal.say(f"{trained.model.name} {status}.")
    if outcome.analysed:
        _show_answers(outcome)
    _show_warnings(outcome.ranked_warnings)


def _show_warnings(warnings: "list[RankedWarning]") -> None:
    notes = [each for each in warnings if each.level == "note"]
    for warning in warnings[: len(warnings) - len(notes)]:
        marks = f"({warning.kind}) [{warning.number}, {warning.level}]"
        text = f"{warning.text} {warning.evidence}" if warning.is_measured else warning.text
        if warning.accepted:
            terminal.say(f"Accepted: {text} Reason: {warning.accepted} {marks}")
        else:
            terminal.note(f"Warning: {text} {marks}")
    if notes:
        terminal.say(f"The report has {len(notes)} note{'s' * (len(notes) > 1)} on what could move no answer by 1 %.")


def _show_answers(outcome: "Outcome") -> None:
    rows: list[tuple[str, ...]] = []
    for name, item in outcome.analysed.items():
        for index, (label, answer) in enumerate(wording.answer_lines(item.result.answers)):
            rows.append(("" if index else name, label))
            if answer is not None:
                marks = "".join(f" [{number}]" for number, _ in outcome.warnings_at(name, answer.at))
                rows[-1] += (wording.number(answer.estimate.value), wording.interval(answer.estimate))
                rows[-1] += (outcome.unit(answer.unit_from), item.result.basis(item.result.quantity_of(answer)) + marks)
    terminal.say("")
    numeric = ("Value", "95 % interval")
    terminal.table(("Analysis", "Quantity", *numeric, "Unit", "Basis"), rows, numeric)
    terminal.say(outcome.coverage_words())
    if reused := outcome.reuse_words():
        terminal.say(f"{reused} --fresh runs them again.")
    for name, item in outcome.analysed.items():
        for entry in item.result.verdicts():
            terminal.say(wording.verdict_line(name, entry))


def show_joints(chains: "Mapping[str, Checked]") -> None:
    """Chains that are alike are shown once."""
    owners: dict[tuple[tuple[str, str, str], ...], list[str]] = {}
    for owner, checked in chains.items():
        rows = (
            ("" if index else f"{step.number}. {step.model.name}", joint.name, joint.words)
            for step in checked.trace.steps
            for index, joint in enumerate(step.used_joints)
        )
        owners.setdefault(tuple(rows), []).append(owner)
    for shown, names in owners.items():
        if shown:
            terminal.say(f"Inputs in {', '.join(names)}:")
            terminal.table(("Step", "Input", "Source"), shown)
            terminal.say("")


def show_slips(chains: "Mapping[str, Checked]") -> int:
    """Returns the number of serious ones."""
    from analyses.doubts.ranking import ranked

    warnings = ranked({owner: checked.slips for owner, checked in chains.items()})
    _show_warnings(warnings)
    return sum(each.level == "serious" for each in warnings)


def show_stages(stages: "list[Stage]") -> None:
    rows = [
        (
            each.name,
            "not known" if each.runs is None else f"{'up to ' * each.is_most}{each.runs:,}",
            f"{each.stored:,}",
            each.remark,
        )
        for each in stages
    ]
    terminal.table(("Stage", "True runs", "Stored", "Remark"), rows, ("True runs", "Stored"))
    is_open = any(each.runs is None for each in stages)
    left = sum((each.runs or 0) - each.stored for each in stages)
    amount = f"{'up to ' * any(each.is_most for each in stages)}{left:,} true runs" + " and those not known" * is_open
    terminal.say(f"The study is valid, and nothing was run. Running it takes {amount}.")


def show_trained(outcome: "Outcome", report: object) -> None:
    show_outcome(outcome)
    for trained in outcome.trained.values():
        terminal.say(f"Inputs: {', '.join(trained.model.inputs)}")
    terminal.say(f"Report: {report}")


def show_comparison(comparison: "VersionComparison") -> None:
    rows = [
        (
            *(row[key] for key in ("output", "version", "family")),
            wording.r_squared(row["r2"]),
            *(wording.number(row[key], 3) for key in ("rmse", "max_error")),
            *(wording.percent(row[key]) for key in ("coverage", "in_domain")),
        )
        for row in comparison.scores.astype(object).where(comparison.scores.notna(), None).to_dict("records")
    ]
    numeric = ("R²", "RMSE", "Largest error", "In its 95 % interval", "In its domain")
    terminal.table(("Output", "Version", "Family", *numeric), rows, numeric)
    for line in (*comparison.verdicts, *comparison.notes):
        terminal.say(line)
    for warning in comparison.warnings:
        terminal.note(f"Warning: {warning}")


def show_uses(uses: "list[Use]") -> None:
    by_analysis: dict[tuple[str, str], list[Use]] = {}
    for use in uses:
        by_analysis.setdefault(use[:2], []).append(use)
    terminal.say("\nUsed by:" if uses else "Used by: no analysis in this store")
    if uses:
        rows = [(*names, len(own), _time(own[0].started_ms), own[0].run_id) for names, own in by_analysis.items()]
        terminal.table(("Study", "Analysis", "Runs", "Last", "Its MLflow run"), rows, ("Runs",))


def _time(since_1970_ms: int) -> str:
    return datetime.datetime.fromtimestamp(since_1970_ms / 1000).strftime("%Y-%m-%d %H:%M")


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


def show_occupancies() -> None:
    from datagen.variables.occupancies import PRESETS, Occupancy

    kinds = get_args(Occupancy)
    rows = [
        (name, preset.meaning, *(_preset_words(getattr(preset, kind)) for kind in kinds), preset.source)
        for name, preset in PRESETS.items()
    ]
    terminal.table(("Variable", "Meaning", *kinds, "Source"), rows)
    terminal.say("All figures are second-hand: the standards and papers behind these sources were not read.")


def _preset_words(given: dict[str, object] | float) -> str:
    return ", ".join(f"{key}: {value}" for key, value in given.items()) if isinstance(given, dict) else f"{given:g}"


def show_versions(versions: "list[registry.Version]") -> None:
    rows = [
        (
            item.name,
            item.version,
            ", ".join(item.aliases),
            item.tags.get("family", ""),
            ", ".join(wording.r_squared(float(value)) for key, value in item.tags.items() if key.endswith("/r2")),
            _time(item.created_ms),
        )
        for item in versions
    ]
    terminal.table(("Name", "Version", "Aliases", "Family", "Test R²", "Registered"), rows, ("Version",))


def show_version(model: "registry.RegisteredModel", version: "registry.Version") -> None:
    from registry.champion import VERDICT_TAG
    from registry.model_card import surrogate_facts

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
        "Notes": " ".join(surrogate_facts(surrogate)),
        "Data sets": ", ".join(f"{role} {item['key'][:12]} ({item['rows']:,} rows)" for role, item in datasets.items()),
        "MLflow run": model.run_id,
        "Warnings": " ".join(surrogate.warnings),
    }
    for label, fact in facts.items():
        if fact:
            terminal.say(f"{label}: {fact}")
