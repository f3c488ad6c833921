"""One-dimensional nonlinear heat conduction through a wall, for a batch of rows.

Finite volumes in enthalpy H(T) and the Kirchhoff potential U(T), the integral of conductivity, stepped by the
variable-step second-order backward difference formula. Each step is linearized about an extrapolated temperature
and takes one tridiagonal solve. Enthalpy is the stored state, so a step across the moisture peak loses no heat.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import KELVIN_AT_0_C, MAX_STEP_RATIO, STEFAN_BOLTZMANN_W_M2K4, compiled

# Properties are constant within cells of 5 K, whose edges fall on every corner of the Eurocodes' curves.
CELL_WIDTH_K = 5.0
CELL_TEMPERATURES_C = np.arange(CELL_WIDTH_K / 2, 1205, CELL_WIDTH_K)

_LANES = 16  # rows solved side by side, which the compiler turns into vector instructions


class Insert(NamedTuple):
    """Another material within the wall, of constant properties. Arrays have shape (rows, nodes).

    At each node it takes the place of `thickness_m` of the wall and stores `heat_capacity_j_m2k`.
    `conductance_factor` multiplies the conductance to the next node.
    """

    thickness_m: np.ndarray
    heat_capacity_j_m2k: np.ndarray
    conductance_factor: np.ndarray


def wall_temperatures_c(
    *,
    nodes_m: np.ndarray,
    times_s: np.ndarray,
    gas_c: np.ndarray,
    conductivity_w_mk: np.ndarray,
    heat_capacity_j_m3k: np.ndarray,
    convection_w_m2k: np.ndarray,
    emissivity: np.ndarray,
    cold_side_w_m2k: np.ndarray,
    ambient_c: float,
    depth_m: np.ndarray,
    insert: Insert | None = None,
) -> np.ndarray:
    """The temperature at one depth over time, of shape (rows, times).

    Parameters
    ----------
    nodes_m : (rows, at least 4)
        Rising distances from the fire side, from 0 to the thickness.
    times_s, gas_c : (rows, times)
        Times from 0, which may repeat, and the gas temperature at each.
    conductivity_w_mk, heat_capacity_j_m3k : (rows, cells)
        Properties at CELL_TEMPERATURES_C. The first and last hold beyond that range.
    convection_w_m2k, emissivity, cold_side_w_m2k, depth_m : (rows,)
        The cold side's coefficient includes radiation.
    ambient_c
        The temperature of the wall at first, and of the air on its cold side throughout.
    """
    rows = len(nodes_m)

    def dense(values: np.ndarray, *shape: int) -> np.ndarray:
        # One array type, so one compilation; and the kernel checks no bounds, so shapes are enforced here.
        return np.require(np.broadcast_to(values, (rows, *shape)), float, ("C", "W"))

    if nodes_m.shape[1] < 4:
        raise ValueError("a wall needs at least 4 nodes")
    history = np.empty((rows, times_s.shape[-1]))
    _march(
        dense(nodes_m, nodes_m.shape[1]),
        dense(times_s, history.shape[1]),
        dense(gas_c, history.shape[1]),
        dense(conductivity_w_mk, len(CELL_TEMPERATURES_C)),
        dense(heat_capacity_j_m3k, len(CELL_TEMPERATURES_C)),
        dense(convection_w_m2k),
        dense(emissivity),
        dense(cold_side_w_m2k),
        float(ambient_c),
        dense(depth_m),
        np.array(insert, float) if insert else np.empty((3, 0, 0)),
        history,
    )
    return history


@compiled
def _integrate(conductivity: np.ndarray, capacity: np.ndarray, table: np.ndarray) -> None:
    """For each cell, H and U as straight lines in T: their intercepts and slopes."""
    enthalpy = potential = 0.0
    for cell in range(len(conductivity)):
        edge = cell * CELL_WIDTH_K
        table[cell, 0], table[cell, 1] = enthalpy - capacity[cell] * edge, capacity[cell]
        table[cell, 2], table[cell, 3] = potential - conductivity[cell] * edge, conductivity[cell]
        enthalpy += capacity[cell] * CELL_WIDTH_K
        potential += conductivity[cell] * CELL_WIDTH_K


@compiled
def _cell(temperature: float, cells: int) -> np.uint64:
    return np.uint64(min(max(int(temperature * (1 / CELL_WIDTH_K)), 0), cells - 1))


@compiled
def _cubic_weights(nodes: np.ndarray, depth: float, weights: np.ndarray) -> int:
    """Lagrange weights of the four nodes around `depth`, and the first of those nodes."""
    first = 0
    while first < len(nodes) - 4 and nodes[first + 2] < depth:
        first += 1
    for point in range(4):
        weights[point] = 1.0
        for other in range(4):
            if other != point:
                weights[point] *= (depth - nodes[first + other]) / (nodes[first + point] - nodes[first + other])
    return first


@compiled
def _march(
    nodes: np.ndarray,
    times: np.ndarray,
    gas: np.ndarray,
    conductivity: np.ndarray,
    capacity: np.ndarray,
    convection: np.ndarray,
    emissivity: np.ndarray,
    cold_side: np.ndarray,
    ambient: float,
    depth: np.ndarray,
    insert: np.ndarray,
    history: np.ndarray,
) -> None:
    rows, count = nodes.shape
    cells, last = conductivity.shape[1], count - 1
    table = np.empty((_LANES, cells, 4))
    weights, first_node, row_of = np.empty((_LANES, 4)), np.empty(_LANES, np.int64), np.empty(_LANES, np.int64)
    span, ratio, memory = np.empty(_LANES), np.empty(_LANES), np.empty(_LANES)
    shape = (count, _LANES)
    volume, temperature, earlier = np.empty(shape), np.empty(shape), np.empty(shape)
    enthalpy, enthalpy_change, guess = np.empty(shape), np.empty(shape), np.empty(shape)
    guess_enthalpy, local_capacity, resistivity = np.empty(shape), np.empty(shape), np.empty(shape)
    # These have a spare node at each end, so that no loop needs a case for the faces. Node n is at index n + 1.
    padded = (count + 2, _LANES)
    link, potential, carry, change = np.zeros(padded), np.zeros(padded), np.zeros(padded), np.zeros(padded)
    inflow, inflow_slope, inserted = np.zeros(shape), np.zeros(shape), np.zeros(shape)

    for start in range(0, rows, _LANES):
        for lane in range(_LANES):
            row = row_of[lane] = min(start + lane, rows - 1)
            _integrate(conductivity[row], capacity[row], table[lane])
            first_node[lane] = _cubic_weights(nodes[row], depth[row], weights[lane])
            cell = _cell(ambient, cells)
            history[row, 0] = ambient
            for node in range(count):
                volume[node, lane] = (nodes[row, min(node + 1, last)] - nodes[row, max(node - 1, 0)]) / 2
                link[node + 1, lane] = 1 / (nodes[row, node + 1] - nodes[row, node]) if node < last else 0.0
                if insert.size:
                    volume[node, lane] -= insert[0, row, node]
                    inserted[node, lane] = insert[1, row, node]
                    link[node + 1, lane] *= insert[2, row, node]
                temperature[node, lane] = earlier[node, lane] = ambient
                enthalpy[node, lane] = table[lane, cell, 0] + table[lane, cell, 1] * ambient
                enthalpy_change[node, lane] = 0.0

        for step in range(1, times.shape[1]):
            for lane in range(_LANES):
                row = row_of[lane]
                interval = times[row, step] - times[row, step - 1]
                previous = times[row, step - 1] - times[row, max(step - 2, 0)]
                omega = interval / previous if 0 < interval <= MAX_STEP_RATIO * previous else 0.0
                ratio[lane] = omega
                span[lane] = interval * (1 + omega) / (1 + 2 * omega)
                memory[lane] = omega * omega / (1 + 2 * omega)

            if insert.size:  # the heat that it stores, as a flow out of each node
                for node in range(count):
                    for lane in range(_LANES):
                        inflow_slope[node, lane] = inserted[node, lane] / max(span[lane], 1e-30)
                        lead = (ratio[lane] - memory[lane]) * (temperature[node, lane] - earlier[node, lane])
                        inflow[node, lane] = -inflow_slope[node, lane] * lead
            else:
                for lane in range(_LANES):
                    inflow[0, lane] = inflow_slope[0, lane] = inflow[last, lane] = inflow_slope[last, lane] = 0.0

            for node in range(count):
                for lane in range(_LANES):
                    now = temperature[node, lane]
                    guess[node, lane] = now + ratio[lane] * (now - earlier[node, lane])
                    earlier[node, lane] = now
                for lane in range(_LANES):
                    value = guess[node, lane]
                    cell = _cell(value, cells)
                    guess_enthalpy[node, lane] = table[lane, cell, 0] + table[lane, cell, 1] * value
                    local_capacity[node, lane] = table[lane, cell, 1]
                    potential[node + 1, lane] = table[lane, cell, 2] + table[lane, cell, 3] * value
                    resistivity[node, lane] = 1 / table[lane, cell, 3]

            for lane in range(_LANES):
                row = row_of[lane]
                radiation = emissivity[row] * STEFAN_BOLTZMANN_W_M2K4
                gas_k, face_k = gas[row, step] + KELVIN_AT_0_C, guess[0, lane] + KELVIN_AT_0_C
                inflow[0, lane] += convection[row] * (gas_k - face_k) + radiation * (gas_k**4 - face_k**4)
                inflow_slope[0, lane] += convection[row] + 4 * radiation * face_k**3
                inflow[last, lane] += cold_side[row] * (ambient - guess[last, lane])
                inflow_slope[last, lane] += cold_side[row]

            # The Thomas algorithm, for the change of potential from the guess.
            for node in range(count):
                for lane in range(_LANES):
                    before, after = span[lane] * link[node, lane], span[lane] * link[node + 1, lane]
                    here = potential[node + 1, lane]
                    known = enthalpy[node, lane] + memory[lane] * enthalpy_change[node, lane]
                    residual = (
                        volume[node, lane] * (known - guess_enthalpy[node, lane])
                        + before * (potential[node, lane] - here)
                        + after * (potential[node + 2, lane] - here)
                        + span[lane] * inflow[node, lane]
                    )
                    storage = volume[node, lane] * local_capacity[node, lane] + span[lane] * inflow_slope[node, lane]
                    pivot = 1 / (storage * resistivity[node, lane] + before * (1 - carry[node, lane]) + after)
                    carry[node + 1, lane] = after * pivot
                    change[node + 1, lane] = (residual + before * change[node, lane]) * pivot
            for node in range(last, -1, -1):
                for lane in range(_LANES):
                    change[node + 1, lane] += carry[node + 1, lane] * change[node + 2, lane]
                for lane in range(_LANES):
                    rise = change[node + 1, lane] * resistivity[node, lane]
                    stored = guess_enthalpy[node, lane] + local_capacity[node, lane] * rise
                    temperature[node, lane] = guess[node, lane] + rise
                    enthalpy_change[node, lane] = stored - enthalpy[node, lane]
                    enthalpy[node, lane] = stored

            for lane in range(_LANES):
                value = 0.0
                for point in range(4):
                    value += weights[lane, point] * temperature[first_node[lane] + point, lane]
                row = row_of[lane]
                history[row, step] = value if span[lane] > 0 else history[row, step - 1]
