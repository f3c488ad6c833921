"""Tracks the rounds of active learning, and registers the limit state that it learned."""

import re
from typing import Any

from analyses.grids import columns_of
from analyses.reliability.active_learning import OUTPUT, Learned
from datagen.doubts.record import Doubt
from datagen.fingerprint import hash_data
from datagen.models.chain import Chain
from datagen.models.formula import FormulaModel
from datagen.runs.datasets import store_dataset
from datagen.units import unit_of
from registry.registration import register_once, training_code_hash
from registry.stored_doubts import with_doubts
from registry.tracking import StudyRun, library_versions
from surrogates.collapse import COLLAPSE
from surrogates.domain import Domain
from surrogates.scores import scores
from surrogates.surrogate import Surrogate

from .findings import Analysed
from .training import Trained

_FOR_ITS_SIGN = Doubt("learned_for_sign", "It was learned for its sign alone, and its test errors are leave-one-out.")
_DOUBT = Doubt(
    "may_lack_a_mode", "True runs did not bear out its Pf, so it may lack a failure mode. Use it with `verify` only."
)


def learned_name(study: str, analysis: str) -> str:
    return re.sub(r"[/\\@:\x00-\x1f]", "-", f"{study}-{analysis}")[:200].strip()


def register_learned(run: StudyRun, name: str, analysed: Analysed, seed: int) -> Trained:
    learned, record = analysed.result.learned, _true_model_record(analysed)
    dataset = store_dataset(learned.standing_runs, [OUTPUT], run.store.datasets_folder)
    run.log_dataset(name, "training", dataset)
    for number, row in enumerate(learned.rounds.to_dict("records")):
        run.log_round(name, number, row)
    key = hash_data([dataset.key, record, training_code_hash(), learned.is_doubtful])
    source = {
        "model": record,
        "datasets": {"training": {"key": dataset.key, "rows": len(learned.runs)}},
        "seed": seed,
        "libraries": library_versions(),
    }
    test = columns_of(learned.standing_runs)
    return Trained(*register_once(run, name, key, lambda: _as_surrogate(learned, source), test))


def _true_model_record(analysed: Analysed) -> dict[str, Any]:
    """The steps that were run, ending with the limit state, as `RecordedSource` reads them."""
    truth = analysed.truth or analysed.model
    limit_state = FormulaModel({OUTPUT: analysed.analysis.formulas()[OUTPUT]})
    reads = Chain([truth, limit_state] if truth else [limit_state]).reads
    return {
        "steps": [*(truth.describe() if truth else []), limit_state.describe()],
        "constants": {name: value for name, value in analysed.variables.constants.items() if name in reads},
        "outputs": [OUTPUT],
    }


def _as_surrogate(learned: Learned, source: dict[str, Any]) -> tuple[Surrogate, dict[str, Any]]:
    true = learned.standing_runs[[OUTPUT]].to_numpy()
    left_out = true + learned.estimator.left_out_errors()[:, None]
    surrogate = Surrogate(
        learned.estimator,
        Domain(learned.ranges, fixed={name: [value] for name, value in source["model"]["constants"].items()}),
        [OUTPUT],
        {column: unit_of(column) for column in learned.runs},
        scores(true, left_out, [OUTPUT]),
        source,
        boundaries={} if learned.boundary is None else {COLLAPSE: learned.boundary},
    )
    surrogate = with_doubts(surrogate, [_FOR_ITS_SIGN, *[_DOUBT] * learned.is_doubtful])
    tested = {"test_true": true.tolist(), "test_predicted": left_out.tolist()}
    tested["test_inputs"] = learned.standing_runs[surrogate.inputs].to_dict("list")
    return surrogate, {"winner": 0, "trials": [], "curves": [], **tested}
