import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from datagen.physics import fires
from datagen.physics.materials import concrete, steel


def test_nominal_curves_match_their_tables():
    assert fires.iso834_c([0, 30, 60, 120]) == pytest.approx([20, 842, 945, 1049], abs=0.5)
    assert fires.hydrocarbon_c([0, 5, 30]) == pytest.approx([20, 948, 1098], abs=0.5)
    # The points of ASTM E119, which Lie's formula follows within 3.5 % from 10 minutes to 4 hours.
    assert fires.astm_e119_c([10, 30, 60, 120, 240]) == pytest.approx([704, 843, 927, 1010, 1093], rel=0.035)


def test_parametric_fire_matches_an_independent_calculation():
    fire = fires.ParametricFire.of_compartment(600, 0.04)
    assert fire.temperature_c(np.array([[30, 60, 90]]))[0] == pytest.approx([784.0, 842.8, 650.8], abs=0.05)


def annex_a(hours, load, opening, inertia, limit=1 / 3):
    """EN 1991-1-2 Annex A, clause by clause, for one row."""

    def heating(t):
        return 20 + 1325 * (1 - 0.324 * math.exp(-0.2 * t) - 0.204 * math.exp(-1.7 * t) - 0.472 * math.exp(-19 * t))

    gamma = heating_gamma = (opening / inertia) ** 2 / (0.04 / 1160) ** 2
    t_max, star_max, x = 0.2e-3 * load / opening, 0.2e-3 * load / opening * gamma, 1.0
    if t_max < limit:
        t_max, x = limit, limit * gamma / star_max
        heating_gamma = (0.1e-3 * load / limit / inertia) ** 2 / (0.04 / 1160) ** 2
        if opening > 0.04 and load < 75 and inertia < 1160:
            heating_gamma *= 1 + (opening - 0.04) / 0.04 * (load - 75) / 75 * (1160 - inertia) / 1160
    if hours <= t_max:
        return heating(hours * heating_gamma)
    rate = 625 if star_max <= 0.5 else 250 * (3 - star_max) if star_max < 2 else 250
    return max(20, heating(t_max * heating_gamma) - rate * (hours * gamma - star_max * x))


@given(
    hours=st.floats(0, 3),
    load=st.floats(50, 75) | st.floats(75, 1000),
    opening=st.floats(0.02, 0.2),
    inertia=st.floats(400, 2200),
)
def test_parametric_fire_follows_each_clause(hours, load, opening, inertia):
    fire = fires.ParametricFire.of_compartment(load * 4, opening, inertia, 0.25)
    assert fire.temperature_c(np.array([[60 * hours]]))[0, 0] == pytest.approx(annex_a(hours, load, opening, inertia))


def test_concrete_properties_match_en_1992():
    assert concrete.conductivity_w_mk([20, 1200]) == pytest.approx([1.333, 0.549], abs=1e-3)
    assert concrete.conductivity_w_mk(20, 1) == pytest.approx(1.951, abs=1e-3)
    assert concrete.specific_heat_j_kgk([50, 110, 157.5, 300, 800], 3) == pytest.approx([900, 2020, 1510, 1050, 1100])
    assert concrete.specific_heat_j_kgk(150, 0) == 950
    assert concrete.density_ratio([100, 300, 800]) == pytest.approx([1, 0.965, 0.915])
    assert concrete.eurocode_strength_factor([450, 1300]) == pytest.approx([0.675, 0])


def test_logistic_concrete_has_its_published_medians_and_takes_other_coefficients():
    assert concrete.logistic_strength_factor([20, 400, 600], 0) == pytest.approx([0.99, 0.74, 0.47], abs=0.005)
    assert concrete.logistic_strength_factor(0, 0, logistic_constant=0, logistic_ceiling=3) == 1.5


def test_steel_factors():
    assert steel.eurocode_yield_factor([400, 550, 700]) == pytest.approx([1, 0.625, 0.23])
    assert steel.eurocode_yield_factor(500, "cold_worked_bar") == 0.67
    assert steel.eurocode_modulus_factor(550) == pytest.approx(0.455)
    # By hand at 600 °C, ε = -1: logit(0.47 / 1.7) = -0.96204; + 0.412 - 0.486 + 0.11013 - 0.43 = -1.35591.
    assert steel.logistic_yield_factor(600, -1) == pytest.approx(1.7 / (1 + math.exp(1.35591)), rel=1e-4)
