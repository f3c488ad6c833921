import pytest

import pipelines
import registry
from datagen import InputError

pytestmark = pytest.mark.usefixtures("no_figures")

STUDY = """
name: swap
variables:
  size: {dist: uniform, low: 1, high: 2}
  time_min: 40
surrogates:
  load:
    of: [{formula: {time_min: "min(30 * size + 50 - load_kn, 60)"}}]
    inputs: {load_kn: [10, 80]}
    swap: {load_kn: time_min}
    keep: time_min < 60
    design: {train: 100, validation: 30, test: 30}
    family: polynomial
    params: {degree: 1, regularization: 0}
model: [{surrogate: load}]
analyses:
  load: {kind: distribution, of: load_kn, samples: 1024, method: sobol}
"""


@pytest.mark.parametrize("direct", [False, True])
def test_a_simulated_output_becomes_the_input(store, write, direct):
    results = pipelines.run(write("study.yaml", STUDY), direct=direct)
    found = results["analyses"]["load"]
    assert found["mean"]["value"] == pytest.approx(55, abs=0.01)
    if not direct:
        assert registry.load("load").inputs == ("size", "time_min")
        (left_out,) = (each for each in results["ranked_warnings"] if each["kind"] == "rows_left_out")
        assert left_out["text"].endswith(found["warnings"][0])


def test_a_limit_is_not_taken_for_a_result(store, write):
    with pytest.raises(InputError, match=r"rows have time_min = 60.*`keep`"):
        pipelines.run(write("study.yaml", STUDY.replace("    keep: time_min < 60\n", "")))
