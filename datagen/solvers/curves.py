"""A run's curve at the places that rows ask for, in the unit of their input."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..doubts.flag import Flag
from ..errors import InputError
from ..units import SECONDS_IN, plain_unit, unit_of
from .output_reader import Output

_ROUNDING = 1e-5  # of a curve's length, as a solver prints few digits
_SPELT = {"s": "secs?|seconds?|s", "min": "mins?|minutes?|minuten", "h": "hrs?|hours?|h", "ms": "ms"}


class Curve(NamedTuple):
    """The `values` of an output `at` some values of the input `along`, with a flag if their unit is a guess."""

    along: str
    at: np.ndarray
    values: np.ndarray
    flag: Flag | None

    def sides(self, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The masks of the places before its start, and of those after its end."""
        margin = _ROUNDING * (self.at[-1] - self.at[0])
        return wanted < self.at[0] - margin, wanted > self.at[-1] + margin


def curve_of(output: Output, stored: Mapping[str, Any], has_units: bool) -> Curve:
    """A table that states its unit was converted as it was read. `along_unit` is applied here, so it costs no runs.

    Earlier releases did not store whether it did. Then it counts if the table `has_units` at all.
    """
    ((along, column),) = (output.along or {}).items()
    at, wanted, given = np.array(stored["at"]), plain_unit(unit_of(along)), output.along_unit
    stated = plain_unit(stored.get("unit", _unit_in_name(column)))
    if given and stated and stated != given:
        raise InputError(f"the column {column!r} of {output.file} is in {stated}, but its `along_unit` is {given}.")
    if given and not stated:
        at = at * SECONDS_IN[given] / SECONDS_IN[wanted]
    is_known = given or stated or wanted not in SECONDS_IN or ("unit" not in stored and has_units)
    flag = None
    if not (is_known or column == along or re.search(rf"(?<![a-z])({_SPELT[wanted]})\W*$", column.lower())):
        reason = (
            f"the column {column!r} of {output.file} states no unit, and was taken to be in {wanted}, as {along} is. "
            "Give the output `along_unit: s`, min or h"
        )
        flag = Flag(reason, kind="unstated_unit", subject=output.file)
    return Curve(along, at, np.array(stored["values"]), flag)


def is_unit_known(output: Output, stored: Mapping[str, Any], has_units: bool) -> bool:
    """False if `along_unit` might convert for a second time what an earlier release stored."""
    ((along, column),) = (output.along or {}).items()
    if "unit" in stored or output.along_unit in (None, wanted := plain_unit(unit_of(along))) or _unit_in_name(column):
        return True
    # A curve that is shrunk twice ends before the rows that it is asked for, which then fail.
    shrinks = SECONDS_IN[str(output.along_unit)] < SECONDS_IN[wanted]
    return column.startswith("column_") or (shrinks and not has_units)


def _unit_in_name(column: str) -> str:
    return unit_of(column.replace("(", "[").replace(")", "]"))
