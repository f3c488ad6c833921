import numpy as np
import pytest
from scipy import stats

from datagen import builtin_model
from datagen.physics.materials.concrete import conductivity_w_mk, density_ratio
from datagen.physics.materials.concrete_thermal import CONCRETE_DEFAULTS, concrete_tables

AT_C = np.array([20.0, 333, 700, 1100])


def properties(model, eps):
    values = CONCRETE_DEFAULTS | {"conductivity_eps": eps, "specific_heat_eps": eps, "moisture_pct": 0}
    conductivity, capacity = concrete_tables(model, AT_C, values)
    return conductivity[0], capacity[0] / 2400 / density_ratio(AT_C)


@pytest.mark.parametrize("eps", [-4, 0, 2.5])
def test_the_random_properties_are_their_papers_quantiles(eps):
    quantile, t = stats.norm.cdf(eps), AT_C
    mean, sd = -2.953e-7 * t**2 + 6.498e-4 * t + 0.872, -3.5e-7 * t**2 + 7.7e-4 * t + 0.042
    assert properties("gamma", eps)[1] == pytest.approx(
        1000 * stats.gamma((mean / sd) ** 2, scale=sd**2 / mean).ppf(quantile), rel=1e-3
    )
    weibull = stats.weibull_min(-8.485e-6 * t**2 + 8.8e-3 * t + 2.653, scale=1.493e-6 * t**2 - 2.4e-3 * t + 1.953)
    assert properties("weibull_gamma", eps)[0] == pytest.approx(weibull.ppf(quantile), rel=5e-3)


def test_smeared_bars_store_heat_as_a_layer_in_two_dimensions_does():
    bars = {"smeared_steel_mm": 3, "smeared_axis_mm": 29, "smeared_layer_mm": 4, "steel_conductivity_w_mk": 1.2}
    slab = builtin_model("slab_temperature", thickness_mm=150, depth_mm=45, time_min=40)
    # With the concrete's conductivity, the layer is one of solid steel that is 3 mm thick.
    layer = {
        "temperature_c": AT_C,
        "conductivity_w_mk": conductivity_w_mk(AT_C),
        "density_kg_m3": 7850,
        "specific_heat_j_kgk": 2000,
    }
    regions = [{"material": "concrete"}, {"material": layer, "y_mm": [27.5, 30.5]}]
    faces = {"left": "insulated", "right": "insulated", "top": "ambient"}
    section = builtin_model("section_temperature", material=regions, **faces)(
        width_mm=150, x_mm=0, y_mm=45, time_min=40
    )
    found = slab(steel_specific_heat_j_kgk=2000, **bars)["temperature_c"]
    assert found == pytest.approx(section["temperature_c"], abs=1.5)
    assert found < slab()["temperature_c"] - 20


def test_the_slab_fails_when_its_moment_is_spent():
    strip = {"fc_mpa": 42.9, "cover_mm": 35, "thickness_mm": 200, "steel_area_mm2": 785, "bar_diameter_mm": 10}
    applied = np.array([15, 35, 60])
    time_min = builtin_model("slab_resistance_time", **strip)(fy_mpa=560, applied_moment_knm=applied)[
        "resistance_time_min"
    ]
    at_bars = builtin_model("slab_temperature")(thickness_mm=200, depth_mm=40, time_min=time_min)
    hot_mpa = 560 * builtin_model("eurocode_steel")(at_bars)["yield_factor"]
    assert builtin_model("slab_moment", **strip)(fy_mpa=hot_mpa)["moment_knm"] == pytest.approx(applied, rel=3e-3)
