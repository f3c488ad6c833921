"""The fibre laws and the frame solver against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from datagen.physics.materials import steel
from datagen.physics.materials.stress_strain import concrete_fibres, keep_plastic_strains, section_forces, steel_fibres
from datagen.physics.members.column import Geometry, column_frame
from datagen.physics.members.frame import Fibres, Frame
from datagen.physics.members.portal import portal_frame, portal_outputs

E, AREA, REACH = 200_000.0, 4000.0, 50.0
EI = E * AREA * REACH**2
NO_CONCRETE = concrete_fibres([0.0], 0, 1, 0.0025, 0.02)
LENGTH = np.array([5000.0])


def flanges(fy=1e4, thermal_strain=(0, 0), area=AREA):
    return Fibres(NO_CONCRETE[None], steel_fibres([-REACH, REACH], area / 2, E, fy, fy, thermal_strain)[None])


def forces(concrete, bars, strain, curvature, earlier=()):
    """After the `earlier` strains."""
    plastic = np.zeros(concrete.shape[1] + 2 * bars.shape[1])
    for each in earlier:
        keep_plastic_strains(concrete, bars, plastic, each, 0.0)
    return section_forces(concrete, bars, plastic, strain, curvature)


def load_column(fibres, *geometry, ends="pinned", load_kn=np.inf, refinement=1, **others):
    return column_frame(Geometry(*geometry, **others), ends, refinement=refinement).load([fibres], load_kn)


def load_portal(column, beam, *arguments, **keys):
    found = portal_frame(*arguments, **keys).load([column, beam], 1.0)
    return portal_outputs(found) | {"failed": found.failed, "carried_share": found.reached}


def test_concrete_follows_its_curve():
    fibre, no_steel = concrete_fibres([0.0], 1, 30, 0.004, 0.0225), np.empty((6, 0))
    strains = [0.001, -0.002, -0.004, -0.01325, -0.03]
    expected = [0, -30 * 1.5 / 2.125, -30, -15, 0]
    assert [forces(fibre, no_steel, strain, 0.0)[0] for strain in strains] == pytest.approx(expected)


def test_steel_follows_an_ellipse_that_is_tangent_at_both_ends():
    fibre = steel_fibres([0.0], 1, 120_000, 180, 390)
    strains = [0.001, 0.0015 + 1e-12, 0.02 - 1e-12, 0.15, 0.175, 0.21, -0.1]
    stress, _, slope, _, _ = np.transpose([forces(NO_CONCRETE, fibre, strain, 0.0) for strain in strains])
    assert stress == pytest.approx([120, 180, 390, 390, 195, 0, -390])
    assert slope[1:3] == pytest.approx([120_000, 0], abs=1)
    # Four points fix an upright ellipse, and the others lie on the same one.
    x = np.linspace(0.2, 1.9, 9)
    y = np.array([forces(NO_CONCRETE, fibre, strain / 100, 0.0)[0] for strain in x]) / 390
    assert np.linalg.matrix_rank(np.column_stack([x**2, x, y**2, y, np.ones(9)]), tol=1e-10) == 4


@given(
    st.floats(-0.03, 0.03),
    st.floats(-2e-4, 2e-4),
    st.floats(20, 1150),
    st.floats(0.2, 4),
    st.sampled_from([(), (-0.00713,), (0.0111, -0.00337)]),
)
def test_the_tangent_is_the_derivative(strain, curvature, temperature, strength, earlier):
    y = np.linspace(-99, 101, 7)
    fy = 500 * strength * steel.eurocode_yield_factor(temperature)
    bars = steel_fibres(
        y, 100, E * steel.eurocode_modulus_factor(temperature), fy * steel.proportional_share(temperature), fy, 1.234e-4
    )
    concrete = concrete_fibres(y, 1000, 30, 0.005, 0.03, 2.345e-4)
    here = forces(concrete, bars, strain, curvature, earlier)
    by_strain = (np.array(forces(concrete, bars, strain + 1e-10, curvature, earlier)) - here) / 1e-10
    by_curvature = (np.array(forces(concrete, bars, strain, curvature + 1e-12, earlier)) - here) / 1e-12
    assert [by_strain[0], by_strain[1] / 100, by_curvature[1] / 1e4] == pytest.approx(
        [here[2], here[3] / 100, here[4] / 1e4], rel=1e-3, abs=100
    )


@pytest.mark.parametrize(
    ("ends", "factor"), [("pinned", 1), ("fixed_pinned", 0.69916), ("fixed", 0.5), ("cantilever", 2), ("fixed_sway", 1)]
)
def test_a_straight_column_buckles_at_eulers_load(ends, factor):
    found = load_column(flanges(), 4 * LENGTH, ends=ends)
    assert found.failed
    assert found.reached == pytest.approx(np.pi**2 * EI / (factor * 4 * LENGTH) ** 2 / 1000, rel=2e-3)


def test_the_secant_formula_at_fourth_order():
    load_n = 0.7 * np.pi**2 * EI / LENGTH**2
    exact = 10 * (1 / np.cos(np.pi / 2 * np.sqrt(0.7)) - 1)
    found = [load_column(flanges(), LENGTH, 10, load_kn=load_n / 1000, refinement=n) for n in (1, 2)]
    coarse, fine = (-each.displacements[0, 5 * n, 1] / exact - 1 for n, each in enumerate(found, 1))
    assert abs(coarse) < 3e-4
    assert np.log2(coarse / fine) > 3.5


def test_a_bow_and_a_tilt_are_amplified():
    euler_kn = np.pi**2 * EI / LENGTH**2 / 1000
    bowed = load_column(flanges(), LENGTH, 0, 5, load_kn=euler_kn / 2, refinement=4)
    assert -bowed.displacements[0, 20, 1] == pytest.approx(5, rel=3e-3)
    tilted = load_column(flanges(), LENGTH, 0, 0, 0.002, ends="cantilever", load_kn=euler_kn / 16)
    assert tilted.displacements[0, -1, 1] == pytest.approx(10 * (np.tan(np.pi / 4) / (np.pi / 4) - 1), rel=1e-3)


def bar(fibres, far_end):
    nodes = np.column_stack([np.linspace(0, 1000, 5), np.zeros(5)])[None]
    return Frame(nodes, {0: "xyr", -1: far_end}, 0, np.zeros((1, 5, 3))).load([fibres], 1.0)


def test_free_thermal_expansion_and_bowing():
    assert bar(flanges(thermal_strain=(2e-3, 2e-3)), "").displacements[0, -1] == pytest.approx([2, 0, 0], abs=1e-6)
    assert bar(flanges(thermal_strain=(1e-3, -1e-3)), "").displacements[0, -1, 1:] == pytest.approx(
        [10, 0.02], rel=1e-5
    )


def test_restrained_thermal_expansion():
    assert bar(flanges(thermal_strain=1e-3), "xyr").end_forces[0, 0, 0, 0] == pytest.approx(E * 1e-3 * AREA, rel=1e-5)


@pytest.mark.parametrize("bases", ["fixed", "pinned"])
def test_an_elastic_portal_frame(bases):
    span, height, load = 8000.0, 6000.0, 0.01
    found = load_portal(flanges(), flanges(area=2 * AREA), np.array([span]), np.array([height]), load, bases=bases)
    k = 2 * height / span  # the beam's stiffness over a column's
    joint = load * span**2 / (6 * (k + 2) if bases == "fixed" else 4 * (2 * k + 3))
    base = -joint / 2 if bases == "fixed" else 0
    deflection = (5 * load * span**4 / 384 - joint * span**2 / 8) / (2 * EI)
    expected = [(joint - base) / height / 1e3, load * span / 2e3, joint / 1e6, base / 1e6]
    assert [found[name][0] for name in list(found)[:4]] == pytest.approx(expected, rel=3e-3, abs=1e-7)
    assert found["deflection_mm"] == pytest.approx(deflection, rel=3e-3)


def test_a_portal_frame_sways_and_buckles_sideways():
    size, stiff_beam = np.array([12_000.0]), flanges(area=1e4 * AREA)
    pushed = load_portal(flanges(), stiff_beam, size, size, 0, lateral_load_kn=0.1)
    assert pushed["sway_mm"] == pytest.approx(100 * size**3 / (24 * EI), rel=3e-3)
    euler_kn = np.pi**2 * EI / size**2 / 1000
    squeezed = load_portal(flanges(), stiff_beam, size, size, 0, column_load_kn=2 * euler_kn)
    assert squeezed["failed"] == 1
    assert squeezed["carried_share"] == pytest.approx(0.5, rel=3e-3)


def test_a_clamped_beam_collapses_as_a_mechanism():
    nodes = np.column_stack([np.linspace(0, 4000, 41), np.zeros(41)])[None]
    loads = np.zeros((1, 41, 3))
    loads[0, 20, 1] = -1
    found = Frame(nodes, {0: "xyr", -1: "yr"}, 0, loads).load([flanges(fy=300)])
    # The hinges form at the Gauss points nearest to the ends and the middle.
    assert found.reached == pytest.approx(4 * 300 * AREA * REACH / (2000 - 100 * (1 - 3**-0.5)), rel=2e-3)
