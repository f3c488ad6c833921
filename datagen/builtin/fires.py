"""The `fire` option that thermal models share, and the gas temperature as a model."""

from dataclasses import replace

import numpy as np

from ..errors import ModelError
from ..models.protocol import READING, Columns, Evaluation, Flag
from ..physics.fires import MAX_TIME_MIN, NOMINAL_FIRES, Fire, ParametricFire, TabulatedFire
from .fire_table import NAMED_FIRES, read_fire_table
from .idle import Given, no_fire_face, unless
from .spec import Builtin, Input, Option, given, positive, refuse

FIRE = Option(
    "fire", "a named curve, or a table of time_min and temperature_c", NAMED_FIRES, read_fire_table, (no_fire_face,)
)
RATING_FIRE = Option("rating_fire", "the furnace's curve", tuple(NOMINAL_FIRES))
TIME = Input("time_min", "time since ignition", low=0, high=MAX_TIME_MIN)
_COMPARTMENT = (
    Input("fire_load_mj_m2", "fire load per floor area", low=0, only_for="a parametric fire"),
    positive("opening_factor", "A_v √h_eq / A_t", only_for="a parametric fire"),
    positive("thermal_inertia", "√(ρ c λ) of the linings, for a parametric fire", 1450),
    positive("floor_ratio", "floor area over total area, for a parametric fire", 0.3125, high=0.5),
    positive("growth_time_min", "t_lim, for a parametric fire: 25 slow, 20 medium, 15 fast", 20),
)
COMPARTMENT = tuple(replace(item, idle=(unless("fire", "parametric"), no_fire_face)) for item in _COMPARTMENT)


def _convection_w_m2k(options: Given) -> float | None:
    """EN 1991-1-2, 3.2 and 3.3.1.1."""
    fire = options.get("fire", options.get("rating_fire"))
    return {None: None, "parametric": 35, "hydrocarbon": 50}.get(fire, 25)


CONVECTION = Input(
    "convection_w_m2k",
    "convection on the fire side",
    low=0,
    high=1000,
    otherwise="25; 35 parametric, 50 hydrocarbon",
    default_for=_convection_w_m2k,
    idle=(no_fire_face,),
)


def fire_of_rows(choice: str | TabulatedFire, columns: Columns) -> tuple[Fire, dict[Flag, np.ndarray]]:
    """The chosen fire with each row's parameters, and flags for rows outside its scope."""
    if choice == "parametric":
        return _parametric_of_rows(columns)
    if isinstance(choice, str):
        return NOMINAL_FIRES[choice], {}
    if "time_min" in columns:
        end_min = choice.times_min[-1]
        refuse(columns["time_min"] > end_min, f"time_min must end with the fire table, by {end_min:g}", columns)
    return choice, {Flag(READING + note): np.ones((), bool) for note in choice.notes}


def _parametric_of_rows(columns: Columns) -> tuple[ParametricFire, dict[Flag, np.ndarray]]:
    for item in COMPARTMENT:
        if item.name not in columns:
            raise ModelError(f"a parametric fire needs the column {item.name!r}, or a value for it.")
    fire = ParametricFire.of_compartment(**given(COMPARTMENT, columns))
    flags = {}
    for name, values, low, high in (
        ("opening_factor", columns["opening_factor"], 0.02, 0.2),
        ("thermal_inertia", columns["thermal_inertia"], 100, 2200),
        ("the fire load per total area", columns["fire_load_mj_m2"] * columns["floor_ratio"], 50, 1000),
    ):
        reason = f"{name} is outside {low:g} to {high:g}, the scope of EN 1991-1-2 Annex A"
        flags[Flag(reason)] = (values < low) | (values > high)
    no_heat = (fire.heating_gamma == 0) & (columns["fire_load_mj_m2"] > 0)
    return fire, flags | {Flag("the factor k of EN 1991-1-2 Eq. A.10 is not positive, so the gas stays cold"): no_heat}


def is_cooling(fire: Fire, time_min: np.ndarray) -> np.ndarray:
    return time_min > (fire.first_peak_min() if isinstance(fire, TabulatedFire) else fire.peak_min())


def _gas_temperature(columns: Columns, fire: str | TabulatedFire) -> Evaluation:
    curve, flags = fire_of_rows(fire, columns)
    return Evaluation({"gas_temperature_c": curve.temperature_c(columns["time_min"][:, None])[:, 0]}, flags)


def _parametric_fire(columns: Columns) -> Evaluation:
    fire, flags = _parametric_of_rows(columns)
    outputs = {
        "peak_temperature_c": fire.peak_c,
        "peak_time_min": fire.heating_min,
        "burnout_time_min": fire.burnout_min(),
        "ventilation_controlled": fire.heating_min > columns["growth_time_min"] + 1e-9,
    }
    return Evaluation(outputs, flags)


PARAMETRIC_FIRE = Builtin(
    "parametric_fire",
    "Peak, duration and kind of control of a fire by EN 1991-1-2 Annex A",
    _parametric_fire,
    [replace(item, only_for="") for item in COMPARTMENT],
    {
        "peak_temperature_c": "of the gas",
        "peak_time_min": "when the gas is hottest",
        "burnout_time_min": "when it is back at 20 °C",
        "ventilation_controlled": "1, or 0 if the fuel controls the fire",
    },
)

GAS_TEMPERATURE = Builtin(
    "gas_temperature",
    "Gas temperature of a fire at a time",
    _gas_temperature,
    (TIME, *COMPARTMENT),
    {"gas_temperature_c": "at time_min"},
    (FIRE,),
)
