import json

import pytest

import firesurrogate as fs
from analyses.reliability import parallel_curves
from datagen.runs.workers import Workers

VARIABLES = {
    "load_kn": {"dist": "gumbel", "mean": 900, "cov": 0.2},
    "steel_eps": {"dist": "normal", "mean": 0, "sd": 1},
}
GRID = {"temperature_c": [300, 400, 500, 600], "cold_kn": [2500, 3000, 3500]}
TRUE = fs.Chain([fs.builtin_model("logistic_steel"), fs.FormulaModel({"margin": "cold_kn * yield_factor - load_kn"})])
POOR = fs.FormulaModel({"margin": "cold_kn * (1.5 - temperature_c / 650) * (1 + 0.15 * steel_eps) - load_kn"})
FRAGILITY = fs.Fragility(limit_state="margin", grid=GRID, verify=600, cov=0.1)


@pytest.fixture(autouse=True)
def any_work_is_worth_it(monkeypatch):
    monkeypatch.setattr(parallel_curves, "_WORTH_PROCESSES_S", 0)


@pytest.mark.slow
def test_other_processes_give_the_same_numbers_counts_and_warnings(monkeypatch):
    handed_over, original = [], parallel_curves._in_processes
    monkeypatch.setattr(parallel_curves, "_in_processes", lambda *given: handed_over.append(1) or original(*given))
    here, there = (FRAGILITY.run(POOR, VARIABLES, seed=1, truth=TRUE, workers=Workers(count)) for count in (1, 2))
    assert handed_over == [1]
    assert json.dumps(here.to_json()) == json.dumps(there.to_json())
    assert (here.tally, here["true_model_runs"]) == (there.tally, there["true_model_runs"])


def test_a_users_function_stays_in_this_process():

    def solver(temperature_c, steel_eps, cold_kn, load_kn):
        calls.append(len(load_kn))
        return TRUE(temperature_c=temperature_c, steel_eps=steel_eps, cold_kn=cold_kn, load_kn=load_kn)

    calls = []
    result = FRAGILITY.run(POOR, VARIABLES, seed=1, truth=solver, workers=Workers(2))
    assert sum(calls) >= result["true_model_runs"] > 550
