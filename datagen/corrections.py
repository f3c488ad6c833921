"""Corrections to the built-in models since the first release, and which stored results they touch.

The record of a corrected model carries a `revision`. A data set's record leaves it out where the settings rule out any
change, so that its key stays the same and its runs are kept.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

Record = Mapping[str, Any]  # as `describe` gives it
Settings = Mapping[str, Any]  # the inputs that are given; a varying one has None

FORMER_DEFAULTS = {"convection_w_m2k": 25}

_AT_A_TIME = ("concrete_column_capacity", "concrete_column_max_eccentricity")
_LOADED_FIRST = ("concrete_column_resistance_time", "concrete_portal_frame")
_SLABS = ("slab_moment", "slab_resistance_time")
_HEATED = ("slab_temperature", "section_temperature", "bare_steel_temperature", _SLABS[1], *_AT_A_TIME, *_LOADED_FIRST)


class Correction(NamedTuple):
    """`words` say what was wrong."""

    revision: int
    models: tuple[str, ...]
    words: str
    may_change: Callable[[Settings], bool] = lambda settings: True


def _takes_another_convection(settings: Settings) -> bool:
    fires = [settings.get(name, "iso834") for name in ("fire", "rating_fire")]
    return "convection_w_m2k" not in settings and any(fire in ("parametric", "hydrocarbon", None) for fire in fires)


def _cools_or_bows(settings: Settings) -> bool:
    is_nominal = settings.get("fire", "iso834") in ("iso834", "astm_e119", "hydrocarbon")
    return not is_nominal or settings.get("top", "fire") != settings.get("bottom", "fire")


CORRECTIONS = (
    Correction(2, _HEATED, "took a convection of 25 W/m²K for every fire", _takes_another_convection),
    Correction(2, _LOADED_FIRST, "kept no plastic strain, which is unsafe in cooling"),
    Correction(2, _AT_A_TIME, "could be unsafe in cooling or under uneven heating", _cools_or_bows),
    Correction(2, _SLABS, "overrated heavily reinforced and thin slabs"),
)


def revision_of(model: str) -> dict[str, int]:
    """For its record: nothing, if it was never corrected."""
    revisions = [each.revision for each in CORRECTIONS if model in each.models]
    return {"revision": max(revisions)} if revisions else {}


def revision_in_code(source: str) -> dict[str, int]:
    """For the record of a user's function, which may call a built-in model by its name."""
    revisions = [each.revision for each in CORRECTIONS if any(name in source for name in each.models)]
    return {"revision": max(revisions)} if revisions and "builtin" in source.lower() else {}


def with_needed_revisions(record: Record, inputs: Iterable[str]) -> dict[str, Any]:
    """The record of a data set's model, with a revision only on the steps whose results a correction may change."""
    touched = {index for index, *_ in _touching(record, inputs)}
    touched |= {index for index, step in enumerate(record["steps"]) if "python" in step.get("step", step)}
    steps = [step if index in touched else without_revision(step) for index, step in enumerate(record["steps"])]
    return {**record, "steps": steps}


def without_revision(step: Record) -> dict[str, Any]:
    if "step" in step:
        return {**step, "step": without_revision(step["step"])}
    return {key: value for key, value in step.items() if key != "revision"}


def outdated_words(record: Any, inputs: Iterable[str]) -> list[str]:
    """A warning for each correction that a surrogate with this record was trained before."""
    if not isinstance(record, Mapping) or "steps" not in record:
        return []
    return list(
        dict.fromkeys(
            f"Its data are from an earlier {model['builtin']}, which {correction.words}. Train it anew, under "
            "another `seed` if its steps include Python: those runs are otherwise kept."
            for _, model, correction in _touching(record, inputs)
            if model.get("revision", 1) < correction.revision
        )
    )


def _touching(record: Record, inputs: Iterable[str]) -> Iterator[tuple[int, Record, Correction]]:
    known = dict.fromkeys(inputs) | record.get("constants", {})
    for index, step in enumerate(record["steps"]):
        model = step.get("step", step)
        for correction in CORRECTIONS:
            if model.get("builtin") in correction.models and correction.may_change(known | step.get("with", {})):
                yield index, model, correction
        known |= dict.fromkeys([*dict(model.get("formula", ())), *step.get("as", {}).values()])
