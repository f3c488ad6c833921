"""Tracks the rounds of active learning, and registers the limit state that it learned."""

import re

import registry
from analyses.active import OUTPUT
from datagen.chain import Chain
from datagen.datasets import store_dataset
from datagen.fingerprint import hash_data
from datagen.formula import FormulaModel
from datagen.units import unit_of
from registry.champion import challenge
from registry.registration import find_trained, register, training_code_hash
from registry.tracking import StudyRun, library_versions
from surrogates.domain import Domain
from surrogates.scores import scores
from surrogates.surrogate import Surrogate

from .outcome import Analysed
from .training import Trained


def learned_name(study: str, analysis: str) -> str:
    return re.sub(r"[/\\@:\x00-\x1f]", "-", f"{study}-{analysis}")[:200].strip()


def register_learned(run: StudyRun, name: str, analysed: Analysed, seed: int) -> Trained:
    learned, truth = analysed.result.learned, analysed.truth or analysed.model
    chain = Chain([*filter(None, [truth]), FormulaModel({OUTPUT: analysed.analysis.formulas()[OUTPUT]})])
    constants = {key: value for key, value in analysed.variables.constants.items() if key in chain.reads}
    steps = [*(truth.describe() if truth else []), chain.steps[-1].describe()]
    source, fixed = (
        {"steps": steps, "constants": constants, "outputs": [OUTPUT]},
        {key: [value] for key, value in constants.items()},
    )
    store, true = run.store, learned.runs[[OUTPUT]].to_numpy()
    dataset = store_dataset(learned.runs, [OUTPUT], store.datasets_folder)
    run.log_dataset(name, "training", dataset)
    for number, row in enumerate(learned.rounds.to_dict("records")):
        run.log_round(name, number, row)
    key = hash_data([dataset.key, source, training_code_hash()])
    with store.lock(key):
        found = find_trained(store, name, key)
        if found is None:
            left_out = true + learned.estimator.left_out_errors()[:, None]
            origin = {"model": source, "datasets": {"training": {"key": dataset.key, "rows": len(true)}}}
            surrogate = Surrogate(
                learned.estimator,
                Domain(learned.ranges, fixed=fixed),
                [OUTPUT],
                {column: unit_of(column) for column in learned.runs},
                scores(true, left_out, [OUTPUT]),
                origin | {"seed": seed, "libraries": library_versions()},
                ["It was learned for its sign alone, and its test errors are leave-one-out."],
            )
            diagnostics = {"winner": 0, "trials": [], "curves": [], "test_true": true.tolist()}
            version = register(run, name, surrogate, diagnostics | {"test_predicted": left_out.tolist()}, key)
    model = registry.load(f"{name}/{version if found is None else found.version}", store)
    return Trained(
        model, found is None, challenge(store, model, {key: each.to_numpy() for key, each in learned.runs.items()})
    )
