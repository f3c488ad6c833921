"""The inputs of a reinforced concrete section, and the checks of its geometry. A frame puts a prefix on them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import ModelError
from ...models.protocol import Columns, Flag
from ...physics.heat.section import SectionField
from ...physics.materials.strength_factors import STRENGTH_MODELS
from ...physics.members.fibre_section import Bars, ReinforcedSection, perimeter_bars
from ...physics.members.frame import MAX_ITERATIONS
from ..idle import unless
from ..materials import AGGREGATE, BAR_STEEL, LOGISTIC_INPUTS
from ..spec import Input, Option, given, positive, refuse

SIZE = (
    Input("width_mm", "width of the section, across the plane of bending", low=50, high=3000),
    Input("depth_mm", "depth of the section, in the plane of bending", low=50, high=3000, otherwise="width_mm"),
)
PERIMETER_BARS = (
    Input("cover_mm", "cover to the bars' surface", low=0),
    Input("bars_per_side", "bars along each side, both corners included", low=2, high=30, unit="-"),
    Input(
        "bars_along_depth",
        "their number on the left and right sides",
        low=2,
        high=30,
        unit="-",
        otherwise="bars_per_side",
    ),
    positive("bar_diameter_mm", "bar diameter"),
    positive("steel_area_mm2", "area of all bars", otherwise="that of their diameter"),
)
_NO_SCATTER = unless("strength_model", *STRENGTH_MODELS[1:])
STRENGTHS = (
    Input("fc_mpa", "concrete strength at 20 °C", low=1, high=250, quantity="strength", state="cold"),
    Input("fy_mpa", "yield strength of the bars at 20 °C", low=50, high=2000, quantity="strength", state="cold"),
    Input(
        "concrete_eps",
        "standard normal quantile of the concrete's strength factor",
        0,
        -20,
        20,
        idle=(_NO_SCATTER,),
        unit="-",
    ),
    Input(
        "steel_eps", "standard normal quantile of the bars' strength factor", 0, -20, 20, idle=(_NO_SCATTER,), unit="-"
    ),
)
SHARED = (
    Input(
        "bar_modulus_mpa",
        "elastic modulus of the bars at 20 °C",
        200_000,
        50_000,
        300_000,
        quantity="stiffness",
        state="cold",
    ),
    *LOGISTIC_INPUTS,
    Input("max_iterations", "the solver's limit for one equilibrium", MAX_ITERATIONS, 1, 100_000, unit="-"),
)
MATERIAL_OPTIONS = (
    Option("strength_model", "the strength factors of concrete and bars", STRENGTH_MODELS),
    AGGREGATE,
    BAR_STEEL,
)


def prefixed(prefix: str, inputs: Sequence[Input]) -> tuple[Input, ...]:
    names = [item.name for item in inputs]
    return tuple(
        replace(item, name=prefix + item.name, otherwise=prefix * (item.otherwise in names) + item.otherwise)
        for item in inputs
    )


def size_mm(columns: Columns, prefix: str = "") -> tuple[np.ndarray, np.ndarray]:
    return columns[f"{prefix}width_mm"], columns.get(f"{prefix}depth_mm", columns[f"{prefix}width_mm"])


def bar_area_mm2(columns: Columns, name: str, count: np.ndarray, diameter_mm: np.ndarray) -> np.ndarray:
    """The column `name`, or else the bars' nominal area."""
    nominal = count * np.pi * diameter_mm**2 / 4
    area = columns.get(name, nominal)
    rule = f"{name} must be within a factor of 2 of the area that the bars' number and diameter give"
    refuse((area > 2 * nominal) | (area < nominal / 2), rule, {name: area, "a nominal area": nominal})
    return area


def refuse_fraction(columns: Columns, name: str) -> None:
    refuse(columns[name] % 1 != 0, f"{name} must be a whole number", {name: columns[name]})


def bar_counts(columns: Columns, prefix: str = "") -> tuple[np.ndarray, np.ndarray]:
    """Along the width and along the depth."""
    per_side = columns[f"{prefix}bars_per_side"]
    return per_side, columns.get(f"{prefix}bars_along_depth", per_side)


def column_bars(columns: Columns, prefix: str = "") -> Bars:
    """The bars around a column's section. Those that do not fit are refused."""
    sides, counts = size_mm(columns, prefix), bar_counts(columns, prefix)
    cover, diameter = columns[f"{prefix}cover_mm"], columns[f"{prefix}bar_diameter_mm"]
    for name in given(prefixed(prefix, PERIMETER_BARS[1:3]), columns):
        refuse_fraction(columns, name)
    refuse(
        np.greater(2 * cover + np.multiply(counts, diameter), sides).any(axis=0),
        f"the bars must fit inside the section: twice {prefix}cover_mm plus a side's bars cannot exceed that side",
        given(prefixed(prefix, (*SIZE, *PERIMETER_BARS)), columns),
    )
    area = bar_area_mm2(columns, f"{prefix}steel_area_mm2", 2 * (counts[0] + counts[1]) - 4, diameter)
    return perimeter_bars(*sides, cover + diameter / 2, counts, area)


def material_flags(columns: Columns, options: Mapping[str, Any], prefix: str = "") -> dict[Flag, np.ndarray]:
    """Flags for inputs that the chosen materials do not cover."""
    is_usual = (options["aggregate"], options["steel"]) == ("siliceous", "hot_rolled_bar")
    if options["strength_model"] == "logistic" and not is_usual:
        raise ModelError("the logistic strength model is for siliceous concrete and hot-rolled bars only.")
    reason = f"{prefix}fc_mpa is above 63, the mean of C55/67; such concrete loses strength sooner than modelled"
    return {Flag(reason, kind="beyond_properties", subject=f"{prefix}fc_mpa"): columns[f"{prefix}fc_mpa"] > 63}


def reinforced_section(
    temperatures: SectionField, bars: Bars, columns: Columns, options: Mapping[str, Any], prefix: str = ""
) -> ReinforcedSection:
    return ReinforcedSection(
        temperatures,
        bars,
        modulus_mpa=columns["bar_modulus_mpa"],
        logistic=given(LOGISTIC_INPUTS, columns),
        **{item.name: columns[prefix + item.name] for item in STRENGTHS},  # type: ignore[arg-type]
        **{option.name: options[option.name] for option in MATERIAL_OPTIONS},
    )
