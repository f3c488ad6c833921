"""Reinforced concrete members: slabs by a stress block, and columns and frames by finite elements."""

from collections.abc import Iterator, Sequence

from ...models.declaration import Method, Settings
from ...physics.materials.concrete import TABLE_TEMPERATURES_C, limit_strains
from ..fires.methods import of_fire, of_furnace
from . import conduction, strength

BAR_CURVE = Method(
    "Stress-strain curve of hot bars",
    "EN 1992-1-2, 3.2",
    (
        "E = kE Es;  fp = fy kp / ky;  εp = fp / E",
        "Up to εp: σ = E ε",
        "Up to 0.02: σ = fp − c + (b / a) √(a² − (0.02 − ε)²)",
        "c = (fy − fp)² / ((0.02 − εp) E − 2 (fy − fp));  a² = (0.02 − εp) (0.02 − εp + c / E);  b = fy − fp + c",
        "From there σ = fy up to a strain of 0.15, and falls to 0 at 0.2",
    ),
    "fy is the yield strength when hot, and Es the modulus at 20 °C. ky, kE and kp are the Eurocode's factors at the "
    "bars' temperature. Where εp + 2.5 (fy − fp) / E is above 0.02, it takes the place of 0.02.",
)

SLAB_BENDING = Method(
    "Sagging capacity of a slab",
    "The stress block of EN 1992-1-1, 3.1.7; with yielding bars, Eq. 12 of Chaudhary, Van Coile and Gernay",
    (
        "d = thickness_mm − cover_mm − bar_diameter_mm / 2",
        "ε = min(0.0035 (0.8 d / u − 1), 0.02)",
        "u × width_mm × kc × fc_mpa = steel_area_mm2 × σ(ε)",
        "M = steel_area_mm2 × σ(ε) × (d − u / 2) / 1e6",
    ),
    "M is in kNm, and u is the block's depth in mm. σ(ε) is the stress on the bars' curve with Es = 200,000 MPa, which "
    "is their hot yield strength at ε = 0.02. kc is the factor of siliceous concrete at the block's temperature. There "
    "are no partial factors. Shear, bond, restraint and membrane action are left out.",
)

SLAB_TEMPERATURES = Method(
    "Strengths in a slab's moment",
    remark="fy_mpa is taken as the bars' strength when hot, and is not reduced again. The curve below yield is that at "
    "bar_temperature_c, and the block is at compression_zone_c. Each is 20 °C unless it is given.",
)

SLAB_FAILURE = Method(
    "Time until a slab fails",
    equations=(
        "fy = ky × fy_mpa, at the temperature of the bars' axis",
        "u0 = d − √(d² − 2e6 × applied_moment_knm / (width_mm × fc_mpa))",
        "resistance_time_min is the first time in rating_fire at which M < applied_moment_knm, and at most 720",
    ),
    remark="The block has the temperature at u0 below the top, which is the depth of the block that the cold slab "
    "needs.",
)

CONCRETE_CURVE = Method(
    "Stress-strain curve of hot concrete",
    "EN 1992-1-2, 3.2 and Table 3.1; in cooling EN 1994-1-2 Annex C, as OpenSees cites it",
    (
        "Up to εc1: σ = 3 f (ε / εc1) / (2 + (ε / εc1)³), with f = kc kr fc_mpa",
        "From there σ falls along a straight line to 0 at εc1 + kr (εcu1 − εc1)",
        "kr = 1 − (1 − (1 − 0.235 (θr − 100) / 200) / ks) (θmax − θ) / (θmax − 20), with θr = min(max(θmax, 100), 300)",
    ),
    "Concrete takes no tension, and transient creep is implicit in the curve. kc, εc1 and εcu1 are those at θmax, "
    "the highest temperature so far; a random strength_factor takes the place of kc. kr is the further loss in "
    "cooling to θ, and ks is the Eurocode's kc of siliceous concrete at θr.",
    (
        ("θ [°C]", "εc1", "εcu1"),
        *((at_c, *(round(float(each), 4) for each in limit_strains(at_c))) for at_c in TABLE_TEMPERATURES_C[:-1]),
    ),
)

THERMAL_STRAINS = Method(
    "Thermal strains",
    "EN 1992-1-2, 3.3.1 and 3.4",
    (
        "Siliceous concrete: min(9e-6 (θ − 20) + 2.3e-11 (θ³ − 8000), 0.014)",
        "Calcareous concrete: min(6e-6 (θ − 20) + 1.4e-11 (θ³ − 8000), 0.012)",
        "Bars: min(1.2e-5 (θ − 20) + 0.4e-8 (θ² − 400), max(0.011, 2e-5 θ − 0.0062))",
    ),
    "θ is the present temperature in °C, also in cooling.",
)

FIBRE_BEAMS = Method(
    "Reinforced concrete members",
    "Plane beam elements with fibre sections and second-order effects",
    ("A fibre at the height y has the strain ε0 − κ y, less its thermal strain",),
    "An element has a cubic deflection and two Gauss points. A section has some 430 fibres of concrete, or twice as "
    "many if its sides are heated unlike. A bar has the temperature of the concrete at its axis, Es = "
    "bar_modulus_mpa, and fy = ky × fy_mpa, where a random yield_factor takes the place of ky. Each fibre keeps the "
    "law of its highest temperature and its plastic strain, and unloads at its initial modulus. The structure has "
    "failed once it has no stable equilibrium within a rotation of 0.2 and a strain of 20 %. There are no partial "
    "factors. Spalling, shear, bond slip, confinement and bending out of the plane are left out.",
)

COLUMN = Method(
    "The concrete column",
    remark="It has 10 elements, and 2 more for each end that stays cold. It bends in the direction of depth_mm. The "
    "load acts at the same eccentricity at both ends, towards the top face. The bow is half a sine wave, and the "
    "tilt a straight line. The bars are spread evenly along the sides, with their axes at cover_mm + bar_diameter_mm "
    "/ 2.",
)

PORTAL = Method(
    "The portal frame",
    remark="Two equal columns and a beam have 8 elements each, and rigid joints. They are straight at first. The "
    "columns are heated on four faces, and the beam on its sides and bottom, with its top as beam_top says.",
)

LOADED_HOT = Method(
    "Load on the hot member",
    remark="The load is raised to its peak on the member as it is at time_min, with no plastic strain from earlier.",
)

LOWER_OF_BOTH = Method(
    "Capacity of a concrete column",
    remark="capacity_kn is the peak load on the hot member. Past the fire's peak, with unlike top and bottom faces, or "
    "with a rotational spring, it is the lower of that and the highest load that lasts from before the fire.",
)

LARGEST_ECCENTRICITY = Method(
    "Largest eccentricity of a concrete column",
    equations=(
        "max_eccentricity_mm is the eccentricity at which the peak load is load_kn, or 0 if it is less at none",
    ),
)

LOADED_FIRST = Method(
    "Load first, then heat",
    remark="The load is applied cold. The fire is then followed in steps within which no point changes by more than "
    "about 40 K. Steps are halved towards a failure, which places it within 0.1 % of its time.",
)

LASTING_LOAD = Method(
    "Highest load that lasts",
    remark="The member is loaded first, and the load that just lasts is found by bisection, to 0.3 %. Lower loads are "
    "tried too, 8 % apart, as a heavier one may outlast a lighter one. The result is the load up to which all last.",
)

FOLLOWED = Method(
    "How long a member is followed",
    remark="Unless max_time_min is given, a nominal fire is followed for 360 min, and a table to its end. A natural "
    "fire is followed past its end for 0.01 min times the square of the section's shorter side in mm, at least 360 "
    "min, and for 2880 min in all at most.",
)

OF_SLAB_MOMENT = (
    SLAB_BENDING,
    SLAB_TEMPERATURES,
    BAR_CURVE,
    strength.steel_table("hot_rolled_bar"),
    strength.concrete_table("siliceous"),
)


def of_slab_temperature(known: Settings) -> tuple[Method, ...]:
    return (*of_fire(known), *conduction.of_slab(known))


def of_section_temperature(known: Settings) -> tuple[Method, ...]:
    return (*of_fire(known), *conduction.of_section(known))


def of_slab_resistance_time(known: Settings) -> Iterator[Method]:
    yield from (SLAB_FAILURE, *of_furnace(known), *conduction.of_slab(known), SLAB_BENDING, BAR_CURVE)
    yield from (*strength.of_bars(known), strength.concrete_table("siliceous"))


def of_structure(own: Sequence[Method], known: Settings) -> Iterator[Method]:
    """Those of a column or frame, whose `own` say what it is and how it is loaded."""
    yield from (*of_section_temperature(known), *own, FIBRE_BEAMS, CONCRETE_CURVE, BAR_CURVE, THERMAL_STRAINS)
    yield from strength.of_reinforced_concrete(known)
