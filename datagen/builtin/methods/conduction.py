"""Heat flow through slabs and sections, and the thermal properties of their materials."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...models.declaration import Method, Settings
from ...physics.materials.concrete_thermal import THERMAL_MODELS
from ..idle import chosen
from .steel import SPECIFIC_HEAT

_FIRE_FACE = "q = convection_w_m2k × (θg − θ) + emissivity × σ ((θg + 273.15)⁴ − (θ + 273.15)⁴)"
_SYMBOLS = (
    "θ is the temperature in °C, θg that of the gas, q the heat that enters in W/m², and σ = 5.67e-8 W/m²K⁴. In "
    "cooling, the properties λ, ρ and c retrace their curves."
)
_QUANTILES = (
    "λ is the quantile of its distribution at the probability Φ(conductivity_eps), and c0 that at "
    "Φ(specific_heat_eps), where Φ is the standard normal distribution. c0 takes the place of the Eurocode's."
)

SLAB = Method(
    "Heat flow through a slab",
    "Fourier's law, by finite volumes",
    (
        "ρ c ∂θ/∂t = ∂/∂x (λ ∂θ/∂x)",
        f"At the heated face: {_FIRE_FACE}",
        "At the other: q = cold_side_w_m2k × (20 − θ)",
    ),
    f"{_SYMBOLS} The slab starts at 20 °C. It has 48 elements that widen away from the fire, and a hundred or more "
    "implicit time steps of second order that fall on the corners of the fire curve; a time to failure takes twice as "
    "many of each. Spalling and the movement of moisture are left out.",
)

SMEARED_BARS = Method(
    "Thermal mass of a slab's bars",
    "Maxwell's rule for cylinders",
    (
        "s = smeared_steel_mm / smeared_layer_mm",
        "ρ c of the layer = (1 − s) ρ c + s × steel_density_kg_m3 × steel_specific_heat_j_kgk",
        "λ of the layer = λ (1 + m) / (1 − m)",
        "m = s (steel_conductivity_w_mk − 1.2) / (steel_conductivity_w_mk + 1.2)",
    ),
    "The layer is smeared_layer_mm thick, with its middle at smeared_axis_mm from the heated face.",
)

SECTION = Method(
    "Heat flow in a rectangular section",
    "Fourier's law, by finite elements",
    (
        "ρ c ∂θ/∂t = ∂/∂x (λ ∂θ/∂x) + ∂/∂y (λ ∂θ/∂y)",
        f"At a face in the fire: {_FIRE_FACE}",
        "At an ambient face: q = cold_side_w_m2k × (θ0 − θ)",
        "At an insulated face: q = 0",
    ),
    f"{_SYMBOLS} The section starts at θ0, which is 20 °C unless initial_c is given. A section of one material has 40 "
    "four-node elements a side, finest at the faces; one of several is graded towards each joint, where contact is "
    "perfect. Time steps are implicit and of second order, about 60 in the first hour. Spalling and the movement of "
    "moisture are left out.",
)

HEAT_CAPACITY = Method(
    "Specific heat and density of concrete",
    "EN 1992-1-2, 3.3.2, with the peak for 10 % moisture from EN 1994-1-2, 3.3.2",
    (
        "c = specific_heat_factor × (c0 + Δc)",
        "c0 is 900 J/kgK up to 100 °C, 1000 at 200 °C, and 1100 from 400 °C",
        "From 100 to 200 °C, Δc raises the Eurocode's c0 to cpeak up to 115 °C, and then to a line that ends at 1000",
        "cpeak is 900, 1470, 2020 and 5600 J/kgK for a moisture_pct of 0, 1.5, 3 and 10",
        "ρ / density_kg_m3 is 1 up to 115 °C, 0.98 at 200 °C, 0.95 at 400 °C, and 0.88 from 1200 °C",
    ),
    "Values follow straight lines between these points. Δc is the heat of evaporation, which is never negative.",
)

_CONDUCTIVITIES = {
    "eurocode": Method(
        "Conductivity of concrete",
        "EN 1992-1-2, 3.3.3",
        (
            "λlow = 1.36 − 0.136 (θ / 100) + 0.0057 (θ / 100)²",
            "λup = 2 − 0.2451 (θ / 100) + 0.0107 (θ / 100)²",
            "λ = conductivity_factor × (λlow + upper_conductivity_share × (λup − λlow))",
        ),
        "λ is in W/mK, and is held beyond 20 to 1200 °C.",
    ),
    "gamma": Method(
        "Gamma-distributed thermal properties of concrete",
        "Jovanović, Khorasani, Thienpont et al. (2020)",
        (
            "λ in W/mK is gamma, with mean 1.772 − 1.458e-3 θ + 6.627e-7 θ² and sd 0.434 − 0.691e-3 θ + 3.19e-7 θ²",
            "c0 in J/kgK is gamma, with mean 872 + 0.6498 θ − 2.953e-4 θ² and sd 42 + 0.77 θ − 3.5e-4 θ²",
        ),
        f"{_QUANTILES} conductivity_factor multiplies λ. Both are held beyond 20 to 1200 °C.",
    ),
    "weibull_gamma": Method(
        "Weibull and gamma-distributed thermal properties of concrete",
        "Karaki, Hawileh and Kodur (2021), Eq. 16 to 19",
        (
            "λ in W/mK is Weibull, with scale 1.953 − 2.4e-3 θ + 1.493e-6 θ² and shape 2.653 + 8.8e-3 θ − 8.485e-6 θ²",
            "c0 in J/kgK is gamma, with scale 146.78 + 0.128 θ − 1.082e-4 θ² "
            "and shape 5.389 − 5.246e-4 θ + 2.442e-6 θ²",
        ),
        f"{_QUANTILES} conductivity_factor multiplies λ. Both are held beyond 20 to 1100 °C.",
    ),
}

STEEL_CONDUCTIVITY = Method(
    "Conductivity and density of steel",
    "EN 1993-1-2, 3.4.1",
    ("λ = 54 − 0.0333 θ W/mK from 20 to 800 °C, and 27.3 W/mK above", "ρ = 7850 kg/m³"),
)


def of_concrete(known: Settings) -> list[Method]:
    return [*(_CONDUCTIVITIES[model] for model in chosen(known, "thermal_model", THERMAL_MODELS)), HEAT_CAPACITY]


def of_slab(known: Settings) -> list[Method]:
    return [SLAB, *(() if known.get("smeared_steel_mm", 0) == 0 else (SMEARED_BARS,)), *of_concrete(known)]


def of_section(known: Settings) -> Iterator[Method]:
    yield SECTION
    for layout in chosen({"material": "concrete", **known}, "material", ("concrete", "steel")):
        parts = [{"material": layout}] if isinstance(layout, str) else layout.parts
        if len(parts) > 1:
            rows = ((str(number), _name(part, number), _place(part)) for number, part in enumerate(parts, 1))
            table = (("region", "material", "place"), *rows)
            yield Method("Regions of the section", "The study's own", (), "Each covers those before it.", table)
        for number, part in enumerate(parts, 1):
            if isinstance(part["material"], str):
                yield from of_concrete(known) if part["material"] == "concrete" else (STEEL_CONDUCTIVITY, SPECIFIC_HEAT)
            else:
                yield _tabulated(_name(part, number), part["material"])


def _name(part: dict[str, Any], number: int) -> str:
    return part["material"] if isinstance(part["material"], str) else f"material {number}"


def _place(part: dict[str, Any]) -> str:
    return ", ".join(f"{key} {value}" for key, value in part.items() if key != "material") or "the whole section"


def _tabulated(name: str, properties: dict[str, list[float]]) -> Method:
    rows = np.column_stack(np.broadcast_arrays(*properties.values())).tolist()
    remark = "Values follow straight lines between the temperatures, and are held beyond them."
    return Method(
        f"Thermal properties of {name}", "The study's own", (), remark, (tuple(properties), *map(tuple, rows))
    )
