"""The base of everything that a study file can spell out."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from .errors import InputError, unknown


def _refuse_non_number(value: Any) -> Any:
    # Pydantic would take true for 1 and "1_0" for 10.
    if isinstance(value, bool | str):
        hint = " Write decimals with a point." if "," in str(value) else ""
        raise ValueError(f"expected a number, found {value!r}.{hint}")
    return value


Number = Annotated[float, BeforeValidator(_refuse_non_number)]
Whole = Annotated[int, BeforeValidator(_refuse_non_number)]


class Settings(BaseModel):
    """Frozen settings with finite numbers, in which an unknown key is an error that suggests the nearest one."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, populate_by_name=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in keys and key not in cls.model_fields:
                    raise InputError(unknown("key", key, keys), (str(key),))
        return given
