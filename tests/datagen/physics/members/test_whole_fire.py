"""Members that are loaded first, and then heated and cooled."""

from dataclasses import replace

import numpy as np
import pytest

from datagen import ModelError, builtin_model, unit_design
from datagen.physics.fires import ParametricFire
from datagen.physics.heat.section import Region, heat_section
from datagen.physics.materials import concrete, thermal_tables
from datagen.physics.materials.stress_strain import concrete_fibres, steel_fibres
from datagen.physics.members.column import END_CONDITIONS, Column, Geometry, column_frame
from datagen.physics.members.fibre_section import ReinforcedSection, perimeter_bars
from datagen.physics.members.frame import Fibres, Frame, NotConverged

pytestmark = pytest.mark.filterwarnings("ignore::datagen.ModelWarning")

SECTION = {"cover_mm": 30, "bars_per_side": 2, "bar_diameter_mm": 20, "fc_mpa": 30, "fy_mpa": 500}
FIRE = {"fire": "parametric", "opening_factor": 0.04, "convection_w_m2k": 25}
# From a separate fibre model of a sine-shaped column, on the same temperatures and tables.
LARGE = {"width_mm": 400, "length_mm": 4000, "eccentricity_mm": 80, "fire_load_mj_m2": 900}
SMALL = {"width_mm": 300, "length_mm": 4000, "eccentricity_mm": 60, "fire_load_mj_m2": 600}
SLENDER = SMALL | {"length_mm": 6000, "eccentricity_mm": 15}
ONE, E, AREA = np.ones(1), 200_000.0, 4000.0


def column(model, **inputs):
    return builtin_model(f"concrete_column_{model}")(SECTION | FIRE | inputs)


@pytest.mark.parametrize(("shape", "limit_kn"), [(SLENDER, 334), (SMALL, 428), (LARGE, 572)])
def test_the_highest_load_through_burnout(shape, limit_kn):
    (found,) = column("burnout_capacity", **shape)["burnout_capacity_kn"]
    assert found == pytest.approx(limit_kn, rel=0.015)
    assert column("resistance_time", load_kn=[found, 1.01 * found], **shape)["survived"].tolist() == [1, 0]


def test_failure_in_cooling():
    assert column("resistance_time", load_kn=450, **SMALL)["resistance_time_min"] == pytest.approx(194, rel=0.03)
    found = column("resistance_time", load_kn=[600, 650, 700], **LARGE)["resistance_time_min"]
    assert found == pytest.approx([317, 262, 220], rel=0.03)


def test_past_the_peak_a_capacity_has_its_history_and_a_warning(flagged):
    large = SECTION | FIRE | LARGE
    found = builtin_model("concrete_column_capacity").evaluate(large | {"time_min": [60, 262]})
    assert ("peak_not_reached", "column", 1) in flagged(found)
    assert found.outputs["capacity_kn"][1] == pytest.approx(650, rel=0.015)
    found = builtin_model("concrete_column_max_eccentricity").evaluate(large | {"time_min": 262, "load_kn": 650})
    assert ("load_history", "column", 1) in flagged(found)


def test_a_column_that_gains_from_its_spring_as_it_softens_must_first_stand_cold():
    sprung = SMALL | {"ends": "fixed_pinned", "eccentricity_mm": 150, "top_spring_knm_rad": 17_000, "length_mm": 3000}
    cold, hot = column("capacity", time_min=[0, 20], **sprung)["capacity_kn"]
    assert hot <= cold


def test_a_heavy_load_that_outlasts_a_lighter_one_is_no_capacity():
    lean = {"width_mm": 600, "length_mm": 10_000, "bars_per_side": 3, "out_of_straightness_mm": 25}
    lean |= {"aggregate": "carbonate", "fire": "iso834", "max_time_min": 120}
    assert column("resistance_time", load_kn=[1400, 3000], **lean)["survived"].tolist() == [0, 1]
    (found,) = column("burnout_capacity", **lean)["burnout_capacity_kn"]
    assert column("resistance_time", load_kn=found * np.array([0.5, 0.9, 1, 1.01]), **lean)["survived"].tolist() == [
        1,
        1,
        1,
        0,
    ]
    assert found < 1400


def test_halved_steps_change_little():
    field = heat_section(
        ParametricFire.of_compartment(900, 0.04), 400, 400, [Region(thermal_tables.concrete_material())], 900
    )
    bars = perimeter_bars(400 * ONE, 400 * ONE, 40 * ONE, [2 * ONE] * 2, 1257 * ONE)
    section = ReinforcedSection(field, bars, 30 * ONE, 500 * ONE, E * ONE, 0 * ONE, 0 * ONE)
    coarse = Column(section, Geometry(4000 * ONE, 80), 200 * ONE)
    fine = replace(coarse, step_refinement=4)
    assert coarse.lasting_load_kn(900 * ONE, np.arange(1)) == pytest.approx(
        fine.lasting_load_kn(900 * ONE, np.arange(1)), rel=0.005
    )
    assert coarse.loaded_first(650, 900 * ONE).reached == pytest.approx(
        fine.loaded_first(650, 900 * ONE).reached, rel=0.005
    )


def test_deflections_match_opensees():
    """From benchmarks/column_beside_opensees.py, with OpenSeesPy 3.7.1."""
    sides = {"left": "insulated", "right": "insulated", "fire_load_mj_m2": 900, "convection_w_m2k": 35}
    found = column("deflection", load_kn=400, time_min=[30, 60, 120, 240, 900], **SMALL | sides)
    assert found["deflection_mm"] == pytest.approx([10.9, 16.5, 34.3, 28.2, 29.5], rel=0.04)
    assert found["axial_kn"] == pytest.approx(400, rel=1e-4)


def test_a_table_that_ends_hot_is_no_burnout(flagged):
    fire = [[0, 20], [30, 900], [60, 20]]
    for points, is_warned in ((fire, True), ([*fire, [900, 20]], False)):
        model = builtin_model("concrete_column_burnout_capacity", fire=points, **SECTION)
        found = model.evaluate({"width_mm": 300, "length_mm": 4000, "eccentricity_mm": 30})
        assert (("peak_not_reached", "column", 1) in flagged(found)) == is_warned
    with pytest.raises(ModelError, match="never burns out"):
        column("burnout_capacity", **SMALL | {"fire": "iso834"})


def test_the_residual_strength_of_annex_c():
    hottest_c = np.array([80, 150, 200, 300, 600.0])
    residual = concrete.eurocode_strength_factor(hottest_c) * concrete.cooling_factor(np.full(5, 20), hottest_c)
    assert residual == pytest.approx([1, 0.94125, 0.8825, 0.765, 0.405])


def flanges(thermal_strains, fy=1e4, modulus=E):
    bars = steel_fibres([-50, 50], AREA / 2, modulus, fy, fy, np.reshape(thermal_strains, (-1, 1)))
    return Fibres(concrete_fibres([[0.0]], 0, 1, 0.0025, 0.02), bars)


def heated(geometry, thermal_strains, load_kn):
    """Steel whose thermal strain has these values a minute apart. Cold ends keep theirs at 0."""
    sections = [flanges(thermal_strains), flanges(0)]
    return column_frame(geometry, "fixed").through_fire(
        lambda _: (np.arange(len(thermal_strains), dtype=float), sections), load_kn
    )


def test_an_axial_spring_shares_the_thermal_strain_of_the_heated_length():
    found = heated(Geometry(1000 * ONE, heated_share=0.6, axial_spring_kn_mm=200), [0, 1e-3], 100)
    assert found.end_forces[0, 0, 0, 0] == pytest.approx(1e5 + 0.6 / (1000 / (E * AREA) + 1 / 2e5), rel=1e-4)


def test_a_bar_that_yielded_against_its_restraint_cools_shorter():
    nodes, at_top = np.array([[[0, 0], [500.0, 0]]]), np.array([[[0, 0, 0], [1.0, 0, 0]]])
    frame = Frame(nodes, {0: "xyr", -1: "yr"}, 0, -at_top, stops=1e9 * at_top)
    found = frame.through_fire(lambda _: (np.arange(3.0), [flanges([0, 5e-3, 0], fy=300)]), 1e5)
    loaded, yielding = 1e5 / (E * AREA), 300 / E
    plastic = 5e-3 + loaded - yielding - (300 * AREA - 1e5) / 1e9 / 500
    assert found.displacements[0, -1, 0] == pytest.approx(-500 * (loaded + plastic), rel=1e-3)


def test_rotational_springs_give_their_buckling_load():
    """Equal springs k at both ends: tan(u) = −2 u EI / (k L), with P = (2u / L)² EI. Here u = 3π/4."""
    length, stiffness, u = 20_000, E * AREA * 50**2, 3 * np.pi / 4
    spring_knm_rad = 2 * u * stiffness / length / 1e6
    geometry = Geometry(length * ONE, base_spring_knm_rad=spring_knm_rad, top_spring_knm_rad=spring_knm_rad)
    found = column_frame(geometry).load([flanges(0)]).reached
    assert found == pytest.approx((2 * u / length) ** 2 * stiffness / 1000, rel=2e-3)


def test_a_brief_weakness_is_not_stepped_over():
    """The modulus falls to a fifth and returns, and Euler's load passes the load half of the way down."""
    sections = [flanges([0, 0, 0], modulus=E * np.array([[1], [0.2], [1]]))]
    euler_kn = np.pi**2 * E * AREA * 50**2 / 20_000**2 / 1000
    found = column_frame(Geometry(20_000 * ONE, 1)).through_fire(
        lambda _: (np.array([0, 100, 200.0]), sections), 0.6 * euler_kn
    )
    assert (found.failed[0], found.reached[0]) == (True, pytest.approx(50, abs=1))


def test_cold_ends_help_and_rows_do_not_depend_on_each_other():
    rows = {"heated_length_mm": [4000, 1500, 3990], "load_kn": 600}
    together = column("resistance_time", **SMALL | rows)["resistance_time_min"]
    assert together[1] > 1.1 * together[0] == 1.1 * together[2]
    assert column("resistance_time", **SMALL | rows | {"heated_length_mm": 1500})["resistance_time_min"] == together[1]


def test_bars_on_the_two_sides():
    bars = perimeter_bars(300 * ONE, 500 * ONE, 50 * ONE, [2 * ONE, 3 * ONE], 600 * ONE)
    placed = {(x, y, area) for x, y, area in zip(*(each[0] for each in bars), strict=True) if area}
    assert placed == {(x, y, 100) for x in (50, 250) for y in (50, 250, 450)}
    stub = {"width_mm": 300, "length_mm": 300, "time_min": 0, "bars_along_depth": 4, "fire_load_mj_m2": 600}
    assert column("capacity", **stub)["capacity_kn"] == pytest.approx((30 * 9e4 + 470 * 800 * np.pi) / 1000, rel=1e-3)


def test_carbonate_is_calcareous():
    found = column("capacity", time_min=50, aggregate=["carbonate", "calcareous", "siliceous"], **SMALL)["capacity_kn"]
    assert found[0] == found[1] > found[2]


def test_only_a_column_that_nothing_bends_is_warned_of():
    rows = {"ends": ["pinned", "pinned", "fixed", "fixed", "pinned", "cantilever", "fixed_sway"], "time_min": 0}
    rows |= {"eccentricity_mm": [0, 5, 5, 0, 0, 0, 0], "out_of_straightness_mm": [0, 0, 0, 5, 0, 0, 5]}
    rows |= {"out_of_plumbness_rad": [0, 0, 0, 0, 0.01, 0.01, 0], "width_mm": 300, "length_mm": 4000}
    flags = builtin_model("concrete_column_capacity").evaluate(SECTION | rows).flags
    assert [mask.tolist() for flag, mask in flags.items() if flag.kind == "no_imperfection"] == [[1, 0, 1, 0, 1, 0, 1]]


def test_a_history_that_does_not_converge_is_no_failure_time():
    with pytest.raises(NotConverged) as caught:
        column("resistance_time", load_kn=450, max_iterations=[200, 1], **SMALL)
    assert caught.value.row == 1


def test_wild_columns_converge_and_last_longer_under_less_load():
    unit = unit_design("sobol", 32, 7, 2).T
    rows = {"length_mm": 1000 * 9 ** unit[0], "eccentricity_mm": 300 * unit[1] ** 3, "concrete_eps": 6 * unit[2] - 3}
    rows |= {"ends": np.array(list(END_CONDITIONS))[(5 * unit[3]).astype(int)], "strength_model": "logistic"}
    rows |= {"heated_length_mm": np.minimum(0.4 + unit[4], 1) * rows["length_mm"], "out_of_straightness_mm": 5}
    rows |= {"top_spring_knm_rad": 1e5 * unit[5] ** 6}
    times = [column("resistance_time", **SMALL | rows, load_kn=share * 100 * 20 ** unit[6]) for share in (1, 0.7)]
    assert (times[1]["resistance_time_min"] >= times[0]["resistance_time_min"]).all()
    assert 0 < times[0]["survived"].sum() < 32
