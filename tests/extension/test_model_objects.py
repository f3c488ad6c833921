"""The step {model: OBJECT}."""

import subprocess
import sys
import threading

import cloudpickle
import numpy as np
import pytest

import firesurrogate as fs
from datagen import wording
from datagen.models.python_function import NOT_REUSED
from datagen.runs.workers import THIS_PROCESS
from datagen.settings import parse
from pipelines import runner
from pipelines.study.python_dict import StudyDict
from pipelines.study.step_keys import StepSpec
from pipelines.study.steps import StepBuilder, no_tasks

pytestmark = pytest.mark.usefixtures("no_figures")

NOTEBOOK = """
import firesurrogate as fs

class Scaled(fs.Model):
    name, inputs, outputs = "scaled", ("x",), ("y",)

    def __init__(self, factor):
        self.factor = factor

    def compute(self, columns, rows):
        columns["x"] *= self.factor
        return fs.Evaluation({"y": columns["x"] + 0})

    def describe(self):
        return None

def double(columns):
    return fs.Evaluation({"y": 2 * columns["x"]})

DOUBLE = fs.Builtin("slab_moment", "", double, [fs.Input("x", "")], {"y": ""})
"""
X = {"x": {"dist": "uniform", "low": 1, "high": 3}}
FIT = {
    "design": {"train": 10, "validation": 5, "test": 5},
    "family": "polynomial",
    "params": {"degree": 1},
    "trials": 1,
}


def notebook(old="", new=""):
    exec(NOTEBOOK.replace(old, new), cells := {"__name__": "__main__"})
    return cells


def chain(*steps):
    builder = StepBuilder(StudyDict.folder, fs.Store("mlruns"), [], THIS_PROCESS, no_tasks)
    return builder.chain([parse(StepSpec, step) for step in steps], lambda name: builder.surrogate({}, name))


def record(model):
    return chain({"model": model}).describe()[0]


def test_objects_take_with_and_as_and_have_records_that_can_be_worded(write):
    write("fire.csv", "time_min,temperature_c\n0,20\n10,520\n")
    scaled = notebook()["Scaled"](3)
    built = chain(
        {"model": scaled, "as": {"y": "a"}},
        {"model": fs.Chain([fs.Step(scaled, rename={"y": "b"}), fs.Chain([scaled])]), "with": {"x": "a + x"}},
        {"model": fs.builtin_model("gas_temperature", time_min="x"), "with": {"fire": "fire.csv"}},
    )
    assert {name: each[0] for name, each in built(x=2).items()} == {"a": 6, "b": 24, "y": 24, "gas_temperature_c": 120}
    assert [line.split()[1] for line in wording.steps(built.describe())] == [*["scaled"] * 3, "gas_temperature"]


def test_a_built_in_object_shares_its_stored_runs_with_its_name():
    by_name = chain({"builtin": "slab_moment", "with": {"cover_mm": 30}}).describe()
    for step in (
        {"model": fs.builtin_model("slab_moment", cover_mm=30)},
        {"model": fs.builtin_model("slab_moment"), "with": {"cover_mm": 30}},
        {"model": "slab_moment", "with": {"cover_mm": 30}},
    ):
        assert chain(step).describe() == by_name


@pytest.mark.slow
def test_an_object_is_known_by_its_code_and_attributes_whatever_it_says():
    same = [record(notebook(*edit)["Scaled"](3)) for edit in ((), ("class", "# a comment\nclass"))]
    assert same[0] == same[1]
    others = [notebook()["Scaled"](4), notebook("+ 0", "+ 1")["Scaled"](3)]
    others += [notebook()["DOUBLE"], notebook("2 *", "3 *")["DOUBLE"], fs.builtin_model("slab_moment")]
    records = [same[0], *map(record, others)]
    assert len({each["code"] for each in records}) == len(records)
    assert not any(NOT_REUSED in each for each in records)


@pytest.mark.slow
def test_an_object_that_cannot_be_compared_is_reused_only_by_its_revision():
    def locked(edit):
        model = notebook("    name,", f"    {edit}\n    name,")["Scaled"](3)
        model.lock = threading.Lock()
        return model

    first, second = record(locked("pass")), record(locked("pass"))
    assert (first != second, NOT_REUSED in first) == (True, True)
    assert record(locked("revision = 1")) == record(locked("revision = 1")) != record(locked("revision = 2"))
    assert chain({"model": locked("revision = 1")}).stays_in_process


def test_a_subclass_of_a_chain_keeps_its_own_way_to_compute():
    class Negated(fs.Chain):
        def compute(self, columns, rows):
            return fs.Evaluation({"y": -super().compute(columns, rows).outputs["y"]})

    negated = Negated([fs.FormulaModel({"y": "x"})])
    assert chain({"model": fs.Chain([negated])}).before_corrections()(x=2)["y"] == -2


@pytest.mark.parametrize(
    "step", [{"model": fs.Chain}, {"model": np.sin}, {"model": "a", "builtin": "b"}, {"model": 3}], ids=str
)
def test_what_is_no_model_is_refused(step):
    with pytest.raises(fs.InputError):
        parse(StepSpec, step)


@pytest.mark.slow
def test_a_class_from_a_notebook_reaches_another_process():
    sent = cloudpickle.dumps(chain({"model": notebook()["Scaled"](3)}))
    script = "import pickle, sys; print(pickle.loads(sys.stdin.buffer.read())(x=2)['y'])"
    assert subprocess.check_output([sys.executable, "-c", script], input=sent).strip() == b"[6.]"


@pytest.mark.slow
def test_a_study_of_objects_trains_and_verifies(store, tmp_path):
    def study(step, **others):
        check = {"kind": "reliability", "limit_state": "y - 4.5", "verify": 40}
        return {"name": "s", "variables": X, "model": [step], "analyses": {"pf": check}, **others}

    scaled = notebook()["Scaled"](3)
    steps = fs.Chain([fs.FormulaModel({"a": "x**2"}), fs.FormulaModel({"y": "2 * a"})])
    surrogates = {"own": {"of": {"model": scaled}, **FIT}, "curved": {"of": {"model": steps}, "outputs": "y", **FIT}}
    trained = study({"surrogate": "own"}, surrogates=surrogates)
    assert [each.stored for each in runner.dry_run(StudyDict(trained), store, False)[0]][:2] == [0, 0]
    assert fs.run(trained, workers=1)["analyses"]["pf"]["pf"]["value"] == pytest.approx(0.25, abs=0.03)
    assert [each.stored for each in runner.dry_run(StudyDict(trained), store, False)[0]][:2] == [25, 25]
    assert "0x" not in StudyDict(trained).text

    curved = fs.load("curved")
    named = fs.run(study({"surrogate": "curved/1"}), workers=1)["analyses"]["pf"]
    assert named["true_model_runs"] > 0
    for model in (curved, fs.Chain([curved])):
        assert fs.run(study({"model": model}), workers=1, fresh=True)["analyses"]["pf"] == named

    holder = notebook()["Scaled"](3)
    holder.take_traits([curved])
    with pytest.raises(fs.InputError, match="true_model"):
        fs.run(study({"model": holder}))
    curved.run_id = "that of a namesake in another store"
    with pytest.raises(fs.InputError, match="import_version"):
        fs.run(study({"model": curved}))
