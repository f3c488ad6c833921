import numpy as np
import pytest

from datagen import ModelError, Variables, builtin_model, unit_design
from datagen.physics.fires import NOMINAL_FIRES
from datagen.physics.heat.section import Region, heat_section
from datagen.physics.materials import thermal_tables
from datagen.physics.members.column import END_CONDITIONS, Geometry, column_frame
from datagen.physics.members.fibre_section import ReinforcedSection, perimeter_bars
from datagen.physics.members.frame import NotConverged

COLUMN = {"width_mm": 500, "length_mm": 4000, "cover_mm": 47, "bars_per_side": 4, "bar_diameter_mm": 20}
COLUMN |= {"fc_mpa": 42.9, "fy_mpa": 560}
FRAME = {"span_mm": 5000, "height_mm": 4000, "beam_load_kn_m": 10, "column_width_mm": 300, "column_cover_mm": 25}
FRAME |= {"column_bars_per_side": 2, "column_bar_diameter_mm": 32, "column_fc_mpa": 60, "column_fy_mpa": 580}
FRAME |= {"beam_width_mm": 160, "beam_depth_mm": 300, "beam_side_cover_mm": 35, "beam_bar_diameter_mm": 20}
FRAME |= {"beam_bottom_cover_mm": 25, "beam_top_cover_mm": 25, "beam_fc_mpa": 57, "beam_fy_mpa": 580}
STEEL_MM2 = 12 * np.pi * 100


def column(model="capacity", **inputs):
    return builtin_model(f"concrete_column_{model}")(COLUMN | inputs)


@pytest.mark.filterwarnings("ignore:.*no eccentricity")
def test_the_squash_load():
    found = column(length_mm=500, time_min=0, fy_mpa=450)["capacity_kn"]
    assert found == pytest.approx((42.9 * (500**2 - STEEL_MM2) + 450 * STEEL_MM2) / 1000, rel=1e-3)


@pytest.mark.filterwarnings("ignore:.*no eccentricity")
def test_a_slender_column_buckles_at_eulers_load():
    bars_mm4 = np.pi * 100 * (8 * 193**2 + 4 * (193 / 3) ** 2)
    concrete_mpa = 1.5 * 42.9 / 0.0025
    stiffness = concrete_mpa * 500**4 / 12 + (200_000 - concrete_mpa) * bars_mm4
    assert column(length_mm=40_000, time_min=0)["capacity_kn"] == pytest.approx(
        np.pi**2 * stiffness / 40_000**2 / 1000, rel=1e-3
    )


def test_the_published_column():
    found = column("resistance_time", load_kn=6000, eccentricity_mm=15)
    assert found["resistance_time_min"] == pytest.approx(140, abs=15)
    assert found["survived"] == 0
    then = {"time_min": found["resistance_time_min"]}
    at_once_kn = column(eccentricity_mm=15, **then)["capacity_kn"]
    assert 0.97 * 6000 < at_once_kn < 6000  # leaving out the history is on the safe side
    assert column("max_eccentricity", load_kn=at_once_kn, **then)["max_eccentricity_mm"] == pytest.approx(15, abs=0.02)


def test_the_published_distribution():
    scatter = {
        "concrete_eps": 1,
        "steel_eps": 1,
        "eccentricity_mm": 4,
        "out_of_straightness_mm": 4,
    }
    normal = {name: {"dist": "normal", "mean": 0, "sd": sd} for name, sd in scatter.items()}
    rows = Variables(normal | {"cover_mm": {"dist": "beta", "mean": 47, "sd": 5}}).sample(1024, "sobol", seed=0)
    capacity = column(time_min=240, strength_model="logistic", **rows)["capacity_kn"]
    assert [capacity.mean(), *np.quantile(capacity, [0.1, 0.01])] == pytest.approx([5038, 3805, 2931], rel=0.1)


@pytest.mark.parametrize("ends", ["pinned", "cantilever", "fixed_pinned"])
@pytest.mark.slow
def test_refinement_converges(ends):
    def capacity_kn(refinement):
        one = np.ones(1)
        regions = [Region(thermal_tables.concrete_material())]
        field = heat_section(NOMINAL_FIRES["iso834"], 300, 300, regions, 60, refinement=refinement)
        bars = perimeter_bars(300 * one, 300 * one, 40 * one, [3 * one] * 2, 2500 * one)
        section = ReinforcedSection(
            field, bars, 40 * one, 500 * one, 2e5 * one, 0 * one, 0 * one, refinement=refinement
        )
        frame = column_frame(Geometry(4000 * one, 20, 10, 0.003), ends, refinement=refinement)
        return frame.load([section.fibres(60 * one, np.arange(1))]).reached[0]

    coarse, middle, fine = map(capacity_kn, (1, 2, 4))
    assert abs(middle - fine) < abs(coarse - fine) / 2 < 0.005 * fine


def test_imperfections_add_up_by_their_signs():
    found = column(time_min=120, eccentricity_mm=[10, -10, 10], out_of_straightness_mm=[10, -10, -10])["capacity_kn"]
    assert found[0] == pytest.approx(found[1], rel=1e-5)
    assert found[2] > 1.05 * found[0]


def test_a_cool_face_should_take_the_compression():
    found = column(time_min=120, top="ambient", length_mm=1000, eccentricity_mm=[60, -60])["capacity_kn"]
    assert found[0] > 1.15 * found[1]


def test_survival_and_failure_before_the_fire_are_not_failure_times(flagged):
    rows = COLUMN | {"load_kn": [100, 20_000], "max_time_min": 100, "eccentricity_mm": 15}
    evaluation = builtin_model("concrete_column_resistance_time").evaluate(rows)
    found = evaluation.outputs
    assert (found["resistance_time_min"].tolist(), found["survived"].tolist()) == ([100, 0], [1, 0])
    assert flagged(evaluation) == [("survived", "column", 1), ("fails_cold", "column", 1)]


@pytest.mark.filterwarnings("ignore::datagen.ModelWarning")
def test_a_column_can_fail_while_the_fire_cools():
    fire = {"fire": "parametric", "fire_load_mj_m2": 800, "opening_factor": 0.04, "eccentricity_mm": 15}
    at_peak, after = column(time_min=[75, 600], **fire)["capacity_kn"]
    assert after < 0.95 * at_peak
    found = column("resistance_time", load_kn=[0.97 * at_peak, 0.5 * after], **fire)
    assert found["resistance_time_min"][0] > 75
    assert found["survived"].tolist() == [0, 1]


def test_non_convergence_is_no_capacity():
    with pytest.raises(NotConverged, match="says nothing of whether the structure fails") as caught:
        column(time_min=120, max_iterations=[200, 200, 2])
    assert caught.value.row == 2


@pytest.mark.filterwarnings("ignore::datagen.ModelWarning")
def test_wild_columns_converge_below_their_squash_load():
    unit = unit_design("sobol", 256, 9, 1).T
    rows = {"length_mm": 600 * 30 ** unit[0], "time_min": 400 * unit[1] ** 2, "cover_mm": 90 * unit[2]}
    rows |= {"eccentricity_mm": np.where(unit[3] < 0.2, 0, 1000 * unit[3] ** 8), "concrete_eps": 10 * unit[4] - 5}
    rows |= {"steel_eps": 10 * unit[5] - 5, "ends": np.array(list(END_CONDITIONS))[(5 * unit[6]).astype(int)]}
    rows |= {"width_mm": np.where(unit[7] < 0.5, 300, 500), "top": np.where(unit[8] < 0.5, "fire", "ambient")}
    found = column(strength_model="logistic", **rows)["capacity_kn"]
    assert (found[rows["top"] == "fire"] > 0).all()  # an unevenly heated one may bow too far by itself
    assert (found < (1.4 * 42.9 * rows["width_mm"] ** 2 + 1.7 * 560 * STEEL_MM2) / 1000).all()


def test_the_heated_beam_pushes_the_columns_out_until_the_frame_fails(flagged):
    evaluation = builtin_model("concrete_portal_frame").evaluate(FRAME | {"time_min": [0, 30, 240]})
    assert ("failed_earlier", "frame", 1) in flagged(evaluation)
    found = evaluation.outputs
    assert found["failed"].tolist() == [0, 0, 1]
    assert found["axial_kn"] == pytest.approx(25 * found["carried_share"], rel=1e-4)
    assert found["shear_kn"][1] > 2 * found["shear_kn"][0]
    assert found["sway_mm"][1] == pytest.approx(-7.5, rel=0.1)
    # The column's equilibrium, with the axial load on its sway.
    moments = found["joint_moment_knm"] - found["base_moment_knm"]
    assert moments == pytest.approx(4 * found["shear_kn"] - found["axial_kn"] * found["sway_mm"] / 1000, rel=1e-4)


@pytest.mark.filterwarnings("ignore::datagen.ModelWarning")
def test_a_frame_that_failed_in_a_fire_does_not_stand_again_after_it():
    fire = {"fire": "parametric", "fire_load_mj_m2": 900, "opening_factor": 0.04, "beam_load_kn_m": 45}
    lasted = builtin_model("concrete_portal_frame_resistance_time")(FRAME | fire)
    times_min = lasted["resistance_time_min"] * [0.95, 1.05, 8]
    found = builtin_model("concrete_portal_frame")(FRAME | fire, time_min=times_min)
    assert (lasted["survived"].tolist(), found["failed"].tolist()) == ([0], [0, 1, 1])
    assert 1 == found["carried_share"][0] > found["carried_share"][1] >= found["carried_share"][2]


def test_an_unloaded_frame_has_its_thermal_forces(flagged):
    found = builtin_model("concrete_portal_frame")(FRAME | {"time_min": 60, "beam_load_kn_m": [0, 1e-6]})
    assert found["shear_kn"][0] == pytest.approx(found["shear_kn"][1], rel=1e-3)
    assert (found["shear_kn"][0] > 10, found["carried_share"].tolist()) == (True, [1, 1])
    pinned = FRAME | {"time_min": 0, "bases": "pinned", "lateral_load_kn": [0, 1]}
    assert ("no_imperfection", "frame", 1) in flagged(builtin_model("concrete_portal_frame").evaluate(pinned))


def test_beta_factors_have_the_eurocodes_mean():
    eps = Variables({"eps": {"dist": "normal", "mean": 0, "sd": 1}}).sample(4096, "sobol", seed=0)["eps"]
    bars = builtin_model("beta_steel")(temperature_c=600, steel_eps=eps)["yield_factor"]
    concrete = builtin_model("beta_concrete")(temperature_c=360, concrete_eps=eps)["strength_factor"]
    found = [bars.mean(), bars.std() / 0.47, concrete.mean(), concrete.std() / 0.79]
    assert found == pytest.approx([0.47, 0.052, 0.79, 0.0225], rel=1e-3)


@pytest.mark.parametrize(
    ("model", "inputs", "message"),
    [
        ("concrete_column_capacity", COLUMN | {"cover_mm": [47, 240]}, "bars must fit.*cover_mm = 240"),
        ("concrete_column_capacity", COLUMN | {"bars_per_side": [4, 25]}, "bars must fit.*bars_per_side = 25"),
        ("concrete_column_capacity", COLUMN | {"bars_per_side": [4, 2.5]}, "bars_per_side must be a whole number"),
        ("concrete_column_capacity", COLUMN | {"length_mm": [4000, 4]}, "length_mm must be at least"),
        ("concrete_column_capacity", COLUMN | {"steel_area_mm2": [3770, 314]}, "steel_area_mm2 must be within"),
        ("concrete_portal_frame", FRAME | {"beam_side_cover_mm": [35, 70]}, "fit inside the beam.*side_cover_mm = 70"),
        ("concrete_portal_frame", FRAME | {"beam_top_cover_mm": [25, 270]}, "fit inside the beam.*top_cover_mm = 270"),
    ],
)
def test_impossible_geometry_is_refused_by_row_and_column(model, inputs, message):
    with pytest.raises(ModelError, match=message) as caught:
        builtin_model(model)(inputs | {"time_min": 30})
    assert caught.value.row == 1
