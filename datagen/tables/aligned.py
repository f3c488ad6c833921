"""Parting text whose columns are aligned with spaces, although names and labels may have spaces too."""

import re
import shlex
from collections import Counter
from collections.abc import Sequence

from .cells import is_number, is_unit

_WIDE_GAP = re.compile(r"\s{2,}|\t")
_TOUCHING = re.compile(r"(?<=\d[eEdD][-+]\d\d)(?=-\d*\.\d)")  # a minus sign may fill a fixed field's last space
_MOST_HEADER_LINES = 4


def words(line: str) -> list[str]:
    """A unit in brackets stays with the name before it, and a comment's sign is no cell."""
    line = _TOUCHING.sub(" ", line)
    if line.lstrip()[:1].isdigit() and '"' not in line:
        return line.split()
    parts = line.lstrip("# ").split()
    if '"' in line or "'" in line:
        try:
            parts = [word.strip('"') for word in shlex.split(line.lstrip("# "), posix=False)]
        except ValueError:
            parts = line.split()
    cells: list[str] = []
    for word in parts:
        if cells and word.startswith(("[", "(")) and not parts[0].startswith(("[", "(")):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _fields(line: str) -> list[str]:
    return _WIDE_GAP.split(_TOUCHING.sub("  ", line).strip().lstrip("# "))


def _mostly_numbers(cells: Sequence[str]) -> bool:
    return bool(cells) and 2 * sum(map(is_number, cells)) >= len(cells)


class Aligned:
    """Learns the number of columns from a file's first lines, and where each lies."""

    def __init__(self, head: Sequence[str]) -> None:
        rows = [line for line in head if any(map(is_number, _fields(line))) or _mostly_numbers(words(line))]
        # Wide gaps alone part the columns if no field has several numbers, or starts with one and goes on.
        clean = [line for line in rows if not any(" " in cell and is_number(cell.split()[0]) for cell in _fields(line))]
        counts = Counter(len(_fields(line)) for line in clean) if 2 * len(clean) > len(rows) else Counter()
        plain = Counter(len(words(line)) for line in rows)
        has_fitting_names = any(
            len(words(line)) in dict(plain.most_common(1)) for line in head[:20] if line not in rows
        )
        uses_gaps = counts and counts.most_common(1)[0][0] > 1 and not (has_fitting_names and len(plain) == 1)
        self.width = next((width for width, _ in (counts if uses_gaps else plain).most_common(1)), 0)
        self._by_position: dict[str, list[str]] = {}
        fitting = [at for at, line in enumerate(head) if line in rows and len(self.cells(line)) == self.width]
        first = next((at for at in fitting if _mostly_numbers(self.cells(head[at]))), fitting[0] if fitting else 0)
        above = [line for line in head[:first] if re.search(r"\w", line)][-_MOST_HEADER_LINES:]
        names = [line for line in above if not all(map(is_unit, self.cells(line)))]
        if names and not any(len(self.cells(line)) == self.width for line in names):
            self._place(names[-1], head[first])
        is_below_names = False
        for line in above:
            has_gaps = len(_fields(line)) < self.width and len(self.cells(line)) != self.width
            if has_gaps and (is_below_names or line not in names):
                self._place(line, head[first], may_have_gaps=True)
            is_below_names = is_below_names or len(self.cells(line)) == self.width

    def cells(self, line: str) -> list[str]:
        if len(found := words(line)) == self.width:
            return found
        if len(found) < self.width and len(apart := re.sub(r"(?<=\d)(?=-\d*\.\d)", " ", line).split()) == self.width:
            return apart
        if len(found) > self.width and len(fields := _fields(line)) == self.width:
            return found if any(" " in cell and _mostly_numbers(cell.split()[:1]) for cell in fields) else fields
        return self._by_position.get(line, found)

    def _place(self, names: str, values: str, may_have_gaps: bool = False) -> None:
        """Each word goes to the nearest value below it. That must give each column a name right above it."""
        spans = [found.span() for found in re.finditer(r"\S+", values)]
        own: list[list[str]] = [[] for _ in spans]
        is_above = [False] * len(spans)
        for word in re.finditer(r"[^\s#]\S*", names):
            gaps = [max(start - word.end(), word.start() - end) for start, end in spans]
            nearest, *others = sorted(range(len(spans)), key=gaps.__getitem__)
            if others and gaps[others[0]] < 0:
                return
            own[nearest].append(word[0])
            is_above[nearest] |= gaps[nearest] < 0
        if len(spans) == self.width and all(
            fits or (may_have_gaps and not each) for fits, each in zip(is_above, own, strict=True)
        ):
            self._by_position[names] = list(map(" ".join, own))
