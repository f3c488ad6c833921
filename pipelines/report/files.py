"""The report stage: results.json, CSV tables, figures and report.html, for the user's folder and for the run."""

import functools
import itertools
import json
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from datagen.files import safe_name
from datagen.runs.batches import Progress
from datagen.tables import write_table
from registry.tracking import StudyRun

from ..stages.findings import Outcome
from ..stages.reuse import StoredResults
from .description import run_description
from .drawing.comparisons import comparison_charts
from .drawing.figures import Drawing, draw
from .drawing.fitted import fit_charts
from .drawing.modelled import modelled
from .drawing.surrogate_charts import surrogate_charts
from .page import Figure, render_report
from .stale_files import replace_results

REPORT = "report.html"


def publish(outcome: Outcome, study_text: str, tracked: StudyRun, folder: Path | None, progress: Progress) -> None:
    """Make all files first, so that a failure leaves the results of an earlier run in `folder` as they were."""
    with tempfile.TemporaryDirectory() as scratch_name:
        scratch = Path(scratch_name)
        figures = _write_figures(outcome, scratch / "figures", StoredResults(tracked.store.folder), progress)
        _write_tables(outcome, scratch)
        results = json.dumps(outcome.to_json(), indent=2, allow_nan=False)
        (scratch / "results.json").write_text(results + "\n", encoding="utf-8")
        (scratch / REPORT).write_text(render_report(outcome, study_text, figures, tracked.origin), encoding="utf-8")
        tracked.log_folder(scratch)
        tracked.describe(run_description(outcome))
        if folder is not None:
            replace_results(folder, scratch, lambda others: tracked.logged_before(folder, others))


def _write_figures(
    outcome: Outcome, folder: Path, stored: StoredResults, progress: Progress
) -> dict[tuple[str, str], list[Figure]]:
    charts: dict[tuple[str, str], Sequence[Drawing]] = {
        ("analysis", name): item.result.charts for name, item in outcome.analysed.items()
    }
    charts |= {("surrogate", name): surrogate_charts(model) for name, model in outcome.models.items()}
    charts |= {
        ("comparison", name): comparison_charts(spec, outcome) for name, spec in outcome.study.comparisons.items()
    }
    charts["model", "model"] = [*modelled(outcome), *fit_charts(outcome)]
    pending = [(owner, chart) for owner, own_charts in charts.items() for chart in own_charts]
    figures: dict[tuple[str, str], list[Figure]] = {owner: [] for owner in charts}
    folder.mkdir()
    units = [outcome.study.units, outcome.solver_units, *(model.surrogate.units for model in outcome.models.values())]
    for done, (owner, chart) in enumerate(pending, 1):
        png = stored.figure(chart, units, functools.partial(draw, chart, outcome.unit))
        figures[owner].append(Figure(chart, png, chart.caption))
        _unused(folder / _figure_name(*owner, chart.title)).write_bytes(png)
        progress(done, len(pending))
    return figures


def _unused(path: Path) -> Path:
    """Names that differ only in case are one file on Windows and macOS. The later one then gains a number."""
    owner, _, rest = path.name.partition(".")
    numbered = (path.with_name(f"{owner}.{number}.{rest}") for number in itertools.count(2))
    return next(each for each in itertools.chain([path], numbered) if not each.exists())


def _figure_name(kind: str, name: str, title: str) -> str:
    stem = {"surrogate": name.replace("/", "-v"), "comparison": f"{name}-compared", "model": "modelled"}.get(kind, name)
    return f"{safe_name(stem)}.{safe_name(re.sub('[.:]?[ ,=]+', '-', title.lower()))}.png"


def _write_tables(outcome: Outcome, folder: Path) -> None:
    for (owner, label), table in outcome.tables().items():
        write_table(table, _unused(folder / f"{safe_name(owner)}.{label}.csv"))
    if len(summary := outcome.summary()):
        write_table(summary, folder / "summary.csv")
    for name, trained in outcome.trained.items():
        if equation := trained.model.surrogate.equation():
            _unused(folder / f"{safe_name(name)}.equation.txt").write_text(equation + "\n", encoding="utf-8")
