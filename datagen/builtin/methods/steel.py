"""Steel members: their heating, their insulation, their buckling and the equivalent time of a fire."""

from collections.abc import Iterator, Sequence

from ...models.declaration import Method, Settings
from ..fires.methods import of_fire, of_furnace
from ..idle import constant_insulation
from .strength import steel_table

_STEPS = (
    "The section has one temperature, which starts at 20 °C. The equation is integrated to second order, in a hundred "
    "or more steps that fall on the corners of the fire curve. By hand, take steps Δt of 5 s or less."
)

BARE = Method(
    "Heating of unprotected steel",
    "EN 1993-1-2, 4.2.5, Eq. 4.25",
    (
        "Δθa = shadow_factor × section_factor_per_m × hnet Δt / (ρa ca)",
        "hnet = convection_w_m2k × (θg − θa) + emissivity × (qr − σ (θa + 273.15)⁴)",
        "qr = σ (θg + 273.15)⁴, or 1000 × incident_flux_kw_m2 if that is given",
    ),
    "θa and θg are the steel's and the gas's temperatures in °C, σ = 5.67e-8 W/m²K⁴, ρa = 7850 kg/m³, and ca is the "
    f"steel's specific heat. {_STEPS}",
)

PROTECTED = Method(
    "Heating of protected steel",
    "EN 1993-1-2, 4.2.5, Eq. 4.27",
    (
        "Δθa = λp (A/V) (θg − θa) Δt / (dp ρa ca (1 + φ / 3)) − (exp(φ / 10) − 1) Δθg",
        "φ = cp ρp dp (A/V) / (ρa ca)",
        "Δθa is at least 0 while Δθg > 0",
    ),
    "θa and θg are the steel's and the gas's temperatures in °C. A/V is section_factor_per_m, dp = insulation_mm / "
    "1000, ρa = 7850 kg/m³, and ca is the steel's specific heat. λp, ρp and cp are the insulation's conductivity, "
    f"density and specific heat. {_STEPS}",
)

LOG_MEAN = Method(
    "Perimeter of a thick coat",
    "The log mean of its inner and outer perimeters, as for a pipe",
    ("A/V = section_factor_per_m × g / ln(1 + g)", "g = 2 π × insulation_mm / P"),
    "This A/V takes the place of the section factor where insulation_perimeter is log_mean. P is section_perimeter_mm, "
    "or else that of a round bar, 4000 π / section_factor_per_m.",
)

SPRAYED = Method(
    "Sprayed insulation",
    "Khorasani, Gardoni and Garlock (2015), as Chaudhary, Gernay and Van Coile list it",
    (
        "θp = min(max((θg + θa) / 2, 20), 1200)",
        "λp = exp(−2.72 + 1.89e-3 θp − 0.195e-6 θp² + 0.209 ε) W/mK",
        "ρp = exp(−2.028 + 7.83 θp^(−0.0065) + 0.122 ε) kg/m³",
        "cp = max(1700 − exp(6.81 − 1.61e-3 θp + 0.44e-6 θp² + 0.213 ε), 0) J/kgK",
    ),
    "ε is insulation_eps, the same at every temperature. A property that is given as a constant takes the place of its "
    "formula.",
)

SPECIFIC_HEAT = Method(
    "Specific heat of steel",
    "EN 1993-1-2, 3.4.1.2",
    (
        "From 20 to 600 °C: ca = 425 + 0.773 θa − 1.69e-3 θa² + 2.22e-6 θa³",
        "From 600 to 735 °C: ca = 666 + 13002 / (738 − θa)",
        "From 735 to 900 °C: ca = 545 + 17820 / (θa − 731)",
        "Above 900 °C: ca = 650",
    ),
    "ca is in J/kgK, at the steel's temperature θa.",
)

RATING = Method(
    "Fire rating of protected steel",
    equations=("rating_min is the first time in rating_fire at which θa = critical_temperature_c, and at most 960",),
)

TIME_EQUIVALENCE = Method(
    "Time equivalence",
    "The method of SFEPRAPY",
    (
        "insulation_mm is the least thickness with which the highest θa in the fire is critical_temperature_c",
        "te is the time in rating_fire at which steel with that insulation reaches critical_temperature_c",
        "equivalent_time_min = model_factor × te",
    ),
    "The fire is followed to its end, or for max_time_min if that is sooner. Without max_time_min, a parametric fire "
    "with O < 0.02 is followed for 300 min at most. The time is 0 if the steel needs no insulation. It counts as 960 "
    "min if it is longer, or if no thickness up to 500 mm is enough.",
)

TIMBER = Method(
    "Fire load of exposed timber",
    "The method of SFEPRAPY",
    (
        "d = min(char_rate_mm_min × equivalent_time_min, max_char_depth_mm) / 1000",
        "Δq = d × timber_area_m2 × timber_density_kg_m3 × timber_heat_mj_kg / (length_m × width_m)",
    ),
    "Δq is added to fire_load_mj_m2, and the equivalent time is found again, until it rises by less than 1 s. If more "
    "fuel gives a shorter time, the longer one stands.",
)

BUCKLING = Method(
    "Flexural buckling of a hot steel column",
    "EN 1993-1-2, 4.2.3.2, Eq. 4.5 to 4.7",
    (
        "Npl = area_mm2 × ky × fy_mpa",
        "Ncr = π² × kE × modulus_mpa × inertia_mm4 / buckling_length_mm²",
        "λ = √(Npl / Ncr);  α = 0.65 √(235 / fy_mpa);  Φ = (1 + α λ + λ²) / 2",
        "resistance_kn = Npl / (Φ + √(Φ² − λ²)) / 1000",
    ),
    "ky and kE are the factors of structural steel at its temperature. Where yield_factor is given, it takes the place "
    "of ky. The column is uniformly hot and in pure compression. There is no partial factor and no local buckling.",
)

CRITICAL_TEMPERATURE = Method(
    "Critical temperature of a steel column",
    equations=("critical_temperature_c is the temperature at which resistance_kn = load_kn",),
    remark="It is found by bisection from 20 to 1200 °C, and is 20 °C if the cold column does not carry the load.",
)

OF_RESISTANCE = (BUCKLING, steel_table("structural"))
OF_CRITICAL_TEMPERATURE = (CRITICAL_TEMPERATURE, *OF_RESISTANCE)


def of_bare(known: Settings) -> tuple[Method, ...]:
    return (*of_fire(known), BARE, *_of_steel(known))


def of_protected(known: Settings) -> tuple[Method, ...]:
    return (*of_fire(known), *_of_coated_section(known))


def of_rating(known: Settings) -> tuple[Method, ...]:
    return (RATING, *of_furnace(known), *_of_coated_section(known))


def of_time_equivalence(fires: Sequence[str], known: Settings) -> tuple[Method, ...]:
    timber = () if known["timber_area_m2"] == 0 else (TIMBER,)
    return (TIME_EQUIVALENCE, *timber, *of_fire(known, fires), *of_furnace(known), *_of_coated_section(known))


def _of_coated_section(known: Settings) -> Iterator[Method]:
    yield PROTECTED
    if known.get("insulation_perimeter", "inner") != "inner":
        yield LOG_MEAN
    if not constant_insulation(known)[1]:
        yield SPRAYED
    yield from _of_steel(known)


def _of_steel(known: Settings) -> tuple[Method, ...]:
    return () if "steel_specific_heat_j_kgk" in known else (SPECIFIC_HEAT,)
