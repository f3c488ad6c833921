"""The slab kernel's scheme in NumPy alone, batched across rows: what the compiler is measured against."""

import numpy as np

from datagen.physics.heat.conduction import CELL_WIDTH_K


def wall_temperatures_c(nodes_m, times_s, gas_c, conductivity, capacity) -> np.ndarray:
    """The last temperatures (nodes, rows), for nodes and times that all rows share, and tables of (rows, cells)."""
    rows, edges = np.arange(len(capacity)), CELL_WIDTH_K * np.arange(1, capacity.shape[1] + 1)
    tables = [(np.cumsum(slope, axis=1) * CELL_WIDTH_K - slope * edges, slope) for slope in (capacity, conductivity)]
    volume, link = np.gradient(np.pad(nodes_m, 1, "edge"))[1:-1, None], np.pad(1 / np.diff(nodes_m), 1)[:, None]

    def looked_up(temperature):
        cell = np.clip((temperature / CELL_WIDTH_K).astype(int), 0, len(edges) - 1) + rows * len(edges)
        return [(start.take(cell) + (slope := slopes.take(cell)) * temperature, slope) for start, slopes in tables]

    now = earlier = np.full((len(nodes_m), len(rows)), 20.0)
    enthalpy, change, intervals = looked_up(now)[0][0], 0, np.diff(times_s)
    for step, interval in enumerate(intervals):
        omega = interval / intervals[step - 1] if step else 0
        span, guess = interval * (1 + omega) / (1 + 2 * omega), now + omega * (now - earlier)
        (stored, heat), (potential, k) = looked_up(guess)
        residual = volume * (enthalpy + omega**2 / (1 + 2 * omega) * change - stored)
        residual += span * np.diff(np.pad(link[1:-1] * np.diff(potential, axis=0), ((1, 1), (0, 0))), axis=0)
        storage, face_k, gas_k = volume * heat, guess[0] + 273.15, gas_c[step + 1] + 273.15
        residual[0] += span * (25 * (gas_k - face_k) + 0.7 * 5.67e-8 * (gas_k**4 - face_k**4))
        residual[-1] += span * 9 * (20 - guess[-1])
        storage[0] += span * (25 + 4 * 0.7 * 5.67e-8 * face_k**3)
        storage[-1] += span * 9
        diagonal, off = storage / k + span * (link[:-1] + link[1:]), span * link[1:-1]
        for node in range(1, len(nodes_m)):
            factor = off[node - 1] / diagonal[node - 1]
            diagonal[node] -= factor * off[node - 1]
            residual[node] += factor * residual[node - 1]
        residual[-1] /= diagonal[-1]
        for node in range(len(nodes_m) - 2, -1, -1):
            residual[node] = (residual[node] + off[node] * residual[node + 1]) / diagonal[node]
        earlier, now = now, guess + residual / k
        change = stored + heat * residual / k - enthalpy
        enthalpy = enthalpy + change
    return now
