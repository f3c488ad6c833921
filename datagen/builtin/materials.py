"""Strength factors at temperature as models."""

from ..models.protocol import Columns, Evaluation
from ..physics.materials import concrete, steel
from ..physics.materials.concrete import LOGISTIC_COEFFICIENTS
from ..physics.materials.steel import eurocode_modulus_factor, eurocode_yield_factor
from ..physics.materials.strength_factors import concrete_factor, steel_factor
from .idle import unless
from .meanings import pure
from .methods import strength
from .spec import Builtin, Input, Option

_TEMPERATURE = Input("temperature_c", "temperature of the material", low=-50, high=1500, state="for strength")
_YIELD_FACTOR = {"yield_factor": pure("yield strength over that at 20 °C", "strength factor")}
_STRENGTH_FACTOR = {"strength_factor": pure("compressive strength over that at 20 °C", "strength factor")}
_STEEL_EPS = Input("steel_eps", "standard normal quantile of the strength", unit="-")
_CONCRETE_EPS = Input("concrete_eps", "standard normal quantile of the strength", unit="-")
_NOT_LOGISTIC = unless("strength_model", "logistic")
AGGREGATE = Option(
    "aggregate",
    "the kind of aggregate",
    (*concrete.STRENGTH_FACTORS, "carbonate"),
    synonyms={"carbonate": "calcareous"},
)
BAR_STEEL = Option("steel", "the kind of bars", tuple(steel.PROPORTIONAL_FACTORS))
LOGISTIC_INPUTS = tuple(
    Input(
        name,
        f"{letter} in the logistic concrete's a / (1 + exp(−(b + c T + d T² + e ε)))",
        default,
        idle=(_NOT_LOGISTIC,),
        unit={"c": "1/°C", "d": "1/°C²"}.get(letter, "-"),
        quantity="coefficient",
    )
    for letter, (name, default) in zip("abcde", LOGISTIC_COEFFICIENTS.items(), strict=True)
)


def _eurocode_steel(columns: Columns, steel: str) -> Evaluation:
    temperature = columns["temperature_c"]
    return Evaluation(
        {
            "yield_factor": eurocode_yield_factor(temperature, steel),
            "modulus_factor": eurocode_modulus_factor(temperature, steel),
        }
    )


def _logistic_steel(columns: Columns) -> Evaluation:
    return Evaluation({"yield_factor": steel.logistic_yield_factor(columns["temperature_c"], columns["steel_eps"])})


def _eurocode_concrete(columns: Columns, aggregate: str) -> Evaluation:
    return Evaluation({"strength_factor": concrete.eurocode_strength_factor(columns["temperature_c"], aggregate)})


def _logistic_concrete(columns: Columns) -> Evaluation:
    coefficients = {name: columns[name] for name in LOGISTIC_COEFFICIENTS}
    factor = concrete.logistic_strength_factor(columns["temperature_c"], columns["concrete_eps"], **coefficients)
    return Evaluation({"strength_factor": factor})


def _beta_steel(columns: Columns, steel: str) -> Evaluation:
    return Evaluation({"yield_factor": steel_factor("beta", columns["temperature_c"], columns["steel_eps"], steel)})


def _beta_concrete(columns: Columns, aggregate: str) -> Evaluation:
    factor = concrete_factor("beta", columns["temperature_c"], columns["concrete_eps"], aggregate)
    return Evaluation({"strength_factor": factor})


EUROCODE_STEEL = Builtin(
    "eurocode_steel",
    "Yield strength and stiffness of hot steel by EN 1993-1-2 and EN 1992-1-2",
    _eurocode_steel,
    (_TEMPERATURE,),
    {**_YIELD_FACTOR, "modulus_factor": pure("elastic modulus over that at 20 °C", "stiffness factor")},
    (Option("steel", "the kind of steel", tuple(steel.YIELD_FACTORS)),),
    methods=strength.of_steel,
)

LOGISTIC_STEEL = Builtin(
    "logistic_steel",
    "Random yield strength of hot steel and bars (Khorasani et al. 2015)",
    _logistic_steel,
    (_TEMPERATURE, _STEEL_EPS),
    _YIELD_FACTOR,
    methods=(strength.LOGISTIC_STEEL, strength.steel_table("structural")),
)

EUROCODE_CONCRETE = Builtin(
    "eurocode_concrete",
    "Strength of hot concrete by EN 1992-1-2",
    _eurocode_concrete,
    (_TEMPERATURE,),
    _STRENGTH_FACTOR,
    (AGGREGATE,),
    methods=strength.of_concrete,
)

LOGISTIC_CONCRETE = Builtin(
    "logistic_concrete",
    "Random strength of hot siliceous concrete; the default coefficients are not checked against their source",
    _logistic_concrete,
    (
        _TEMPERATURE,
        _CONCRETE_EPS,
        *LOGISTIC_INPUTS,
    ),
    _STRENGTH_FACTOR,
    methods=(strength.LOGISTIC_CONCRETE,),
)

BETA_STEEL = Builtin(
    "beta_steel",
    "Random yield strength of hot bars, beta-distributed about that of EN 1992-1-2",
    _beta_steel,
    (_TEMPERATURE, _STEEL_EPS),
    _YIELD_FACTOR,
    (BAR_STEEL,),
    methods=strength.of_beta_steel,
)

BETA_CONCRETE = Builtin(
    "beta_concrete",
    "Random strength of hot concrete, beta-distributed about that of EN 1992-1-2",
    _beta_concrete,
    (_TEMPERATURE, _CONCRETE_EPS),
    _STRENGTH_FACTOR,
    (AGGREGATE,),
    methods=strength.of_beta_concrete,
)
