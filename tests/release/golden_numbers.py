"""Numbers that a revision of the training or of the analyses must keep giving, in tests/stored/revisions.

Those of revision 1 are the second release's. Run a test file that uses them with `python -m` to write those of its new
cases, and of a raised revision. Others stay.
"""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pytest

from registry.tracking import library_versions

FOLDER = Path(__file__).parents[1] / "stored" / "revisions"


class Case(NamedTuple):
    """`tolerance` is relative. It is wide where an optimiser or a chain magnifies another CPU's rounding."""

    compute: Callable[[], Any]
    revision: list[int]
    tolerance: float = 1e-6
    is_slow: bool = False


def numbers(value, place=""):
    """Each number in nested dicts and lists, by its place."""
    if isinstance(value, Mapping | list | tuple):
        items = value.items() if isinstance(value, Mapping) else enumerate(value)
        return {at: each for key, item in items for at, each in numbers(item, f"{place}/{key}").items()}
    return {place: float(f"{value:.10g}")} if isinstance(value, int | float) else {}


def named(cases):
    return [pytest.param(name, marks=[pytest.mark.slow] * case.is_slow) for name, case in cases.items()]


def unpinned_libraries():
    pinned = (FOLDER.parents[2] / "constraints.txt").read_text().split()
    installed = {f"{name}=={version.partition('+')[0]}" for name, version in library_versions().items()}
    return sorted(each for each in installed - set(pinned) if not each.startswith("firesurrogate"))


def check(subject, name, case, revision_words):
    path, rewrite = FOLDER / f"{subject}.json", f"run `python -m tests.release.test_golden_{subject}`"
    stored = json.loads(path.read_bytes()).get(name, {})
    assert stored.get("revision") == case.revision, f"There are no numbers for this revision of {name}: {rewrite}."
    found = numbers(case.compute())
    expected = pytest.approx(stored["numbers"], rel=case.tolerance, abs=1e-12, nan_ok=True)
    found = {place: found.get(place) for place in stored["numbers"]}
    if found != expected and (others := unpinned_libraries()):
        pytest.skip(f"other releases than those of constraints.txt may draw other random numbers: {others}")
    assert found == expected, (
        f"The results of {name} have changed. If those that users have stored are no longer sound, raise "
        f"{revision_words}, and say so in docs/upgrading.md. If they are, delete this case from {path.name}. "
        f"Then {rewrite}."
    )


def write(subject, cases):
    path = FOLDER / f"{subject}.json"
    stored = json.loads(path.read_bytes()) if path.exists() else {}
    for name, case in cases.items():
        if stored.get(name, {}).get("revision") != case.revision:
            stored[name] = {"revision": case.revision, "numbers": numbers(case.compute())}
    lines = [f" {json.dumps(name)}: {json.dumps(stored[name])}" for name in cases]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
