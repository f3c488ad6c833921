import numpy as np
import pytest
from scipy import integrate

from datagen.builtin import BUILTINS
from datagen.errors import ModelError
from datagen.models.protocol import ModelWarning
from datagen.physics import fires
from datagen.physics.heat import lumped
from datagen.physics.materials import steel

pytestmark = pytest.mark.filterwarnings("error::datagen.model.ModelWarning")

W14X109 = {"area_mm2": 20645, "inertia_mm4": 1.8606e8, "buckling_length_mm": 0.7 * 5486, "fy_mpa": 345}
W14X109["modulus_mpa"] = 200_000
BARE, PROTECTED = BUILTINS["bare_steel_temperature"], BUILTINS["protected_steel_temperature"]
RESISTANCE, CRITICAL = BUILTINS["steel_column_resistance"], BUILTINS["steel_column_critical_temperature"]


# The next two are SFPE S.02 cases 1 and 2, as NIST tabulates them for FDS.
def test_a_plate_in_the_standard_fire():
    found = BARE(section_factor_per_m=50, steel_specific_heat_j_kgk=520, time_min=np.arange(0, 31, 5))
    assert found["temperature_c"] == pytest.approx([20, 97.8, 234.4, 390.2, 539.7, 662.9, 751.9], abs=0.2)


def test_a_plate_under_an_incident_flux():
    found = BARE(
        fire=fires.TabulatedFire(np.array([0.0, 15]), np.array([20.0, 20])),
        section_factor_per_m=100,
        steel_specific_heat_j_kgk=560,
        emissivity=0.9,
        convection_w_m2k=12,
        incident_flux_kw_m2=50,
        time_min=np.arange(0, 16, 3),
    )
    assert found["temperature_c"] == pytest.approx([20, 195.0, 347.3, 466.2, 547.5, 596.6], abs=0.2)


def test_weightless_insulation_converges_at_second_order_to_the_closed_form():
    ramp = fires.TabulatedFire(np.array([0.0, 100]), np.array([20.0, 1020]))
    lag_min = 7850 * 600 * 0.02 / (0.12 * 200) / 60
    exact = 20 + 10 * (100 - lag_min * (1 - np.exp(-100 / lag_min)))
    layer = {"insulation_conductivity_w_mk": 0.12, "insulation_density_kg_m3": 0, "steel_specific_heat_j_kgk": 600}
    coarse, fine = (
        lumped.protected_steel_temperatures(ramp, 200, 20, 100, refinement=refinement, **layer).final_c[0] - exact
        for refinement in (1, 2)
    )
    assert abs(coarse) < 0.05
    assert coarse / fine == pytest.approx(4, rel=0.05)


def eurocode_specific_heat(temperature):
    if temperature < 600:
        return 425 + 0.773 * temperature - 1.69e-3 * temperature**2 + 2.22e-6 * temperature**3
    if temperature < 735:
        return 666 + 13002 / (738 - temperature)
    return 545 + 17820 / (temperature - 731) if temperature < 900 else 650


def test_enthalpy_is_the_integral_of_the_specific_heat():
    exact = integrate.quad(eurocode_specific_heat, 20, 1000, points=[600, 735, 900])[0]
    assert steel.enthalpy_j_kg(1000) - steel.enthalpy_j_kg(20) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_protected_steel_agrees_with_the_eurocodes_own_explicit_steps(seed):
    load, opening, millimetres, eps = np.random.default_rng(seed).uniform([400, 0.03, 5, -2], [2000, 0.15, 40, 2])
    fire, thickness = fires.ParametricFire.of_compartment(load, opening), millimetres / 1000
    gases = fire.temperature_c(np.arange(0, fire.burnout_min()[0], 1 / 60)[None])[0]
    history = [20.0]
    for gas, rise in zip(gases[:-1], np.diff(gases), strict=True):
        mean, capacity = (gas + history[-1]) / 2, 7850 * eurocode_specific_heat(history[-1])
        conductivity = np.exp(-2.72 + 1.89e-3 * mean - 0.195e-6 * mean**2 + 0.209 * eps)
        density = np.exp(-2.028 + 7.83 * mean**-0.0065 + 0.122 * eps)
        phi = (1700 - np.exp(6.81 - 1.61e-3 * mean + 0.44e-6 * mean**2 + 0.213 * eps)) * density * thickness * 150
        phi /= capacity
        step = conductivity * 150 / (thickness * capacity) * (gas - history[-1]) / (1 + phi / 3)
        step -= np.expm1(phi / 10) * rise
        history.append(history[-1] + (max(step, 0) if rise > 0 else step))
    found = lumped.protected_steel_temperatures(fire, 150, millimetres, fire.burnout_min(), insulation_eps=eps)
    assert found.max_c[0] == pytest.approx(max(history), abs=0.7)


def test_peak_temperatures_and_ratings_match_the_cross_check(flagged):
    peaks = PROTECTED(
        fire="parametric",
        fire_load_mj_m2=[500, 800],
        opening_factor=0.04,
        insulation_mm=[10, 30],
        section_factor_per_m=87.8,
    )
    assert peaks["max_temperature_c"] == pytest.approx([575.6, 448.9], abs=0.3)
    rating = BUILTINS["protected_steel_rating"]
    found = rating(insulation_mm=31, section_factor_per_m=[87.8, 53.1], critical_temperature_c=536)
    assert found["rating_min"] == pytest.approx([121, 172], abs=0.5)
    thick = {"insulation_mm": 200, "section_factor_per_m": 20, "critical_temperature_c": 900}
    assert ("survived", "steel", 1) in flagged(rating.evaluate(thick))
    with pytest.warns(ModelWarning, match="rating_min is more than 960"):
        rating(thick)


def test_a_peak_is_in_doubt_only_if_the_run_ends_before_burnout(flagged):
    fire = {"fire": "parametric", "fire_load_mj_m2": 800, "opening_factor": 0.18, "section_factor_per_m": 87.8}
    fire |= {"section_perimeter_mm": 1813}
    whole = PROTECTED(insulation_mm=60, **fire)
    assert whole["max_temperature_c"] == pytest.approx(
        PROTECTED(insulation_mm=60, time_min=600, **fire)["max_temperature_c"]
    )
    early = PROTECTED.evaluate(fire | {"insulation_mm": 60, "time_min": 25})
    assert flagged(early) == [("peak_not_reached", "steel", 1)]
    with pytest.raises(ModelError, match="nominal fire never ends"):
        PROTECTED(insulation_mm=60, section_factor_per_m=87.8)


def test_the_critical_temperature_is_the_published_one(flagged):
    assert CRITICAL(load_kn=2903 + 0.3 * 1244, **W14X109)["critical_temperature_c"] == pytest.approx(536, abs=0.5)
    assert flagged(CRITICAL.evaluate(W14X109 | {"load_kn": 9000})) == [("fails_cold", "steel column", 1)]


def test_resistance_tends_to_the_squash_load_and_to_eulers():
    def resistance(length_mm, temperature_c=600):
        column = W14X109 | {"buckling_length_mm": length_mm}
        return RESISTANCE(temperature_c=temperature_c, **column)["resistance_kn"][0]

    assert resistance(1e-3) == pytest.approx(0.47 * 345 * 20.645, rel=1e-6)
    assert resistance(1e8) == pytest.approx(np.pi**2 * 0.31 * 200 * 1.8606e8 / 1e16, rel=1e-4)
    assert resistance(4000, 1200) == 0
