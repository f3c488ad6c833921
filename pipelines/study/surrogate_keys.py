"""The keys of a surrogate and of its design."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from analyses.analysis import FormulaText
from analyses.grids import Axis
from datagen.errors import InputError, unknown
from datagen.settings import Number, Settings, Whole, parse
from datagen.variables.designs import DesignKind
from surrogates.families import FAMILIES

from .sections import Compartments, Data, Names, Section
from .step_keys import Steps

_MAX_DESIGN_ROWS = 1_000_000
_CALIBRATION_ROWS = 199  # one fewer than a multiple of 20 makes the intervals' level exact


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


def _usable_family(name: str) -> str:
    if name != "auto" and FAMILIES.get(name) is None:
        raise InputError(unknown("family", name, ["auto", *FAMILIES.names()]))
    return name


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
    collapsed: str | None = None
    bounds: dict[str, tuple[Number | None, Number | None]] = Field(default={})
    base: str | None = None
    swap: dict[str, str] = Field(default={}, max_length=1)
    keep: FormulaText | None = None
    compartments: Compartments | None = None
    design: DesignSpec = DesignSpec()
    family: Annotated[str, AfterValidator(_usable_family)] = "auto"
    params: dict[str, Any] = Field(default={})
    trials: Whole = Field(default=20, ge=1, le=10_000)
    parallel_trials: Whole = Field(default=4, ge=1, le=1024)

    @property
    def is_planned(self) -> bool:
        """Whether `data` holds the results of this surrogate's own design."""
        return "design" in self.model_fields_set or any(self.inputs.values())

    @property
    def families(self) -> list[str]:
        return list(FAMILIES.own) if self.family == "auto" else [self.family]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if bool(self.of) == (self.data is not None):
            raise InputError("a surrogate needs either `of`, a list of steps, or `data`, a table.")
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
        if self.collapsed is not None and (self.data is None or self.along):
            raise InputError("this names a column of `data`, without `along`. A step takes its own.", ("collapsed",))
        if self.collapsed is not None and self.collapsed in (*self.outputs, *self.inputs, self.censored):
            raise InputError(f"{self.collapsed} says which rows collapsed, so it has no other use.", ("collapsed",))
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
