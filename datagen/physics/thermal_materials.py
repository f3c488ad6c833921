"""Thermal properties as tables over temperature, for sections of one or several materials."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import concrete, steel

TABLE_EDGES_C = np.arange(0.0, 1501.0)  # properties are constant within each kelvin, and held beyond the ends
_CENTRES_C = TABLE_EDGES_C[1:] - 0.5


@dataclass(frozen=True, eq=False)
class ThermalMaterial:
    """Properties between the TABLE_EDGES_C, and the temperature up to which they are known."""

    conductivity_w_mk: np.ndarray
    heat_capacity_j_m3k: np.ndarray
    known_to_c: float = np.inf


def eurocode_concrete(
    moisture_pct: float = 1.5,
    density_kg_m3: float = 2400.0,
    upper_conductivity_share: float = 0.0,
    conductivity_factor: float = 1.0,
    specific_heat_factor: float = 1.0,
) -> ThermalMaterial:
    """Normal-weight concrete by EN 1992-1-2, 3.3."""
    specific_heat = specific_heat_factor * concrete.specific_heat_j_kgk(_CENTRES_C, moisture_pct)
    return ThermalMaterial(
        conductivity_factor * concrete.conductivity_w_mk(_CENTRES_C, upper_conductivity_share),
        density_kg_m3 * concrete.density_ratio(_CENTRES_C) * specific_heat,
        1200,
    )


def eurocode_steel() -> ThermalMaterial:
    """Carbon steel by EN 1993-1-2, 3.4.1."""
    conductivity = np.where(_CENTRES_C < 800, 54 - 3.33e-2 * np.maximum(_CENTRES_C, 20), 27.3)
    return ThermalMaterial(conductivity, steel.DENSITY_KG_M3 * np.diff(steel.enthalpy_j_kg(TABLE_EDGES_C)), 1200)


def tabulated(
    temperature_c: ArrayLike, conductivity_w_mk: ArrayLike, density_kg_m3: ArrayLike, specific_heat_j_kgk: ArrayLike
) -> ThermalMaterial:
    """Straight lines between points at rising temperatures. A single point gives constant properties."""
    points, *properties = np.broadcast_arrays(
        np.atleast_1d(temperature_c), conductivity_w_mk, density_kg_m3, specific_heat_j_kgk
    )
    # Integrated between the table's own points too, so that a peak narrower than a kelvin keeps its heat.
    knots = np.union1d(TABLE_EDGES_C, np.clip(points, TABLE_EDGES_C[0], TABLE_EDGES_C[-1]))
    middles = (knots[1:] + knots[:-1]) / 2
    conductivity, density, specific_heat = (np.interp(middles, points, values) for values in properties)
    cell = middles.astype(int)
    return ThermalMaterial(
        np.bincount(cell, conductivity * np.diff(knots)),
        np.bincount(cell, density * specific_heat * np.diff(knots)),
        float(points[-1]) if len(points) > 1 else np.inf,
    )
