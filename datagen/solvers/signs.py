"""How a solver shows that its run is whole, or that the structure failed."""

from ..settings import Settings
from .output_reader import LOG_FILE


class Finished(Settings):
    """A regular expression that every whole run prints, or writes to `file`."""

    pattern: str
    file: str = LOG_FILE


class Collapsed(Settings):
    """The `exit_code` with which the solver ends when the structure fails, or a `pattern` that it writes then."""

    exit_code: int | list[int] | None = None
    pattern: str | None = None
    file: str = LOG_FILE
