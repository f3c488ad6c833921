"""The sections and keys of a study file."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from analyses import KINDS, Analysis
from analyses.analysis import FormulaText
from analyses.grids import Axis
from datagen.errors import InputError, unknown, within
from datagen.models.formula import check_column_name
from datagen.settings import Number, Settings, Whole, listed, parse
from datagen.solvers.output_reader import Output
from datagen.tables import Table, TableOptions, read_table
from datagen.tables.frames import frame_table
from datagen.variables.designs import DesignKind
from datagen.variables.occupancies import Occupancy
from datagen.variables.variable import Variable
from surrogates.families import FAMILIES

_STEP_KINDS = ("builtin", "formula", "python", "command", "surrogate")
COMMAND_SETTINGS = ("templates", "timeout_s", "retries", "parallel", "keep_files")
_MAX_DESIGN_ROWS = 1_000_000
_CALIBRATION_ROWS = 199  # one fewer than a multiple of 20 makes the intervals' level exact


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
Names = Annotated[list[str], BeforeValidator(listed)]
Correlation = list[tuple[str, str, Number]]


class Section(Settings):
    """Settings in which a key with nothing after it counts as left out."""

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        return {key: value for key, value in given.items() if value is not None or key not in cls.model_fields}


def _function_or_reference(given: Any) -> Any:
    if not (isinstance(given, str) or callable(given)):
        raise InputError(f"expected file.py:function, or in Python the function itself, found {given!r:.100}.")
    return given


class StepSpec(Section):
    builtin: str | None = None
    formula: dict[str, FormulaText] | None = None
    python: (
        Annotated[str | Callable[..., Any], PlainValidator(_function_or_reference, json_schema_input_type=str)] | None
    ) = None
    surrogate: str | None = None
    values: dict[str, Any] = Field(default={}, alias="with")
    rename: dict[str, str] = Field(default={}, alias="as")
    depends: Names = Field(default=[])
    command: Annotated[list[Annotated[str, Field(coerce_numbers_to_str=True)]], Field(min_length=1)] | None = None
    templates: dict[str, str] = Field(default={})
    outputs: dict[str, Output] = Field(default={})
    timeout_s: Number | None = Field(default=None, gt=0)
    retries: Whole = Field(default=0, ge=0, le=100)
    parallel: Whole | None = Field(default=None, ge=1, le=1024)
    keep_files: bool = False

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in _STEP_KINDS) != 1:
            raise InputError(f"a step has exactly one of {', '.join(_STEP_KINDS)}. Start each step with '- '.")
        if self.depends and self.python is None and self.command is None:
            raise InputError("only a python or command step takes `depends`.", ("depends",))
        for key in ("outputs", *COMMAND_SETTINGS):
            if key in self.model_fields_set and not self.command:
                raise InputError(f"only a command step takes `{key}`.", (key,))
        if self.command and not self.outputs:
            raise InputError("a command needs `outputs`, as in {temperature_c: {file: out.csv, column: T}}.")
        return self

    def reading_curves(self, along: str) -> Self:
        """With each of a command's columns read whole, over the column of that name, unless it has a `take`."""
        whole = {
            name: output.model_copy(update={"along": {along: along}})
            for name, output in self.outputs.items()
            if output.column is not None and not output.model_fields_set & {"take", "along"}
        }
        return self.model_copy(update={"outputs": self.outputs | whole})


Steps = Annotated[list[StepSpec], BeforeValidator(listed)]


def _file_or_frame(given: Any) -> Any:
    if not isinstance(given, str | pd.DataFrame):
        raise InputError(f"expected a file's path, or in Python a DataFrame, found {given!r:.100}.")
    return given


class TableSpec(TableOptions):
    file: Annotated[Any, PlainValidator(_file_or_frame, json_schema_input_type=str)]

    @model_validator(mode="after")
    def _options_need_a_file(self) -> Self:
        if not isinstance(self.file, str) and (given := self.model_dump(exclude={"file", "ignore"}, exclude_none=True)):
            raise InputError(f"`{min(given)}` says how to read a file, and this table is a DataFrame.")
        return self

    def read(self, folder: Path) -> Table:
        return read_table(folder / self.file, self) if isinstance(self.file, str) else frame_table(self.file)


def _file_alone(given: Any) -> Any:
    return {"file": given} if isinstance(given, str | pd.DataFrame) else given


Data = Annotated[TableSpec, BeforeValidator(_file_alone, json_schema_input_type=str | TableSpec)]


class CompartmentsSpec(TableSpec):
    ignore: Names = Field(default=[])


Compartments = Annotated[CompartmentsSpec, BeforeValidator(_file_alone, json_schema_input_type=str | CompartmentsSpec)]


class DesignSpec(Section):
    rows: Data | None = None
    kind: DesignKind = "lhs"
    spread: Literal["box", "variables"] = "box"
    train: Whole = Field(default=2000, ge=5, le=_MAX_DESIGN_ROWS)
    validation: Whole = Field(default=500, ge=2, le=_MAX_DESIGN_ROWS)
    test: Whole = Field(default=500, ge=2, le=_MAX_DESIGN_ROWS)
    calibration: Whole | None = Field(default=None, ge=0, le=_MAX_DESIGN_ROWS)
    max_train: Whole | None = Field(default=None, le=_MAX_DESIGN_ROWS)
    target_r2: Number | None = Field(default=None, gt=0, lt=1)
    target_rmse: Number | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _growth_has_an_end(self) -> Self:
        if self.rows is not None and (others := self.model_fields_set - {"rows"}):
            raise InputError(f"the table is the whole design, so it takes no `{min(others)}`.", (min(others),))
        if (self.max_train is None) != (self.target_r2 is None and self.target_rmse is None):
            raise InputError("a design that grows needs `max_train`, and `target_r2` or `target_rmse`.")
        return self

    def parts(self, seed: int, doublings: int = 0) -> dict[str, tuple[int, DesignKind, list[int]]]:
        """Rows, kind and seed for each role. Each has its own stream, so none changes when another grows."""
        calibration = min(self.test, _CALIBRATION_ROWS) if self.calibration is None else self.calibration
        sizes = {"training": self.train, "validation": self.validation, "test": self.test, "calibration": calibration}
        for doubling in range(doublings):
            so_far = self.train * 2**doubling
            sizes[f"training {doubling + 2}"] = min(so_far, (self.max_train or 0) - so_far)
        return {
            role: (rows, self.kind if role.startswith("training") else "monte_carlo", [seed, index])
            for index, (role, rows) in enumerate(sizes.items())
            if rows > 0
        }


def _names_without_ranges(given: Any) -> Any:
    given = [given] if isinstance(given, str) else given
    is_names = isinstance(given, list) and all(isinstance(name, str) for name in given)
    return dict.fromkeys(given) if is_names else given


class _Range(Settings):
    ends: tuple[Number, Number]


def _range_or_kinds(given: Any) -> tuple[float, float] | list[str] | None:
    if given is None:
        return None
    if (
        isinstance(given, list | tuple)
        and given
        and all(isinstance(each, str) and not _is_number(each) for each in given)
    ):
        return list(given)
    try:
        return parse(_Range, {"ends": given}).ends
    except InputError as error:
        raise InputError(f"{error} A range is [low, high], and kinds are a list of names.") from None


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"\s*[-+]?[\d.,]+([eE][-+]?\d+)?\s*", text))


RangeOrKinds = Annotated[
    tuple[float, float] | list[str] | None,
    PlainValidator(_range_or_kinds, json_schema_input_type=tuple[float, float] | list[str] | None),
]


class SurrogateSpec(Section):
    of: Steps = Field(default=[])
    data: Data | None = None
    inputs: Annotated[
        dict[str, RangeOrKinds],
        BeforeValidator(_names_without_ranges, json_schema_input_type=Names | dict[str, RangeOrKinds]),
    ] = Field(default={})
    outputs: Names = Field(default=[])
    along: Annotated[
        dict[str, Axis | None],
        BeforeValidator(_names_without_ranges, json_schema_input_type=Names | dict[str, Axis | None]),
    ] = Field(default={}, max_length=1)
    censored: str | None = None
    bounds: dict[str, tuple[Number | None, Number | None]] = Field(default={})
    base: str | None = None
    swap: dict[str, str] = Field(default={}, max_length=1)
    keep: FormulaText | None = None
    compartments: Compartments | None = None
    design: DesignSpec = DesignSpec()
    family: str = "auto"
    params: dict[str, Any] = Field(default={})
    trials: Whole = Field(default=20, ge=1, le=10_000)
    parallel_trials: Whole = Field(default=4, ge=1, le=1024)

    @property
    def is_planned(self) -> bool:
        """Whether `data` holds the results of this surrogate's own design."""
        return "design" in self.model_fields_set or any(self.inputs.values())

    @property
    def families(self) -> list[str]:
        return list(FAMILIES) if self.family == "auto" else [self.family]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if bool(self.of) == (self.data is not None):
            raise InputError("a surrogate needs either `of`, a list of steps, or `data`, a table.")
        if self.family != "auto" and self.family not in FAMILIES:
            raise InputError(unknown("family", self.family, ["auto", *FAMILIES]), ("family",))
        for name, bounds in self.inputs.items():
            if isinstance(bounds, tuple) and bounds[0] >= bounds[1]:
                raise InputError("a range is [low, high], with low below high.", ("inputs", name))
        for name, (low, high) in self.bounds.items():
            if low is not None and high is not None and low >= high:
                raise InputError("bounds are [low, high], with low below high, or null for none.", ("bounds", name))
        if self.swap and (self.along or self.censored):
            raise InputError("`swap` takes neither `along` nor `censored`. Leave out limits with `keep`.", ("swap",))
        if self.design.rows is not None and (self.data is not None or self.swap or self.along or self.inputs):
            raise InputError(
                "`rows` goes with `of`, and with none of `inputs`, `along` and `swap`.", ("design", "rows")
            )
        if self.compartments is not None and (self.data is not None or self.design.rows is not None):
            raise InputError("`compartments` goes with `of`, and a design without `rows`.", ("compartments",))
        if self.censored in self.outputs:
            raise InputError(
                f"{self.censored} says which rows are censored, so it is not to be predicted.", ("outputs",)
            )
        if len(set(self.outputs)) < len(self.outputs):
            raise InputError("list each output once.", ("outputs",))
        if self.swap and (self.outputs or self.data is not None):
            raise InputError(
                "`swap` goes with `of`, and sets the only output. Remove `outputs`; with `data`, remove `swap`.",
                ("swap",),
            )
        if self.keep is not None and not self.swap:
            raise InputError("only a surrogate with `swap` takes `keep`.", ("keep",))
        if self.data is not None:
            if not self.outputs:
                raise InputError("say which columns of the table to predict, as in `outputs: [moment_knm]`.")
            if self.design.max_train is not None:
                raise InputError("a design whose results come from a table cannot grow.", ("design",))
        return self


class Scope(Section):
    """The keys that a study and each of its analyses may both have."""

    variables: dict[str, VariableOrConstant] = Field(default={})
    occupancy: Occupancy | None = None
    correlation: Correlation | None = None
    model: Steps | None = None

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
    kind = KINDS.get(str(given.get("kind")))
    kinds = [kind] if kind else KINDS.values()
    keys = [
        "kind",
        *(key for key in AnalysisScope.model_fields if key != "derived"),
        *(field.alias or key for each in kinds for key, field in each.model_fields.items()),
    ]
    if kind is None and "kind" in given:
        raise InputError(unknown("kind", given["kind"], KINDS), ("kind",))
    for key in given:
        if key not in keys:
            raise InputError(unknown("key", key, dict.fromkeys(keys)), (key,))
    if kind is None:
        raise InputError(f"an analysis needs a `kind`: one of {', '.join(KINDS)}.")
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
