import re

import numpy as np
import pytest

from datagen.builtin import BUILTINS, resolve_options
from datagen.builtin.fires import methods as fires
from datagen.builtin.methods import steel

_FUNCTIONS = {"exp": np.exp, "log10": np.log10, "min": min, "max": max, "sqrt": np.sqrt}
_SPELLINGS = {"−": "-", "×": "*", "²": "**2", "³": "**3", "^": "**", "√": " sqrt", "(A/V)": "AV", "φ": "phi"}


def methods(name, **settings):
    return BUILTINS[name].declared(resolve_options(BUILTINS[name], settings, None) if settings else {}).methods


def formula(equation):
    """The right side of a printed equation, as a function of its symbols."""
    text = re.sub(r" (W/mK|kg/m³|J/kgK)$", "", equation.rpartition(" = ")[2])
    for printed, python in _SPELLINGS.items():
        text = text.replace(printed, python)
    code = compile(re.sub(r"(?<=[\w)]) +(?=[\w(])", "*", text), equation, "eval")
    return lambda symbols: eval(code, dict(_FUNCTIONS), symbols)


@pytest.mark.parametrize("fire", ["iso834", "astm_e119", "hydrocarbon"])
def test_the_printed_equations_give_a_sprayed_beams_temperature(fire):
    given = {"fire": fire, "section_factor_per_m": 120, "insulation_mm": 7, "insulation_eps": 0.8, "time_min": 60}
    curve, heating, sprayed, specific_heat = methods("protected_steel_temperature", **given)
    gas, rise, phi = map(formula, (curve.equations[0], *heating.equations[:2]))
    coat = {line.partition(" = ")[0]: formula(line) for line in sprayed.equations}
    heats = [formula(line) for line in specific_heat.equations]
    at = {"θa": 20, "ε": 0.8, "AV": 120, "dp": 0.007, "ρa": 7850, "Δt": 2}
    for second in range(0, 3600, 2):
        at["θg"] = gas({"t": second / 60})
        at["Δθg"] = gas({"t": (second + 2) / 60}) - at["θg"]
        for symbol, value in coat.items():
            at[symbol] = value(at)
        at["ca"] = heats[np.searchsorted([600, 735, 900], at["θa"])](at)
        at["phi"] = phi(at)
        at["θa"] += max(rise(at), 0)
    computed = BUILTINS["protected_steel_temperature"].evaluate(given).outputs["temperature_c"][0]
    assert computed > 750  # past the peak in the steel's specific heat
    assert at["θa"] == pytest.approx(computed, rel=2e-3)


def test_only_the_methods_that_the_settings_use_are_declared():
    constants = dict.fromkeys(["insulation_conductivity_w_mk", "insulation_density_kg_m3", "steel_specific_heat_j_kgk"])
    settings = constants | {"fire": "parametric", "opening_factor": None, "insulation_perimeter": "log_mean"}
    used = methods("protected_steel_temperature", **settings, insulation_specific_heat_j_kgk=1200)
    assert used == (fires.PARAMETRIC, steel.PROTECTED, steel.LOG_MEAN)
    assert steel.SPRAYED in methods("protected_steel_temperature", **settings)
    usual, timbered = set(methods("time_equivalence")), set(methods("time_equivalence", timber_area_m2=None))
    assert {fires.ROOM, fires.PARAMETRIC, fires.TRAVELLING, steel.SPRAYED} < usual
    assert (fires.DIN in usual, timbered - usual) == (False, {steel.TIMBER})


def test_a_users_own_fire_and_material_are_tabulated():
    board = {"conductivity_w_mk": 0.2, "density_kg_m3": 800, "specific_heat_j_kgk": 1700}
    regions = [{"material": board}, {"material": "steel", "inset_mm": 15}]
    used = methods("section_temperature", fire=[[0, 20], [10, 820]], material=regions)
    rows = {row for each in used for row in each.table}
    assert {(10, 820), (20, 0.2, 800, 1700)} < rows
    assert steel.SPECIFIC_HEAT in used


@pytest.mark.parametrize("model", BUILTINS.values(), ids=BUILTINS)
def test_an_option_that_varies_has_the_methods_of_all_its_choices(model):
    usual = model.declared({}).methods
    assert any(each.source for each in usual)
    for name, option in model.options.items():
        of_each = {each for choice in option.choices for each in model.declared({name: choice}).methods}
        assert set(model.declared({name: None}).methods) == of_each


@pytest.mark.parametrize("model", BUILTINS.values(), ids=BUILTINS)
def test_methods_name_only_columns_that_exist(model):
    columns = {name for each in BUILTINS.values() for name in (*each.reads, *each.outputs)}
    choices = {choice for each in BUILTINS.values() for option in each.options.values() for choice in option.choices}
    for method in model.declared(
        dict.fromkeys(model.text_inputs) | {"timber_area_m2": 1, "smeared_steel_mm": 1}
    ).methods:
        assert (
            set(re.findall(r"\b[a-z]+(?:_[a-z0-9]+)+\b", " ".join((*method.equations, method.remark))))
            <= columns | choices
        )
        assert len({len(row) for row in method.table}) <= 1
