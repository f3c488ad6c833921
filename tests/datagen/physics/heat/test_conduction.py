import numpy as np
import pytest
from scipy import integrate, optimize

from datagen.physics.heat.conduction import CELL_TEMPERATURES_C, wall_temperatures_c

THICKNESS, CONDUCTIVITY, CAPACITY, CONVECTION, END_S, DEPTH = 0.1, 1.5, 2e6, 60.0, 3600.0, 0.025


def solve(elements, times_s, gas_c=520.0, **changes):
    arguments = {
        "nodes_m": np.linspace(0, THICKNESS, elements + 1)[None],
        "times_s": times_s,
        "gas_c": gas_c,
        "conductivity_w_mk": CONDUCTIVITY,
        "heat_capacity_j_m3k": CAPACITY,
        "convection_w_m2k": CONVECTION,
        "emissivity": 0,
        "cold_side_w_m2k": 0,
        "ambient_c": 20,
        "depth_m": DEPTH,
    }
    return wall_temperatures_c(**arguments | changes)[0]


def graded(steps, end_s=END_S):
    return end_s * np.linspace(0, 1, steps + 1) ** 2


def series_solution():
    """A wall with convection on one face and an insulated back, after a step in the gas temperature."""
    biot, fourier = CONVECTION * THICKNESS / CONDUCTIVITY, CONDUCTIVITY * END_S / CAPACITY / THICKNESS**2
    brackets = [(n * np.pi, (n + 0.5) * np.pi) for n in range(20)]
    roots = np.array([optimize.brentq(lambda z: z * np.sin(z) - biot * np.cos(z), *pair) for pair in brackets])
    modes = 4 * np.sin(roots) / (2 * roots + np.sin(2 * roots)) * np.cos(roots * (1 - DEPTH / THICKNESS))
    return 520 - 500 * np.sum(modes * np.exp(-(roots**2) * fourier))


@pytest.mark.parametrize(
    "meshes",
    [[(8, 8000), (16, 8000), (32, 8000)], [(4000, 40), (4000, 80), (4000, 160)]],
    ids=["space", "time"],
)
def test_the_error_against_the_closed_form_falls_with_order_two(meshes):
    errors = np.array([abs(solve(elements, graded(steps))[-1] - series_solution()) for elements, steps in meshes])
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx([2, 2], abs=0.1)
    assert errors[-1] < 0.05


def test_steady_state_with_radiation_and_varying_conductivity():
    def potential(temperature):
        return 2 * temperature - 0.0005 * temperature**2

    def imbalance(faces):
        hot, cold = faces
        inflow = CONVECTION * (900 - hot) + 0.7 * 5.67e-8 * (1173.15**4 - (hot + 273.15) ** 4)
        through = (potential(hot) - potential(cold)) / THICKNESS
        return inflow - through, through - 9 * (cold - 20)

    properties = {"conductivity_w_mk": 2 - 0.001 * CELL_TEMPERATURES_C, "emissivity": 0.7, "cold_side_w_m2k": 9}
    faces = [solve(10, graded(400, 1e6), 900, depth_m=depth, **properties)[-1] for depth in (0, THICKNESS)]
    assert faces == pytest.approx(optimize.fsolve(imbalance, (800, 400)), abs=0.01)


def test_a_peak_in_heat_capacity_delays_heating_and_cooling_as_the_energy_balance_says():
    def capacity(temperature):
        return CAPACITY * np.where((temperature > 100) & (temperature < 115), 5, 1)

    times = np.linspace(0, 12_000, 601)
    gas = np.interp(times, (0, 1000, 3000, 4000), (20, 500, 500, 20))
    lumped = integrate.solve_ivp(
        lambda time, value: CONVECTION * (np.interp(time, times, gas) - value) / capacity(value) / THICKNESS,
        (0, times[-1]), [20], t_eval=times, max_step=2,
    ).y[0]  # fmt: skip
    ours = solve(4, times, gas, conductivity_w_mk=1e5, heat_capacity_j_m3k=capacity(CELL_TEMPERATURES_C))
    assert lumped.max() > 200 > 100 > lumped[-1]
    assert ours == pytest.approx(lumped, abs=0.5)
