"""Each kind of slip, the same chain without it, and the `with` that says that it is meant."""

import pytest

import firesurrogate as fs
from datagen.wiring.slips import formula_slips, slips
from datagen.wiring.trace import trace
from datagen.wiring.traced import Column

COAT = {"section_factor_per_m": 121, "insulation_mm": 12}
NATURAL = COAT | {"fire": "parametric", "opening_factor": 0.04, "fire_load_mj_m2": 600}
SECTION = {"area_mm2": 15000, "inertia_mm4": 9059e4, "buckling_length_mm": 2800, "fy_mpa": 275}
STRIP = {"fc_mpa": 35, "cover_mm": 25, "thickness_mm": 200, "steel_area_mm2": 785, "bar_diameter_mm": 10}
PILLAR = {"time_min": 60, "length_mm": 3000, "bars_per_side": 2, "fy_mpa": 500} | {
    name: STRIP[name] for name in ("fc_mpa", "cover_mm", "bar_diameter_mm")
}


def step(name, values=None, rename=None):
    return fs.Step(fs.builtin_model(name), values, rename)


def heat(values=NATURAL, **rename):
    return step("protected_steel_temperature", values, rename)


def column(**values):
    return step("steel_column_resistance", SECTION | values)


def steel(temperature=None, **rename):
    return step("eurocode_steel", {"temperature_c": temperature} if temperature else {}, rename)


def slab_heat():
    return step("slab_temperature", {"thickness_mm": 200, "depth_mm": 30, "time_min": 120})


def slab(**values):
    return step("slab_moment", STRIP | values)


def formula(**formulas):
    return fs.FormulaModel(formulas)


def strength(temperature_c):
    return {"capacity_kn": 1200 - temperature_c}


def residual(temperature_c, max_temperature_c):
    return {"capacity_kn": 1200 - temperature_c - max_temperature_c / 10}


def of_unknown_names(temperature_c):
    return dict.fromkeys(["capacity_kn"], temperature_c)


def traced(steps):
    chain = fs.Chain(steps)
    return trace(chain, {name: Column(name, "variable") for name in chain.inputs})


def serious(steps, *used, units=None):
    found = traced(steps)
    return [each.kind for each in slips(found, [*used, *found.last_outputs], units) if each.weight.level == "serious"]


@pytest.mark.parametrize(
    ("steps", "is_slip"),
    [
        ([heat(), column()], True),
        ([heat(NATURAL | {"time_min": 240}), column()], True),
        ([heat(COAT | {"fire": "travelling"}), steel()], True),
        ([heat(), formula(temperature_c="temperature_c + 10"), column()], True),
        ([heat(), column(temperature_c="theta * temperature_c")], True),
        ([heat(temperature_c="steel_c"), column(temperature_c="steel_c")], True),
        ([heat(), formula(steel_c="temperature_c + 10"), column(temperature_c="steel_c")], True),
        ([heat(), fs.PythonModel(strength)], True),
        ([fs.Chain([heat()]), fs.Step(fs.Chain([column()]))], True),
        ([heat(COAT | {"time_min": 60}), column()], False),
        ([heat(), column(temperature_c="max_temperature_c")], False),
        ([heat(), column(temperature_c="temperature_c")], False),
        ([heat(temperature_c="last_c", max_temperature_c="temperature_c"), column()], False),
        ([heat(), fs.PythonModel(residual)], False),
    ],
)
def test_a_cooled_temperature(steps, is_slip):
    assert serious(steps) == ["cooled_temperature"] * is_slip


def test_a_cooled_temperature_that_with_names_is_still_pointed_out():
    (found,) = slips(
        traced([heat(temperature_c="beam_c", max_temperature_c="peak_c"), column(temperature_c="beam_c")]),
        ["resistance_kn"],
    )
    assert (found.kind, found.weight.level) == ("cooled_temperature", "minor")


@pytest.mark.parametrize(
    ("steps", "text", "is_limit_state", "is_slip"),
    [
        ([heat()], "550 - temperature_c", True, True),
        ([heat(), formula(g="550 - temperature_c")], "g", True, True),
        ([heat(), formula(capacity="1 - temperature_c / 1200")], "capacity", False, True),
        ([heat()], "temperature_c", False, False),
        ([heat()], "550 - max_temperature_c", True, False),
        ([heat(), fs.Step(formula(g="550 - temperature_c"), {"temperature_c": "temperature_c"})], "g", True, False),
    ],
)
def test_a_cooled_temperature_in_an_analysis(steps, text, is_limit_state, is_slip):
    found = formula_slips(traced(steps), {"key": text}, is_limit_state)
    assert [each.kind for each in found] == ["cooled_temperature"] * is_slip


@pytest.mark.parametrize(
    ("steps", "is_slip"),
    [
        ([steel("beam_c"), column(temperature_c="column_c")], True),
        ([steel(450), formula(yield_factor="0.9 * yield_factor"), column(temperature_c=580)], True),
        ([step("concrete_column_capacity", PILLAR | {"width_mm": 300}), slab(fy_mpa=300)], True),
        ([slab_heat(), column()], True),
        ([step("concrete_column_capacity", PILLAR, {"bar_temperature_c": "t"}), slab(fy_mpa=300)], True),
        ([steel("column_c"), column(temperature_c="column_c")], False),
        ([steel("column_c + 5"), column(temperature_c="(column_c+5)")], False),
        ([heat(COAT | {"time_min": 60}), steel("max_temperature_c"), column()], False),
        ([steel("beam_c"), column(temperature_c="column_c", yield_factor="yield_factor")], False),
        ([formula(yield_factor="0.5"), column(temperature_c="column_c")], False),
    ],
)
def test_an_input_from_an_unrelated_step(steps, is_slip):
    assert serious(steps, "capacity_kn") == ["unrelated_input"] * is_slip


@pytest.mark.parametrize(
    ("steps", "is_slip"),
    [
        ([slab_heat(), steel(), slab()], True),
        ([slab_heat(), steel(), formula(hot_mpa="500 * yield_factor", fy_mpa="500"), slab()], True),
        ([steel(450), steel(550), formula(moment="yield_factor")], True),
        ([fs.PythonModel(strength), formula(y="2 * x")], True),
        ([fs.PythonModel(of_unknown_names), formula(y="2 * x")], False),
        ([slab_heat(), steel(), slab(fy_mpa="500 * yield_factor")], False),
    ],
)
def test_a_step_that_nothing_uses(steps, is_slip):
    assert serious(steps) == ["unused_step"] * is_slip


def test_the_cure_for_an_unused_step_names_the_input_that_it_was_meant_for():
    (found,) = slips(traced([slab_heat(), steel(), slab()]), ["moment_knm"])
    assert "with: {fy_mpa: fy_mpa * yield_factor}" in found


@pytest.mark.parametrize(
    ("steps", "is_slip"),
    [
        ([slab_heat(), slab(bar_temperature_c="temperature_c")], True),
        ([steel(), column(fy_mpa="275 * yield_factor")], True),
        ([slab_heat(), slab(bar_temperature_c="temperature_c", fy_mpa="fy_mpa")], False),
        ([slab_heat(), slab(bar_temperature_c="temperature_c", fy_mpa=500)], True),
        ([steel(), column(modulus_mpa="210000 * modulus_factor")], True),
        ([slab()], False),
    ],
)
def test_a_strength_at_the_wrong_temperature(steps, is_slip):
    assert serious(steps) == ["wrong_strength"] * is_slip


@pytest.mark.parametrize(
    ("steps", "is_slip"),
    [
        ([column(buckling_length_mm="storey_m")], True),
        ([column(temperature_c="steel_k")], True),
        ([column(buckling_length_mm="0.7 * storey_m")], True),
        ([column(modulus_mpa="e_gpa")], True),
        ([column(), formula(g="resistance_kn / load_mn - 1")], True),
        ([column(), formula(g="resistance_kn / load_mn / 1000 - 1")], False),
        ([formula(y="0.5 * load_kn + 2 * cover_mm", length_m="0.3048 * span_ft")], False),
        ([column(fy_mpa="load_kn")], True),
        ([step("steel_column_resistance", SECTION, {"resistance_kn": "resistance_n"})], True),
        ([formula(axis_mm="cover_mm + radius_m")], True),
        ([formula(span_mm="left_m + length_m")], True),
        ([column(), formula(g="resistance_kn - moment_knm")], True),
        ([column(buckling_length_mm="1000 * storey_m")], False),
        ([column(buckling_length_mm="1 * storey_m")], False),
        ([formula(time_min="200 - load_kn")], False),
        ([formula(steel_k="temperature_c + 273.15")], False),
        ([formula(load_kn="g_k + q_kn", axis_mm="cover_mm + theta_m")], False),
        ([column(), formula(g="min(resistance_kn - load_kn, moment_knm - 150)")], False),
    ],
)
def test_units_that_differ(steps, is_slip):
    assert serious(steps) == ["unit_mismatch"] * is_slip


def test_a_by_product_that_hides_a_variable():
    limit = {"section_factor_per_m": 150, "critical_temperature_c": 550}
    equivalence = step("time_equivalence", limit | {"fire": "parametric", "opening_factor": 0.04})
    chain = fs.Chain([equivalence, step("protected_steel_rating", limit)])
    for given, kinds in ((["insulation_mm"], ["unrelated_input"]), ([], [])):
        found = trace(chain, {name: Column(name, "variable") for name in [*chain.inputs, *given]})
        assert [each.kind for each in slips(found, ["rating_min", "equivalent_time_min"])] == kinds


def test_a_studys_units_convert_no_output():
    assert serious([column()], units={"resistance_kn": "MN"}) == ["unit_mismatch"]
    assert serious([column()], units={"resistance_kn": "kN"}) == []


def test_each_input_has_its_source():
    given = {"load": Column("load", "preset"), "fy_mpa": Column("fy_mpa", "constant", value=275.0)}
    values = {name: SECTION[name] for name in ("area_mm2", "inertia_mm4", "buckling_length_mm")}
    chain = fs.Chain([heat(COAT | {"time_min": "2 * load"}), step("steel_column_resistance", values)])
    first, second = ({each.name: each.words for each in own.used_joints} for own in trace(chain, given).steps)
    assert (first["time_min"], first["fire"], first["insulation_mm"]) == (
        "2 * load (load: preset)",
        "default iso834",
        "set to 12",
    )
    assert "thermal_inertia" not in first
    assert (second["temperature_c"], second["fy_mpa"]) == ("step 1", "constant 275")
