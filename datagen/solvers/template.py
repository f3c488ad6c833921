"""A solver's input file or argument, with places that each row fills."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..models.formula import Formula

_PLACEHOLDER = re.compile(r"\{\{(.*?)(?:\|\s*([^|{}`]*?)\s*)?\}\}")


class Template:
    """Text with places such as {{ cover_mm / 1000 }} or {{ fc_mpa | .3f }}. A name fills only a place of its own."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.formulas = {found[1]: Formula(found[1]) for found in _PLACEHOLDER.finditer(text)}
        self.inputs = [name for formula in self.formulas.values() for name in formula.inputs]
        for found in _PLACEHOLDER.finditer(text):
            if not re.fullmatch(r"[+ ]?\d{0,2}(\.\d{1,2})?[eEfgG]?", found[2] or ""):
                raise InputError(f"{found[0]} has no number format such as .3f or 12.5e after its bar.")

    def filled(self, row: Mapping[str, Any]) -> str:
        def number(found: re.Match[str]) -> str:
            formula = self.formulas[found[1]]
            if named := [name for name in formula.inputs if isinstance(row[name], str)]:
                if found[2] or formula.text.strip().strip("`") != named[0]:
                    raise InputError(f"{named[0]} holds names, so it can stand only by itself, and not in {found[0]}.")
                return str(row[named[0]])
            value = float(formula(row))
            if not np.isfinite(value):
                raise InputError(f"{found[0]} is {value} at {row}.")
            return format(value, found[2] or ".12g")

        return _PLACEHOLDER.sub(number, self.text)
