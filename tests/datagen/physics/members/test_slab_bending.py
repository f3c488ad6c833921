import numpy as np
import pytest
from scipy import optimize

from datagen import ModelWarning, builtin_model
from datagen.physics.fires import NOMINAL_FIRES
from datagen.physics.materials import concrete, steel
from datagen.physics.materials.stress_strain import concrete_fibres, section_forces, steel_fibres
from datagen.physics.members.slab import slab_temperatures

HEAVY = {
    "thickness_mm": 120,
    "steel_area_mm2": 3140,
    "bar_diameter_mm": 20,
    "cover_mm": 25,
    "fc_mpa": 20,
    "fy_mpa": 500,
}
THIN = {"thickness_mm": 70, "steel_area_mm2": 700, "bar_diameter_mm": 10, "cover_mm": 35, "fc_mpa": 20, "fy_mpa": 500}
MOMENT = builtin_model("slab_moment")


def test_bars_that_cannot_yield_have_their_elastic_stress(flagged):
    depth_mm = max(np.roots([0.8 * 20 * 1000, 3140 * 700, -3140 * 700 * 85]))
    assert ("missing_temperature", "bar_temperature_c", 1) in flagged(MOMENT.evaluate(HEAVY))
    with pytest.warns(ModelWarning, match="give bar_temperature_c"):
        found = MOMENT(HEAVY)["moment_knm"]
    assert found == pytest.approx(16_000 * depth_mm * (85 - 0.4 * depth_mm) / 1e6) == pytest.approx(58.1, rel=2e-3)


@pytest.mark.filterwarnings("error")
def test_more_steel_never_gives_less_and_heat_never_gives_more():
    areas = {"steel_area_mm2": np.linspace(0, 30_000, 200)}
    cold, hot_bars, hot_top = (
        MOMENT(HEAVY | areas, bar_temperature_c=bars, compression_zone_c=top)["moment_knm"]
        for bars, top in ((20, 20), (400, 20), (20, 400))
    )
    assert (np.diff(cold) > 0).all()
    assert (hot_bars <= cold).all()
    assert hot_top == pytest.approx(
        MOMENT(HEAVY | areas | {"fc_mpa": 15}, bar_temperature_c=20, compression_zone_c=20)["moment_knm"]
    )


def test_a_thin_slab_asks_for_its_compression_zone(flagged):
    found = MOMENT.evaluate(THIN | {"bar_temperature_c": 20})
    assert ("missing_temperature", "compression_zone_c", 1) in flagged(found)
    with pytest.warns(ModelWarning, match="give compression_zone_c"):
        MOMENT(THIN, bar_temperature_c=20)


def fibre_moment_knm(slab, time_min):
    """The peak of the moment-curvature curve with the full laws of EN 1992-1-2, thermal strains included."""
    thickness, axis = slab["thickness_mm"], slab["cover_mm"] + slab["bar_diameter_mm"] / 2
    y = (np.arange(140) + 0.5) * thickness / 140
    *layers, bars_c = slab_temperatures(NOMINAL_FIRES["iso834"], thickness, [*y, axis], time_min).max_c
    strength = slab["fc_mpa"] * concrete.eurocode_strength_factor(layers)
    fibres = concrete_fibres(
        y, 1000 * thickness / 140, strength, *concrete.limit_strains(layers), concrete.thermal_strain(layers)
    )
    fy = slab["fy_mpa"] * steel.eurocode_yield_factor(bars_c)
    law = 2e5 * steel.eurocode_modulus_factor(bars_c), fy * steel.proportional_share(bars_c), fy
    bars = steel_fibres([axis], slab["steel_area_mm2"], *law, steel.thermal_strain(bars_c))

    def forces(top_strain, curvature):
        return section_forces(fibres, bars, np.zeros(142), top_strain + curvature * thickness, curvature)

    def moment_knm(curvature):
        strains = np.linspace(0.02, -0.06, 81)
        after = np.argmax([forces(each, curvature)[0] < 0 for each in strains])
        if not after:
            return 0
        return (
            forces(optimize.brentq(lambda at: forces(at, curvature)[0], *strains[[after - 1, after]]), curvature)[1]
            / 1e6
        )

    return max(map(moment_knm, np.geomspace(1e-4, 0.1 / (thickness - axis), 60)))


@pytest.mark.parametrize(
    ("slab", "moment_knm"), [(THIN, 4), (THIN, 1), (HEAVY, 40), (HEAVY | {"steel_area_mm2": 700}, 12)]
)
def test_a_slab_fails_no_later_than_a_fibre_section_does(slab, moment_knm):
    (time_min,) = builtin_model("slab_resistance_time")(slab, applied_moment_knm=moment_knm)["resistance_time_min"]
    assert 0.98 < fibre_moment_knm(slab, time_min) / moment_knm < 1.25
