"""What a user can say about a table, to settle what the file leaves open."""

import codecs
from typing import Literal

from pydantic import Field, field_validator

from ..errors import InputError
from ..settings import Settings, Whole

WHITESPACE = " "
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": WHITESPACE}


class TableOptions(Settings):
    """`header_row` is a line number, or 0 for none. `footer` is the number of rows to pass over at the end."""

    sheet: str | None = Field(default=None, coerce_numbers_to_str=True)
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal["point", "comma"] | None = None
    header_row: Whole | None = Field(default=None, ge=0, le=1000)
    columns: list[str] | None = None
    footer: Whole | None = Field(default=None, ge=0, le=1000)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "".encode(codecs.lookup(name or "utf-8").name)
        except LookupError:
            raise InputError(f"there is no encoding {name!r}. Examples are utf-8, cp1252 and cp1251.") from None
        return name

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, given: str | None) -> str | None:
        if given is not None and (len(given := _DELIMITERS.get(given, given)) != 1 or given in '"\r\n'):
            raise InputError("a delimiter is comma, semicolon, tab, space or one character.")
        return given


def remedy(option: str, value: object) -> str:
    return f"--{option.replace('_', '-')} {value} (in a study, `{option}`)"
