import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from datagen.physics.fires import NOMINAL_FIRES, ParametricFire, TabulatedFire
from datagen.physics.members.slab import slab_temperatures

ISO = NOMINAL_FIRES["iso834"]


def test_temperatures_match_an_independent_solver():
    # From a separate implementation with the same assumptions, with which magnelPy 0.3.4 agrees within 0.5 K.
    found = slab_temperatures(ISO, 200, [20, 30, 40, 50], 120, moisture_pct=3).final_c
    assert found == pytest.approx([678.7, 552.3, 449.6, 365.7], abs=0.5)


def random_rows(rows):
    generator = np.random.default_rng(0)
    thickness = generator.uniform(60, 400, rows)
    geometry = thickness, thickness * generator.random(rows) ** 2, generator.uniform(1, 360, rows)
    compartment = generator.uniform((160, 0.02, 500), (2000, 0.2, 2200), (rows, 3)).T
    return geometry, compartment, generator.uniform(0, 3, rows)


@pytest.mark.parametrize("kind", [*NOMINAL_FIRES, "parametric", "table"])
def test_the_default_mesh_is_within_1_k_of_a_fine_one(kind):
    geometry, compartment, moisture = random_rows(200)
    table = TabulatedFire(np.array([0, 5, 30, 31, 60, 61, 400.0]), np.array([20, 900, 1100, 300, 300, 1000, 20.0]))
    fire = {**NOMINAL_FIRES, "parametric": ParametricFire.of_compartment(*compartment), "table": table}[kind]
    coarse, fine = (slab_temperatures(fire, *geometry, moisture_pct=moisture, refinement=level) for level in (1, 4))
    assert np.abs(np.subtract(coarse[:2], fine[:2])).max() < 1


def test_a_row_does_not_depend_on_its_batch():
    geometry, compartment, moisture = random_rows(600)
    whole = slab_temperatures(ParametricFire.of_compartment(*compartment), *geometry, moisture_pct=moisture)
    for row in (0, 17, 255, 256, 599):
        fire = ParametricFire.of_compartment(*compartment[:, row])
        alone = slab_temperatures(fire, *(values[row] for values in geometry), moisture_pct=moisture[row])
        assert np.ravel(alone) == pytest.approx(np.array(whole)[:, row], abs=1e-8)


def test_a_table_of_the_standard_curve_gives_the_standard_result():
    times = np.linspace(0, 120, 1441)
    table = TabulatedFire(times, ISO.temperature_c(times))
    assert slab_temperatures(table, 200, 30, [45, 120]).final_c == pytest.approx(
        slab_temperatures(ISO, 200, 30, [45, 120]).final_c, abs=0.1
    )


def test_the_bars_peak_after_the_gas_and_then_cool():
    fire = ParametricFire.of_compartment(600, 0.04)
    final, highest = slab_temperatures(fire, 200, 40, [0, fire.heating_min[0], 600, 2800])
    assert highest[0] == 20
    assert highest[2] > highest[1] + 50
    assert final[3] == pytest.approx(20, abs=1)


@given(
    thickness=st.floats(10, 2000),
    share=st.floats(0, 1),
    time=st.floats(0, 2880),
    moisture=st.floats(0, 10),
    factors=st.tuples(st.floats(0.1, 10), st.floats(0.1, 10)),
    load=st.floats(0, 3000),
    opening=st.floats(0.01, 0.3),
)
def test_temperatures_stay_between_ambient_and_the_gas(thickness, share, time, moisture, factors, load, opening):
    fire = ParametricFire.of_compartment(load, opening)
    properties = {"moisture_pct": moisture, "conductivity_factor": factors[0], "specific_heat_factor": factors[1]}
    final, highest = slab_temperatures(fire, thickness, share * thickness, time, **properties)
    assert 19 < final[0] <= highest[0] < fire.peak_c[0] + 1
