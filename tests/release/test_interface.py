"""A program written against a release keeps working: its names, signatures, commands, flags and study keys are here."""

import copy
import json
import runpy
from pathlib import Path

import pytest

RELEASES = sorted(Path(__file__).parents[1].glob("stored/format-*/interface.json"))


@pytest.fixture(scope="module")
def present():
    return json.loads(json.dumps(runpy.run_path(str(Path(__file__).with_name("interface.py")))["interface"]()))


def breaks(released, now, place=()):
    """What is gone or changed, and what is newly required. Anything optional may be added."""
    found = []
    for key, before in released.items():
        here = " > ".join((*place, key))
        if key not in now:
            found.append(f"{here} is gone")
        elif isinstance(before, dict) and key != "default":
            found += breaks(before, now[key], (*place, key))
        elif key == "required" and not now[key]:
            continue
        elif not holds(before, now[key]):
            found.append(f"{here} was {before!r}, and is {now[key]!r}")
    if place[-1:] in (("parameters",), ("keys",)):
        added = (key for key in now if key not in released and now[key]["required"])
        found += [f"{' > '.join((*place, key))} is new, and required" for key in added]
    return found


def holds(before, now):
    """A default that is a whole section may gain keys, and one that stands for all families may gain families."""
    if isinstance(before, list) and before[:1] == ["polynomial"]:
        return now[: len(before)] == before
    return before.items() <= now.items() if before and isinstance(before, dict) else before == now


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.parent.name)
def test_nothing_released_is_gone_or_changed(present, release):
    assert breaks(json.loads(release.read_bytes()), present) == []


@pytest.mark.parametrize(
    ("place", "value"),
    [
        (("names", "registry", "load"), None),
        (("names", "registry", "RegisteredModel", "members", "predict"), None),
        (("names", "pipelines", "run", "parameters", "store", "place"), 1),
        (("names", "pipelines", "train", "parameters", "trials", "default"), 10),
        (("names", "pipelines", "train", "parameters", "seed", "required"), True),
        (("names", "pipelines", "train", "parameters", "owner"), {"required": True}),
        (("command line", "commands", "registry", "commands", "export"), None),
        (("command line", "commands", "run", "parameters", "--direct"), None),
        (("study file", "study", "keys", "surrogates", "keys", "design", "keys", "max_train"), None),
        (("study file", "analyses", "reliability", "keys", "method", "choices", "subset"), None),
        (("study file", "builtins", "slab_moment", "outputs", "moment_knm"), None),
    ],
)
def test_each_kind_of_break_is_noticed(present, place, value):
    entry = broken = copy.deepcopy(present)
    for key in place[:-1]:
        entry = entry[key]
    if value is None:
        del entry[place[-1]]
    else:
        entry[place[-1]] = value
    (found,) = breaks(present, broken)
    assert found.startswith(" > ".join(place))
