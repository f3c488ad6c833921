"""Steel members as models: their temperature, buckling resistance and fire rating."""

import functools
from typing import Any

import numpy as np

from ..drawings import Drawing
from ..errors import ModelError
from ..models.declaration import Meaning
from ..models.protocol import Columns, Evaluation, Flag
from ..physics.fires import AMBIENT_C, MAX_TIME_MIN, NOMINAL_FIRES, Fire, NaturalFire, TabulatedFire
from ..physics.heat import lumped
from ..physics.members import steel_buckling
from .fires.curves import COMPARTMENT, CONVECTION, FIRE, RATING_FIRE, draw_fire, fire_of_rows
from .idle import constant_insulation
from .meanings import temperatures
from .methods import steel as methods
from .pictures import fire_and_member, steel_chart
from .spec import Builtin, Input, Option, given, positive, refuse

LONGEST_RATING_MIN = 960
_NOTABLE_WIDENING, _NOTABLE_WIDENING_OF_A_BAR = 1.2, 2.0
_LEAST_HEATED_SHARE = 0.25  # a section may be heated on a part of its perimeter
_SPRAYED = "sprayed material's"
STEEL_MEMBER = "steel member"

SECTION_FACTOR = positive("section_factor_per_m", "heated surface over the steel's volume", high=5000)
_STEEL_HEAT = Input("steel_specific_heat_j_kgk", "specific heat of the steel", None, 100, 1e4, otherwise="EN 1993-1-2")
_END = Input("time_min", "time since ignition; a nominal fire needs it", None, 0, MAX_TIME_MIN, otherwise="fire's end")
_SURFACE = (
    Input("emissivity", "resultant emissivity", 0.7, 0, 1, unit="-"),
    CONVECTION,
    Input("incident_flux_kw_m2", "all radiation that reaches the surface", None, 0, 400, otherwise="the gas's"),
    _STEEL_HEAT,
)
COAT = (
    Input(
        "insulation_eps",
        "standard normal quantile of the sprayed material's properties",
        0,
        -20,
        20,
        idle=(constant_insulation,),
        unit="-",
    ),
    positive("insulation_conductivity_w_mk", "conductivity of the insulation", high=10, otherwise=_SPRAYED),
    Input("insulation_density_kg_m3", "density of the insulation", None, 0, 5000, otherwise=_SPRAYED),
    Input("insulation_specific_heat_j_kgk", "specific heat of the insulation", None, 0, 1e4, otherwise=_SPRAYED),
    _STEEL_HEAT,
)
_LAYER = (SECTION_FACTOR, positive("insulation_mm", "thickness of the insulation", high=500), *COAT)
_PERIMETER = positive("section_perimeter_mm", "of the steel under the coat, or of the box", otherwise="a round bar's")
_COAT_PERIMETER = Option("insulation_perimeter", "the coat's perimeter that heat passes through", ("inner", "log_mean"))
_COLUMN = (
    positive("area_mm2", "area of the section"),
    positive("inertia_mm4", "second moment of area about the axis of buckling"),
    positive("buckling_length_mm", "buckling length in fire"),
    positive("fy_mpa", "yield strength at 20 °C", quantity="strength", state="cold"),
    positive(
        "modulus_mpa", "elastic modulus at 20 °C", 210_000, quantity="stiffness", state="cold", member=STEEL_MEMBER
    ),
)
_TEMPERATURES = temperatures("at time_min", "the highest up to time_min")


def _end_min(fire: Fire, columns: Columns) -> np.ndarray | float:
    if "time_min" in columns:
        return columns["time_min"]
    if isinstance(fire, NaturalFire):
        return fire.burnout_min()
    if isinstance(fire, TabulatedFire):
        return float(fire.times_min[-1])
    raise ModelError("a nominal fire never ends, so it needs the column 'time_min', or a value for it.")


def _evaluation(
    found: lumped.SteelTemperatures, fire: Fire, end_min: np.ndarray | float, flags: dict[Flag, np.ndarray]
) -> Evaluation:
    gas_c = fire.temperature_c(np.broadcast_to(end_min, len(found.max_c))[:, None])[:, 0]
    still_heating = (end_min > fire.peak_min()) & (found.final_c == found.max_c) & (gas_c > AMBIENT_C + 0.01)
    flags |= {
        Flag(
            "the steel is still heating up at the end, so max_temperature_c is not the fire's peak",
            kind="peak_not_reached",
            subject="steel",
        ): still_heating,
        Flag(
            "the steel is above 1200 °C, where the properties of EN 1993-1-2 end",
            kind="beyond_properties",
            subject="steel",
        ): found.max_c > 1200,
    }
    return Evaluation({"temperature_c": found.final_c, "max_temperature_c": found.max_c}, flags)


def _bare_temperature(columns: Columns, fire: str | TabulatedFire) -> Evaluation:
    curve, flags = fire_of_rows(fire, columns)
    end_min, section_factor = _end_min(curve, columns), columns["section_factor_per_m"]
    flags[
        Flag(
            "section_factor_per_m is below 10, the least that EN 1993-1-2 allows",
            kind="outside_scope",
            subject="EN 1993-1-2",
        )
    ] = section_factor < 10
    shaded = section_factor * columns["shadow_factor"]
    found = lumped.bare_steel_temperatures(curve, shaded, end_min, refinement=2, **given(_SURFACE, columns))
    return _evaluation(found, curve, end_min, flags)


def _protected_temperature(columns: Columns, fire: str | TabulatedFire, insulation_perimeter: str) -> Evaluation:
    curve, flags = fire_of_rows(fire, columns)
    end_min, (layer, layer_flags) = _end_min(curve, columns), _layer(columns, insulation_perimeter)
    found = lumped.protected_steel_temperatures(curve, time_min=end_min, refinement=1, **layer)
    return _evaluation(found, curve, end_min, flags | layer_flags)


def _layer(columns: Columns, insulation_perimeter: str) -> tuple[dict[str, Any], dict[Flag, np.ndarray]]:
    """The arguments of Eq. 4.27, and flags where it does not hold."""
    layer, thickness_mm = given(_LAYER, columns), columns["insulation_mm"]
    of_bar_mm = 4000 * np.pi / columns["section_factor_per_m"]  # no section with this factor has a shorter one
    perimeter_mm = columns.get("section_perimeter_mm", of_bar_mm)
    rule = "section_perimeter_mm cannot be so far below that of a round bar with this section_factor_per_m"
    refuse(perimeter_mm < _LEAST_HEATED_SHARE * of_bar_mm, rule, given((_PERIMETER, SECTION_FACTOR), columns))
    widening, flags = lumped.log_mean_ratio(thickness_mm, perimeter_mm), {}
    if insulation_perimeter == "log_mean":
        layer["section_factor_per_m"] = columns["section_factor_per_m"] * widening
    elif "section_perimeter_mm" in columns:
        reason = "the coat is thick for its section, so the steel is too cold. Set insulation_perimeter to log_mean"
        flags[_thick_coat(reason)] = widening > _NOTABLE_WIDENING
    else:
        reason = (
            "on a bar or another small section, so thick a coat lets in far more heat than EN 1993-1-2 Eq. 4.27 says. "
            "Give section_perimeter_mm, or set insulation_perimeter to log_mean"
        )
        flags[_thick_coat(reason)] = widening > _NOTABLE_WIDENING_OF_A_BAR
    return layer, flags | heavy_coat_flag(columns, thickness_mm, layer["section_factor_per_m"])


def _thick_coat(reason: str) -> Flag:
    return Flag(reason, kind="thick_coat", subject="insulation_mm", alternative=((_COAT_PERIMETER.name, "log_mean"),))


def heavy_coat_flag(columns: Columns, thickness_mm: np.ndarray, section_factor: np.ndarray) -> dict[Flag, np.ndarray]:
    """Eq. 4.27 is a series in φ, the insulation's heat capacity over the steel's, here at typical values."""
    capacity = columns.get("insulation_density_kg_m3", 260) * columns.get("insulation_specific_heat_j_kgk", 1300)
    phi = capacity * thickness_mm / 1000 * section_factor / (7850 * 600)
    heavy = Flag(
        "the insulation stores over 5 times the steel's heat, too much for EN 1993-1-2 Eq. 4.27",
        kind="heavy_coat",
        subject="insulation_mm",
    )
    return {heavy: phi > 5}


def _rating(columns: Columns, rating_fire: str, insulation_perimeter: str) -> Evaluation:
    layer, flags = _layer(columns, insulation_perimeter)
    reached_min = lumped.protected_steel_temperatures(
        NOMINAL_FIRES[rating_fire],
        time_min=LONGEST_RATING_MIN,
        limit_c=columns["critical_temperature_c"],
        refinement=4,
        until_limit=True,
        **layer,
    ).reached_min
    never = Flag(
        f"the steel stays below critical_temperature_c, so rating_min is more than {LONGEST_RATING_MIN}",
        kind="survived",
        subject="steel",
    )
    flags = {never: np.isinf(reached_min)} | flags
    return Evaluation({"rating_min": np.minimum(reached_min, LONGEST_RATING_MIN)}, flags)


def _resistance(columns: Columns) -> Evaluation:
    others = dict(columns)
    return Evaluation({"resistance_kn": steel_buckling.buckling_resistance_kn(others.pop("temperature_c"), **others)})


def _critical_temperature(columns: Columns) -> Evaluation:
    critical_c = steel_buckling.critical_temperature_c(**columns)
    cold = Flag(
        "the column cannot carry load_kn even at 20 °C, so it has no critical temperature",
        kind="fails_cold",
        subject="steel column",
    )
    return Evaluation({"critical_temperature_c": critical_c}, {cold: critical_c == AMBIENT_C})


def _draw_bare(row: Columns) -> list[Drawing]:
    return [steel_chart(BARE_STEEL_TEMPERATURE, row)]


def _draw_protected(row: Columns) -> list[Drawing]:
    return [steel_chart(PROTECTED_STEEL_TEMPERATURE, row)]


BARE_STEEL_TEMPERATURE = Builtin(
    "bare_steel_temperature",
    "Temperature of an unprotected steel section",
    _bare_temperature,
    (
        SECTION_FACTOR,
        positive("shadow_factor", "k_sh of EN 1993-1-2", 1, high=1, unit="-"),
        _END,
        *_SURFACE,
        *COMPARTMENT,
    ),
    _TEMPERATURES,
    (FIRE,),
    member=STEEL_MEMBER,
    methods=methods.of_bare,
    drawings=functools.partial(fire_and_member, _draw_bare),
)

PROTECTED_STEEL_TEMPERATURE = Builtin(
    "protected_steel_temperature",
    "Temperature of an insulated steel section",
    _protected_temperature,
    (*_LAYER, _PERIMETER, _END, *COMPARTMENT),
    _TEMPERATURES,
    (FIRE, _COAT_PERIMETER),
    member=STEEL_MEMBER,
    methods=methods.of_protected,
    drawings=functools.partial(fire_and_member, _draw_protected),
)

PROTECTED_STEEL_RATING = Builtin(
    "protected_steel_rating",
    "Time in a furnace until an insulated steel section reaches its critical temperature",
    _rating,
    (
        *_LAYER,
        _PERIMETER,
        Input("critical_temperature_c", "the temperature at which the member fails", low=20, high=1200, state="limit"),
    ),
    {"rating_min": "the fire rating"},
    (RATING_FIRE, _COAT_PERIMETER),
    member=STEEL_MEMBER,
    methods=methods.of_rating,
    drawings=draw_fire,
)

STEEL_COLUMN_RESISTANCE = Builtin(
    "steel_column_resistance",
    "Buckling resistance of a hot steel column by EN 1993-1-2",
    _resistance,
    (
        Input("temperature_c", "temperature of the steel", low=-50, high=1500, state="for strength"),
        *_COLUMN,
        Input(
            "yield_factor",
            "yield strength over that at 20 °C",
            low=0,
            otherwise="EN 1993-1-2",
            unit="-",
            quantity="strength factor",
        ),
    ),
    {"resistance_kn": "in pure compression"},
    member=STEEL_MEMBER,
    methods=methods.OF_RESISTANCE,
)

STEEL_COLUMN_CRITICAL_TEMPERATURE = Builtin(
    "steel_column_critical_temperature",
    "Temperature at which a steel column buckles by EN 1993-1-2",
    _critical_temperature,
    (positive("load_kn", "axial load in fire"), *_COLUMN),
    {"critical_temperature_c": Meaning(text="where the resistance equals load_kn", state="limit")},
    member=STEEL_MEMBER,
    methods=methods.OF_CRITICAL_TEMPERATURE,
)
