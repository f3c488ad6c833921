"""Everything that one run of a study found, from which results.json, the report and the summary are made."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

import registry
from analyses import KINDS, Analysis, Result
from analyses.doubts.passed_on import on_their_own
from analyses.doubts.ranking import WEIGHTIEST_FIRST, RankedWarning, ranked, with_accepted
from datagen.doubts.record import Doubt
from datagen.doubts.weight import At, Level
from datagen.models.protocol import Model
from datagen.units import unit_of
from datagen.variables.joint import Variables
from datagen.wiring.traced import Trace

from ..study.keys import Study
from .training import Trained

RESULTS_FORMAT = 1


@dataclass(frozen=True)
class Analysed:
    analysis: Analysis
    model: Model | None
    variables: Variables
    result: Result
    truth: Model | None = None
    is_reused: bool = False
    trace: Trace = field(default_factory=lambda: Trace((), {}))

    @property
    def kind(self) -> str:
        return next(name for name, kind in KINDS.items() if type(self.analysis) is kind)


@dataclass
class Outcome:
    """`models` holds each registered version that the study trained or looked up, by NAME/VERSION.

    `traces` has the same keys, with each version as the only step of a chain, and `slips` those found among
    the steps that it was trained on.
    """

    study: Study
    variables: Variables
    run_id: str
    trained: dict[str, Trained] = field(default_factory=dict)
    models: dict[str, registry.RegisteredModel] = field(default_factory=dict)
    analysed: dict[str, Analysed] = field(default_factory=dict)
    solver_units: dict[str, str] = field(default_factory=dict)
    traces: dict[str, Trace] = field(default_factory=dict)
    slips: dict[str, list[Doubt]] = field(default_factory=dict)

    def add_trained(self, name: str, trained: Trained) -> None:
        self.trained[name] = trained
        self.models[trained.model.name] = trained.model

    def unit(self, column: str) -> str:
        recorded = (model.surrogate.units.get(column) for model in self.models.values())
        return self.study.units.get(column) or next(
            filter(None, recorded), unit_of(column) or self.solver_units.get(column, "")
        )

    @cached_property
    def ranked_warnings(self) -> list[RankedWarning]:
        """Those of the analyses, and those of the surrogates that no analysis passed on. For a finished study."""
        by_owner = {name: item.result.warnings for name, item in self.analysed.items()}
        said = {text for texts in by_owner.values() for text in texts}
        for name, model in self.models.items():
            doubts = list(dict.fromkeys([*model.doubts, *self.slips.get(name, ())]))
            own = [each for each in on_their_own(doubts) if each.through("surrogate", name) not in said]
            by_owner[name] = [*by_owner.get(name, ()), *with_accepted(own, self.study.accept)]
        return ranked(by_owner)

    def all_warnings(self) -> list[str]:
        """Each text once, in the order of the ranking."""
        return [text for warning in self.ranked_warnings for text in warning.texts]

    def warnings_at(self, analysis: str, at: At) -> list[tuple[int, Level]]:
        """The number of each warning that affects one of an analysis's numbers, and its level there."""
        levels = ((warning.number, warning.level_at(analysis, at)) for warning in self.ranked_warnings)
        return [(number, level) for number, level in levels if level != "note"]

    def summary(self) -> pd.DataFrame:
        """A row for each answer. `warning` is the level of the weightiest that affects it."""
        rows = [
            (
                *(name, answer.label, *answer.estimate.to_array(), self.unit(answer.unit_from), answer.case),
                item.result.basis(item.result.quantity_of(answer)),
                min((level for _, level in self.warnings_at(name, answer.at)), key=WEIGHTIEST_FIRST.index, default=""),
            )
            for name, item in self.analysed.items()
            for answer in item.result.answers
        ]
        columns = ["analysis", "quantity", "value", "low", "high", "unit", "case", "basis", "warning"]
        return pd.DataFrame(rows, columns=columns)

    def tables(self) -> dict[tuple[str, str], pd.DataFrame]:
        """By the name of their analysis or surrogate, and their own."""
        found = {
            (name, label): table for name, item in self.analysed.items() for label, table in item.result.tables.items()
        }
        for name, trained in self.trained.items():
            own = trained.model.tables | {"failures": trained.failed}
            labels = ("trials", "failures", "coefficients")
            found |= {(name, label): own[label] for label in labels if len(own.get(label, ()))}
        return found

    def reuse_words(self) -> str:
        names = [name for name, item in self.analysed.items() if item.is_reused]
        said = "Reused from an earlier run with the same model, versions, variables, settings, seed and revisions"
        return f"{said}: {', '.join(names)}." if names else ""

    def coverage_words(self) -> str:
        """Which errors the intervals hold."""
        using = {name: item for name, item in self.analysed.items() if item.result.surrogates or item.result.learned}
        plain = [name for name, item in using.items() if item.truth is None and not item.result.learned]
        verified = [name for name in using if name not in plain]
        if not verified:
            return "The intervals cover sampling error only" + (", and not that of the surrogates." if plain else ".")
        words = (
            f"The intervals of {', '.join(verified)} cover sampling error and, where verified, the surrogates' error."
        )
        return f"{words} Those of {', '.join(plain)} cover sampling error only." if plain else words

    def to_json(self) -> dict[str, Any]:
        """The content of results.json. It has no time or id of this run, so an equal run gives an equal file."""
        return {
            "format": RESULTS_FORMAT,
            "study": self.study.name,
            "seed": self.study.seed,
            "surrogates": {name: _surrogate_json(trained.model) for name, trained in self.trained.items()},
            "analyses": {name: {"kind": item.kind, **item.result.to_json()} for name, item in self.analysed.items()},
            "warnings": self.all_warnings(),
            "ranked_warnings": [each.to_json() | {"affects": self._affected(each)} for each in self.ranked_warnings],
        }

    def _affected(self, warning: RankedWarning) -> dict[str, list[str]]:
        """The answers that it affects, by analysis. The list is empty where it affects only others in a table."""
        return {
            name: [
                f"{answer.case}: {answer.label}" if answer.case else answer.label
                for answer in self.analysed[name].result.answers
                if warning.level_at(name, answer.at) != "note"
            ]
            for name, _, weight in warning.raised
            if name in self.analysed and weight.level != "note"
        }


def _surrogate_json(model: registry.RegisteredModel) -> dict[str, Any]:
    surrogate = model.surrogate
    boundaries = {
        kind: {key: each.record[key] for key in ("rows", "beyond", "test")}
        for kind, each in surrogate.boundaries.items()
    }
    return {
        "version": model.version,
        "family": surrogate.family,
        "params": surrogate.estimator.settings(),
        "test": surrogate.test,
        "domain": surrogate.domain.shown_ranges(),
        "datasets": surrogate.source["datasets"],
        "warnings": list(map(str, surrogate.warnings)),
    } | ({"boundaries": boundaries} if boundaries else {})
