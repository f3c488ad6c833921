"""The slab kernel's speed beside SciPy's stiff solver on the same problem, and how far their answers differ."""

import time

import numpy as np
from scipy import integrate

from datagen.physics import concrete
from datagen.physics.fires import NOMINAL_FIRES, iso834_c
from datagen.physics.slab import slab_temperatures

ROWS, PEER_ROWS, THICKNESS_MM, TIME_MIN = 10_000, 3, 200, 120


def method_of_lines_c(depth_mm: float, moisture_pct: float, nodes: int = 101) -> float:
    spacing_m = THICKNESS_MM / 1000 / (nodes - 1)
    volumes_m = np.r_[0.5, np.ones(nodes - 2), 0.5] * spacing_m

    def rates(time_s: float, temperature: np.ndarray) -> np.ndarray:
        gas, face = iso834_c(time_s / 60), temperature[0]
        inflow = 25 * (gas - face) + 0.7 * 5.67e-8 * ((gas + 273.15) ** 4 - (face + 273.15) ** 4)
        inner = -concrete.conductivity_w_mk((temperature[1:] + temperature[:-1]) / 2) * np.diff(temperature) / spacing_m
        capacity = 2400 * concrete.density_ratio(temperature) * concrete.specific_heat_j_kgk(temperature, moisture_pct)
        return -np.diff(np.r_[inflow, inner, 9 * (temperature[-1] - 20)]) / (capacity * volumes_m)

    solution = integrate.solve_ivp(
        rates, (0, 60 * TIME_MIN), np.full(nodes, 20.0), "LSODA", rtol=1e-4, lband=1, uband=1
    )
    return float(np.interp(depth_mm, np.linspace(0, THICKNESS_MM, nodes), solution.y[:, -1]))


def main() -> None:
    depth_mm, moisture_pct = np.random.default_rng(0).uniform((20, 0), (50, 3), (ROWS, 2)).T
    seconds = []
    for _ in range(4):  # the first loads or compiles the kernel
        start = time.perf_counter()
        ours = slab_temperatures(NOMINAL_FIRES["iso834"], THICKNESS_MM, depth_mm, TIME_MIN, moisture_pct=moisture_pct)
        seconds.append((time.perf_counter() - start) / ROWS)
    start = time.perf_counter()
    peer = [method_of_lines_c(depth_mm[row], moisture_pct[row]) for row in range(PEER_ROWS)]
    peer_seconds = (time.perf_counter() - start) / PEER_ROWS
    print(f"kernel {1e6 * min(seconds):.0f} µs a row; SciPy LSODA {1e3 * peer_seconds:.0f} ms a row")
    difference_k = np.abs(ours.final_c[:PEER_ROWS] - peer).max()
    print(f"ratio {peer_seconds / min(seconds):,.0f}; largest difference {difference_k:.2f} K")


if __name__ == "__main__":
    main()
