"""Travelling and DIN fires, and the choice of a room's fire. Reference values are SFEPRAPY's (MIT licence)."""

from pathlib import Path

import numpy as np
import pytest

import firesurrogate as fs
from datagen.physics.din_fire import DinFire, reference_points
from datagen.physics.room import Room

pytestmark = pytest.mark.filterwarnings("ignore::datagen.ModelWarning")

OFFICE = {"length_m": 31.25, "width_m": 16, "height_m": 3, "window_width_m": 72, "window_height_m": 2}
FIRE = {"fire_load_mj_m2": 600, "spread_speed_m_s": 0.012, "near_field_c": 1050, "position_share": 0.5}


def gas_c(fire, time_min, **values):
    return fs.builtin_model("gas_temperature", fire=fire)(OFFICE | FIRE | values, time_min=time_min)[
        "gas_temperature_c"
    ]


def flags(model, **values):
    return [flag for flag, mask in fs.builtin_model(model).evaluate(values).flags.items() if mask.any()]


@pytest.mark.parametrize(
    ("length_m", "expected_c"),
    [
        (50, [150.5, 238.6, 412.3, 617.7, 1050, 1050, 402.9, 20, 20]),
        (100, [100.1, 150.5, 238.6, 323.7, 441.2, 574.3, 1050, 560.8, 313.8]),
    ],
)
def test_the_travelling_fire(length_m, expected_c):
    """SFEPRAPY rounds the corners of the heat release to its time step, which shows in the decay."""
    times_min = [5, 10, 20, 30, 45, 60, 90, 120, 150]
    assert gas_c("travelling", times_min, length_m=length_m) == pytest.approx(expected_c, abs=0.8)
    assert gas_c("travelling", times_min, length_m=16, width_m=length_m) == pytest.approx(expected_c, abs=0.8)


@pytest.mark.parametrize("fire_load_mj_m2", [10, 200, 1500])
def test_a_travelling_fire_burns_its_fuel_and_no_more(fire_load_mj_m2):
    """Far above the fuel the member is in the plume all the time, whose temperature tells the heat release."""
    times_s = np.linspace(0, 9000, 9001)
    rise_c = gas_c("travelling", times_s / 60, fire_load_mj_m2=fire_load_mj_m2, member_height_m=100) - 20
    release_kw = (rise_c * 100 ** (5 / 3) / 16.9) ** 1.5
    assert np.trapezoid(release_kw, times_s) / 1000 == pytest.approx(fire_load_mj_m2 * 500, rel=1e-4)


def test_the_din_example_of_zehfuss_and_hosser():
    room, others = Room(*np.array([[4], [4], [3], [3.2], [2.5]])), np.array([[1500.0], [300], [1]])
    times_s, temperatures_c = reference_points(room, *others)
    assert [*times_s[:, 0], *temperatures_c[:, 0]] == pytest.approx([600, 4040, 7160, 565, 769, 383], abs=1)
    fire = DinFire.of_room(room, np.array([511.0]), *others)
    assert 60 * np.ravel([fire.steady_min, fire.decayed_min]) == pytest.approx([1831, 3057], abs=1)
    given = {"length_m": 4, "width_m": 4, "window_width_m": 3.2, "window_height_m": 2.5, "thermal_inertia": 1500}
    found = gas_c("din", [5, 10, *fire.steady_min, *fire.decayed_min, 200], fire_load_mj_m2=511, **given)
    assert found[[0, 1, 3, 4]] == pytest.approx([20 + 545 / 4, 565, 316, 20], abs=1)
    assert found[2] == pytest.approx(689, abs=2)


def test_a_din_fire_short_of_air_decays_for_as_long_as_its_fuel_lasts():
    room = Room(*np.array([[10], [6], [3], [4], [2]]))
    times_s, _ = reference_points(room, *np.array([[1500.0], [300], [1]]))
    assert (times_s[2] - times_s[1]) * 1.21 * 8 * 2**0.5 / 2 == pytest.approx(0.3 * 1300 * 60)


def test_a_room_gives_its_opening_factor_to_a_parametric_fire():
    opening = 0.8 * 144 * 2**0.5 / 1283.5
    assert fs.builtin_model("compartment")(OFFICE, open_share=0.8)["opening_factor"] == pytest.approx(opening)
    plain = fs.builtin_model("gas_temperature", fire="parametric", opening_factor=opening, floor_ratio=500 / 1283.5)
    expected = plain(time_min=[10, 25], fire_load_mj_m2=540)["gas_temperature_c"]
    assert gas_c("parametric", [10, 25], open_share=0.8, combustion_efficiency=0.9) == pytest.approx(expected)


MEMBERS = {
    "slab_temperature": {"thickness_mm": 200, "depth_mm": 30},
    "section_temperature": {"width_mm": 300, "x_mm": 40, "y_mm": 40},
    "bare_steel_temperature": {"section_factor_per_m": 200},
    "protected_steel_temperature": {"section_factor_per_m": 200, "insulation_mm": 15},
}


@pytest.mark.parametrize("member", MEMBERS)
@pytest.mark.parametrize("fire", ["travelling", "din"])
def test_members_are_heated_as_by_a_fine_table_of_the_fire(member, fire):
    times_min, given = np.linspace(0, 150, 901), MEMBERS[member] | {"time_min": [20, 45, 150]}
    table = np.column_stack([times_min, gas_c(fire, times_min)]).tolist()
    expected = fs.builtin_model(member, fire=table)(given | {"convection_w_m2k": 35})
    for name, values in fs.builtin_model(member, fire=fire)(OFFICE | FIRE | given).items():
        assert values == pytest.approx(expected[name], abs=2.5)


@pytest.mark.parametrize("member", ["slab_temperature", "protected_steel_temperature"])
def test_each_row_has_its_own_kind_of_fire(member):
    speeds = np.random.default_rng(0).uniform(0.005, 0.02, 600)
    given = OFFICE | FIRE | MEMBERS[member] | {"time_min": 70, "spread_speed_m_s": speeds}
    auto, travelling, parametric = (
        fs.builtin_model(member, fire=fire)(given)["max_temperature_c"] for fire in ("auto", "travelling", "parametric")
    )
    assert auto == pytest.approx(np.where(31.25 / speeds < 600 / 0.25, parametric, travelling))


def test_a_column_is_followed_through_a_travelling_fire():
    column = {"width_mm": 300, "length_mm": 3000, "cover_mm": 35, "bar_diameter_mm": 20, "bars_per_side": 2}
    column |= {"fc_mpa": 30, "fy_mpa": 500, "eccentricity_mm": 15, "load_kn": [200, 1300]}
    found = fs.builtin_model("concrete_column_resistance_time", fire="travelling")(OFFICE | FIRE | column)
    assert (found["survived"].tolist(), 15 < found["resistance_time_min"][1] < 200) == ([1, 0], True)


@pytest.mark.parametrize(
    ("values", "kind", "subject", "said"),
    [
        (
            {"fire": "parametric", "length_m": 40},
            "outside_scope",
            "EN 1991-1-2 Annex A",
            "floor area is outside 0 to 500",
        ),
        (
            {"fire": "din"},
            "outside_scope",
            "DIN EN 1991-1-2/NA Annex AA",
            "floor area is outside 0 to 400, the scope of DIN",
        ),
        ({"fire": "auto", "window_width_m": 1, "spread_speed_m_s": 0.02}, "stand_in_fire", "travelling fire", ""),
        ({"fire": "travelling", "member_height_m": 5}, "implausible_fire", "member_height_m", ""),
        ({"fire": "iso834"}, "idle_input", "spread_speed_m_s", "spread_speed_m_s"),
        ({"fire": "auto", "opening_factor": 0.04}, "idle_input", "opening_factor", "opening_factor"),
        (
            {"fire": "parametric", "opening_factor": 0.04, "combustion_efficiency": 0.8},
            "idle_input",
            "combustion_efficiency",
            "combustion_efficiency",
        ),
    ],
)
def test_a_fire_out_of_scope_is_flagged(values, kind, subject, said):
    found = flags("gas_temperature", **OFFICE | FIRE | values, time_min=10)
    assert (kind, subject) in [(flag.kind, flag.subject) for flag in found if said in flag.reason]
    assert flags("gas_temperature", **OFFICE | FIRE, fire="auto", time_min=10) == []


@pytest.mark.parametrize(
    ("values", "said"), [({"position_m": 40}, "within the room"), ({"length_m": 31_250}, "at most 1000")]
)
def test_an_impossible_room_is_refused(values, said):
    with pytest.raises(fs.ModelError, match=said):
        gas_c("travelling", 10, **values)


def sampled_names(study):
    fs.sample(study, "gas", design := Path("design.csv"))
    names = design.read_text().splitlines()[0]
    design.unlink()
    return names


def test_a_study_without_a_room_leaves_such_names_alone():
    """They would otherwise become inputs of its surrogate, and its stored runs would be repeated."""
    variables = {name: {"dist": "uniform", "low": 300, "high": 600} for name in ("fire_load_mj_m2", "height_m")}
    step = {"builtin": "gas_temperature", "with": {"fire": "parametric", "opening_factor": 0.04, "time_min": 30}}
    study = {"name": "old", "variables": variables, "surrogates": {"gas": {"of": [step]}}}
    assert "height_m" not in sampled_names(study)
    step["with"] = {"fire": "travelling", "time_min": 30}
    assert "height_m" in sampled_names(study)


def test_the_design_fire_load():
    model = fs.builtin_model(
        "design_fire_load", detection="smoke", brigade="public", water_supplies="one", access="none"
    )
    found = model(characteristic_fire_load_mj_m2=511, floor_area_m2=[250, 251], sprinklers=[0, 1])
    expected = 511 * 0.8 * 0.73 * 0.78 * 1.5 * np.array([1.5, 1.9 * 0.61 * 0.87])
    assert found["design_fire_load_mj_m2"] == pytest.approx(expected)
