"""The base of everything that a study file can spell out."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from .errors import InputError, placed, unknown

Parsed = TypeVar("Parsed", bound=BaseModel)


def _refuse_non_number(value: Any) -> Any:
    # Pydantic would take true for 1 and "1_0" for 10.
    if isinstance(value, bool | str):
        hint = " Write decimals with a point." if "," in str(value) else ""
        raise ValueError(f"expected a number, found {value!r}.{hint}")
    return value


Number = Annotated[float, BeforeValidator(_refuse_non_number)]
Whole = Annotated[int, BeforeValidator(_refuse_non_number)]


def listed(given: Any) -> Any:
    """Lets one item stand for a list of it."""
    return given if isinstance(given, list | tuple) else [given]


class SettingsError(InputError, ValidationError):
    """Bad settings given in Python. A program may catch it as either kind of error."""

    def __init__(self, *made_by_pydantic: Any) -> None:
        self.place = ()

    @classmethod
    def of(cls, failure: ValidationError, whole: str) -> Self:
        fault = placed(_first_fault(failure), whole)
        error = cls.from_exception_data(failure.title, failure.errors())  # type: ignore[arg-type]
        error.args, error.place = fault.args, fault.place
        return error

    def __str__(self) -> str:
        return str(self.args[0]) if len(self.args) == 1 else super().__str__()


class Settings(BaseModel):
    """Frozen settings with finite numbers, in which an unknown key is an error that suggests the nearest one."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, populate_by_name=True)

    if not TYPE_CHECKING:  # which would lose the fields as keywords

        def __init__(self, /, **given: Any) -> None:
            try:
                super().__init__(**given)
            except ValidationError as failure:
                raise SettingsError.of(failure, type(self).__name__) from None

        __init__.__pydantic_base_init__ = True  # or pydantic would call it for each section of a study too

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in keys and key not in cls.model_fields:
                    raise InputError(unknown("key", key, keys), (str(key),))
        return given


def parse(kind: type[Parsed], given: Any) -> Parsed:
    """Settings from plain data. The first fault raises an InputError with its place."""
    try:
        return kind.model_validate(given)
    except ValidationError as failure:
        raise _first_fault(failure) from None


def _first_fault(failure: ValidationError) -> InputError:
    fault = failure.errors(include_url=False)[0]
    place, found, context = fault["loc"], fault["input"], fault.get("ctx", {})
    if cause := context.get("error"):
        return InputError(str(cause), (*place, *getattr(cause, "place", ())))
    if fault["type"] == "missing":
        return InputError("this is required but missing. Add it.", place)
    if fault["type"] == "literal_error":
        return InputError(unknown("value", found, context["expected"].replace(" or ", ", ")[1:-1].split("', '")), place)
    rule = "should be keys with values" if fault["type"] in ("model_type", "dict_type") else fault["msg"]
    shown = "nothing" if found is None else repr(found)[:100]
    return InputError(f"this {rule.removeprefix('Input ').replace('String ', '')}, but it is {shown}.", place)
