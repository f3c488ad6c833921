"""Entry points of other packages: what they may name, and that a bad one harms nothing else."""

import pickle
import sys

import jsonschema
import numpy as np
import pandas as pd
import pytest

import firesurrogate as fs
from analyses import KINDS
from datagen.builtin import BUILTINS
from datagen.settings import parse
from pipelines.study.keys import Study
from pipelines.study.schema import study_schema
from surrogates.export.onnx_file import as_onnx
from surrogates.export.workbook import as_workbook
from surrogates.families import FAMILIES
from surrogates.families.imported import open_graph

pytestmark = pytest.mark.usefixtures("no_figures")

# Its `describe` forgets the revision, on which its results depend.
SCALED = """
class Scaled(fs.Model):
    name, inputs, outputs, defaults = "whatever", ("x",), ("y",), {{"shift": 0.0}}
    revision = {}

    def compute(self, columns, rows):
        return fs.Evaluation({{"y": self.revision * columns["x"] + columns.get("shift", 0)}})

    def describe(self):
        return "scaled"

INSTANCE = Scaled()

def make():
    return Scaled()
"""
LINE = """
class Line(fs.Family):
    allowed, revision = {{}}, {}

    def __init__(self, log_outputs=False):
        self.log_outputs = log_outputs

    def _fit(self, training, weights, validation, on_checkpoint):
        return {{"slopes": np.linalg.lstsq(*training)[0]}}

    def _predict(self, inputs):
        return inputs @ self.arrays_["slopes"]

class Exported(Line):
    _traced = Line._predict

    def _in_cells(self, inputs, sheet):
        return sheet.times_matrix("Sum", inputs, self.arrays_["slopes"])

class Halved(fs.PolynomialRegressor):
    def _predict(self, inputs):
        return super()._predict(inputs) / 2
"""
LINES = {"line": "Line", "exported": "Exported", "halved": "Halved"}
X = {"x": {"dist": "uniform", "low": 1, "high": 3}}
MEAN = {"mean": {"kind": "distribution", "of": "y", "samples": 100, "quantiles": [0.5]}}
FIT = {
    "design": {"train": 10, "validation": 5, "test": 5},
    "family": "polynomial",
    "params": {"degree": 1},
    "trials": 1,
}


def kinds_of_warning(study):
    return [each["kind"] for each in fs.run(study, workers=1)["ranked_warnings"] if each["level"] == "serious"]


def mean(results, name="mean"):
    return results["analyses"][name]["mean"]["value"]


@pytest.mark.parametrize("target", ["Scaled", "INSTANCE", "make"])
def test_a_model_may_be_an_object_a_class_or_a_function(install, cli, target):
    own = list(BUILTINS)
    install("mine", SCALED.format(2), models={"scaled": target})
    assert list(BUILTINS) == [*own, "scaled"]
    assert fs.simulate("scaled", pd.DataFrame({"x": [1.0, 4]}), shift=1)["y"].tolist() == [3, 9]
    assert ("scaled" in cli("models").out, "shift" in cli("models", "scaled").out) == (True, True)


def test_our_own_are_listed_under_their_names():
    assert [model.name for model in BUILTINS.values()] == list(BUILTINS.own)
    assert [each.faults() for each in (BUILTINS, FAMILIES, KINDS)] == [{}, {}, {}]


def test_a_package_is_imported_only_when_it_is_asked_for(install):
    folder = install("mine", SCALED.format(1), models={"scaled": "Scaled"}, families={"a": "A"}, analyses={"b": "B"})
    parse(Study, {"name": "s", "surrogates": {"s": {"of": {"builtin": "slab_moment"}}}, "analyses": MEAN})
    with pytest.raises(fs.InputError, match="'scaled'"):
        fs.builtin_model("scalde")
    assert folder.parent.name not in sys.modules


@pytest.mark.parametrize("code", ["raise SystemExit(1)", "import not_there", "", "Thing = 3", "class Thing: pass"])
def test_a_broken_package_is_an_error_only_for_those_who_ask(install, cli, code):
    install("cracked", code, **{group: {"thing": "Thing"} for group in ("models", "families", "analyses")})
    for catalogue in (BUILTINS, FAMILIES, KINDS):
        assert (tuple(catalogue), list(catalogue.faults())) == (catalogue.own, ["thing"])
    for section in (
        {"model": {"model": "thing"}},
        {"surrogates": {"s": {"of": {"formula": {"y": "x"}}, "family": "thing"}}},
        {"analyses": {"a": {"kind": "thing"}}},
    ):
        with pytest.raises(fs.InputError, match="cracked"):
            fs.run({"name": "s", "variables": X, **section})
    listing = cli("models")
    assert (listing.code, "cracked" in listing.err) == (0, True)


@pytest.mark.parametrize(("name", "packages"), [("slab_moment", "firesurrogate.*first"), ("twice", "first.*second")])
def test_a_name_that_two_packages_give_is_refused(install, name, packages):
    fs.builtin_model("slab_moment")
    install("first", SCALED.format(1), models={"slab_moment": "Scaled", "twice": "Scaled", "once": "Scaled"})
    install("second", SCALED.format(1), models={"twice": "Scaled"})
    with pytest.raises(fs.InputError, match=packages):
        fs.builtin_model(name)
    assert fs.builtin_model("once")(x=2)["y"] == 2


def test_the_schema_knows_what_is_installed(install):
    install("cracked", "raise ValueError", models={"thing": "Thing"}, analyses={"thing": "Thing"})
    namesake = "class Distribution(fs.Distribution):\n    extra: int = 0\n"
    install("mine", SCALED.format(1) + namesake, models={"scaled": "Scaled"}, analyses={"more": "Distribution"})
    is_valid = jsonschema.Draft202012Validator(study_schema()).is_valid
    steps = [{key: "scaled", "with": {name: 1}} for key in ("model", "builtin") for name in ("shift", "shfit")]
    assert [is_valid({"name": "s", "model": [step]}) for step in steps] == [True, False, True, False]
    analyses = [{"kind": kind, "of": "y", "extra": 1} for kind in ("more", "distribution")]
    assert [is_valid({"name": "s", "analyses": {"a": each}}) for each in analyses] == [True, False]


def test_a_worker_refuses_another_revision_and_a_missing_package(install):
    install("mine", SCALED.format(1), models={"scaled": "Scaled"})
    sent = pickle.dumps(fs.builtin_model("scaled", shift=1))
    assert pickle.loads(sent)(x=2)["y"] == 3
    for code, models in ((SCALED.format(2), {"scaled": "Scaled"}), ("", {})):
        install("mine", code, models=models)
        received = pickle.loads(sent)
        with pytest.raises(fs.InputError, match="mine"):
            received(x=2)


@pytest.mark.slow
def test_a_raised_revision_renews_what_is_stored_and_is_noticed_in_a_record(install, store):
    analyses = MEAN | {"true": MEAN["mean"] | {"model": {"builtin": "scaled"}}}
    study = {"name": "s", "variables": X, "model": {"surrogate": "fit"}, "analyses": analyses}
    study |= {"surrogates": {"fit": {"of": {"model": "scaled"}, **FIT}}}
    check = {"kind": "reliability", "limit_state": "y - 1.5", "verify": 20}
    other = {"name": "other", "variables": X, "model": {"surrogate": "fit/1"}, "analyses": {"pf": check}}
    unverified = other | {"analyses": MEAN}
    install("mine", SCALED.format(1), models={"scaled": "Scaled"})
    assert kinds_of_warning(study) == kinds_of_warning(unverified) == []
    first = fs.run(study, workers=1)
    assert fs.run(other, workers=1)["analyses"]["pf"]["true_model_runs"] > 0
    install("mine", SCALED.format(1).replace("self.revision *", "1 / 0 *"), models={"scaled": "Scaled"})
    assert fs.run(study, workers=1) == first  # so it has not run

    install("mine", SCALED.format(2), models={"scaled": "Scaled"})
    second = fs.run(study, workers=1)
    assert [mean(each, name) for each in (first, second) for name in analyses] == pytest.approx([2, 2, 4, 4], rel=0.01)
    with pytest.raises(fs.InputError, match=r"revision 1.*revision 2"):
        fs.run(other)
    assert kinds_of_warning(unverified) == ["outdated_model"]
    install("mine")
    with pytest.raises(fs.InputError, match="mine"):
        fs.run(other)
    assert kinds_of_warning(unverified) == []


def surrogate_of(family):
    x = np.linspace(1, 3, 9)[:, None]
    return fs.Surrogate(FAMILIES[family]().fit(x, 2 * x + 1), fs.Domain({"x": (1.0, 3.0)}), ["y"])


def test_auto_searches_our_own_families_alone(install):
    spec = {"name": "s", "surrogates": {"s": {"of": {"formula": {"y": "x"}}}}}
    before = list(FAMILIES)
    install("mine", LINE.format(1), families=LINES)
    assert parse(Study, spec).surrogates["s"].families == fs.Search().families == before != list(FAMILIES)


def test_a_family_is_exported_only_by_formulas_of_its_own(install):
    install("mine", LINE.format(1), families=LINES)
    graph = open_graph(as_onnx(surrogate_of("exported"), "line", "").SerializeToString())
    assert graph.run(["y"], {"x": np.array([2.5])})[0] == pytest.approx([6])
    assert "Sum" in [cell.value for cell in as_workbook(surrogate_of("exported"), "line", [])["Model"]["A"]]
    for family in ("line", "halved"):
        surrogate = surrogate_of(family)
        assert (surrogate.family, surrogate.equation()) == (family, "")
        with pytest.raises(fs.SurrogateError):
            as_onnx(surrogate, "line", "")
        with pytest.raises(fs.SurrogateError):
            as_workbook(surrogate, "line", [])


def test_a_stored_surrogate_needs_its_family_in_the_same_revision(install, tmp_path):
    install("mine", LINE.format(2), families=LINES)
    fs.save_surrogate(surrogate_of("line"), tmp_path / "stored")
    assert fs.load_surrogate(tmp_path / "stored").predict({"x": 2.5})["y"] == pytest.approx([6])
    install("mine", LINE.format(3), families=LINES)
    with pytest.raises(fs.SurrogateError, match=r"revision 2.*revision 3"):
        fs.load_surrogate(tmp_path / "stored")
    install("mine")
    with pytest.raises(fs.SurrogateError, match="line"):
        fs.load_surrogate(tmp_path / "stored")


@pytest.mark.slow
def test_a_version_names_its_familys_package_and_a_raised_revision_trains_anew(install, store):
    fit = {"of": {"formula": {"y": "2 * x"}}, "design": FIT["design"], "family": "line"}
    study, versions = {"name": "s", "variables": X, "surrogates": {"fit": fit}}, []
    for revision in (1, 1, 2):
        install("mine", LINE.format(revision), families=LINES)
        versions.append(fs.run(study, workers=1)["surrogates"]["fit"]["version"])
    assert versions == [1, 1, 2]
    assert "mine==1.0" in next(store.folder.rglob("requirements.txt")).read_text()
