"""The keys of a step."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo, field_validator, model_validator

from analyses.analysis import FormulaText
from datagen.builtin import Builtin, as_listed, find_builtin
from datagen.errors import InputError
from datagen.models.protocol import Model
from datagen.settings import Number, Whole, listed, parse
from datagen.solvers.output_reader import Output
from datagen.solvers.signs import Collapsed, Finished

from .sections import Names, Section

_STEP_KINDS = ("builtin", "formula", "python", "command", "by_hand", "surrogate", "model")
_ONE_KIND = f"a step has exactly one of {', '.join(_STEP_KINDS)}. Start each step with '- '."
COMMAND_SETTINGS = ("templates", "timeout_s", "retries", "parallel", "keep_files", "finished")


def _function_or_reference(given: Any) -> Any:
    if not (isinstance(given, str) or callable(given)):
        raise InputError(f"expected file.py:function, or in Python the function itself, found {given!r:.100}.")
    return given


def _model_object(given: Any) -> Model | None:
    if given is not None and not isinstance(given, Model):
        hint = (
            " Call the class, to make one."
            if isinstance(given, type)
            else " A function goes under `python`." * callable(given)
        )
        raise InputError(f"expected a model's name, or in Python a Model object, found {given!r:.100}.{hint}")
    return given


def _column_or_sign(given: Any) -> str | Collapsed:
    return given if isinstance(given, str | Collapsed) else parse(Collapsed, given)


class StepSpec(Section):
    builtin: str | None = None
    formula: dict[str, FormulaText] | None = None
    python: (
        Annotated[str | Callable[..., Any], PlainValidator(_function_or_reference, json_schema_input_type=str)] | None
    ) = None
    surrogate: str | None = None
    model: Annotated[Any, PlainValidator(_model_object, json_schema_input_type=str)] = None
    values: dict[str, Any] = Field(default={}, alias="with")
    rename: dict[str, str] = Field(default={}, alias="as")
    depends: Names = Field(default=[])
    command: Annotated[list[Annotated[str, Field(coerce_numbers_to_str=True)]], Field(min_length=1)] | None = None
    by_hand: Annotated[str, Field(min_length=1)] | None = None
    inputs: Names = Field(default=[])
    templates: dict[str, str] = Field(default={})
    outputs: dict[str, Output] = Field(default={})
    timeout_s: Number | None = Field(default=None, gt=0)
    retries: Whole = Field(default=0, ge=0, le=100)
    parallel: Whole | None = Field(default=None, ge=1, le=1024)
    keep_files: bool = False
    finished: Finished | None = None
    collapsed: Annotated[
        str | Collapsed | None, PlainValidator(_column_or_sign, json_schema_input_type=str | Collapsed)
    ] = None

    @model_validator(mode="before")
    @classmethod
    def _model_by_name(cls, given: Any) -> Any:
        """`model: NAME` is `builtin: NAME`."""
        if not (isinstance(given, Mapping) and isinstance(given.get("model"), str)):
            return given
        if given.get("builtin") is not None:
            raise InputError(_ONE_KIND)
        return {**given, "builtin": given["model"], "model": None}

    @field_validator("outputs", mode="before", json_schema_input_type=dict[str, Output] | list[str] | str)
    @classmethod
    def _columns_by_hand(cls, given: Any, known: ValidationInfo) -> Any:
        if known.data.get("by_hand") is None:
            return given
        if not all(isinstance(name, str) and name for name in listed(given)):
            raise InputError("list the names of the results, as in [temperature_c].")
        return {name: {"column": name} for name in listed(given)}

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in _STEP_KINDS) != 1:
            raise InputError(_ONE_KIND)
        if self.depends and self.python is None and self.command is None and self.model is None:
            raise InputError("only a python or command step, or a model object, takes `depends`.", ("depends",))
        for key in ("outputs", *COMMAND_SETTINGS):
            is_shared = key in ("outputs", "templates")
            if key in self.model_fields_set and not (self.command or (is_shared and self.by_hand)):
                raise InputError(f"only a command{' or by_hand' * is_shared} step takes `{key}`.", (key,))
        if "inputs" in self.model_fields_set and not self.by_hand:
            raise InputError("only a by_hand step takes `inputs`.", ("inputs",))
        by_column = self.python or self.by_hand
        if self.collapsed is not None and not (by_column if isinstance(self.collapsed, str) else self.command):
            raise InputError(
                "`collapsed` is the name of an output for a python step or by_hand, and {exit_code, pattern} for a "
                "command.",
                ("collapsed",),
            )
        if self.command and not self.outputs:
            raise InputError("a command needs `outputs`, as in {temperature_c: {file: out.csv, column: T}}.")
        return self

    @property
    def listed_model(self) -> Builtin | None:
        """The catalogue's model, if it names one or holds one."""
        if self.builtin is not None:
            return find_builtin(self.builtin)
        return None if self.model is None else as_listed(self.model)

    def reading_curves(self, along: str) -> Self:
        """With each of a command's columns read whole, over the column of that name, unless it has a `take`."""
        whole = {
            name: output.model_copy(update={"along": {along: along}})
            for name, output in self.outputs.items()
            if output.column is not None and not output.model_fields_set & {"take", "along"}
        }
        return self.model_copy(update={"outputs": self.outputs | whole})


Steps = Annotated[list[StepSpec], BeforeValidator(listed)]
