import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from datagen import InputError
from pipelines.study.keys import Study, parse
from pipelines.study.yaml_file import YamlFile, scalar

STUDY = """\
name: beam
variables:
  x: {dist: normal, mean: 1, sd: 0.1}
surrogates:
  square:
    of: [{formula: {y: x**2}}]
    family: polynomial
    trials: 1
model:
  - surrogate: square
analyses:
  spread: {kind: distribution, of: y, samples: 1000}
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("variables", "varaibles", "line 2, at varaibles: unknown key 'varaibles'. Did you mean 'variables'?"),
        ("trials", "trails", "line 8, at surrogates.square.trails: unknown key 'trails'. Did you mean 'trials'?"),
        ("samples", "sample", "line 12, at analyses.spread.sample: unknown key 'sample'. Did you mean 'samples'?"),
        ("kind", "knid", "Did you mean 'kind'?"),
        ("distribution", "distrbution", "Did you mean 'distribution'?"),
        ("normal", "norml", "at variables.x.dist: unknown value 'norml'. Did you mean 'normal'?"),
        ("sd: 0.1", "sd: -0.1", "line 3, at variables.x.sd: this should be greater than 0, but it is -0.1."),
        ("sd: 0.1", "sd: 0,1", "0,1 reads as two values"),
        ("sd: 0.1", "sd: 0.1, sd: 2", "'sd' is given twice"),
        ("name: beam\n", "", "at name: this is required"),
        ("x**2", "z**2", "at surrogates.square.of[1]: the formula for y needs the column 'z'"),
        ("of: y", "of: yy", "at analyses.spread.of: no variable or step gives the column 'yy'. Did you mean 'y'?"),
        ("{formula: {y: x**2}}", "{builtin: slab_momnet}", "Did you mean 'slab_moment'?"),
        ("{formula: {y: x**2}}", "{python: gone.py:f}", "there is no file"),
        ("surrogate: square", "surrogate: sqaure", "line 10, at model[1]: there is no surrogate 'sqaure'"),
        ("trials: 1", "params: {degre: 2}", "Did you mean 'degree'?"),
        ("trials: 1", "params: {degree: -2}", "degree must be a whole number from 1"),
        ("trials: 1", "inputs: {x: [2, 1]}", "low below high"),
        ("trials: 1", "inputs: {w: [1, 2]}", "no step under `of` reads a column 'w'"),
        ("  square:", "  a/b:", "cannot name a surrogate"),
        ("  x:", "\tx:", "line 3: this is not valid YAML"),
        ("beam", "!!python/object/apply:print [1]", "no YAML tags"),
        ("beam", "&loop [*loop]", "40 levels"),
        ("x**2", "min(x, 3) - 1", "a comma ends the formula at 'min(x'. Put it in double quotes."),
        (
            "distribution, of: y, samples: 1000",
            "reliability, limit_state: y < 1",
            "limit_state: a comparison is 0 or 1",
        ),
        ("samples: 1000", "samples: 50000001", "less than or equal to 50000000"),
        (
            "distribution, of: y, samples: 1000",
            "reliability, limit_state: y, max_samples: 2e10",
            "equal to 10000000000",
        ),
        ("trials: 1", "design: {train: 1000001}", "less than or equal to 1000000"),
        pytest.param("beam", "beam #" + "-" * 2**20, "bytes", id="size"),
        pytest.param("beam", f"[&a [{'a,' * 500}], {'*a,' * 500}]", "200,000 values", id="aliases"),
        (STUDY, "", "should be keys with values"),
    ],
)
def test_a_fault_gets_one_message_with_file_place_and_remedy_before_any_work(cli, write, tmp_path, old, new, message):
    write("study.yaml", STUDY.replace(old, new))
    code, out, err = cli("run", "study.yaml")
    assert (code, out, len(err.strip().splitlines())) == (2, "", 1)  # older releases of rich add a blank line
    assert err.strip().startswith("Error: study.yaml")
    assert message in err
    assert [path.name for path in tmp_path.iterdir()] == ["study.yaml"]


def test_scalars_follow_yaml_1_2(write):
    text = "a: [1e-3, 1E5, 010, 1_000, no, 1:30, '2', .5, ~]\nb: &b {x: 1, y: 2}\nc: {<<: *b, y: 3}\n"
    data = YamlFile(write("s.yaml", text)).data
    assert data["a"] == [0.001, 100000, 10, 1000, "no", "1:30", "2", 0.5, None]
    assert data["c"] == {"x": 1, "y": 3}


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_written_number_is_read_back(value):
    assert scalar(repr(value)) == scalar(f"{value:.17e}") == value


KEYS = st.sampled_from(["variables", "surrogates", "analyses", "model", "of", "kind", "dist", "inputs", "with", "x"])
LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["normal", "distribution", "x"])


@given(st.dictionaries(KEYS, st.recursive(LEAVES, lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner))))
def test_any_structure_is_a_study_or_an_input_error(sections):
    with contextlib.suppress(InputError):
        assert parse(Study, {"name": "s", **sections}).name == "s"
