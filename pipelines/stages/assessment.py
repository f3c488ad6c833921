"""From a search's winner to a surrogate: its limits, intervals, test errors, warnings and diagnostics."""

import shlex
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from analyses.grids import columns_of
from datagen.doubts.record import Doubt
from datagen.doubts.released_texts import doubt_from_text
from registry.stored_doubts import with_doubts
from registry.tracking import library_versions
from surrogates.blind_spots import CurveSteps
from surrogates.output_limits import OutputLimits
from surrogates.prediction_intervals import FEWEST_ROWS, half_widths
from surrogates.scores import CensoredSplit, scores
from surrogates.search.error_scale import censored_region, error_scale
from surrogates.search.fitting import completed
from surrogates.search.hidden_zero import probes, without_hidden_zero
from surrogates.search.learning_curves import curves_of_search
from surrogates.search.optuna_search import SearchResult
from surrogates.search.trial import Trial
from surrogates.surrogate import ENDINGS, Base, Surrogate, estimator_inputs

from ..sources.training_data import TrainingData
from .boundaries import with_boundaries

_POOR_R2 = 0.9
_POOR_COVERAGE, _BY_CHANCE = 0.9, 0.05
_MAX_PLOTTED_ROWS = 2000
_PLOTTED_RUNS = 6
_TIED_SHARE, _FEWEST_TIED = 0.05, 3  # of the rows, at an output's highest value


def assessed(
    result: SearchResult,
    data: TrainingData,
    base: Base | None,
    units: Mapping[str, str],
    executor: Executor | None = None,
) -> tuple[Surrogate, dict[str, Any]]:
    """The surrogate, and its diagnostics. The `executor` takes the further fits that these need."""
    rows = data.all_rows()
    inside = columns_of(
        pd.concat([pd.DataFrame(probes(data.domain, np.random.default_rng(0))), rows[list(data.domain.ranges)]])
    )
    lowest = [data.bounds.get(name, (None, None))[0] for name in data.outputs]
    may_be_negative = np.array([bound is None or bound < 0 for bound in lowest])
    result, hidden = without_hidden_zero(result, estimator_inputs(data.domain, base, inside), may_be_negative)
    curves = executor.submit(curves_of_search, result) if executor else None
    source = source_record(data, result.task.seed)
    surrogate = Surrogate(
        result.estimator, data.domain, data.outputs, units, source=source, base=base, meanings=data.meanings
    )
    surrogate = with_limits(surrogate, data, [name for name, hides in zip(data.outputs, hidden, strict=True) if hides])
    surrogate, of_fit = with_boundaries(surrogate, data)
    of_fit += [each.through("training data") for each in data.datasets["training"].warnings]
    if note := result.winner.note:
        of_fit.append(Doubt(result.winner.note_kind, note) if result.winner.note_kind else doubt_from_text(note))
    surrogate, shown = with_test_errors(
        _with_blind_spots(_with_intervals(surrogate, result, data, executor), result, data), data, of_fit
    )
    return surrogate, {
        "winner": result.winner.number,
        "trials": [_listed(trial) for trial in result.trials],
        "is_swept": result.winner != result.trials[result.winner.number],
        "curves": [asdict(curve) for curve in (curves.result() if curves else curves_of_search(result))],
        **shown,
    }


def source_record(data: TrainingData, seed: int) -> dict[str, Any]:
    datasets = {role: {"key": dataset.key, "rows": len(dataset.frame)} for role, dataset in data.datasets.items()}
    source = {**data.origin, "datasets": datasets, "seed": seed, "libraries": library_versions()}
    return source | ({"censored": data.censored} if data.censored else {})


def with_test_errors(
    surrogate: Surrogate, data: TrainingData, of_fit: Sequence[str] = ()
) -> tuple[Surrogate, dict[str, Any]]:
    """With its test errors and all warnings; and what the report shows of its test rows."""
    test = data.datasets["test"].frame
    columns = columns_of(test)
    predicted = pd.DataFrame(surrogate.with_intervals(surrogate.predict(columns), columns), test.index)
    found = _test_scores(surrogate, data, predicted)
    warnings = [*data.warnings, *of_fit, *_warnings(data, found)]
    return with_doubts(replace(surrogate, test=found), warnings), _plotted(data, test, predicted)


def _listed(trial: Trial) -> dict[str, Any]:
    """Without its times, so that an equal search gives an equal version."""
    left_out = ("fold_costs", "started_s", "ended_s", "note_kind")
    return {key: value for key, value in asdict(trial).items() if key not in left_out} | {"history": []}


def with_limits(surrogate: Surrogate, data: TrainingData, may_hide_zero: Sequence[str] = ()) -> Surrogate:
    rows, limits = data.all_rows(), {}
    for name in data.outputs:
        is_censored = data.censored and rows[data.censored].any()
        exact_up_to = float(rows[name][rows[data.censored] == 0].max()) if is_censored else None
        seen = float(rows[name].min()), float(rows[name].max())
        limits[name] = OutputLimits(*data.bounds.get(name, (None, None)), seen, exact_up_to, name in may_hide_zero)
    return replace(surrogate, limits=limits)


def _with_intervals(
    surrogate: Surrogate, result: SearchResult, data: TrainingData, executor: Executor | None
) -> Surrogate:
    if "calibration" not in data.datasets:
        return replace(surrogate, half_widths=dict.fromkeys(data.outputs))
    calibration = completed(result.estimator, data.split("calibration", surrogate.base), result.task.seed)
    widths = half_widths(result.estimator, calibration)
    scale = None if None in widths else error_scale(result.task, result.winner, result.estimator, calibration, executor)
    return replace(surrogate, half_widths=dict(zip(data.outputs, widths, strict=True)), error_scale=scale)


def _with_blind_spots(surrogate: Surrogate, result: SearchResult, data: TrainingData) -> Surrogate:
    training, domain = result.task.training, data.domain
    if isinstance(training, CensoredSplit) and training.censored.any():
        surrogate = replace(surrogate, censored_region=censored_region(training, result.task.seed))
    for along in domain.along:
        places, tested = (data.datasets[role].frame[along].to_numpy() for role in ("training", "test"))
        is_tested = bool(np.isin(tested, places).mean() < 0.5)
        steps = CurveSteps.of(result.task.layout.runs(training.inputs), places, training.outputs, is_tested)
        surrogate = replace(surrogate, curve_steps=steps)
    return surrogate


def _test_scores(
    surrogate: Surrogate, data: TrainingData, predicted: pd.DataFrame
) -> dict[str, dict[str, float | None]]:
    test = data.split("test", surrogate.base)
    found = scores(test.outputs, predicted[data.outputs].to_numpy(), data.outputs, *test[2:])
    for (name, score), true in zip(found.items(), completed(surrogate.estimator, test, 0).outputs.T, strict=True):
        low, high = (predicted[name + ending].to_numpy() for ending in ENDINGS[1:])
        score["coverage"] = None if np.isnan(low).any() else float(np.mean((low <= true) & (true <= high)))
    return found


def _plotted(data: TrainingData, test: pd.DataFrame, predicted: pd.DataFrame) -> dict[str, Any]:
    some = test.index[:: -(-len(test) // _MAX_PLOTTED_ROWS)]
    shown: dict[str, Any] = {
        "test_inputs": test.loc[some, list(data.domain.ranges)].to_dict("list"),
        "test_true": test.loc[some, data.outputs].to_numpy().tolist(),
        "test_predicted": predicted.loc[some, data.outputs].to_numpy().tolist(),
    }
    if data.censored:
        shown["test_censored"] = (test.loc[some, data.censored] != 0).tolist()
    for along in data.domain.along:
        others = [name for name in data.domain.ranges if name != along]
        runs = [run.sort_values(along) for _, run in test.groupby(others, sort=False)]
        errors = [(run[data.outputs] - predicted.loc[run.index, data.outputs]).abs() for run in runs]
        worst = int(np.argmax([(each / test[data.outputs].std().clip(lower=1e-300)).max(axis=None) for each in errors]))
        shown["test_runs"] = [
            {
                "at": runs[at][along].tolist(),
                "true": runs[at][data.outputs].to_numpy().tolist(),
                "predicted": predicted.loc[runs[at].index, data.outputs].to_numpy().tolist(),
            }
            for at in list(dict.fromkeys([worst, *range(len(runs))]))[:_PLOTTED_RUNS]
        ]
    return shown


def _warnings(data: TrainingData, test: Mapping[str, Mapping[str, float | None]]) -> list[Doubt]:
    warnings = [
        Doubt("low_r2", f"Its test R² for {output} is only {r2:.3g}. Train on more rows or on narrower ranges.", output)
        for output, score in test.items()
        if (r2 := score["r2"]) is not None and r2 < _POOR_R2
    ]
    if any(score["coverage"] is None for score in test.values()):
        warnings.append(
            Doubt("no_intervals", f"It has no prediction intervals, which need {FEWEST_ROWS} rows set aside for them.")
        )
    others = [name for name in data.domain.ranges if name not in data.domain.along]
    test_rows = data.datasets["test"].frame
    runs = len(test_rows.drop_duplicates(others) if data.domain.along and others else test_rows)
    warnings += [
        Doubt(
            "low_coverage",
            f"Its 95 % prediction intervals of {output} hold only {100 * share:.0f} % of the test rows. "
            "Train on more rows, so that more of them set the width.",
            output,
        )
        for output, score in test.items()
        if (share := score["coverage"]) is not None
        and special.bdtr(round(share * runs), runs, _POOR_COVERAGE) < _BY_CHANCE
    ]
    for name in () if data.censored or data.domain.along else data.outputs:
        counts = data.all_rows().drop_duplicates(list(data.domain.ranges))[name].value_counts().sort_index()
        tied, highest = counts.iloc[-1], counts.index[-1]
        stands_out = tied >= max(_TIED_SHARE * counts.sum(), _FEWEST_TIED, 4 * counts.median())
        if stands_out and highest > 0 and highest != data.bounds.get(name, (None, None))[1]:
            bound = shlex.quote(f"{name}=:{float(highest)!r}".removesuffix(".0"))  # rounded, it would be no row's value
            warnings.append(
                Doubt(
                    "tied_outputs",
                    f"{tied:,} rows have the highest {name}, {highest:g}, and were taken as exact. If those runs "
                    "merely ended there, mark them with 1 in a column and give it to --censored (in a study, "
                    f"`censored`). If it cannot be higher, give --bound {bound} (in a study, `bounds`).",
                    name,
                )
            )
    return warnings
