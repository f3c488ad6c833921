"""Tables of compartments, and workbooks of SFEPRAPY."""

import json
from pathlib import Path

import openpyxl
import pytest
from scipy import stats

import firesurrogate as fs

pytestmark = pytest.mark.usefixtures("no_figures")

RISK = {"kind": "risk", "of": "y", "target_fractile": 0.5, "compartments": "rooms.csv", "samples": 4000}


@pytest.fixture
def run(store, write):
    def run_study(table, analysis=RISK, **keys):
        write("rooms.csv", table)
        study = {"name": "b", "model": [{"formula": {"y": "fire_load_mj_m2"}}], "analyses": {"a": analysis}}
        results = fs.run(study | keys)
        serious = (each for each in results["ranked_warnings"] if each["level"] == "serious")
        return results["analyses"]["a"], {(each["kind"], each["subject"]): each["text"] for each in serious}

    return run_study


def test_rates_follow_occupancy_area_count_and_sprinklers(run):
    found, serious = run(
        """
        Room;Occupancy;Count;Length [m];Width [m];Floor area [m2];Sprinklers;p_brigade_fails;Remarks
        Hall;Retail;2;20;10;;Yes;;by the stairs
        Flat;residential;;8;5,5;50;no;0,5;
        """
    )
    rates = {name: each["fire_rate"] for name, each in found["compartments"].items()}
    assert rates == pytest.approx({"Hall": 400 * 4e-7 * 0.2 * 0.25 * 0.07, "Flat": 50 * 6.5e-7 * 0.2 * 0.5})
    assert serious == {}


@pytest.mark.parametrize(
    ("columns", "cells", "median"),
    [
        ("Fire load mean [MJ/m²]", "840", 840 * 0.9507),
        ("fire_load_mj_m2_mean,fire_load_mj_m2:sd", "840,0.001", 840),
        ("fire_load_mj_m2.value", "77", 77),
        ("Mean fire load [MJ/m2],Fire load cov [%]", "840,0.1", 840),
        ("fire_load_mj_m2.dist,fire_load_mj_m2.low,fire_load_mj_m2.high", "uniform,10,20", 15),
        ("fire_load_mj_m2.mean", "", stats.gumbel_r.median(420 - 0.45005 * 126, 0.7797 * 126)),
    ],
)
def test_a_cell_overrides_a_distribution(run, columns, cells, median):
    found, _ = run(f"name,floor_area_m2,{columns}\nOne,100,{cells}\n", occupancy="office")
    assert found["required_rating"]["value"] == pytest.approx(median, rel=2e-3)


@pytest.mark.parametrize(
    ("columns", "cells", "said"),
    [
        ("fire_load_mj_m2", "500", "name it fire_load_mj_m2.mean"),
        ("Length [mm]", "5000", "is in mm"),
        ("Length", "5", "states no unit"),
        ("open_share.mean", "0.7", "1 less a lognormal"),
        ("occupancy", "ofice", "Did you mean 'office'"),
        ("sprinklers", "partly", "yes or no"),
        ("p_brigade_fails", "25", "is a probability"),
        ("fire_load_mj_m2.mean", "#DIV/0!", "is no number"),
    ],
)
def test_a_cell_that_may_mean_something_else_is_refused(run, columns, cells, said):
    with pytest.raises(fs.InputError, match=said):
        run(f"name,floor_area_m2,{columns}\nOne,100,{cells}\n", occupancy="office")


def test_a_column_that_nothing_reads_is_serious_until_it_is_ignored(run):
    table = "name,floor_area_m2,sprinkler,storey\nOne,100,yes,3\n"
    serious = run(table, occupancy="office")[1]
    assert "Name it sprinklers" in serious["unread_column", "sprinkler"]
    assert "'storey'" in serious["unread_column", "storey"]
    ignoring = RISK | {"compartments": {"file": "rooms.csv", "ignore": ["sprinkler", "storey"]}}
    assert run(table, ignoring, occupancy="office")[1] == {}


@pytest.mark.parametrize(
    ("rows", "doubted"),
    [
        ("101,1,320\n102,1,400\n103,1,496\nShop,1,2400", ""),
        ("Floor 1,1,300\nFloor 2,1,300\nFloor 3,1,300\nTop floor,1,300", ""),
        ("A,1,100\nB,1,200\nC,1,150\nAtrium,1,450", "Atrium"),
        ("A,2,100\nB,3,200\nC,1,70\nBuilding,6,870", "Building"),
        ("All,,350\nA,1,100\nB,1,250", "All"),
        ("A,1,100\nB,1,250\nLevel 1,,350\nC,1,70\nD,1,90\nLevel 2 total,,160", "Level 1, Level 2 total"),
        ("Ground floor,,\nA,1,100", "Ground floor"),
    ],
)
def test_no_row_is_dropped_and_totals_are_named(run, rows, doubted):
    table, keys = f"Room,count,floor_area_m2\n{rows}\n", {"occupancy": "office", "variables": {"floor_area_m2": 9}}
    found, serious = run(table, **keys)
    assert len(found["compartments"]) == len(rows.splitlines())
    assert f"compartment: {doubted}." in serious["odd_rows", "rooms.csv"] if doubted else serious == {}
    assert not doubted or run(table, RISK | {"compartments": {"file": "rooms.csv", "footer": 0}}, **keys)[1] == {}


def test_percentages_and_sprinklers_that_are_there(run):
    table = "name,floor_area_m2,sprinklers,p_sprinklers_fail [%]\nA,100,x,1\nB,100,yes,0.5%\n"
    cost = {"kind": "cost", "limit_state": "r - y", "design": {"r": [500], "sprinklers": [0, 1]}, "max_samples": 1000}
    cost |= {"investment": "sprinklers", "failure_cost": 1, "discount_rate": 0.02, "compartments": "rooms.csv"}
    found, _ = run(table, cost, occupancy="office")
    assert (found["optimum"]["sprinklers"], found["fire_rate"]) == (0, pytest.approx(1.5e-6 * 0.015))


def test_a_room_in_metres_beside_a_member_in_millimetres(run):
    model = [{"formula": {"y": "length_m + length_mm + 0 * fire_load_mj_m2"}}]
    found, _ = run(
        "name,fire_rate,Length [m]\nA,1e-4,7\n", occupancy="office", model=model, variables={"length_mm": 3000}
    )
    assert found["required_rating"]["value"] == 3007


def test_a_variable_that_hides_the_occupancies_is_serious(run):
    table = "name,occupancy,floor_area_m2\nA,office,100\nB,retail,100\n"
    assert ("overridden_variable", "fire_load_mj_m2") in run(table, variables={"fire_load_mj_m2": 500})[1]


def test_other_analyses_take_one_compartment(run):
    table, analysis = "name,fire_load_mj_m2.mean\nA,300\nB,900\n", {"kind": "distribution", "of": "y", "samples": 1000}
    with pytest.raises(fs.InputError, match="Choose one row"):
        run(table, analysis | {"compartments": "rooms.csv"}, occupancy="office")
    found, serious = run(table, analysis | {"compartments": "rooms.csv", "compartment": "B"}, occupancy="office")
    assert (found["mean"]["value"], serious) == (pytest.approx(900, rel=2e-3), {})


@pytest.mark.slow
def test_a_surrogate_spans_all_compartments_and_is_verified(run):
    surrogate = {"of": [{"formula": {"y": "fire_load_mj_m2 * sqrt(width_m)"}}], "compartments": "rooms.csv"}
    surrogate |= {"family": "polynomial", "params": {"degree": 1}, "trials": 1, "design": {"train": 50, "test": 20}}
    table = "name,fire_rate,width_m,fire_load_mj_m2.value\nA,1e-4,4,\nB,1e-12,36,2500\n"
    keys = {"surrogates": {"s": surrogate}, "model": [{"surrogate": "s"}], "occupancy": "office"}
    found, _ = run(table, RISK | {"verify": 200}, **keys)
    assert found["required_rating"]["low"] < 2 * 420 * 0.9507 < found["required_rating"]["high"] < 840
    ranges = fs.load("s").surrogate.domain.ranges
    assert (ranges["width_m"], ranges["fire_load_mj_m2"][1]) == ((4, 36), 2500)


INPUTS = {
    "case_name": ["standard", "hotter"],
    "n_simulations": [2500, 2500],
    **{f"fire_load_density:{key}": [value] * 2 for key, value in (("dist", "norm_"), ("mean", 420), ("sd", 0.001))},
    **{f"phi_teq:{key}": own for key, own in (("dist", ["constant_", "discrete_"]), ("lbound", [1]), ("ubound", [1]))},
    "phi_teq:values": [None, "2,3"],
    "phi_teq:weights": [None, "0.75,0.25"],
    "fire_mode": [1, 2],
    **{
        name: [value] * 2
        for name, value in {
            **{"room_depth": 31.25, "room_breadth": 16, "room_height": 3, "room_wall_thermal_inertia": 720},
            **{"window_width": 72, "window_height": 2, "window_open_fraction": 0.6, "fire_spread_speed": 0.01},
            **{"window_open_fraction_permanent": 0.5, "fire_combustion_efficiency": 0.8, "fire_nft_limit": 1323.15},
            **{"beam_position_horizontal": 18, "beam_position_vertical": 2.5, "beam_cross_section_area": 0.017},
            **{"protection_protected_perimeter": 2.14, "protection_k": 0.2, "protection_rho": 800},
            **{"protection_c": 1700, "solver_temperature_goal": 893.15, "car_cluster_size": 3},
            **{"p1": 3e-7, "p2": 0.1, "p3": 0.25, "p4": 0.09, "general_room_floor_area": 500},
        }.items()
    },
}


def workbook(inputs):
    book = openpyxl.Workbook()
    for name, values in inputs.items():
        book.active.append([name, *values])
    book.save("input.xlsx")


@pytest.mark.slow
def test_a_workbook_of_sfeprapy_gives_its_results(store, cli):
    """SFEPRAPY gives this room 55.29 min for a travelling fire, and 37.65 min for a DIN fire."""
    workbook(INPUTS)
    said = cli("init", "--from", "input.xlsx").err
    assert ("car_cluster_size" in said, "n_simulations" in said) == (True, True)
    study = Path("input.yaml").read_text()
    Path("input.yaml").write_text(study.replace("    kind: ", "    samples: 1000\n    kind: "))
    assert cli("run", "input.yaml").code == 0
    found = json.loads(Path("results/input/results.json").read_text())["analyses"]
    medians = [found[name]["quantiles"]["0.5"]["value"] for name in ("standard", "hotter")]
    assert medians == pytest.approx([55.29, 2 * 37.65], rel=0.005)
    assert found["building"]["fire_rate"] == pytest.approx(2 * 500 * 3e-7 * 0.1 * 0.25 * 0.09)
    assert "exists" in cli("init", "--from", "input.xlsx").err


@pytest.mark.parametrize("kinds", [["cauchy_", "cauchy_"], ["norm_", "cauchy_"]])
def test_an_input_that_is_not_carried_over_stops_the_study(store, cli, kinds):
    workbook(INPUTS | {"fire_load_density:dist": kinds})
    assert "Not carried over: fire_load_density" in cli("init", "--from", "input.xlsx").err
    finished = cli("run", "input.yaml")
    assert (finished.code, "NOT CARRIED OVER" in finished.err) == (2, True)
