import numpy as np
import pandas as pd
import pytest

from datagen import Chain, FormulaModel, InputError, ModelError, ModelWarning, PythonModel, Step, builtin_model
from datagen.builtin import BUILTINS
from datagen.errors import RowsFailed
from datagen.runs.batches import run_rows

SLAB = {"fc_mpa": 40, "fy_mpa": 500, "cover_mm": 34, "thickness_mm": 200, "steel_area_mm2": 400, "bar_diameter_mm": 12}


def test_slab_moment_matches_a_hand_calculation():
    # 200 kN of tension, a 5 mm stress block, and a lever arm of 160 - 2.5 mm.
    assert builtin_model("slab_moment")(SLAB)["moment_knm"] == pytest.approx(31.5)


def test_a_chain_passes_columns_on_and_knows_what_it_needs():
    chain = Chain([FormulaModel({"fy_mpa": "fy_mpa * k"}), Step(builtin_model("slab_moment"), {"fc_mpa": "8 * 5"})])
    assert set(chain.inputs) == {*SLAB, "k"} - {"fc_mpa"}
    frame = pd.DataFrame({**SLAB, "fy_mpa": 1000, "fc_mpa": 1, "k": [0.5, 0]})
    assert chain(frame)["moment_knm"] == pytest.approx([31.5, 0])


def test_outputs_can_be_renamed():
    assert Step(FormulaModel({"y": "2 * x"}), {"x": 2}, {"y": "z"})() == {"z": [4]}


def test_each_row_may_have_its_own_kind_of_fire():
    fires = np.array(["hydrocarbon", "iso834", "hydrocarbon"])
    gas = builtin_model("gas_temperature")(time_min=[60, 60, 5], fire=fires)["gas_temperature_c"]
    assert gas == pytest.approx([1100, 945, 948], abs=0.5)


def test_a_parametric_fire_outside_the_annex_is_computed_and_counted():
    model = builtin_model("gas_temperature", fire="parametric", fire_load_mj_m2=600, time_min=10)
    with pytest.warns(ModelWarning, match=r"1 of 2 rows .* opening_factor is outside 0.02 to 0.2"):
        assert (model(opening_factor=[0.04, 0.3])["gas_temperature_c"] > 100).all()


def test_a_fire_load_without_a_parametric_fire_is_not_passed_over_in_silence():
    with pytest.warns(ModelWarning, match="fire_load_mj_m2 had no effect"):
        builtin_model("gas_temperature")(time_min=10, fire_load_mj_m2=600)


def test_a_run_that_ends_before_the_bars_peak_is_flagged():
    model = builtin_model("slab_temperature", fire="parametric", fire_load_mj_m2=600, opening_factor=0.04)
    with pytest.warns(ModelWarning, match="1 of 2 rows .* still heating"):
        model(thickness_mm=200, depth_mm=50, time_min=[70, 400])


def test_a_fire_table_is_read_from_a_file_and_not_extrapolated(write):
    write("fire.csv", "time_min,temperature_c\n0,20\n10,820\n30,420\n")
    model = builtin_model("gas_temperature", fire="fire.csv")
    assert model(time_min=[5, 20])["gas_temperature_c"] == pytest.approx([420, 620])
    with pytest.raises(ModelError, match="must end with the fire table"):
        model(time_min=31)


def test_a_fire_table_may_be_an_array():
    model = builtin_model("gas_temperature", fire=np.array([[0, 20], [10, 820]]))
    assert model(time_min=5)["gas_temperature_c"] == pytest.approx(420)


@pytest.mark.parametrize(
    ("name", "columns", "message"),
    [
        ("slab_moment", {**SLAB, "fc_mpa": [30, -1]}, "fc_mpa must be above 0"),
        ("slab_moment", {**SLAB, "cover_mm": [30, 195]}, "must fit inside"),
        ("slab_moment", {**SLAB, "fy_mpa": [30, np.nan]}, "finite number"),
        ("slab_moment", {**SLAB, "fy_mpa": np.ma.array([500, 500], mask=[0, 1])}, "finite number"),
        ("slab_temperature", {"thickness_mm": 100, "depth_mm": [5, 101], "time_min": 1}, "must not exceed"),
        ("gas_temperature", {"time_min": 1, "fire": ["iso834", "iso"]}, "Did you mean 'iso834'"),
    ],
)
def test_an_impossible_row_is_refused_by_its_number(name, columns, message):
    with pytest.raises(ModelError, match=message) as raised:
        builtin_model(name)(columns)
    assert raised.value.row == 1


def test_a_bad_row_keeps_its_number_across_batches():
    x = np.ones(40_000)
    x[35_000] = -1
    with pytest.raises(ModelError) as raised:
        run_rows(FormulaModel({"y": "log(x)"}), {"x": x}, len(x))
    assert raised.value.row == 35_000


def test_a_failure_that_names_no_row_is_not_blamed_on_one():
    def solver(x):
        if len(x) == 3:
            raise RowsFailed("no licence")
        return {"y": x}

    with pytest.raises(RowsFailed, match="no licence"):
        PythonModel(solver).attempt({"x": np.arange(3.0)}, 3)


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(InputError, match="Did you mean 'width_mm'"):
        builtin_model("slab_moment")(SLAB, width=500)


@pytest.mark.parametrize("model", BUILTINS.values(), ids=BUILTINS)
def test_every_default_is_within_its_limits(model):
    assert all(item.allows(np.array(item.default)) for item in model.numbers if item.default is not None)


def test_a_python_function_binds_by_name_and_cannot_spoil_its_inputs():
    def response(b, a, scale=2):
        a *= scale
        return {"y": a - b}

    chain = Chain([PythonModel(response), FormulaModel({"z": "y + a"})])
    assert chain(a=np.array([3.0]), b=1)["z"] == [8]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return x", "dict of named arrays"),
        ("return {'y': x[:1]}", r"expected shape \(2,\)"),
        ("return {'y': x * 1j}", "real number"),
        ("return {'y': x * float('nan')}", "returned NaN for 'y' in 2 of"),
        ("return 1 / 0", "ZeroDivisionError at line 2 of model.py"),
    ],
)
def test_a_faulty_python_function_gets_a_clear_error(write, body, message):
    write("model.py", f"def f(x):\n    {body}\n")
    with pytest.raises(ModelError, match=message):
        PythonModel.from_file("model.py:f")(x=[1, 2])
