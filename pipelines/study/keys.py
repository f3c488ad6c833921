"""The keys of a study and of its analyses."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from analyses import KINDS, Analysis
from datagen.doubts.kinds import KINDS as KINDS_OF_WARNING
from datagen.errors import InputError, unknown, within
from datagen.models.formula import check_column_name
from datagen.settings import Number, Whole, parse
from datagen.variables.occupancies import Occupancy
from datagen.variables.variable import Variable

from .sections import Compartments, Data, Section
from .step_keys import Steps
from .surrogate_keys import SurrogateSpec


def _variable(given: Any) -> Variable | float:
    if isinstance(given, Mapping):
        return parse(Variable, given)
    if isinstance(given, bool) or not isinstance(given, int | float) or abs(given) == float("inf"):
        raise InputError(
            f"expected a number such as 12.5 or a distribution such as {{dist: normal, mean: 1, sd: 0.1}}, found "
            f"{given!r}. A formula goes under `model`, and an option under a step's `with`."
        )
    return float(given)


VariableOrConstant = Annotated[Variable | float, PlainValidator(_variable, json_schema_input_type=Variable | float)]
Correlation = list[tuple[str, str, Number]]


class Scope(Section):
    """The keys that a study and each of its analyses may both have."""

    variables: dict[str, VariableOrConstant] = Field(default={})
    occupancy: Occupancy | None = None
    correlation: Correlation | None = None
    model: Steps | None = None
    accept: dict[str, str] = Field(default={})

    @model_validator(mode="after")
    def _known_doubts(self) -> Self:
        for kind, reason in self.accept.items():
            if kind not in KINDS_OF_WARNING:
                raise InputError(unknown("kind of warning", kind, KINDS_OF_WARNING), ("accept", kind))
            if not reason.strip():
                raise InputError("say why this doubt is accepted; the report prints the reason.", ("accept", kind))
        return self

    @model_validator(mode="after")
    def _usable_names(self) -> Self:
        for name in self.variables:
            with within("variables", name):
                check_column_name(name)
        return self


class AnalysisScope(Scope):
    """The keys of an analysis that become models and variables. Only some kinds take `derived`."""

    derived: Steps | None = None
    posterior: str | None = None
    true_model: Steps | None = None
    rows: Data | None = None
    data: Data | None = None
    compartments: Compartments | None = None
    compartment: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None

    @model_validator(mode="after")
    def _one_table(self) -> Self:
        if self.compartment is not None and self.compartments is None:
            raise InputError("it names a row of `compartments`. Give that table too.", ("compartment",))
        if self.compartments is not None and (self.rows is not None or (self.posterior and not self.compartment)):
            raise InputError("a building takes neither `rows` nor `posterior`.", ("compartments",))
        return self


def _analysis(given: Any) -> tuple[AnalysisScope, Analysis]:
    if not isinstance(given, Mapping):
        raise InputError("an analysis is keys with values, as in {kind: distribution, of: moment_knm}.")
    with within("kind"):
        kind = KINDS.get(str(given.get("kind")))
    kinds = [kind] if kind else KINDS.values()
    keys = [
        "kind",
        *(key for key in AnalysisScope.model_fields if key != "derived"),
        *(field.alias or key for each in kinds for key, field in each.model_fields.items()),
    ]
    if kind is None and "kind" in given:
        raise InputError(unknown("kind", given["kind"], KINDS.names()), ("kind",))
    for key in given:
        if key not in keys:
            raise InputError(unknown("key", key, dict.fromkeys(keys)), (key,))
    if kind is None:
        raise InputError(f"an analysis needs a `kind`: one of {', '.join(KINDS.names())}.")
    scope = {key: value for key, value in given.items() if key in AnalysisScope.model_fields}
    return parse(AnalysisScope, scope), parse(kind, {key: given[key] for key in given if key not in ("kind", *scope)})


def _as_name(given: Any) -> Any:
    return str(given) if isinstance(given, int) and not isinstance(given, bool) else given


class Comparison(Section):
    """Analyses in one figure: their curves laid over each other, or their estimates `along` a value for each."""

    analyses: list[str] = Field(min_length=2)
    along: dict[str, list[Number]] = Field(default={}, max_length=1)

    @model_validator(mode="after")
    def _one_value_each(self) -> Self:
        if any(len(values) != len(self.analyses) for values in self.along.values()):
            raise InputError("give one value for each of `analyses`.", ("along",))
        return self


class Study(Scope):
    format: Whole = 1
    name: Annotated[str, BeforeValidator(_as_name, json_schema_input_type=str | int)] = Field(
        pattern=r"\S", max_length=200
    )
    description: str = ""
    seed: Whole = Field(default=0, ge=0)
    units: dict[str, str] = Field(default={})
    surrogates: dict[str, SurrogateSpec] = Field(default={})
    analyses: dict[str, Annotated[Any, PlainValidator(_analysis)]] = Field(default={})
    comparisons: dict[str, Comparison] = Field(default={})

    @property
    def columns_of_names(self) -> set[str]:
        """The variables and surrogates' inputs that hold names, and not numbers."""
        scopes = [self, *(scope for scope, _ in self.analyses.values())]
        variables = (pair for scope in scopes for pair in scope.variables.items())
        inputs = (pair for spec in self.surrogates.values() for pair in spec.inputs.items())
        return {name for name, each in variables if isinstance(each, Variable) and each.holds_names} | {
            name for name, each in inputs if isinstance(each, list)
        }

    @model_validator(mode="after")
    def _comparable(self) -> Self:
        for name, comparison in self.comparisons.items():
            for analysis in comparison.analyses:
                if analysis not in self.analyses:
                    raise InputError(unknown("analysis", analysis, self.analyses), ("comparisons", name, "analyses"))
            if len({type(self.analyses[analysis][1]) for analysis in comparison.analyses}) > 1:
                raise InputError("these must all be of one kind.", ("comparisons", name, "analyses"))
        return self

    @model_validator(mode="after")
    def _known_format(self) -> Self:
        if self.format != 1:
            raise InputError(f"this release reads format 1, not {self.format}. Upgrade firesurrogate.", ("format",))
        return self
