"""The stress-strain laws of EN 1992-1-2, 3.2, summed over the fibres of a section.

Units are N and mm, and tension is positive. A fibre at height y has the strain ε − κ·y. Concrete takes no tension and
softens along a straight line. A fibre keeps its plastic strain p whatever its temperature, and unloads at its initial
modulus: |σ| = min(E |ε − p|, curve(ε)). A bar has one p for each direction, and starts each on its own curve.
"""

import functools

import numpy as np
from numpy.typing import ArrayLike

from ..compiled import compiled

YIELD_STRAIN, _LIMITING_STRAIN, _RUPTURE_RANGE = 0.02, 0.15, 0.05
_INITIAL_SLOPE = 1.5  # of the concrete's curve, in units of its strength over its peak strain

_summing = functools.partial(compiled, fastmath=("contract", "reassoc", "nnan", "nsz"))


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
    """What `section_forces` needs, as shape (…, 6, fibres), from arrays of shape (…, fibres)."""
    parts = y_mm, thermal_strain, area_mm2, modulus_mpa, proportional_mpa, yield_mpa
    return np.stack(np.broadcast_arrays(*parts), axis=-2, dtype=float)


@_summing
def _concrete_curve(ratio: float, softening: float) -> tuple[float, float]:
    """Stress over strength, and its slope, at a compressive strain of `ratio` times the peak's."""
    rising, lost = min(max(ratio, 0.0), 1.0), max(ratio - 1, 0.0) * softening
    inverse = 1 / (2 + rising**3)
    slope = 6 * (1 - rising**3) * inverse**2 * (ratio >= 0) - softening * ((lost > 0) & (lost < 1))
    return 3 * rising * inverse - min(lost, 1.0), slope


@_summing
def _concrete_forces(
    fibres: np.ndarray, plastic: np.ndarray, strain: float, curvature: float
) -> tuple[float, float, float, float, float]:
    axial = moment = stiffness = coupling = bending = 0.0
    for at in range(fibres.shape[1]):
        y, force, per_strain = fibres[0, at], fibres[2, at], fibres[3, at]
        ratio = (fibres[1, at] - strain + curvature * y) * per_strain
        share, slope = _concrete_curve(ratio, fibres[4, at])
        elastic = _INITIAL_SLOPE * max(ratio - plastic[at] * per_strain, 0.0)
        slope = _INITIAL_SLOPE * (elastic > 0) if elastic < share else slope
        share, tangent = min(elastic, share), force * per_strain * slope
        axial -= force * share
        moment += force * share * y
        stiffness += tangent
        coupling -= tangent * y
        bending += tangent * y * y
    return axial, moment, stiffness, coupling, bending


@compiled
def steel_curve(size: float, modulus: float, proportional: float, strength: float) -> tuple[float, float]:
    """The stress and its slope at a strain of this size."""
    elastic_strain, gain = proportional / modulus, strength - proportional
    if size <= elastic_strain:
        return modulus * size, modulus
    # The ellipse does not exist for steel far stronger than its modulus suggests, which then yields beyond 2 %.
    span = max(YIELD_STRAIN - elastic_strain, 2.5 * gain / modulus, 1e-6)
    to_yield = elastic_strain + span - size
    if to_yield > 0:
        c = gain**2 / (span * modulus - 2 * gain)
        a, b = np.sqrt(span * (span + c / modulus)), gain + c
        root = np.sqrt(max(a * a - to_yield * to_yield, 1e-30))
        return strength - b + b / a * root, b / a * to_yield / root
    lost = (size - max(elastic_strain + span, _LIMITING_STRAIN)) / _RUPTURE_RANGE
    return strength * (1 - min(max(lost, 0.0), 1.0)), -strength / _RUPTURE_RANGE * (0 < lost < 1)


@compiled
def _bar_stress(bars: np.ndarray, at: int, elastic: float, stretched: float, squeezed: float) -> tuple[float, float]:
    """For the strain `elastic` beyond the plastic ones in tension and in compression."""
    modulus, earlier = bars[3, at], stretched if elastic > 0 else squeezed
    stress, slope = steel_curve(abs(elastic) + earlier, modulus, bars[4, at], bars[5, at])
    return (modulus * elastic, modulus) if modulus * abs(elastic) < stress else (np.copysign(stress, elastic), slope)


@compiled
def section_forces(
    concrete: np.ndarray, steel: np.ndarray, plastic: np.ndarray, strain: float, curvature: float
) -> tuple[float, float, float, float, float]:
    """N and M, and the derivatives dN/dε, dN/dκ and dM/dκ.

    `plastic` has a strain for each fibre of concrete, and then for each bar its two, in tension and compression.
    """
    axial, moment, stiffness, coupling, bending = _concrete_forces(concrete, plastic, strain, curvature)
    for at in range(steel.shape[1]):
        y, area, first = steel[0, at], steel[2, at], concrete.shape[1] + 2 * at
        stretched, squeezed = plastic[first], plastic[first + 1]
        elastic = strain - curvature * y - steel[1, at] - stretched + squeezed
        stress, slope = _bar_stress(steel, at, elastic, stretched, squeezed)
        force, tangent = area * stress, area * slope
        axial += force
        moment -= force * y
        stiffness += tangent
        coupling -= tangent * y
        bending += tangent * y * y
    return axial, moment, stiffness, coupling, bending


@_summing
def keep_plastic_strains(
    concrete: np.ndarray, steel: np.ndarray, plastic: np.ndarray, strain: float, curvature: float
) -> None:
    """Add to `plastic` what the fibres have yielded on their way to this state."""
    for at in range(concrete.shape[1]):
        ratio = (concrete[1, at] - strain + curvature * concrete[0, at]) * concrete[3, at]
        share = _concrete_curve(ratio, concrete[4, at])[0]
        plastic[at] = max(plastic[at], (ratio - share / _INITIAL_SLOPE) / concrete[3, at])
    for at in range(steel.shape[1]):
        first = concrete.shape[1] + 2 * at
        elastic = strain - curvature * steel[0, at] - steel[1, at] - plastic[first] + plastic[first + 1]
        stress = _bar_stress(steel, at, elastic, plastic[first], plastic[first + 1])[0]
        plastic[first + (elastic <= 0)] += abs(elastic - stress / steel[3, at])
