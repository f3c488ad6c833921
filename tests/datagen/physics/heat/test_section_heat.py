import numpy as np
import pytest
from scipy import optimize

from datagen import InputError, builtin_model
from datagen.builtin.concrete import heating
from datagen.physics.fires import NOMINAL_FIRES, NominalFire, TabulatedFire
from datagen.physics.heat.section import Region, heat_section
from datagen.physics.materials import thermal_tables

HALF_HOURS = np.arange(30.0, 181, 30)


def constant(k, rho, c):
    return {"conductivity_w_mk": k, "density_kg_m3": rho, "specific_heat_j_kgk": c}


def assert_as_published(found, reference):
    """SFPE S.02 verification cases, as tabulated by NIST in the FDS repository."""
    assert (np.abs(found - reference) <= np.maximum(3, 0.01 * np.array(reference))).all(), found


def test_sfpe_case_6_cooling_by_convection():
    model = builtin_model("section_temperature", material=constant(1, 1, 1), fire=[[0, 0], [1, 0]])
    seconds = np.array([0.1, 0.2, 0.4, 0.6, 0.8, 1])
    surface = {"initial_c": 1000, "convection_w_m2k": 1, "emissivity": 0}
    found = model(width_mm=2000, x_mm=1000, y_mm=1000, time_min=seconds / 60, **surface)
    assert_as_published(found["temperature_c"], [986.4, 903.8, 690.2, 514.7, 382.7, 284.5])


@pytest.mark.parametrize(
    ("x", "y", "reference"),
    [
        (100, 100, [9, 127, 315, 492, 640, 757]),
        (100, 0, [721, 873, 952, 1005, 1045, 1077]),
        (200, 200, [809, 921, 984, 1028, 1062, 1089]),
    ],
)
def test_sfpe_case_7_convection_and_radiation(x, y, reference):
    fire = NominalFire(lambda minutes: 345 * np.log10(8 * minutes + 1))
    regions = [Region(thermal_tables.tabulated(20, 1, 2400, 1000))]
    field = heat_section(fire, 200, 200, regions, 180, convection_w_m2k=10, emissivity=0.8, initial_c=0)
    assert_as_published(field.at_points(HALF_HOURS, np.full((6, 1), x), np.full((6, 1), y))[0, :, 0], reference)


def test_sfpe_case_9_a_filled_tube(write):
    write(
        "tube.csv",
        "temperature_c,conductivity_w_mk,density_kg_m3,specific_heat_j_kgk\n0,54.7,7850,600\n800,27.3,7850,600\n1200,27.3,7850,600\n",
    )
    regions = [{"material": "tube.csv"}, {"material": constant(0.05, 50, 1000), "inset_mm": 0.5}]
    model = builtin_model("section_temperature", material=regions, fire=[[0, 1000], [180, 1000]])
    surface = {"initial_c": 0, "convection_w_m2k": 10, "emissivity": 0.8}
    found = model(width_mm=201, x_mm=100.5, y_mm=100.5, time_min=HALF_HOURS, **surface)
    assert_as_published(found["temperature_c"], [341, 723, 886, 953, 981, 992])


def test_second_order_against_the_series_solution():
    def wall(biot, fourier):
        roots = np.array(
            [optimize.brentq(lambda z: z * np.tan(z) - biot, n * np.pi, (n + 0.499) * np.pi) for n in range(30)]
        )
        return np.sum(4 * np.sin(roots) / (2 * roots + np.sin(2 * roots)) * np.exp(-(roots**2) * fourier))

    exact = 1000 - 980 * np.prod([wall(50 * half, 5e-7 * 14400 / half**2) for half in (0.1, 0.15)])
    fire, regions = (
        TabulatedFire(np.array([0, 240.0]), np.array([1000, 1000.0])),
        [Region(thermal_tables.tabulated(20, 1, 2000, 1000))],
    )
    fields = [
        heat_section(fire, 200, 300, regions, 240, convection_w_m2k=50, emissivity=0, refinement=n) for n in (1, 2)
    ]
    coarse, fine = (field.history_c[0, -1, -1, -1] - exact for field in fields)
    assert abs(coarse) < 1
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.25)


@pytest.mark.filterwarnings("ignore::datagen.ModelWarning")
@pytest.mark.parametrize("hot", ["left", "right", "bottom", "top"])
@pytest.mark.parametrize("fire", [{}, {"fire": "parametric", "fire_load_mj_m2": 600, "opening_factor": 0.04}])
def test_one_heated_face_is_a_slab(hot, fire):
    depth, time = (values.ravel() for values in np.meshgrid([0, 25, 60, 200], [10, 60, 240]))
    cold = {"left": "right", "right": "left", "bottom": "top", "top": "bottom"}
    faces = dict.fromkeys(cold, "insulated") | {hot: "fire", cold[hot]: "ambient"}
    inward = 200 - depth if hot in ("right", "top") else depth
    point = {"x_mm": inward, "y_mm": 77} if hot in ("left", "right") else {"x_mm": 77, "y_mm": inward}
    found = builtin_model("section_temperature", **faces, **fire)(width_mm=200, time_min=time, **point)
    slab = builtin_model("slab_temperature", **fire)(thickness_mm=200, depth_mm=depth, time_min=time)
    for name, values in slab.items():
        assert found[name] == pytest.approx(values, abs=2.5)


def test_two_layers_reach_their_steady_state():
    regions = [{"material": constant(2, 100, 100)}, {"material": constant(0.1, 100, 100), "x_mm": [30, 100]}]
    faces = {"right": "ambient", "top": "insulated", "bottom": "insulated"}
    model = builtin_model("section_temperature", material=regions, fire=[[0, 520], [600, 520]], emissivity=0, **faces)
    resistances = np.cumsum([1 / 25, 0.03 / 2, 0.001 / 0.1, 0.069 / 0.1, 1 / 9])
    found = model(width_mm=100, x_mm=[0, 30, 31, 100], y_mm=5, time_min=600)["temperature_c"]
    assert found == pytest.approx(520 - 500 * resistances[:-1] / resistances[-1], abs=0.01)


def test_a_narrow_peak_of_specific_heat_keeps_its_energy():
    # A good conductor heats up as one lump, and the peak holds it at 100 °C for a time that is known.
    board = constant(500, 1000, [1000, 1000, 801_000, 1000, 1000]) | {"temperature_c": [0, 99.5, 100, 100.5, 1200]}
    model = builtin_model("section_temperature", material=board, fire=[[0, 600], [120, 600]], emissivity=0)
    time_constant_s, delay_s = 1e6 * 0.025 / 25, 4e8 * 0.025 / (25 * 500)
    found = model(width_mm=100, x_mm=50, y_mm=50, time_min=[10, 40])["temperature_c"]
    assert found == pytest.approx([100, 600 - 580 * np.exp(-(2400 - delay_s) / time_constant_s)], abs=3)


def test_rows_that_share_a_problem_solve_it_once_and_do_not_depend_on_each_other():
    model = builtin_model("section_temperature", x_mm=40, y_mm=40)
    heating._field.cache_clear()
    together = model(width_mm=np.tile([300, 310], 50), time_min=np.linspace(1, 200, 100))["temperature_c"]
    assert heating._field.cache_info().misses == 2
    assert model(width_mm=310, time_min=np.linspace(1, 200, 100)[21])["temperature_c"] == pytest.approx(
        together[21], rel=1e-12
    )


def test_refinement_changes_a_bar_little():
    regions, point = [Region(thermal_tables.concrete_material())], np.full((3, 1), 57.0)
    fields = (heat_section(NOMINAL_FIRES["iso834"], 500, 500, regions, 140, refinement=n) for n in (1, 3))
    coarse, fine = (field.at_points(np.array([30.0, 60, 140]), point, point)[0, :, 0] for field in fields)
    assert coarse == pytest.approx(fine, abs=2)
    assert fine[-1] == pytest.approx(590, abs=2)


def test_a_table_that_ends_too_early_is_flagged(flagged):
    model = builtin_model("section_temperature", material=constant(1, 2000, 1000) | {"temperature_c": [20, 400]})
    found = model.evaluate({"width_mm": 100, "x_mm": 50, "y_mm": 50, "time_min": [1, 60]})
    assert ("beyond_properties", "section", 1) in flagged(found)


@pytest.mark.parametrize(
    ("material", "message"),
    [
        ("concret", "Did you mean 'concrete'"),
        (constant(-1, 1, 1), "conductivity_w_mk must be above 0"),
        (constant([1, 2], 1, 1), "one for each temperature_c"),
        (constant(1, 1, 1) | {"temperature_c": [100, 20]}, "must rise"),
        ([{"material": "steel", "inset_mm": 1}], "first region fills"),
        ([{"material": "steel"}, {"material": "concrete", "x_mm": [50, 10]}], "x_mm must be"),
        ([{"material": "steel"}, {"material": "concrete", "x_mm": [50, 101]}], "must lie within"),
        ([{"material": "steel"}, {"material": "concrete", "inset_mm": 50}], "must lie within"),
    ],
)
def test_bad_materials_are_refused(material, message):
    with pytest.raises(InputError, match=message):
        builtin_model("section_temperature", material=material)(width_mm=100, x_mm=0, y_mm=0, time_min=1)
