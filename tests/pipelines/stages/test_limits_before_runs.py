"""What can be known beforehand is refused before the first true run, and by a dry run."""

from pathlib import Path

import pytest

import firesurrogate as fs
from datagen.errors import InputError
from pipelines.runner import dry_run
from pipelines.study.python_dict import StudyDict
from surrogates.families import FAMILIES

UNIT = {"dist": "uniform", "low": 1, "high": 2}
NAMES = [f"x{number}" for number in range(20)]
SUM = {"formula": {"y": " + ".join(NAMES)}}
COST = {"kind": "cost", "limit_state": "d - y", "design": {"d": [1, 2]}, "investment": "d", "failure_cost": 9}
COST |= {"fire_rate": 1e-3, "discount_rate": 0.03, "obsolescence_rate": 0.02}
ACTIVE = {"kind": "reliability", "limit_state": "40 - y", "method": "active"}


def study(surrogate=None, analysis=None, variables=None):
    """Its first surrogate is sound, and leaves a file if it is run."""
    Path("dear.py").write_text("def f(x0):\n    open('ran', 'w').close()\n    return {'first': x0}\n")
    small = {"family": "polynomial", "trials": 1, "design": {"train": 30, "validation": 5, "test": 5}}
    return {
        "name": "limits",
        "variables": dict.fromkeys(NAMES, UNIT) | (variables or {}),
        "surrogates": {"first": small | {"of": {"python": "dear.py:f"}}, "m": small | {"of": SUM} | (surrogate or {})},
        "model": [{"surrogate": "m"}],
        "analyses": {"a": analysis} if analysis else {},
    }


REFUSED = {
    "53,130 terms": [{"params": {"degree": 5}}],
    "10,626 terms": [{"params": {"degree": 4}, "family": "auto"}],  # its only trial is a polynomial
    "y_low is kept": [{"of": {"formula": {"y": "x0", "y_low": "x1"}}}],
    "in_domain is kept": [{"of": {"formula": {"y": "in_domain"}}}, None, {"in_domain": UNIT}],
    "both an input and an output": [{"of": {"formula": {"x1": "x0 * x1"}}}],
    "reads none of this surrogate's inputs": [
        {"of": {"formula": {"y": "x0 + x1"}}, "inputs": {"x1": [1, 2]}, "base": "first"},
        None,
        {"x0": 1.5},
    ],
    "need at least 44 runs": [None, ACTIVE | {"max_runs": 30}],
    "nothing to learn": [{"inputs": {"x0": [1, 2]}}, ACTIVE | {"model": [{"formula": {"y": "k"}}]}, {"k": 1}],
    "limit_state is kept": [None, ACTIVE | {"limit_state": "limit_state - y"}, {"limit_state": UNIT}],
    "may take 6 values": [None, {"kind": "sensitivity", "of": "y", "split": "x0 * 2"}],
    "'d_low' already names": [None, COST | {"derived": [{"formula": {"d_low": "d / 2"}}]}],
    "'verified' already names": [None, COST | {"verify": 20, "derived": [{"formula": {"verified": "d"}}]}],
}


@pytest.mark.parametrize("words", REFUSED)
def test_it_is_refused_before_anything_is_run_or_stored(words):
    given = study(*REFUSED[words])
    given["surrogates"]["first"]["inputs"] = {"x0": [1, 2]}
    for start in (lambda: dry_run(StudyDict(given), None, False), lambda: fs.run(given)):
        with pytest.raises(InputError, match=words):
            start()
    assert not Path("ran").exists()
    assert not Path("mlruns").exists()


@pytest.mark.parametrize(
    ("changes", "direct"),
    [
        ([{"params": {"degree": 3}}], False),
        ([{"params": {"degree": 5}}], True),
        ([{"params": {"degree": 5}, "family": "auto", "trials": 6}], False),
        ([None, {"kind": "sensitivity", "of": "y", "split": "x0 > 1.5"}], False),
        ([None, COST | {"derived": [{"formula": {"verified": "d", "lifetime_cost_share": "d"}}]}], False),
    ],
)
def test_what_would_run_is_let_through(changes, direct):
    assert dry_run(StudyDict(study(*changes)), None, direct)[0] is not None


def test_curves_count_without_the_input_that_they_run_along():
    """Degree 4 has 4,845 terms in 16 inputs, and 5,985 in 17."""

    def curves(inputs):
        step = {"formula": {"y": " + ".join(["t", *NAMES[:inputs]])}}
        return StudyDict(study({"of": step, "along": {"t": [0, 1, 2]}, "params": {"degree": 4}}))

    dry_run(curves(16), None, False)
    with pytest.raises(InputError, match="5,985 terms"):
        dry_run(curves(17), None, False)


def test_a_familys_missing_package_is_named(monkeypatch):
    monkeypatch.setattr(FAMILIES["neural"], "fitting_libraries", ("a-package-that-is-missing",))
    with pytest.raises(InputError, match="neural needs the package a-package-that-is-missing"):
        fs.run(study({"family": "auto", "trials": 6}))
    assert not Path("ran").exists()
