"""What an analysis returns: numbers, tables, and charts described as data."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from datagen.doubts.record import Doubt, as_doubt
from datagen.doubts.weight import At
from datagen.drawings import Chart as Chart
from datagen.drawings import Series as Series
from datagen.models.protocol import Tally
from datagen.variables.joint import Posterior
from datagen.wording import settings

from .doubts.quantity import Quantity as Quantity
from .doubts.ranking import RankedWarning, ranked
from .doubts.requirements import Requirement, worst_of
from .estimate import Estimate as Estimate

NOT_VERIFIED = "not verified"
CONFIDENCE = 0.95
TAIL = (1 - CONFIDENCE) / 2


class Answer(NamedTuple):
    """One line of the summary. `unit_from` is the column whose unit it has, and `case` heads a group of lines.

    `at` finds its `Quantity`, and the warnings that affect it.
    """

    label: str
    estimate: Estimate
    unit_from: str = ""
    case: str = ""
    at: At = {}  # noqa: RUF012


@dataclass
class Result:
    """`values` are the analysis's own entries in results.json; indexing a result reads `to_json()`.

    `tables` are written as CSV files, and those `listed` appear in the report under their titles. A
    calibration has a `posterior`, which `Variables.updated` takes, and active learning has what it `learned`.
    """

    values: dict[str, Any]
    answers: list[Answer]
    method: str
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    charts: list[Chart] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    listed: dict[str, pd.DataFrame] = field(default_factory=dict)
    posterior: Posterior | None = None
    learned: Any = None
    model_runs: int = 0
    tally: Tally = field(default_factory=Tally)
    surrogates: dict[str, int | list[int]] = field(default_factory=dict)
    all_verified: bool = False  # then the intervals hold the error of extrapolating, which needs no warning
    quantities: list[Quantity] = field(default_factory=list)
    requirements: list[Requirement] = field(default_factory=list)

    @property
    def doubts(self) -> list[Doubt]:
        """Its warnings as records."""
        return list(map(as_doubt, self.warnings))

    @property
    def fire_rates(self) -> dict[str, float]:
        """The significant fires a year, for the whole analysis or by its cases. Empty if its Pf is that in a fire."""
        if (rate := self.values.get("fire_rate")) is not None:
            return {"": float(rate)}
        cases = (each for each in self.values.get("scenarios", ()) if each.get("fire_rate") is not None)
        return {settings(each["scenario"]): float(each["fire_rate"]) for each in cases}

    @property
    def ranked_warnings(self) -> list[RankedWarning]:
        return ranked({"this analysis": self.warnings})

    def verdicts(self) -> list[dict[str, Any]]:
        """One for each requirement. `verified` is False where it rests on a surrogate that no true run checked."""
        weights = [each.weight for each in self.doubts]
        return [
            requirement.judged(self.quantities, weights)
            | {
                "verified": all(
                    self.basis(each) != NOT_VERIFIED for each in self.quantities if requirement.covers(each)
                )
            }
            for requirement in self.requirements
        ]

    def basis(self, quantity: Quantity) -> str:
        """What a number rests on."""
        if not (self.surrogates or self.learned or "true_model_runs" in self.values):
            return "true model"
        return "verified" if quantity.verified else NOT_VERIFIED

    def quantity_of(self, answer: Answer) -> Quantity:
        """For an answer about all settings, one that is verified if they all are."""
        own = (each for each in self.quantities if each.at and each.at.items() <= answer.at.items())
        return next(own, Quantity(answer.at, verified=all(each.verified for each in self.quantities)))

    def to_json(self) -> dict[str, Any]:
        verdicts = self.verdicts()
        judged = {"verdict": worst_of([each["verdict"] for each in verdicts]), "requirements": verdicts}
        return {
            **_plain(self.values | (judged if verdicts else {})),
            "model_runs": self.model_runs,
            "out_of_domain": self.tally.outside / max(self.tally.rows, 1),
            "warnings": list(map(str, self.warnings)),
            "surrogates": self.surrogates,
        }

    def __getitem__(self, key: str) -> Any:
        # Verdicts on a large grid take time, and one of `values` needs none.
        return _plain(self.values[key]) if key in self.values else self.to_json()[key]

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each answer, with its 95 % interval."""
        rows = [(answer.label, *answer.estimate.to_array(), answer.case) for answer in self.answers]
        return pd.DataFrame(rows, columns=["quantity", "value", "low", "high", "case"])

    def _repr_html_(self) -> str:
        from datagen.tables.html import as_html  # an analysis has no use for the readers of tables

        shown = {"Answers, with 95 % intervals": self.summary.loc[:, (self.summary != "").any()], **self.listed}
        notes = [self.method, f"In .tables: {', '.join(self.tables)}."] if self.tables else [self.method]
        verdicts = [f"{each['requirement']}: {each['verdict']}." for each in self.verdicts()]
        by_rank = [each.text for warning in self.ranked_warnings for each in warning.raised]
        return as_html("Result", shown, by_rank, [*verdicts, *notes])


def _plain(value: Any) -> Any:
    if isinstance(value, Estimate):
        return dict(vars(value))
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value
