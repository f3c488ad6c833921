"""A YAML file read by the rules of YAML 1.2, which remembers the line of each key."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from datagen.errors import InputError, Place, placed
from datagen.files import read_text

MAX_BYTES = 1_000_000
MAX_NODES = 200_000
MAX_DEPTH = 40

_WHOLE = re.compile(r"[-+]?[0-9]{1,18}|[-+]?[0-9]{1,3}(_[0-9]{3}){1,5}")
_REAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


def scalar(text: str) -> Any:
    """An unquoted value. Unlike in YAML 1.1, 1e-3 is a number, 010 is ten, and `no` and 1:30 are text."""
    if _WHOLE.fullmatch(text):
        return int(text)
    return float(text) if _REAL.fullmatch(text) else _WORDS.get(text.lower(), text)


class YamlFile:
    """`data` holds mappings with text keys, lists and scalars; no tag builds any other object."""

    def __init__(self, path: Path, text: str | None = None) -> None:
        """With `text`, the `path` only names it in messages."""
        self.path, self.folder = path, path.parent
        text = read_text(path, MAX_BYTES) if text is None else text
        # Word processors write no-break spaces and true minus signs.
        self.text = text.replace("\u00a0", " ").replace("\u2212", "-")
        self._lines: dict[Place, int] = {}
        self._nodes = 0
        try:
            root = yaml.compose(self.text, yaml.BaseLoader)
        except yaml.MarkedYAMLError as error:
            marks = [mark.line + 1 for mark in (error.context_mark, error.problem_mark) if mark]
            lines = " to ".join(map(str, dict.fromkeys(marks)))
            raise InputError(
                f"{path}, line {lines}: this is not valid YAML ({error.problem}). Indent with spaces, not tabs, "
                "close each bracket, and put quotes around text that has a colon or starts with a sign."
            ) from None
        except (yaml.YAMLError, RecursionError) as error:
            raise InputError(f"{path}: this is not a YAML file that can be read ({str(error)[:200]}).") from None
        with self.errors():
            self.data = None if root is None else self._convert(root, ())

    @contextmanager
    def errors(self) -> Iterator[None]:
        """Give each InputError of the block this file's name, and the line and keys of its place."""
        try:
            yield
        except InputError as error:
            placed(error, self._locate(error.place))
            raise

    def _locate(self, place: Place) -> str:
        known = next((place[:size] for size in range(len(place), 0, -1) if place[:size] in self._lines), None)
        return str(self.path) + (f", line {self._lines[known]}" if known else "")

    def _convert(self, node: yaml.Node, place: Place) -> Any:
        self._nodes += 1
        if self._nodes > MAX_NODES or len(place) > MAX_DEPTH:
            raise InputError(f"with its aliases written out, it exceeds {MAX_NODES:,} values or {MAX_DEPTH} levels.")
        self._lines.setdefault(place, node.start_mark.line + 1)
        if not node.tag.startswith("tag:yaml.org,2002:") or node.tag[18:] not in ("str", "seq", "map"):
            raise InputError("a study file takes no YAML tags. Remove the word that starts with !.", place)
        if isinstance(node, yaml.ScalarNode):
            if "\ufffd" in node.value:  # in a comment it does no harm
                raise InputError("this is not UTF-8 text. Save the file as UTF-8.", place)
            return node.value if node.style else scalar(node.value)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, place)
        for first, second in zip(node.value, node.value[1:], strict=False):
            self._refuse_comma_in_number(first, second, "0[0-9]+", place)  # [15,80] is a fair pair
        return [self._convert(item, (*place, index)) for index, item in enumerate(node.value)]

    def _mapping(self, node: yaml.MappingNode, place: Place) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for (_, value), (key, _) in zip(node.value, node.value[1:], strict=False):
            self._refuse_comma_in_number(value, key, "[0-9]+", place)
            if node.flow_style and _is_cut_formula(value):
                raise InputError(f"a comma ends the formula at {value.value!r}. Put it in double quotes.", place)
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise InputError("a key must be a name.", place)
            self._lines[(*place, key.value)] = key.start_mark.line + 1
            if key.value in own:
                raise InputError(f"the key {key.value!r} is given twice. Remove one.", (*place, key.value))
            converted = self._convert(value, (*place, key.value))
            if key.value != "<<":
                own[key.value] = converted
                continue
            for base in converted if isinstance(converted, list) else [converted]:
                if not isinstance(base, dict):
                    raise InputError("<< merges mappings only.", place)
                merged = base | merged
        return merged | own

    def _refuse_comma_in_number(self, first: yaml.Node, second: yaml.Node, digits: str, place: Place) -> None:
        """Inside brackets a comma parts two values, so that 0,05 would be read as 0 and 5."""
        text = self.text[first.start_mark.index : second.end_mark.index]
        if re.fullmatch(f"[-+]?[0-9]+,{digits}", text):
            raise InputError(f"{text} reads as two values. Write a decimal point, and no commas in numbers.", place)


def _is_cut_formula(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.style and node.value.count("(") > node.value.count(")")
