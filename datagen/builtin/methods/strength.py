"""The strength and stiffness of hot steel and concrete. The tables are those that the models compute with."""

from collections.abc import Iterator, Mapping, Sequence

from ...models.declaration import Method, Settings
from ...physics.materials import concrete, steel
from ...physics.materials.strength_factors import STRENGTH_MODELS
from ..idle import chosen

_BETWEEN = "Values follow straight lines between the temperatures, and are held beyond them."
_STEELS = {"structural": "structural steel", "hot_rolled_bar": "hot-rolled bars", "cold_worked_bar": "cold-worked bars"}

LOGISTIC_STEEL = Method(
    "Random yield strength of hot steel",
    "Khorasani, Gardoni and Garlock (2015)",
    (
        "p = (ky + 1e-6) / 1.7",
        "z = ln(p / (1 − p)) + 0.412 − 0.81e-3 θ + 0.58e-6 θ^1.9 + 0.43 × steel_eps",
        "yield_factor = 1.7 / (1 + exp(−z))",
    ),
    "θ is the steel's temperature in °C, and at least 0. ky is the Eurocode's factor, which is the same for structural "
    "steel and hot-rolled bars.",
)

LOGISTIC_CONCRETE = Method(
    "Random strength of hot concrete",
    "Attributed to Qureshi et al. (2020); the default coefficients are not checked against that source",
    (
        "z = logistic_constant + logistic_linear × θ + logistic_quadratic × θ² + logistic_sd × concrete_eps",
        "strength_factor = logistic_ceiling / (1 + exp(−z))",
    ),
    "θ is the concrete's temperature in °C.",
)


def _beta(material: str, output: str, factor: str, eps: str, cov: float, from_c: int) -> Method:
    return Method(
        f"Beta-distributed strength of hot {material}",
        "Van Coile",
        (f"{output} = {factor} (1 + V (6 B − 3))", f"V = {cov} × min(max((θ − 20) / {from_c - 20}, 0), 1)"),
        f"{factor} is the Eurocode's factor at the temperature θ in °C. B is the quantile of a Beta(4, 4) distribution "
        f"at the probability Φ({eps}), where Φ is the standard normal distribution.",
    )


BETA_STEEL = _beta("bars", "yield_factor", "ky", "steel_eps", 0.052, 500)
BETA_CONCRETE = _beta("concrete", "strength_factor", "kc", "concrete_eps", 0.045, 700)


def steel_table(kind: str) -> Method:
    factors: dict[str, Sequence[float]] = {"ky": steel.YIELD_FACTORS[kind], "kE": steel.MODULUS_FACTORS[kind]}
    source, symbols = (
        "EN 1993-1-2, Table 3.1",
        "ky is the yield strength and kE the elastic modulus, over that at 20 °C.",
    )
    if kind in steel.PROPORTIONAL_FACTORS:
        factors["kp"] = steel.PROPORTIONAL_FACTORS[kind]
        source = "EN 1992-1-2, Table 3.2a, class N"
        symbols += " kp is the proportional limit over the yield strength at 20 °C."
    table = _table(steel.TABLE_TEMPERATURES_C, factors)
    return Method(f"Strength and stiffness of {_STEELS[kind]}", source, (), f"{symbols} {_BETWEEN}", table)


def concrete_table(aggregate: str) -> Method:
    remark = f"kc is the compressive strength over that at 20 °C. {_BETWEEN}"
    table = _table(concrete.TABLE_TEMPERATURES_C, {"kc": concrete.STRENGTH_FACTORS[aggregate]})
    return Method(f"Strength of {aggregate} concrete", "EN 1992-1-2, Table 3.1", (), remark, table)


def _table(
    temperatures_c: Sequence[float], factors: Mapping[str, Sequence[float]]
) -> tuple[tuple[float | str, ...], ...]:
    return (("θ [°C]", *factors), *zip(temperatures_c, *factors.values(), strict=True))


def of_steel(known: Settings) -> list[Method]:
    return [steel_table(kind) for kind in chosen(known, "steel", steel.YIELD_FACTORS)]


def of_bars(known: Settings) -> list[Method]:
    return [steel_table(kind) for kind in chosen(known, "steel", steel.PROPORTIONAL_FACTORS)]


def of_concrete(known: Settings) -> list[Method]:
    return [concrete_table(aggregate) for aggregate in chosen(known, "aggregate", concrete.STRENGTH_FACTORS)]


def of_beta_steel(known: Settings) -> list[Method]:
    return [BETA_STEEL, *of_bars(known)]


def of_beta_concrete(known: Settings) -> list[Method]:
    return [BETA_CONCRETE, *of_concrete(known)]


def of_reinforced_concrete(known: Settings) -> Iterator[Method]:
    """The Eurocode's tables serve every strength model, if only for the bars' stiffness and the loss in cooling."""
    random = {"eurocode": (), "logistic": (LOGISTIC_CONCRETE, LOGISTIC_STEEL), "beta": (BETA_CONCRETE, BETA_STEEL)}
    for model in chosen(known, "strength_model", STRENGTH_MODELS):
        yield from random[model]
    yield from (*of_concrete(known), *of_bars(known))
