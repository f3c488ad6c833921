"""A solver's input file or argument, with places that each row fills."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ..errors import InputError
from ..models.formula import Formula
from .number_formats import number_format

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_BRACES = re.compile(
    rf"""\{{\{{(?:
        [ \t]*(?P<quote>["'])(?P<quoted>[^\n]*?)(?P=quote)[ \t]*\}}\}}
      | (?P<list>[ \t]*{_NUMBER}(?:[ \t]+{_NUMBER})+[ \t]*\}}\}})
      | (?P<formula>(?:`[^`\n]*`|[^{{}}`\n])*?)(?:\|\s*(?P<format>[^|{{}}`]*?)\s*)?\}}\}}
      | (?P<unclosed>[ ]+[^\W\d][^{{}}\n]*\}}(?=[^{{}}\n]*\{{\{{))
    )""",
    re.VERBOSE,
)


class Template:
    """Text with places such as {{ cover_mm / 1000 }} or {{ fc_mpa | .3f }}. A name fills only a place of its own.

    Braces that hold other braces or a list of numbers are no place, and {{ "TEXT" }} gives TEXT as it is.
    Messages call it `name`. If it `has_fields`, a number that is wider than its format's width is refused.

    Examples
    --------
    >>> Template("set nodes {{0 0} {0 {{ length_mm / 1000 | real }}}}").filled({"length_mm": 3000})
    'set nodes {{0 0} {0 3.}}'
    """

    def __init__(self, text: str, name: str = "", has_fields: bool = True) -> None:
        self.text = text
        self._parts: list[str | _Place] = []
        self._places: dict[str, _Place] = {}
        end, line = 0, 1
        for found in _BRACES.finditer(text):
            line += text.count("\n", end, found.start())
            self._parts.append(text[end : found.start()])
            end, where = found.end(), f"{name}, line {line}, {found[0]}" if name else found[0]
            if found["unclosed"]:
                raise InputError(f"{where}: a place ends with two braces.")
            if found["formula"] is None:
                self._parts.append(found[0] if found["list"] else found["quoted"])
                continue
            if found[0] not in self._places:
                self._places[found[0]] = _Place(found["formula"], found["format"] or "", where, has_fields)
            self._parts.append(self._places[found[0]])
        self._parts.append(text[end:])
        self.formulas = {place.formula.text: place.formula for place in self._places.values()}
        self.inputs = [name for formula in self.formulas.values() for name in formula.inputs]

    def check(self, row: Mapping[str, Any]) -> None:
        """Raise if `filled` would, without the cost of putting a large file together."""
        for place in self._places.values():
            place.filled(row)

    def filled(self, row: Mapping[str, Any]) -> str:
        return "".join(part if isinstance(part, str) else part.filled(row) for part in self._parts)


class _Place:
    def __init__(self, formula: str, spec: str, where: str, is_field: bool) -> None:
        self.spec, self.where, self.is_field = spec, where, is_field
        with self._named('. For braces that are no place, write {{ "{{" }}.'):
            self.formula = Formula(formula)
        with self._named():
            number_format(spec)

    @contextmanager
    def _named(self, ending: str = ".") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.where}: {str(error).removesuffix('.')}{ending}") from None

    def filled(self, row: Mapping[str, Any]) -> str:
        with self._named():
            if named := [name for name in self.formula.inputs if isinstance(row[name], str)]:
                if self.spec or self.formula.text.strip().strip("`") != named[0]:
                    raise InputError(f"{named[0]} holds names, so it can stand only by itself")
                return str(row[named[0]])
            if not math.isfinite(value := float(self.formula(row))):
                raise InputError(f"it is {value} at {row}")
            written, width = number_format(self.spec)
            if len(text := written(value)) > width > 0 and self.is_field:
                raise InputError(
                    f"{text} has {len(text)} characters, and its field only {width}, so a solver that reads by columns "
                    f"would get another number. Give fewer digits, `real {width}` for as many as fit, or no width"
                )
            return text
