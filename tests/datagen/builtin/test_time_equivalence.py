"""Against results of SFEPRAPY (MIT licence), and against a plain explicit solution."""

import numpy as np
import pytest

import firesurrogate as fs
from benchmarks import time_equivalence as benchmark

pytestmark = pytest.mark.filterwarnings("ignore::datagen.ModelWarning")

MODEL = fs.builtin_model("time_equivalence")
ROOM = benchmark.MEMBER | {"length_m": 31.25, "width_m": 16, "height_m": 3.1, "window_height_m": 2.8}
FIRE = {"window_width_m": 72, "open_share": 0.8, "fire_load_mj_m2": 336, "spread_speed_m_s": 0.01, "position_m": 18}
NAMES = "fire window_width_m open_share fire_load_mj_m2 combustion_efficiency heat_release_mw_m2 spread_speed_m_s"
ROWS = [
    ["auto", 72, 0.916411, 419.221, 0.915422, 0.249189, 0.00735592, 1078.02, 19.0767, 1, 55.5336],
    ["auto", 72, 0.826366, 331.559, 0.927362, 0.250701, 0.0140645, 1068.86, 24.7201, 1, 46.0074],
    ["auto", 72, 0.901154, 324.338, 0.913432, 0.249975, 0.00373172, 1159.28, 21.7352, 1, 53.6144],
    ["auto", 72, 0.94047, 467.97, 0.885573, 0.250632, 0.00457994, 1048.77, 22.9944, 1, 63.5047],
    ["parametric", 20, 0.685672, 628.018, 0.828859, 0.249129, 0.00619926, 997.284, 27.6584, 0, 97.8306],
    ["parametric", 20, 0.126696, 478.445, 0.855724, 0.249338, 0.0184598, 1139.64, 23.6474, 0, 191.023],
    ["parametric", 20, 0.440273, 512.878, 0.895523, 0.249925, 0.0168405, 1085.07, 27.8449, 0, 124.832],
    ["parametric", 20, 0.209431, 548.595, 0.817915, 0.249507, 0.00604504, 894.792, 24.347, 0, 191.496],
    ["auto", 72, 0.596542, 676.998, 0.886568, 0.250602, 0.0146814, 965.14, 20.8024, 0, 35.6975],
]


def evaluated(**values):
    found = MODEL.evaluate(ROOM | FIRE | values)
    return found.outputs, {(flag.kind, flag.subject): flag.reason for flag, mask in found.flags.items() if mask.any()}


def test_rows_of_sfeprapy():
    *given, travelling, time_min = zip(*ROWS, strict=True)
    found = MODEL(ROOM | dict(zip([*NAMES.split(), "near_field_c", "position_m"], map(list, given), strict=True)))
    assert found["travelling"].tolist() == list(travelling)
    assert found["equivalent_time_min"] == pytest.approx(time_min, abs=0.1)


@pytest.mark.parametrize(
    ("fire", "insulation_mm", "time_min"),
    [("parametric", 4.596, 28.37), ("travelling", 10.934, 55.29), ("din", 6.761, 37.65)],
)
def test_each_kind_of_fire_in_its_test_room(fire, insulation_mm, time_min):
    room = {"height_m": 3, "window_height_m": 2, "member_height_m": 2.5, "near_field_c": 1050}
    found, _ = evaluated(fire=fire, critical_temperature_c=620, model_factor=[1, 1.5], **room)
    assert found["insulation_mm"] == pytest.approx(insulation_mm, rel=0.01)
    assert found["equivalent_time_min"] == pytest.approx([time_min, 1.5 * time_min], rel=0.005)


def test_the_standard_office():
    found = MODEL(fs.Variables(benchmark.STANDARD_OFFICE).sample(20_000, seed=0))
    assert np.quantile(found["equivalent_time_min"], 0.8) == pytest.approx(60.4, abs=1)
    assert found["travelling"].mean() == pytest.approx(0.985, abs=0.006)


def test_random_rooms_against_explicit_steps():
    rows = benchmark.sampled_rooms("retail", 25, 7) | {"model_factor": np.ones(25)}
    ours = benchmark.times_min(rows)
    usual = (ours > 15) & (ours < 150)
    assert usual.sum() > 15
    assert ours[usual] == pytest.approx(benchmark.by_numpy(rows, 6, hours=3.5)[usual], abs=0.5)


def test_the_thickness_is_the_least_that_resists_or_none_does():
    """Heavy coats and low limits, where the peak rises again with the thickness."""
    generator, steel = np.random.default_rng(3), fs.builtin_model("protected_steel_temperature", fire="travelling")
    thicknesses_mm, kinds = np.geomspace(0.02, 500, 300), set()
    for _ in range(60):
        bounds = {"critical_temperature_c": (150, 900), "fire_load_mj_m2": (30, 3000), "near_field_c": (500, 1200)}
        given = ROOM | FIRE | {name: generator.uniform(*each) for name, each in bounds.items()}
        excess_c = steel(given, insulation_mm=thicknesses_mm)["max_temperature_c"] - given["critical_temperature_c"]
        (found_mm,) = MODEL(given, fire="travelling")["insulation_mm"]
        kinds.add(found_mm if found_mm in (0, 500) else "between")
        assert (excess_c[thicknesses_mm < 0.98 * found_mm] > -1).all()
        if 0 < found_mm < 500:
            assert np.interp(found_mm, thicknesses_mm, excess_c) == pytest.approx(0, abs=1)
        assert (found_mm == 0) == (excess_c[0] < 0)
    assert kinds == {0, 500, "between"}


def test_fires_without_a_thickness_are_reported_and_counted():
    found, said = evaluated(fire_load_mj_m2=[0, 5, 9000], critical_temperature_c=400, near_field_c=[1050, 380, 1200])
    assert found["equivalent_time_min"].tolist() == [0, 0, 960]
    assert said.keys() >= {("model_remark", "equivalent_time_min"), ("unresisted_fire", "equivalent_time_min")}
    near_field = {"near_field_c": {"dist": "uniform", "low": 400, "high": 1000}}
    result = fs.Distribution(of="equivalent_time_min", quantiles=[0.2, 0.3], samples=400).run(
        MODEL, ROOM | FIRE | near_field, seed=0
    )
    assert [each["value"] > 0 for each in result["quantiles"].values()] == [False, True]
    assert [each.level for each in result.ranked_warnings] == ["note"]


@pytest.mark.parametrize("limit", [{}, {"max_char_depth_mm": 20}])
def test_timber_chars_for_the_time_that_it_causes(limit):
    (time_min,) = evaluated(timber_area_m2=500, **limit)[0]["equivalent_time_min"]
    char_mj_m2 = min(0.7 * time_min, limit.get("max_char_depth_mm", np.inf)) / 1000 * 400 * 13.2
    without, _ = evaluated(fire_load_mj_m2=336 + np.array([char_mj_m2, 0]))
    assert without["equivalent_time_min"][0] == pytest.approx(time_min, abs=0.03)
    assert without["equivalent_time_min"][1] < time_min - 5


def test_a_fire_that_was_not_followed_to_its_peak_is_flagged():
    starved = {"fire": "parametric", "window_width_m": 3, "fire_load_mj_m2": 480}
    (short, said), (whole, said_then) = evaluated(**starved), evaluated(**starved, max_time_min=2000)
    assert "raise max_time_min" in said["peak_not_reached", "max_time_min"]
    assert ("peak_not_reached", "max_time_min") not in said_then
    assert whole["equivalent_time_min"] > short["equivalent_time_min"] + 10


def test_a_standard_fire_that_ends_at_once_is_equivalent_to_its_duration():
    times_min = np.linspace(0, 60, 241)
    table = [*np.column_stack([times_min, 20 + 345 * np.log10(8 * times_min + 1)]).tolist(), [60.001, 20], [90, 20]]
    given = {"section_factor_per_m": 150, "critical_temperature_c": 550, "insulation_density_kg_m3": 0}
    found = fs.builtin_model("time_equivalence", fire=table)(given)
    assert found["equivalent_time_min"] == pytest.approx(60, abs=0.1)
