"""Thermal properties as tables over temperature, for sections of one or several materials."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import steel
from .concrete_thermal import CONCRETE_DEFAULTS, concrete_tables

TABLE_EDGES_C = np.arange(0.0, 1501.0)  # properties are constant within each kelvin, and held beyond the ends
_CENTRES_C = TABLE_EDGES_C[1:] - 0.5


@dataclass(frozen=True, eq=False)
class ThermalMaterial:
    """Properties between the TABLE_EDGES_C, and the temperature up to which they are known."""

    conductivity_w_mk: np.ndarray
    heat_capacity_j_m3k: np.ndarray
    known_to_c: float = np.inf


def concrete_material(thermal_model: str = "eurocode", **properties: float) -> ThermalMaterial:
    """Normal-weight concrete. `properties` replace those in CONCRETE_DEFAULTS."""
    values = {name: np.array([value]) for name, value in (CONCRETE_DEFAULTS | properties).items()}
    conductivity, capacity = concrete_tables(thermal_model, _CENTRES_C, values)
    return ThermalMaterial(conductivity[0], capacity[0], 1200)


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
