"""The text of a warning, from its record."""

from collections.abc import Iterable

PLACES = {
    "surrogate": "{}: ",
    "file": "{}: ",
    "base": "Its base {}: ",
    "training data": "In its training data, ",
    "true model": "In the true model, ",
    "derived": "In `derived`, ",
    "analysis": "In {}: ",
    "step": "Within {}: ",
    "setting": "At {}: ",
}


def worded(said: str, counts: tuple[int, int] | None, via: Iterable[tuple[str, str]]) -> str:
    """`counts` are those of a flag's rows and of all rows."""
    if counts is not None:
        rows, of_rows = counts
        said = f"{rows:,} of {of_rows:,} rows ({100 * rows / of_rows:.3g} %): {said}."
    return "".join(PLACES.get(place, "{}: ").format(name) for place, name in via) + said
