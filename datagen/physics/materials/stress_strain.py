"""The stress-strain laws of EN 1992-1-2, 3.2, summed over the fibres of a section.

Units are N and mm, and tension is positive. A fibre at height y has the strain ε − κ·y. The laws have no memory: a
fibre unloads along its loading curve. Concrete takes no tension and softens along a straight line.
"""

import numba
import numpy as np
from numpy.typing import ArrayLike

from ..compiled import compiled

_YIELD_STRAIN, _LIMITING_STRAIN, _RUPTURE_RANGE = 0.02, 0.15, 0.05

_summing = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc", "nnan", "nsz"})


def concrete_fibres(
    y_mm: ArrayLike,
    area_mm2: ArrayLike,
    strength_mpa: ArrayLike,
    peak_strain: ArrayLike,
    ultimate_strain: ArrayLike,
    thermal_strain: ArrayLike = 0.0,
) -> np.ndarray:
    """What `section_forces` needs, as shape (…, 5, fibres), from arrays of shape (…, fibres)."""
    softening = 1 / (np.divide(ultimate_strain, peak_strain) - 1)
    parts = y_mm, thermal_strain, np.multiply(area_mm2, strength_mpa), np.divide(1, peak_strain), softening
    return np.stack(np.broadcast_arrays(*parts), axis=-2, dtype=float)


def steel_fibres(
    y_mm: ArrayLike,
    area_mm2: ArrayLike,
    modulus_mpa: ArrayLike,
    proportional_mpa: ArrayLike,
    yield_mpa: ArrayLike,
    thermal_strain: ArrayLike = 0.0,
) -> np.ndarray:
    """What `section_forces` needs, as shape (…, 10, fibres), from arrays of shape (…, fibres)."""
    modulus, gain = np.asarray(modulus_mpa), np.subtract(yield_mpa, proportional_mpa)
    elastic_strain = proportional_mpa / modulus
    # The ellipse does not exist for steel far stronger than its modulus suggests, which then yields beyond 2 %.
    span = np.maximum(_YIELD_STRAIN - elastic_strain, np.maximum(2.5 * gain / modulus, 1e-6))
    c = gain**2 / (span * modulus - 2 * gain)
    a, b = np.sqrt(span * (span + c / modulus)), gain + c
    strains = elastic_strain, elastic_strain + span
    parts = y_mm, thermal_strain, area_mm2, modulus, *strains, yield_mpa, a, b, np.maximum(strains[1], _LIMITING_STRAIN)
    return np.stack(np.broadcast_arrays(*parts), axis=-2, dtype=float)


@_summing
def _concrete_forces(fibres: np.ndarray, strain: float, curvature: float) -> tuple[float, float, float, float, float]:
    axial = moment = stiffness = coupling = bending = 0.0
    for at in range(fibres.shape[1]):
        y, force, per_strain, softening = fibres[0, at], fibres[2, at], fibres[3, at], fibres[4, at]
        ratio = (fibres[1, at] - strain + curvature * y) * per_strain
        rising = min(max(ratio, 0.0), 1.0)
        inverse = 1 / (2 + rising**3)
        lost = max(ratio - 1, 0.0) * softening
        share = 3 * rising * inverse - min(lost, 1.0)
        slope = 6 * (1 - rising**3) * inverse**2 * (ratio >= 0) - softening * ((lost > 0) & (lost < 1))
        tangent = force * per_strain * slope
        axial -= force * share
        moment += force * share * y
        stiffness += tangent
        coupling -= tangent * y
        bending += tangent * y * y
    return axial, moment, stiffness, coupling, bending


@compiled
def section_forces(
    concrete: np.ndarray, steel: np.ndarray, strain: float, curvature: float
) -> tuple[float, float, float, float, float]:
    """N and M, and the derivatives dN/dε, dN/dκ and dM/dκ."""
    axial, moment, stiffness, coupling, bending = _concrete_forces(concrete, strain, curvature)
    for at in range(steel.shape[1]):
        y, area, modulus, strength = steel[0, at], steel[2, at], steel[3, at], steel[6, at]
        mechanical = strain - curvature * y - steel[1, at]
        size = abs(mechanical)
        if size <= steel[4, at]:
            stress, slope = modulus * size, modulus
        elif size < steel[5, at]:
            a, b, to_yield = steel[7, at], steel[8, at], steel[5, at] - size
            root = np.sqrt(max(a * a - to_yield * to_yield, 1e-30))
            stress, slope = strength - b + b / a * root, b / a * to_yield / root
        else:
            lost = (size - steel[9, at]) / _RUPTURE_RANGE
            stress, slope = strength * (1 - min(max(lost, 0.0), 1.0)), -strength / _RUPTURE_RANGE * (0 < lost < 1)
        force, tangent = area * np.copysign(stress, mechanical), area * slope
        axial += force
        moment -= force * y
        stiffness += tangent
        coupling -= tangent * y
        bending += tangent * y * y
    return axial, moment, stiffness, coupling, bending
