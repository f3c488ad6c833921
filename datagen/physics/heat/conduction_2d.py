"""Two-dimensional nonlinear heat conduction on a rectangular grid.

Four-node elements with nodal integration, each of one material, stepped by the variable-step second-order backward
difference formula. A step is linearized about an extrapolated temperature, solved by banded Cholesky, and repeated
where the properties changed too much. Enthalpy is the stored state, so no heat is lost in a peak of specific heat.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import ModelError
from ..compiled import KELVIN_AT_0_C, MAX_STEP_RATIO, STEFAN_BOLTZMANN_W_M2K4, compiled
from ..materials.thermal_tables import TABLE_EDGES_C, ThermalMaterial

_MAX_ITERATIONS = 200
_TOLERANCE_K = 2.0  # between a node's temperature and its enthalpy; the next step makes the difference good
_LINEAR_RANGE_K = 15.0  # a correction within which radiation and conductivity count as linear


class Face(NamedTuple):
    """What a face exchanges heat with: a gas temperature, which is one value or one for each time."""

    gas_c: np.ndarray | float = 0.0
    convection_w_m2k: float = 0.0
    emissivity: float = 0.0


def grid_temperatures_c(
    x_m: np.ndarray,
    y_m: np.ndarray,
    material_of_element: np.ndarray,
    materials: Sequence[ThermalMaterial],
    faces: Sequence[Face],
    times_s: np.ndarray,
    initial_c: float,
) -> np.ndarray:
    """The temperatures of shape (times, y nodes, x nodes).

    `material_of_element` has shape (y nodes − 1, x nodes − 1). `faces` are left, right, bottom and top, and
    `times_s` rise from 0.
    """
    if len(x_m) > len(y_m):  # the band is as wide as the grid
        turned = [*faces[2:], *faces[:2]]
        history = grid_temperatures_c(y_m, x_m, material_of_element.T, materials, turned, times_s, initial_c)
        return history.swapaxes(1, 2)
    if material_of_element.shape != (len(y_m) - 1, len(x_m) - 1) or material_of_element.max() >= len(materials):
        raise ValueError("each element needs one of the materials")
    tables = np.empty((len(materials), len(TABLE_EDGES_C) - 1, 3))
    for table, material in zip(tables, materials, strict=True):
        capacity = material.heat_capacity_j_m3k
        table.T[:] = np.cumsum(capacity) - capacity * TABLE_EDGES_C[1:], capacity, material.conductivity_w_mk
    history = np.empty((len(times_s), len(y_m), len(x_m)))
    history[0] = initial_c
    finished = _march(
        np.diff(x_m).astype(float),
        np.diff(y_m).astype(float),
        np.array(material_of_element, np.int64, order="C"),
        tables,
        np.array([np.broadcast_to(face.gas_c, len(times_s)) for face in faces], float),
        np.array([face[1:] for face in faces], float),
        np.array(times_s, float),
        history.reshape(len(times_s), -1),
    )
    if finished < len(times_s):
        raise ModelError(
            f"the heat transfer did not converge at {times_s[finished] / 60:.4g} min. Widen any very narrow peak or "
            "step in the materials' tables."
        )
    return history


@compiled
def _properties(
    dx: np.ndarray, dy: np.ndarray, material: np.ndarray, tables: np.ndarray, temperature: np.ndarray, out: np.ndarray
) -> None:
    """For each node: enthalpy, heat capacity, and the conductances to the next node in x and in y."""
    across, last_cell = len(dx) + 1, tables.shape[1] - 1
    out[:] = 0.0
    for j in range(len(dy)):
        for i in range(len(dx)):
            table, first = tables[material[j, i]], j * across + i
            volume, along_x, along_y = dx[i] * dy[j] / 4, dy[j] / (4 * dx[i]), dx[i] / (4 * dy[j])
            for up in range(2):
                for right in range(2):
                    node = np.uint64(first + up * across + right)
                    cell = np.uint64(min(max(int(temperature[node]), 0), last_cell))
                    out[0, node] += volume * (table[cell, 0] + table[cell, 1] * temperature[node])
                    out[1, node] += volume * table[cell, 1]
                    out[2, np.uint64(first + up * across)] += along_x * table[cell, 2]
                    out[3, np.uint64(first + right)] += along_y * table[cell, 2]


@compiled
def _solve_banded(band: np.ndarray, values: np.ndarray) -> None:
    """Gaussian elimination in place, for a symmetric matrix whose row n, from its diagonal on, is band[n].

    Both arrays end in a band's width of zeros, and each row in as many, so that all loops have one length.
    """
    width = band.shape[1] // 2
    count = len(values) - width
    for node in range(count):
        row = band[node]
        inverse = 1 / row[0]
        for offset in range(1, width):
            factor = row[offset] * inverse
            values[node + offset] -= factor * values[node]
            target, source = band[node + offset], row[offset:]
            for at in range((width - offset + 3) // 4):
                for lane in range(4):
                    target[np.uint64(4 * at + lane)] -= factor * source[np.uint64(4 * at + lane)]
    for node in range(count - 1, -1, -1):
        total = values[node]
        for offset in range(1, width):
            total -= band[node, offset] * values[np.uint64(node + offset)]
        values[node] = total / band[node, 0]


@compiled
def _add_faces(
    dx: np.ndarray,
    dy: np.ndarray,
    gas: np.ndarray,
    exchange: np.ndarray,
    guess: np.ndarray,
    band: np.ndarray,
    inflow: np.ndarray,
) -> None:
    across = len(dx) + 1
    for face in range(4):
        lengths, stride = (dy, across) if face < 2 else (dx, 1)
        start = (0, across - 1, 0, across * len(dy))[face]
        convection, radiation = exchange[face, 0], exchange[face, 1] * STEFAN_BOLTZMANN_W_M2K4
        for edge in range(len(lengths)):
            for end in range(2):
                node = start + (edge + end) * stride
                gas_k, face_k = gas[face] + KELVIN_AT_0_C, max(guess[node] + KELVIN_AT_0_C, 0.0)
                flux = convection * (gas[face] - guess[node]) + radiation * (gas_k**4 - face_k**4)
                inflow[node] += lengths[edge] / 2 * flux
                band[node, 0] += lengths[edge] / 2 * (convection + 4 * radiation * face_k**3)


@compiled
def _march(
    dx: np.ndarray,
    dy: np.ndarray,
    material: np.ndarray,
    tables: np.ndarray,
    gas: np.ndarray,
    exchange: np.ndarray,
    times: np.ndarray,
    history: np.ndarray,
) -> int:
    """Fills `history`, and returns the number of times that it reached."""
    across, count = len(dx) + 1, history.shape[1]
    band, rise = np.empty((count + across + 1, 2 * (across + 1))), np.empty(count + across + 1)
    at_guess, at_result = np.empty((4, count)), np.empty((4, count))
    guess, stored, enthalpy, change = np.empty(count), np.empty(count), np.empty(count), np.zeros(count)
    _properties(dx, dy, material, tables, history[0], at_guess)
    for node in range(count):
        enthalpy[node] = at_guess[0, node]
    for step in range(1, len(times)):
        interval, previous = times[step] - times[step - 1], times[step - 1] - times[max(step - 2, 0)]
        omega = interval / previous if interval <= MAX_STEP_RATIO * previous else 0.0
        rate, memory = (1 + 2 * omega) / (interval * (1 + omega)), omega * omega / (1 + 2 * omega)
        result, now, earlier = history[step], history[step - 1], history[max(step - 2, 0)]
        for node in range(count):
            guess[node] = now[node] + omega * (now[node] - earlier[node])
        settled = False
        for iteration in range(_MAX_ITERATIONS):
            _properties(dx, dy, material, tables, guess, at_guess)
            band[:], rise[:] = 0.0, 0.0
            for node in range(count):
                rise[node] += rate * (enthalpy[node] + memory * change[node] - at_guess[0, node])
                band[node, 0] += rate * at_guess[1, node]
                for offset, conductance in ((1, at_guess[2, node]), (across, at_guess[3, node])):
                    if conductance > 0:
                        flow = conductance * (guess[node + offset] - guess[node])
                        rise[node] += flow
                        rise[node + offset] -= flow
                        band[node, 0] += conductance
                        band[node + offset, 0] += conductance
                        band[node, offset] = -conductance
            _add_faces(dx, dy, gas[:, step], exchange, guess, band, rise)
            _solve_banded(band, rise)
            for node in range(count):
                result[node] = guess[node] + rise[node]
                stored[node] = at_guess[0, node] + at_guess[1, node] * rise[node]
            _properties(dx, dy, material, tables, result, at_result)
            settled = True
            for node in range(count):
                mismatch = abs(at_result[0, node] - stored[node]) / max(at_guess[1, node], at_result[1, node])
                settled &= mismatch < _TOLERANCE_K and abs(rise[node]) < _LINEAR_RANGE_K
                # A node that ran into a peak of specific heat moves only as far as its heat takes it.
                given, needed = abs(stored[node] - at_guess[0, node]), abs(at_result[0, node] - at_guess[0, node])
                share = given / needed if needed > given else 1.0
                guess[node] += rise[node] * share * (1.0 if iteration < 10 else 0.5)
            if settled:
                break
        if not settled:
            return step
        for node in range(count):
            change[node], enthalpy[node] = stored[node] - enthalpy[node], stored[node]
    return len(times)
