"""Errors that a user can put right, and the wording they share."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

Place = tuple[str | int, ...]


class InputError(ValueError):
    """Bad input. `place` is the path of keys that leads to it in a study file, as far as it is known."""

    def __init__(self, message: str, place: Place = ()) -> None:
        super().__init__(message)
        self.place = place


class ModelError(InputError):
    """A model refused a row or gave no number for it. `row` counts from 0 in the columns it was given."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


class Crash(str):
    """The reason of a row whose solver crashed or did not finish. It says nothing of the structure."""


class RowsFailed(ModelError):
    """A solver gave no result for valid input. `reasons` has each such row, if it went on after the first.

    `salvage` is then the model that raised this and its evaluation, so that the other rows need not run again.
    """

    def __init__(
        self,
        message: str,
        row: int | None = None,
        reasons: Mapping[int, str] | None = None,
        salvage: tuple[Any, Any] | None = None,
    ) -> None:
        super().__init__(message, row)
        self.reasons, self.salvage = dict(reasons or {}), salvage


class NoNumber(RowsFailed):
    """A user's function gave NaN or an infinite value. Far in a tail, that may also be its way to refuse a row."""


@contextmanager
def within(*keys: str | int) -> Iterator[None]:
    """Put `keys` in front of the place of any InputError raised in the block."""
    try:
        yield
    except InputError as error:
        error.place = (*keys, *error.place)
        raise


def spelt(place: Place) -> str:
    """As in analyses.failure.model[2]; items count from 1."""
    return "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in place).lstrip(".")


def placed(error: InputError, whole: str) -> InputError:
    """The error, with a message that starts with what it is about and its place there."""
    error.args = (f"{whole}, at {spelt(error.place)}: {error}" if error.place else f"{whole}: {error}",)
    return error


@contextmanager
def among(rows: Any) -> Iterator[None]:
    """Turn the row of a ModelError raised in the block, which works on `rows` alone, into one of the whole."""
    try:
        yield
    except ModelError as error:
        error.row = None if error.row is None else int(rows[error.row])
        raise


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that `name` most resembles, whatever the case."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """A message for a name that is not among the known ones."""
    return f"unknown {kind} {name!r}. {suggestion(str(name), known)}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """The nearest known name, followed by the list of them."""
    names = list(known)
    match = nearest(name, names)
    listing = f"Available: {', '.join(names[:30])}{', ...' * (len(names) > 30)}." if names else "There are none."
    return f"Did you mean {match!r}? {listing}" if match else listing
