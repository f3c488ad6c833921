"""Defaults that follow the options, and inputs that those make idle."""

import pickle

import numpy as np
import pytest

from datagen import ModelError, ModelWarning, builtin_model
from datagen.builtin import BUILTINS

PARAMETRIC = {"fire": "parametric", "fire_load_mj_m2": 600, "opening_factor": 0.06}
USUAL = {"time_min": 40, "thickness_mm": 120, "depth_mm": 30, "width_mm": 200, "x_mm": 30, "y_mm": 30, "cover_mm": 25}
USUAL |= {"section_factor_per_m": 60, "insulation_mm": 20, "critical_temperature_c": 500, "length_mm": 3000}
USUAL |= {"bars_per_side": 2, "bar_diameter_mm": 16, "fc_mpa": 30, "fy_mpa": 500, "steel_area_mm2": 800}
USUAL |= {"applied_moment_knm": 15}
BENT = {"eccentricity_mm": 20, "out_of_straightness_mm": 5}
CONSTANT_COAT = {"insulation_conductivity_w_mk": 0.1, "insulation_density_kg_m3": 300}
CONSTANT_COAT |= {"insulation_specific_heat_j_kgk": 1000}
CASES = [
    ("gas_temperature", {}),
    ("slab_temperature", {}),
    ("slab_temperature", {"thermal_model": "gamma", "smeared_steel_mm": 1, "smeared_axis_mm": 30}),
    ("slab_resistance_time", {"thermal_model": "weibull_gamma"}),
    ("section_temperature", {"material": "steel", **PARAMETRIC}),
    ("section_temperature", {"top": "ambient", "thermal_model": "gamma"}),
    ("bare_steel_temperature", {"fire": "hydrocarbon", "time_min": 5}),
    ("protected_steel_temperature", PARAMETRIC),
    ("protected_steel_rating", CONSTANT_COAT),
    ("concrete_column_capacity", BENT),
    ("concrete_column_capacity", BENT | {"ends": "fixed", "strength_model": "logistic", "concrete_eps": 1}),
    ("concrete_column_capacity", BENT | {"ends": "cantilever", "strength_model": "beta"}),
]
NOT_PHYSICAL = {"max_iterations", "growth_time_min"}  # the latter matters only to a fire that its fuel controls
OTHER = {"fire_load_mj_m2": 300, "opening_factor": 0.04, "convection_w_m2k": 100, "out_of_plumbness_rad": 0.002}
OTHER |= {"base_spring_knm_rad": 2000, "top_spring_knm_rad": 2000, "smeared_axis_mm": 20}


@pytest.mark.parametrize(("name", "settings"), CASES)
def test_an_input_is_called_idle_if_and_only_if_it_changes_nothing(name, settings, flagged):
    model = BUILTINS[name]
    base = {key: USUAL[key] for key in model.inputs} | {"time_min": 40} | settings
    before = np.array([*model.evaluate(base).outputs.values()])
    for item in model.numbers:
        if item.name in NOT_PHYSICAL | {"smeared_steel_mm"} or (item.default is None and item.name not in OTHER):
            continue
        found = model.evaluate(base | {item.name: OTHER.get(item.name) or 0.8 * item.default or 0.5})
        is_called_idle = ("idle_input", item.name, 1) in flagged(found)
        tolerance = 1e-4 if item.name == "out_of_plumbness_rad" else 1e-9
        assert is_called_idle == np.allclose([*found.outputs.values()], before, rtol=tolerance, atol=0), item.name


@pytest.mark.parametrize(("settings", "convection"), [({}, 25), ({"fire": "hydrocarbon"}, 50), (PARAMETRIC, 35)])
@pytest.mark.parametrize("name", ["bare_steel_temperature", "slab_temperature", "section_temperature"])
def test_convection_follows_the_fire(name, settings, convection):
    model = BUILTINS[name]
    rows = {key: USUAL[key] for key in model.inputs} | {"time_min": 10} | settings
    assert model(rows)["temperature_c"] == model(rows, convection_w_m2k=convection)["temperature_c"]
    assert model.defaults_with(settings)["convection_w_m2k"] == convection


def test_convection_follows_a_column_of_fires_and_a_furnaces_curve():
    bare, rows = BUILTINS["bare_steel_temperature"], {"fire": ["hydrocarbon", "iso834"], "time_min": 5}
    rows |= {"section_factor_per_m": 100}
    assert bare(rows)["temperature_c"].tolist() == bare(rows, convection_w_m2k=[50, 25])["temperature_c"].tolist()
    assert BUILTINS["slab_resistance_time"].defaults_with({"rating_fire": "hydrocarbon"})["convection_w_m2k"] == 50


def test_a_log_mean_coat_has_the_resistance_of_a_tube(flagged):
    """Without heat stored in the coat, the steel follows 1 − exp(−t / RC) under a constant fire."""
    coat = CONSTANT_COAT | {"insulation_density_kg_m3": 0, "steel_specific_heat_j_kgk": 600, "insulation_mm": 38}
    bar = builtin_model("protected_steel_temperature", fire=[[0, 820], [60, 820]], section_factor_per_m=160, **coat)
    time_constant_s = np.log(50.5 / 12.5) / (2 * np.pi * 0.1) * np.pi * 0.0125**2 * 7850 * 600
    found = bar(insulation_perimeter="log_mean", time_min=60)["temperature_c"]
    assert found == pytest.approx(820 - 800 * np.exp(-3600 / time_constant_s), rel=1e-3)
    with pytest.warns(ModelWarning, match="Give section_perimeter_mm"):
        bar(time_min=60)
    for given in ({}, {"section_perimeter_mm": [80, 1500]}):
        assert flagged(bar.evaluate({"time_min": 60} | given)) == [("thick_coat", "insulation_mm", 1)]
    with pytest.raises(ModelError, match="section_perimeter_mm cannot"):
        bar(time_min=60, section_perimeter_mm=1.5)


def test_built_in_models_can_be_sent_to_other_processes():
    assert [pickle.loads(pickle.dumps(model)).reads for model in BUILTINS.values()] == [
        model.reads for model in BUILTINS.values()
    ]
