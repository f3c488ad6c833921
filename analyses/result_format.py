"""A whole result as plain JSON data, and back. Only the listed classes are ever built from it."""

import dataclasses
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from datagen.doubts.kind import MINOR_REACH
from datagen.doubts.record import Doubt
from datagen.doubts.released_texts import doubt_from_text, flag_from_text
from datagen.doubts.weight import Weight, Where
from datagen.models.protocol import Flag, Tally

from .doubts.requirements import Requirement
from .results import Answer, Chart, Estimate, Quantity, Result, Series

RESULT_FORMAT = 2
_CLASSES = {
    kind.__name__: kind
    for kind in (Answer, Chart, Doubt, Estimate, Flag, Quantity, Requirement, Result, Series, Tally, Weight, Where)
}
_COLLECTIONS: dict[str, Callable[[Any], Any]] = {"list": list, "tuple": tuple, "frozenset": frozenset}


class NotPlain(TypeError):
    """It holds something that is more than data, such as a posterior."""


def to_plain(value: Any) -> Any:
    """Anything but a scalar becomes a list that starts with its kind."""
    kind = type(value).__name__
    if isinstance(value, np.generic):
        return value.item()
    if value is None or (isinstance(value, str | int | float) and not isinstance(value, Doubt)):
        return value
    if _CLASSES.get(kind) is type(value):
        fields = (
            value if isinstance(value, tuple) else (getattr(value, each.name) for each in dataclasses.fields(value))
        )
        return [kind, *map(to_plain, fields)]
    if isinstance(value, pd.DataFrame):
        return [
            "DataFrame",
            to_plain(value.index),
            *([name, str(own.dtype), to_plain(own)] for name, own in value.items()),
        ]
    if isinstance(value, np.ndarray | pd.Series | pd.Index | range):
        array = np.asarray(value)
        items = array.ravel().tolist()
        is_numeric = array.dtype.kind in "biuf"
        return [
            "array",
            array.dtype.str if is_numeric else "O",
            array.shape,
            items if is_numeric else list(map(to_plain, items)),
        ]
    if type(value) in (dict, Counter):
        return [kind, *([to_plain(key), to_plain(item)] for key, item in value.items())]
    if _COLLECTIONS.get(kind) is type(value):
        return [kind, *map(to_plain, value)]
    raise NotPlain(kind)


def from_plain(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    kind, *parts = value
    if kind == "DataFrame":
        columns = {name: pd.Series(from_plain(own), dtype=dtype) for name, dtype, own in parts[1:]}
        return pd.DataFrame(columns).set_axis(from_plain(parts[0]))
    if kind == "array":
        dtype, shape, items = parts
        return np.fromiter(map(from_plain, items) if dtype == "O" else items, dtype, len(items)).reshape(shape)
    if kind in ("dict", "Counter"):
        found = {from_plain(key): from_plain(item) for key, item in parts}
        return found if kind == "dict" else Counter(found)
    items = map(from_plain, parts)
    return _COLLECTIONS[kind](items) if kind in _COLLECTIONS else _CLASSES[kind](*items)


def from_first_format(value: Any) -> Result:
    """A result whose warnings were stored as texts. Those that an analysis passed on from another are added anew."""
    result = from_plain(_in_present_format(value))
    doubts = (each if isinstance(each, Doubt) else _as_stored(each, Weight()) for each in result.warnings)
    result.warnings = [each for each in doubts if "analysis" not in dict(each.via)]
    return result


def _in_present_format(value: Any) -> Any:
    match value:
        case ["Doubt", str(text), ["Weight", _cause, *weight]]:
            return to_plain(_as_stored(text, from_plain(["Weight", *weight])))
        case ["Flag", str(reason), bool()]:
            return to_plain(flag_from_text(reason))
        case ["Answer", "target β", *rest]:
            return ["Answer", "achieved β", *rest]
        case ["Chart", str(title), *rest] if title.startswith("Target β"):
            return ["Chart", title.replace("Target β", "Achieved β at the optimum"), *rest]
        case ["array" | "DataFrame", *_]:
            return value
        case list():
            return list(map(_in_present_format, value))
    return value


def _as_stored(text: str, weight: Weight) -> Doubt:
    """A flag that has an alternative was a note without evidence."""
    doubt = doubt_from_text(text)
    is_unfounded = doubt.flag is not None and doubt.flag.alternative and weight.reach < MINOR_REACH
    return doubt.with_weight(Weight(MINOR_REACH) if is_unfounded else weight)
