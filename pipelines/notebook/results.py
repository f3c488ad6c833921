"""What `run` returns."""

from pathlib import Path
from typing import Any, Self

import pandas as pd
import yaml

from datagen.tables.html import as_html

from ..report.files import REPORT
from ..report.wording import verdict_line
from ..stages.findings import Outcome


class StudyResults(dict[str, Any]):
    """The content of results.json, as a dict that also has the study's tables.

    Attributes
    ----------
    summary
        A row for each answer, with its 95 % interval.
    tables
        By the names of their CSV files: ANALYSIS.TABLE and SURROGATE.TABLE.
    warnings
        Those of all analyses and surrogates, each after the names that it concerns, the weightiest first.
    report
        The path of report.html.
    """

    summary: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    warnings: list[str]
    report: Path
    _coverage: str

    @classmethod
    def of(cls, outcome: Outcome, folder: Path) -> Self:
        results = cls(outcome.to_json())
        results.summary, results.warnings = outcome.summary(), outcome.all_warnings()
        results.tables = {f"{owner}.{label}": table for (owner, label), table in outcome.tables().items()}
        results.report, results._coverage = folder / REPORT, outcome.coverage_words()
        return results

    def _repr_html_(self) -> str:
        scores = [
            {"surrogate": f"{name}/{entry['version']}", "family": entry["family"], "output": output, **score}
            for name, entry in self["surrogates"].items()
            for output, score in entry["test"].items()
        ]
        shown = {
            "Answers, with 95 % intervals": self.summary.loc[:, (self.summary != "").any()],
            "Surrogates, on their test rows": pd.DataFrame(scores),
        }
        notes = [self._coverage] if len(self.summary) else []
        notes += [f"In .tables: {', '.join(self.tables)}."] if self.tables else []
        ranking = self["ranked_warnings"]
        said = [f"{each['text']} [{each['level']}]" for each in ranking if each["level"] != "note"]
        notes += [f"Note: {each['text']}" for each in ranking if each["level"] == "note"]
        verdicts = [
            verdict_line(name, each)
            for name, entry in self["analyses"].items()
            for each in entry.get("requirements", ())
        ]
        return as_html(self["study"], shown, said, [*verdicts, *notes, f"Report: {self.report}"])


# PyYAML takes a dict, but no subclass of it.
for _dumper in (yaml.SafeDumper, yaml.Dumper):
    _dumper.add_representer(StudyResults, yaml.SafeDumper.represent_dict)
