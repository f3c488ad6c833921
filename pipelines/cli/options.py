"""The arguments and options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

StoreOption = Annotated[
    str | None, typer.Option(help="A folder or an MLflow URI. [default: MLFLOW_TRACKING_URI, else ./mlruns]")
]
Reference = Annotated[str, typer.Argument(metavar="REF", help="NAME (its champion), NAME/3 or NAME@alias.")]
StudyArgument = Annotated[Path, typer.Argument(help="A study file.")]
TableArgument = Annotated[Path, typer.Argument(help="CSV, TSV, text with spaces, Parquet, xlsx or xls.")]
OutFile = Annotated[Path, typer.Option(help="The file to write: .csv, .tsv or .parquet.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask scheduler's cluster.")]
WorkerCount = Annotated[int | None, typer.Option(min=1, max=1024, help="Local processes. [default: one a core]")]
Bounds = Annotated[
    list[str] | None,
    typer.Option(
        "--bound", metavar="NAME=LOW:HIGH", help="What a target cannot exceed, as time_min=0: for no upper end."
    ),
]

_TABLE_OPTIONS = {
    "sheet": (str, "The workbook's sheet."),
    "encoding": (str, "The text's encoding, such as cp1251."),
    "delimiter": (str, "comma, semicolon, tab, space or a character."),
    "decimal": (str, "point or comma."),
    "header_row": (int, "The line that has the names; 0 for none."),
    "columns": (str, "The names of all columns, with commas between."),
    "footer": (int, "How many rows at the end to pass over."),
}


def assigned(option: str, assignments: list[str]) -> dict[str, Any]:
    """The values of some NAME=VALUE, read as a study file would read them."""
    from datagen.errors import InputError

    from ..study.yaml_file import YamlFile, scalar

    values: dict[str, Any] = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals and text) or name in values:
            raise InputError(f"{option} {assignment}: write NAME=VALUE, and each name once.")
        values[name] = YamlFile(Path(f"{option} {name}"), text).data if text[0] in "{[" else scalar(text)
    return values


def bounded(given: list[str]) -> dict[str, list[float | None]]:
    """The ends of some NAME=LOW:HIGH, of which one may be left out."""
    from datagen.errors import InputError

    found: dict[str, list[float | None]] = {}
    for text in given:
        name, _, ends = text.rpartition("=")
        try:
            low, high = (float(end) if end.strip() else None for end in ends.split(":"))
        except ValueError:
            low = high = None
        if not name.strip() or name.strip() in found or (low is None and high is None):
            raise InputError(f"--bound {text}: write NAME=LOW:HIGH, NAME=LOW: or NAME=:HIGH, and each name once.")
        found[name.strip()] = [low, high]
    return found


def with_table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the options that say how to read a table. The command gets those given as its keyword `reading`."""

    @functools.wraps(command)
    def wrapped(**arguments: Any) -> None:
        reading = {name: value for name in _TABLE_OPTIONS if (value := arguments.pop(name)) is not None}
        if "columns" in reading:
            reading["columns"] = reading["columns"].split(",")
        if "decimal" in reading:
            reading["decimal"] = {".": "point", ",": "comma"}.get(reading["decimal"], reading["decimal"])
        command(**arguments, reading=reading)

    own = [each for name, each in inspect.signature(command).parameters.items() if name != "reading"]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, typer.Option(help=text)],
        )
        for name, (kind, text) in _TABLE_OPTIONS.items()
    ]
    wrapped.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    wrapped.__annotations__ = {each.name: each.annotation for each in (*own, *added)}
    return wrapped
