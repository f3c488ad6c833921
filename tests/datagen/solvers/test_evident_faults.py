"""What is noticed without `finished`, and what must raise no alarm."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from datagen import InputError, RowsFailed
from datagen.solvers.unfinished.cut_numbers import cut_number

LAST = {"y": {"file": "out", "column": "y"}}


@pytest.fixture
def tables(solver, write):
    """Makes a model whose run at x writes the table at that place, counted from 1."""

    def model(texts, outputs=LAST, **settings):
        for x, text in enumerate(texts, 1):
            write(f"tables/{x}", text)
        return solver(
            "write('out', open(f'tables/{x}').read()); print('done')", outputs, depends=["tables"], **settings
        )

    return model


def timed(times, header="step Time y"):
    return header + "\n" + "".join(f"{step} {time:g} {np.sin(time):.3f}\n" for step, time in enumerate(times))


def flagged(model, values, kind="unfinished_run", **columns):
    found = model.evaluate({"x": list(values), **columns})
    return [x for row, x in enumerate(values) if any(mask[row] for f, mask in found.flags.items() if f.kind == kind)]


@pytest.mark.parametrize(
    ("texts", "early"),
    [
        ([timed(range(0, end, 5)) for end in (61, 56, 61)], [2]),
        ([timed(range(0, end, 5)) for end in (61, 56, 21)], [2, 3]),
        ([timed([0, 30, 60]), timed([0, 1, 2, 4, 9, 60]), timed([0, 20, 40, 50, 55, 57, 58, 58])], [3]),
        ([timed([0, 30, 60], "n s y"), timed([0, 1, 2, 4, 60], "n s y"), timed([0, 1, 2, 3, 4, 5], "n s y")], [3]),
        ([timed(np.arange(0, 60 + step, step)) for step in (0.7, 1.1, 1.3)], []),
        ([timed(np.arange(1, end), "iteration node y") for end in (9, 9, 4)], []),
        ([timed(np.linspace(0, 30 * x, 7)) for x in (1, 2, 3)] + [timed([0, 50, 100])], [4]),
    ],
    ids=["one step", "most", "adaptive", "unnamed", "overshoot", "iterations", "length as an input"],
)
def test_a_table_that_ends_before_the_others(tables, texts, early):
    assert flagged(tables(texts), range(1, len(texts) + 1)) == early


def test_an_early_end_is_noticed_in_any_order_and_among_stored_runs(tables, solver):
    texts = [timed(range(0, end, 5)) for end in (61, 31, 61)]
    model = tables(texts)
    assert [flagged(model, [x]) for x in (2, 1, 3, 2)] == [[], [1], [], [2]]  # the second says it of the first
    assert flagged(tables(texts), [2]) == [2]
    assert flagged(tables(texts, {"y": LAST["y"] | {"ends": "anywhere"}}), [1, 2]) == []
    assert flagged(tables(texts, finished={"pattern": "done"}), [1, 2]) == []
    assert solver.calls() == [1, 2, 3]
    assert flagged(tables(texts, LAST | {"lasted": {"file": "out", "column": "Time"}}), [1, 2]) == []


@pytest.mark.parametrize("output", [LAST["y"], {"file": "out", "pattern": r"^\d+ (\S+)"}])
def test_a_last_number_that_is_cut_short(tables, output):
    whole = "t y\n0 1.00e-02\n1 2.50e-02\n2 3.75e-02"
    model = tables([whole + "\n", whole[:-4], "t y\n0 1.5\n1 2.25\n2 3"], {"y": output})
    with pytest.raises(RowsFailed) as caught:
        model.evaluate({"x": [1, 2, 3]})
    assert (list(caught.value.reasons), flagged(model, [1, 3])) == ([1], [3])


NUMBERS = st.lists(st.floats(1e-9, 1e9) | st.floats(-100, 100).map(lambda x: round(x, 2)), min_size=3, max_size=6)


@given(NUMBERS, st.sampled_from(["", "g", ".3g", ".4e", "12.3f", "#.6g", ".0f"]))
def test_a_whole_number_is_not_taken_for_a_cut_one(values, spec):
    assert cut_number("\n".join(f"{at} {value:{spec}}" for at, value in enumerate(values))) is None


@given(NUMBERS, st.integers(1, 9))
def test_every_cut_in_a_number_with_an_exponent_is_seen(values, lost):
    assert cut_number("\n".join(f"{at},{value:.4E}" for at, value in enumerate([1, 2, *values, 3.5]))[:-lost])


def test_a_cut_in_fixed_decimals_is_seen():
    assert cut_number("0;0,000\r\n1;1,250\r\n2;2,7", "comma") == "2,7"


def test_an_output_that_was_only_copied_is_no_result_unless_it_is_written_again(solver, write):
    write("out", "y=3")
    script, outputs = "x == 1 or write('out', 'y=3')", {"y": {"file": "out", "pattern": r"y=(\S+)"}}
    model = solver(script, outputs, depends=["out"])
    assert list(model.attempt({"x": np.array([1.0, 2])}, 2).reasons) == [0]
    for path in model.folder.glob("*.json"):
        inputs = json.loads(path.read_text())["inputs"]
        path.write_text(json.dumps({"format": 1, "inputs": inputs, "outputs": {"y": 2 + inputs["x"]}, "log": ""}))
    assert flagged(solver(script, outputs, depends=["out"]), [1, 2]) == [1]  # as an earlier release stored them


@pytest.mark.parametrize(
    ("header", "is_flagged"), [("Time", True), ("seconds", True), ("time_min", False), ("Minutes", False)]
)
def test_a_time_without_a_unit(tables, header, is_flagged):
    outputs = {"y": LAST["y"] | {"along": {"time_min": header}}}
    assert (
        flagged(tables([f"{header},y\n0,0\n3600,60\n"], outputs), [1], "unstated_unit", time_min=30) == [1] * is_flagged
    )


def test_giving_the_unit_costs_no_run_and_converts_once(tables, solver):
    texts, output = (
        ["Time,y\n0,0\n3600,60\n", "Time [s],y\n0,0\n3600,60\n"],
        LAST["y"] | {"along": {"time_min": "Time"}},
    )
    assert flagged(tables(texts, {"y": output}), [1, 2], "unstated_unit", time_min=30) == [1]
    found = tables(texts, {"y": output | {"along_unit": "s"}}).evaluate({"x": [1, 2], "time_min": 30})
    assert (found.outputs["y"].tolist(), found.flags, solver.calls()) == ([30, 30], {}, [1, 2])
    with pytest.raises(InputError, match="along_unit"):
        tables(texts, {"y": output | {"along_unit": "h"}}).evaluate({"x": 2, "time_min": 30})


def test_a_number_wider_than_its_field_stops_the_batch_before_any_run(solver, write):
    write("card.k", "*LOAD\n{{ x | 6.1f }}\n")
    with pytest.raises(InputError, match=r"card\.k, line 2, \{\{ x \| 6\.1f \}\}: 12345\.0"):
        solver("print('y=1')", templates={"in": "card.k"})(x=[1, 12345])
    assert solver.calls() == []
