"""Everything that one run of a study found, from which results.json, the report and the summary are made."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

import registry
from analyses import KINDS, Analysis, Result
from datagen.models.protocol import Model
from datagen.units import unit_of
from datagen.variables.joint import Variables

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

    @property
    def kind(self) -> str:
        return next(name for name, kind in KINDS.items() if type(self.analysis) is kind)


@dataclass
class Outcome:
    """`models` holds each registered version that the study trained or looked up, by NAME/VERSION."""

    study: Study
    variables: Variables
    run_id: str
    trained: dict[str, Trained] = field(default_factory=dict)
    models: dict[str, registry.RegisteredModel] = field(default_factory=dict)
    analysed: dict[str, Analysed] = field(default_factory=dict)

    def add_trained(self, name: str, trained: Trained) -> None:
        self.trained[name] = trained
        self.models[trained.model.name] = trained.model

    def unit(self, column: str) -> str:
        recorded = (model.surrogate.units.get(column) for model in self.models.values())
        return self.study.units.get(column) or next(filter(None, recorded), unit_of(column))

    def warnings(self) -> dict[str, str]:
        """Each warning once, with the names of the analyses that it concerns."""
        owners: dict[str, list[str]] = {}
        for name, item in self.analysed.items():
            for warning in item.result.warnings:
                owners.setdefault(warning, []).append(name)
        return {warning: ", ".join(names) for warning, names in owners.items()}

    def all_warnings(self) -> list[str]:
        """Those of the analyses, and those of the surrogates that no analysis passed on."""
        of_analyses = self.warnings()
        of_surrogates = [f"{name}: {text}" for name, model in self.models.items() for text in model.surrogate.warnings]
        return [
            *(f"{names}: {text}" for text, names in of_analyses.items()),
            *(text for text in of_surrogates if text not in of_analyses),
        ]

    def summary(self) -> pd.DataFrame:
        """A row for each answer."""
        rows = [
            (name, answer.label, *answer.estimate.to_array(), self.unit(answer.unit_from), answer.case)
            for name, item in self.analysed.items()
            for answer in item.result.answers
        ]
        return pd.DataFrame(rows, columns=["analysis", "quantity", "value", "low", "high", "unit", "case"])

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

    def coverage_words(self) -> str:
        """Which errors the intervals hold."""
        using = {
            name: item for name, item in self.analysed.items() if item.result.surrogates and not item.result.learned
        }
        plain = [name for name, item in using.items() if item.truth is None]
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
        }


def _surrogate_json(model: registry.RegisteredModel) -> dict[str, Any]:
    surrogate = model.surrogate
    return {
        "version": model.version,
        "family": surrogate.family,
        "params": surrogate.estimator.settings(),
        "test": surrogate.test,
        "domain": surrogate.domain.shown_ranges(),
        "datasets": surrogate.source["datasets"],
        "warnings": surrogate.warnings,
    }
