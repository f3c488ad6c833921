import ast
from pathlib import Path

import numpy as np
import pytest

import datagen.builtin
from datagen.builtin import BUILTINS
from datagen.builtin.fires.curves import FIRE, NAMED_FIRES
from datagen.builtin.spec import Builtin, Input
from datagen.doubts.model_kinds import MODEL_KINDS
from datagen.models.protocol import Evaluation
from datagen.physics.fires import TabulatedFire
from datagen.units import unit_of

RISING, FALLING = (TabulatedFire(np.array([0.0, 30, 60]), np.array([20.0, 800, end])) for end in (800, 300))
ROOM = {"length_m": 30, "width_m": 10, "height_m": 3, "window_width_m": 25, "window_height_m": 2}
ROOM |= {"fire_load_mj_m2": 500, "spread_speed_m_s": 0.02, "position_share": 0.7}


def with_state(state, side):
    declared = {name: getattr(model.declared({}), side) for name, model in BUILTINS.items()}
    return {(name, column) for name, own in declared.items() for column, each in own.items() if each.state == state}


@pytest.mark.parametrize("model", BUILTINS.values(), ids=BUILTINS)
def test_every_column_has_a_meaning_whose_unit_agrees_with_its_name(model):
    declared = model.declared({})
    assert (set(declared.inputs), tuple(declared.outputs)) == (set(model.reads), model.outputs)
    for name, meaning in (*declared.inputs.items(), *declared.outputs.items()):
        assert all((meaning.quantity, meaning.unit, meaning.text)), name
        assert unit_of(name) in ("", meaning.unit), name
        assert meaning.peak in ("", *model.outputs)
    assert all(each.state for each in declared.outputs.values() if each.unit == "°C")
    assert all(each.state for each in declared.inputs.values() if each.quantity in ("strength", "stress"))
    assert declared.idle | set(declared.fallbacks) <= set(model.defaults)


@pytest.mark.parametrize(
    ("settings", "state"),
    [
        ({"time_min": 60}, "at a time"),
        ({"fire": "hydrocarbon", "time_min": None}, "at a time"),
        ({"fire": RISING}, "at a time"),
        ({"fire": FALLING, "time_min": 10}, "may be cooling"),
        ({"fire": "parametric", "time_min": None}, "may be cooling"),
        ({"fire": None, "time_min": 60}, "may be cooling"),
        ({"fire": "auto"}, "after the fire"),
        ({"fire": FALLING}, "after the fire"),
        ({"fire": None}, "after the fire"),
    ],
)
def test_a_temperature_at_a_time_says_whether_the_fire_may_have_cooled(settings, state):
    now, highest = BUILTINS["protected_steel_temperature"].declared(settings).outputs.values()
    assert (now.state, now.peak, highest.state) == (state, "max_temperature_c", "peak")


def test_inputs_say_which_temperature_or_strength_they_need():
    materials = [name for name in BUILTINS if name.endswith(("_steel", "_concrete"))]
    assert with_state("for strength", "inputs") == {
        *((name, "temperature_c") for name in (*materials, "steel_column_resistance")),
        ("slab_moment", "bar_temperature_c"),
        ("slab_moment", "compression_zone_c"),
    }
    assert with_state("hot", "inputs") == {("slab_moment", "fy_mpa")}
    assert {name for name, _ in with_state("limit", "inputs")} == {"protected_steel_rating", "time_equivalence"}
    of_column = BUILTINS["concrete_column_capacity"].declared({}).outputs["bar_temperature_c"]
    of_slab = BUILTINS["slab_moment"].declared({}).inputs["bar_temperature_c"]
    assert (of_column.member, of_slab.member) == ("concrete column", "slab")


@pytest.mark.parametrize(
    "given", [*({"fire": fire} for fire in NAMED_FIRES), {"fire": "parametric", "opening_factor": 0.05}], ids=str
)
def test_an_input_of_a_fire_is_idle_exactly_if_it_moves_nothing(given):
    model = BUILTINS["gas_temperature"]
    # Fires that travel, and that fill the room under either kind of control.
    rows = ROOM | given | {"time_min": np.tile(np.arange(1.0, 61), 3)}
    rows |= {"spread_speed_m_s": np.repeat([0.01, 0.1, 0.1], 60), "fire_load_mj_m2": np.repeat([500, 900, 200], 60)}
    rows |= {"window_width_m": np.repeat([25, 22, 40], 60)}
    usual = model.evaluate(rows).outputs["gas_temperature_c"]
    optional = {item.name: rows.get(item.name, item.default or 0.9) for item in model.numbers if not item.required}
    optional |= {"near_field_c": 900, "growth_constant_s": 300}
    moved = {name: model.evaluate(rows | {name: 0.9 * value}).outputs for name, value in optional.items()}
    unmoved = {name for name, found in moved.items() if np.array_equal(found["gas_temperature_c"], usual)}
    assert model.declared(dict.fromkeys(rows) | given).idle == unmoved


def test_what_varies_leaves_nothing_idle_that_one_of_its_values_reads():
    section = BUILTINS["section_temperature"]
    assert {"conductivity_eps", "cold_side_w_m2k", "fire_load_mj_m2"} <= section.declared({}).idle
    assert section.declared(dict.fromkeys(section.text_inputs)).idle == {"floor_ratio"}  # needs opening_factor
    assert "moisture_pct" in section.declared({"material": "steel"}).idle
    timber = [BUILTINS["time_equivalence"].declared(each).idle for each in ({}, {"timber_area_m2": None})]
    assert ["char_rate_mm_min" in idle for idle in timber] == [True, False]


def test_another_package_gives_its_own_revision_and_plain_words_for_outputs():
    parts = "own", "A model", lambda columns, fire: Evaluation({"y_mm": 1.0}), [Input("x", "any")], {"y_mm": "a size"}
    model = Builtin(*parts, [FIRE], revision=3)
    assert (model.describe()["revision"], model.output_meanings) == (3, {"y_mm": "a size"})
    assert "revision" not in Builtin(*parts).describe()
    declared = model.declared({})
    assert (declared.outputs["y_mm"].quantity, declared.inputs["x"].unit) == ("length", "")


def test_every_flag_of_a_built_in_model_is_given_a_kind_and_a_subject():
    sources = (ast.parse(path.read_text("utf-8")) for path in Path(datagen.builtin.__file__).parent.rglob("*.py"))
    calls = [node for tree in sources for node in ast.walk(tree) if isinstance(node, ast.Call)]
    flags = [{each.arg: each.value for each in call.keywords} for call in calls if ast.unparse(call.func) == "Flag"]
    assert len(flags) > 30
    assert all({"kind", "subject"} <= keywords.keys() for keywords in flags)
    assert {each["kind"].value for each in flags if isinstance(each["kind"], ast.Constant)} <= MODEL_KINDS.keys()


@pytest.mark.parametrize("name", ["protected_steel_temperature", "protected_steel_rating"])
def test_a_thin_coat_too_offers_the_setting_that_is_free_of_the_doubt(name):
    rows = {"section_factor_per_m": 100, "insulation_mm": 10, "time_min": 30, "critical_temperature_c": 500}
    ((flag, mask),) = [each for each in BUILTINS[name].evaluate(rows).flags.items() if each[0].alternative]
    assert (flag.kind, mask.any()) == ("thick_coat", False)
    other = BUILTINS[name].evaluate(rows | dict(flag.alternative))
    assert "thick_coat" not in {each.kind for each in other.flags}


def test_a_note_of_reading_a_fire_table_keeps_its_kind(tmp_path):
    (path := tmp_path / "gas.csv").write_text("time_min,temperature_c\n1,100\n10,800\n20,900\n")
    model = datagen.builtin_model("gas_temperature", fire=str(path), time_min=5)
    assert [(flag.kind, flag.subject) for flag in model.evaluate({}).flags if flag.kind != "idle_input"] == [
        ("table_note", "gas.csv")
    ]
