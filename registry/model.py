"""A registered surrogate as a model."""

import copy
import warnings
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from datagen.doubts.record import Doubt
from datagen.errors import InputError, RowsFailed
from datagen.models.declaration import Declaration, Meaning, Settings
from datagen.models.protocol import BoundaryUse, Columns, Evaluation, Flag, Model, ModelWarning, Tally
from datagen.releases import outdated_words
from surrogates.collapse import COLLAPSE, NO_RESULT
from surrogates.reasons import Reason
from surrogates.surrogate import Surrogate

from .stored_doubts import doubts_of, with_doubts

_SURE_SIGMAS = 2


class RegisteredModel(Model):
    """One version of a registered surrogate. Rows outside its training domain are computed and flagged.

    Attributes
    ----------
    surrogate
        The estimator, with its domain, units, test metrics and source.
    diagnostics
        Its trials, learning curves and test rows.
    run_id
        The MLflow run that trained it.
    is_outdated
        Whether a built-in model that it was trained on has been corrected since. It then has a warning.
    report
        Where its report is, if `train` returned it.
    """

    report: Path | str | None = None
    _use: BoundaryUse = "collapse"

    def __init__(
        self, model_name: str, version: int, run_id: str, surrogate: Surrogate, diagnostics: Mapping[str, Any]
    ) -> None:
        self.model_name, self.version, self.run_id = model_name, version, run_id
        outdated = outdated_words(surrogate.source.get("model"), surrogate.inputs)
        corrected = (Doubt("outdated_model", words) for words in outdated)
        self.surrogate = with_doubts(surrogate, [*corrected, *doubts_of(surrogate)])
        self.diagnostics, self.is_outdated = diagnostics, bool(outdated)
        self.name = f"{model_name}/{version}"
        self.inputs, self.outputs = tuple(surrogate.inputs), tuple(surrogate.outputs)
        # Read only to flag rows that give them another value.
        fixed = surrogate.domain.fixed
        self.defaults = dict.fromkeys(fixed)
        self.pinned = tuple((name, value) for name, held in fixed.items() for value in held)
        self.text_inputs = frozenset([*filter(surrogate.domain.is_choice, fixed), *surrogate.domain.kinds])
        self.input_units = {name: unit for name in self.inputs if (unit := surrogate.units.get(name))}
        self.along = surrogate.domain.along
        self.surrogates = ((model_name, version),)
        self.can_collapse = COLLAPSE in surrogate.boundaries

    @property
    def doubts(self) -> list[Doubt]:
        """Its warnings as records."""
        return doubts_of(self.surrogate)

    def declared(self, settings: Settings) -> Declaration:
        known, surrogate = {each.name for each in fields(Meaning)}, self.surrogate

        def meaning(side: str, name: str) -> Meaning:
            stored: dict[str, Any] = {"unit": surrogate.units.get(name, "")}
            stored |= {key: text for key, text in surrogate.meanings.get(side, {}).get(name, {}).items() if text}
            return Meaning(**{key: text for key, text in stored.items() if key in known})

        return Declaration(
            f"A surrogate of the family {surrogate.family}",
            {name: meaning("inputs", name) for name in surrogate.inputs},
            {name: meaning("outputs", name) for name in surrogate.outputs},
        )

    def with_error(self, generator: np.random.Generator) -> Model:
        return _Erring(self, generator)

    def with_boundaries(self, use: BoundaryUse) -> "RegisteredModel":
        other = copy.copy(self)
        other._use = use
        other.can_collapse = bool(other._collapsing_kinds)
        return other

    def without_boundaries(self) -> "RegisteredModel":
        """As if it had learnt none."""
        other = self.with_boundaries("none")
        other.surrogate = replace(self.surrogate, boundaries={})
        return other

    @property
    def _collapsing_kinds(self) -> list[str]:
        kinds = {"none": [], "all_collapse": [COLLAPSE, NO_RESULT]}.get(self._use, [COLLAPSE])
        return [kind for kind in kinds if kind in self.surrogate.boundaries]

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        if not rows:
            raise InputError(f"{self.name} was given no rows.")
        predicted = self.surrogate.predict(columns)
        flags = {
            _flag(f"outside the training domain of {self.name}, as ", reason, True): mask
            for reason, mask in self.surrogate.violations(columns, predicted, self._collapsing_kinds).items()
        }
        evaluation = Evaluation(predicted, flags | self._flags(self.surrogate.cautions(columns, predicted)))
        if self.surrogate.boundaries:
            self._bound(evaluation, self.surrogate.domain.encoded(columns))
        return evaluation

    def _bound(self, evaluation: Evaluation, inputs: np.ndarray) -> None:
        """Add what its boundaries say. The rows whose side is in doubt are flagged."""
        used = [self.surrogate.boundaries[kind] for kind in self._collapsing_kinds]
        if used:
            evaluation.reserve = np.min([each.reserve(inputs) for each in used], axis=0)
            evaluation.collapsed = evaluation.reserve < 0
        if self._use == "no_result" and (boundary := self.surrogate.boundaries.get(NO_RESULT)):
            used.append(boundary)
            is_lost = (boundary.reserve(inputs) < 0) & (True if evaluation.reserve is None else evaluation.reserve >= 0)
            if lost := np.flatnonzero(is_lost).tolist():
                reason = f"the runs of {self.name} gave no number there"
                raise RowsFailed(f"{reason}.", lost[0], dict.fromkeys(lost, reason))
        if used:
            is_near = np.abs(np.max([each.sigmas(inputs) for each in used], axis=0)) < _SURE_SIGMAS
            reason = f"the runs of {self.name} leave open whether the structure stands. Add `verify`, or train on more"
            evaluation.add_flags({Flag(reason, kind="uncertain_collapse", subject=self.name): is_near})

    def _flags(self, cautions: Mapping[str, np.ndarray]) -> dict[Flag, np.ndarray]:
        return {_flag(f"in {self.name}, ", reason, False): mask for reason, mask in cautions.items()}

    def with_intervals(self, columns: Columns, evaluation: Evaluation) -> Columns:
        """The outputs of an evaluation of these columns, their intervals and `in_domain`. It gains their flags."""
        smooth = evaluation.outputs if evaluation.collapsed is None else self.surrogate.predict(columns)
        found = self.surrogate.with_collapses(self.surrogate.with_intervals(smooth, columns), columns)
        evaluation.add_flags(self._flags(self.surrogate.interval_cautions(found)))
        return found | {"in_domain": evaluation.in_domain}

    def predict_columns(self, columns: Mapping[str, Any], tally: Tally | None = None) -> Columns:
        """The columns of `predict`, with its doubts counted in `tally` and not issued."""
        evaluation, named = self.evaluate(columns), self._named(columns)
        given = {name: self._column(name, named[name], evaluation.rows) for name in self.inputs}
        found = self.with_intervals(given, evaluation)
        (tally or Tally()).add(evaluation)
        return found

    def predict(self, columns: Mapping[str, Any]) -> pd.DataFrame:
        """The outputs, their 95 % prediction intervals and `in_domain`, for a data frame or a mapping of columns.

        One that has learnt a collapse also gives `collapsed` and `collapse_probability`, and NaN where it collapses.
        Doubts that `in_domain` does not show are issued as `ModelWarning`.
        """
        found = self.predict_columns(columns, tally := Tally())
        for message in tally.warnings(with_domains=False):
            warnings.warn(str(message), ModelWarning, stacklevel=2)
        return pd.DataFrame(found, index=columns.index if isinstance(columns, pd.DataFrame) else None)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """`test` errors, the training `domain`, the `trials` of its search, and a polynomial's `coefficients`."""
        surrogate, units, kinds = self.surrogate, self.surrogate.units, self.surrogate.domain.kinds
        of_trials = ("number", "family", "state", "training_cost", "validation_cost", "note")
        rows = {
            "test": [{"output": name, "unit": units.get(name, ""), **score} for name, score in surrogate.test.items()],
            "domain": [
                {"input": name, "unit": units.get(name, "")}
                | ({"kinds": ", ".join(kinds[name])} if name in kinds else {"low": low, "high": high})
                for name, (low, high) in surrogate.domain.ranges.items()
            ],
            "trials": [
                {key: trial[key] for key in of_trials} | trial["params"] for trial in self.diagnostics["trials"]
            ],
        }
        tables = {name: pd.DataFrame(records) for name, records in rows.items()}
        if surrogate.polynomial:
            coefficients = surrogate.polynomial.coefficients(surrogate.domain.encoded_names, surrogate.outputs)
            tables["coefficients"] = coefficients.reset_index(allow_duplicates=True)
        return tables

    def __repr__(self) -> str:
        return (
            f"<{self.name}, {self.surrogate.family}: {', '.join(self.surrogate.outputs)} from {', '.join(self.inputs)}>"
        )

    def _repr_html_(self) -> str:
        from datagen.tables.html import as_html  # a prediction has no use for the readers of tables

        tables, domain = self.tables, self.surrogate.domain
        notes = [f"Held fixed in training: {domain.shown_fixed()}."] if domain.fixed else []
        notes += [f"In .tables: {', '.join(tables)}.", *([f"Report: {self.report}"] if self.report else [])]
        shown = {"On its test rows": tables["test"], "Training domain": tables["domain"]}
        return as_html(f"{self.name}, {self.surrogate.family}", shown, self.surrogate.warnings, notes)

    def describe(self) -> Any:
        # The run tells apart versions that share a number, as after a model was deleted and trained anew.
        return {"surrogate": self.name, "run": self.run_id}


def _flag(words: str, reason: str, out_of_domain: bool) -> Flag:
    known = Reason.of(reason)
    return Flag(words + reason, out_of_domain, known.kind, known.subject)


class _Erring(Model):
    """A surrogate that is off, up or down at random, by a quarter of each row's interval or else by its test RMSE."""

    def __init__(self, model: RegisteredModel, generator: np.random.Generator) -> None:
        vars(self).update(vars(model))
        self.model, self.generator = model, generator

    def with_boundaries(self, use: BoundaryUse) -> Model:
        return _Erring(self.model.with_boundaries(use), self.generator)

    def compute(self, columns: Columns, rows: int) -> Evaluation:
        surrogate, found = self.model.surrogate, self.model.compute(columns, rows)
        outputs = found.outputs
        ends = surrogate.with_intervals(outputs, columns)
        for name, values in outputs.items():
            size = (ends[f"{name}_high"] - ends[f"{name}_low"]) / 4
            size = np.where(np.isfinite(size), size, surrogate.test.get(name, {}).get("rmse") or 0)
            outputs[name] = values + size * self.generator.choice([-1, 1], rows)
        return Evaluation(outputs, {}, found.collapsed, found.reserve)

    def describe(self) -> Any:
        return self.model.describe()
