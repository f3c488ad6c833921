"""What the sections of a study file share, and its keys for a table."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from datagen.errors import InputError
from datagen.settings import Settings, listed
from datagen.tables import Table, TableOptions, read_table
from datagen.tables.frames import frame_table

Names = Annotated[list[str], BeforeValidator(listed)]


class Section(Settings):
    """Settings in which a key with nothing after it counts as left out."""

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        return {key: value for key, value in given.items() if value is not None or key not in cls.model_fields}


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
