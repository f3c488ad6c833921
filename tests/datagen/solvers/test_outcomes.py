"""A run is a result, a collapse, a crash or unfinished, and a stored one is judged again for nothing."""

import json
from pathlib import Path

import numpy as np
import pytest

from datagen import Collapsed, Finished, InputError, RowsFailed
from datagen.errors import Crash

ENDS = """
said = ["done", "buckled", "no licence", "buckled", "buckled", "", "buckled"][x - 1]
print(f"y={x}", said, sep="\\n", flush=True)
if x == 7:
    import os
    os.kill(os.getpid(), 9)
exit([0, 3, 3, 7, 0, 0][x - 1])
"""
CURVE = {"y": {"file": "out", "column": "y", "along": "time_min"}}


def outcomes(model, *values):
    """For each row, r for a result, c for a collapse and - for a failure."""
    evaluation, kept, reasons = model.attempt({"x": np.array(values, float)}, len(values))
    assert all(type(reason) is Crash for reason in reasons.values())
    found = np.full(len(values), "-")
    if evaluation is not None:
        is_nan = np.isnan(evaluation.outputs["y"])
        assert is_nan.tolist() == (evaluation.collapsed.tolist() if model.can_collapse else [False] * len(kept))
        found[kept] = np.where(is_nan, "c", "r")
    return "".join(found)


@pytest.fixture(autouse=True)
def _no_lag(monkeypatch):
    monkeypatch.setattr("datagen.solvers.job._SIGNAL_LAG_S", 0)


@pytest.mark.parametrize("is_stored", [False, True])
@pytest.mark.parametrize(
    ("signs", "expected"),
    [
        ({"finished": {"pattern": "^done$"}}, "r------"),
        ({"collapsed": {"exit_code": 3}}, "rcc-rr-"),
        ({"collapsed": {"pattern": "buckled"}}, "r---cr-"),
        (
            {"collapsed": Collapsed(exit_code=[0, 3], pattern="buckled"), "finished": Finished(pattern="done")},
            "rc--c--",
        ),
    ],
)
def test_signs_decide_and_cost_no_run_twice(solver, signs, expected, is_stored):
    plain, signed = solver(ENDS), solver(ENDS, **signs)
    if is_stored:
        assert outcomes(plain, *range(1, 8)) == "r---rr-"
    assert outcomes(signed, *range(1, 8)) == expected
    assert outcomes(plain, *range(1, 8)) == "r---rr-"
    assert (solver.calls(), plain.describe() != signed.describe()) == (list(range(1, 8)), True)


def test_a_timeout_is_no_collapse(solver):
    assert (
        outcomes(
            solver(
                "print('buckled', flush=True); import time; time.sleep(9)",
                collapsed={"pattern": "buckled"},
                timeout_s=0.3,
            ),
            1,
        )
        == "-"
    )


def test_a_collapse_is_not_retried_but_a_crash_and_an_unfinished_run_are(solver):
    model = solver(ENDS, collapsed={"exit_code": 3}, finished={"pattern": "done"}, retries=1)
    assert (outcomes(model, 2, 4, 6), solver.calls()) == ("c--", [2, 4, 4, 6, 6])


def test_a_sign_early_in_a_long_log_is_found_later(solver):
    script = r"print('buckled\r' * (x == 2), *range(9000), 'y=1', sep='\n')"
    assert outcomes(solver(script), 1, 2) == "rr"
    assert (outcomes(solver(script, collapsed={"pattern": "^buckled$"}), 1, 2), solver.calls()) == ("rc", [1, 2])


def test_only_rows_that_cannot_be_judged_run_again(solver):
    script = "print('y=1') if x == 1 else write('state', 'buckled'); exit(x == 3)"
    assert outcomes(solver(script), 1, 2, 3) == "r--"
    for _ in range(2):  # the folder of the second was kept, and the third has another exit code
        assert outcomes(solver(script, collapsed={"pattern": "buckled", "file": "state"}), 1, 2, 3) == "rc-"
    assert solver.calls() == [1, 1, 2, 3]


def test_a_sign_in_a_file_that_was_only_copied_does_not_count(solver, write):
    write("state", "done")
    assert outcomes(solver("print('y=1')", depends=["state"], finished={"pattern": "done", "file": "state"}), 1) == "-"


@pytest.mark.parametrize(
    ("reason", "expected"),
    [("it ended with exit code 3", "c"), ("it wrote no out", "c"), ("it ran for more than its 5 s", "-")],
)
def test_a_released_row_is_judged_again(solver, reason, expected):
    outcomes(solver("print('y=1')"), 1)
    (path,) = Path("rows").glob("*/*.json")
    outcomes(solver("print('y=1')"), 2)
    path.write_text(json.dumps({"format": 1, "inputs": {"x": 1.0}, "reason": reason, "attempts": 1, "log": "buckled"}))
    model = solver("print('y=1')", collapsed={"exit_code": [0, 3], "pattern": "buckled"})
    assert (outcomes(model, 1), solver.calls()) == (expected, [1, 2])


@pytest.mark.parametrize("end", ["", "30 9", "30", r"30 nan\n"])
def test_a_curve_keeps_its_values_up_to_the_collapse(solver, end):
    script = rf"write('out', 'time_min y\n0 0\n10 100\n20 400\n{end}'); exit(3)"
    columns = {"x": 1, "time_min": [5, 20, 25]}
    with pytest.raises(RowsFailed):
        solver(script, CURVE).evaluate(columns)
    found = solver(script, CURVE, collapsed={"exit_code": 3}).evaluate(columns)
    assert found.outputs["y"] == pytest.approx([50, 400, np.nan], nan_ok=True)
    assert (found.collapsed.tolist(), found.flags, solver.calls()) == ([False, False, True], {}, [1])


def test_a_single_value_beside_a_curve_cannot_outlast_a_collapse(solver):
    outputs = CURVE | {"peak": {"file": "out", "column": "y", "take": "max"}}
    model = solver(r"write('out', 'time_min y\n0 0\n10 100\n'); exit(3)", outputs, collapsed={"exit_code": 3})
    found = model.evaluate({"x": 1, "time_min": [5, 25]})
    assert found.collapsed.all()
    assert {flag.kind: mask.tolist() for flag, mask in found.flags.items()} == {"undated_collapse": [True, False]}


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"exit_code": 0},
        {"exit_code": []},
        {"exit_code": True},
        {"exit_code": -9},
        {"exit_code": [3, 139]},
        {"exit_code": 3, "file": "state"},
        {"pattern": "("},
        {"pattern": "a|"},
        {"pattern": "a", "file": "../state"},
        {"exitcode": 3},
        "buckled",
    ],
)
def test_a_sign_that_tells_nothing_is_refused(solver, given):
    with pytest.raises(InputError) as caught:
        solver("", collapsed=given)
    assert caught.value.place[0] == "collapsed"
