"""How a solver shows that its run is whole, or that the structure failed."""

import re
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ..errors import InputError
from ..files import marked_encoding
from ..settings import Settings, Whole, listed
from .output_reader import LOG_FILE, check_inside
from .processes import is_signal

_NOT_STARTED = (126, 127)  # a shell's exit codes


def _telling(pattern: str) -> str:
    try:
        if re.search(pattern, "", re.MULTILINE):
            raise InputError("this pattern is found even in an empty file, so it tells nothing. Write \\| for a bar.")
    except re.error as error:
        raise InputError(f"this is no regular expression: {error}.") from None
    return pattern


def _inside(name: str) -> str:
    check_inside(name)
    return name


def _chosen_by_solver(codes: list[int]) -> list[int]:
    for code in codes:
        if is_signal(code) or code in _NOT_STARTED:
            raise InputError(f"{code} is the exit code of a program that was killed or not started, so of a crash.")
    return sorted(set(codes))


def _codes(given: Any) -> Any:
    return None if given is None else listed(given)


_Pattern = Annotated[str, AfterValidator(_telling)]
_File = Annotated[str, AfterValidator(_inside)]
_Codes = Annotated[list[Whole], Field(min_length=1), AfterValidator(_chosen_by_solver)]


class Finished(Settings):
    """A regular expression that every whole run prints, or writes to `file`. A run without it has no result.

    Examples
    --------
    >>> Finished(pattern="Job finished").file
    'output.log'
    """

    pattern: _Pattern
    file: _File = LOG_FILE


class Collapsed(Settings):
    """The `exit_code` with which the solver ends when the structure fails, and a `pattern` that it writes then.

    If both are given, a run must show both. With a pattern alone it must end with 0. Anything else is a crash.

    Examples
    --------
    >>> Collapsed(exit_code=201, pattern="increment size smaller than minimum").exit_codes
    [201]
    """

    exit_code: Annotated[_Codes | None, BeforeValidator(_codes, json_schema_input_type=int | list[int] | None)] = None
    pattern: _Pattern | None = None
    file: _File = LOG_FILE

    @model_validator(mode="after")
    def _tells_runs_apart(self) -> Self:
        if self.pattern is None and 0 in self.exit_codes:
            raise InputError("give an `exit_code` other than 0, or the `pattern` that the solver writes at a collapse.")
        if self.pattern is None and self.file != LOG_FILE:
            raise InputError("give the `pattern` to look for in this file.", ("file",))
        return self

    @property
    def exit_codes(self) -> list[int]:
        return self.exit_code or [0]


Sign = Finished | Collapsed


def is_in_text(sign: Sign, text: str) -> bool:
    return bool(re.search(sign.pattern or "", re.sub(r"\r\n?", "\n", text), re.MULTILINE))


def is_in_folder(sign: Sign, folder: Path) -> bool:
    if not (folder / sign.file).is_file():
        return False
    raw = (folder / sign.file).read_bytes()
    return is_in_text(sign, raw.decode(marked_encoding(raw[:4096]) or "utf-8", errors="replace"))
