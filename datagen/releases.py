"""All that today's code needs to know of earlier releases: their keys, their defaults, and what was corrected since.

Stored runs are found by a model's record, which has its `revision`. A data set's record has only the revisions that may
change results under its settings, so that its key otherwise stays the same and its runs are kept.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from pydantic import BaseModel

from .fingerprint import hash_data

Record = Mapping[str, Any]  # as `describe` gives it
Settings = Mapping[str, Any]  # the inputs that are given; a varying one has None

# Part of every built-in model's record, and so of the keys in users' stores. It never changes.
BUILTIN_CODE = "5c446bb769ed0181bfeefcfe65db4dbf"
# What the keys of stored searches and analyses hold for revision 1 of that code. These never change either.
_TRAINING_CODE = "6d666aa2164fb18b681ba8da1f6f9369"
_ANALYSES_CODE, _ANALYSES_RELEASE = "777fe5732212fc9f35de2ba81e049620", {"firesurrogate": "0.1.0"}
# The settings that a stored analysis's key holds even at their defaults, in the order in which it holds them.
_OF_A_LIMIT_STATE = "verify limit_state cov method max_samples failed_runs require"
_KEYED_SETTINGS = {
    "Distribution": "verify failed_runs of quantiles samples method order gauss_points threshold form check_runs "
    "along require",
    "Reliability": f"{_OF_A_LIMIT_STATE} max_runs batch",
    "Fragility": f"{_OF_A_LIMIT_STATE} grid",
    "Cost": f"{_OF_A_LIMIT_STATE} design investment failure_cost fire_rate discount_rate obsolescence_rate scenarios "
    "max_pf",
    "Risk": "verify failed_runs of target_beta target_fractile ratings fire_rate samples require",
    "Sensitivity": "failed_runs of samples method over groups split check_tails",
    "Calibration": "update observe noise_sd samples max_steps",
    "RequiredQuantiles": "min_quantile max_quantile",
    "RequiredPf": "min_beta max_pf",
    "RequiredRating": "max_rating",
    "Variable": "dist mean sd cov low high values probabilities mode components data subtracted_from",
}
FIRST_DEFAULTS = {"convection_w_m2k": 25}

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


def revision_of(model: str) -> int:
    """That of a built-in model's last correction."""
    return max((each.revision for each in CORRECTIONS if model in each.models), default=1)


def revision_in_code(source: str) -> int:
    """For a user's function, which may call a built-in model by its name."""
    revisions = [each.revision for each in CORRECTIONS if any(name in source for name in each.models)]
    return max(revisions) if revisions and "builtin" in source.lower() else 1


def revision_entry(revision: int) -> dict[str, int]:
    """For a model's record. The first release wrote none."""
    return {"revision": revision} if revision > 1 else {}


def training_code_key(revision: int) -> str:
    """Stands for a revision of the training in the keys of searches and versions."""
    return _at_revision(_TRAINING_CODE, revision)


def analyses_code_key(revision: int, libraries: Mapping[str, str]) -> str:
    """Stands for a revision of the analyses, and the releases of `libraries`. The product's own does not count."""
    return hash_data([_at_revision(_ANALYSES_CODE, revision), {**libraries, **_ANALYSES_RELEASE}])


def _at_revision(released: str, revision: int) -> str:
    return released if revision == 1 else hash_data([released, revision])


def without_later_settings(given: Any, dumped: Any) -> Any:
    """`dumped`, the `model_dump` of `given`, less the unset settings that its classes gained after their release.

    So a new optional key of an analysis or a variable costs nobody a stored result.
    """
    if isinstance(given, BaseModel) and isinstance(dumped, dict):
        kind = type(given)
        is_released = kind.__module__.startswith(("analyses.", "datagen.")) and kind.__name__ in _KEYED_SETTINGS
        keyed = _KEYED_SETTINGS[kind.__name__].split() if is_released else dumped
        names = dict.fromkeys([*keyed, *sorted(given.model_fields_set)])
        return {name: without_later_settings(getattr(given, name), dumped[name]) for name in names if name in dumped}
    if isinstance(given, dict):
        return {key: without_later_settings(given[key], item) for key, item in dumped.items()}
    if isinstance(given, list):
        return list(map(without_later_settings, given, dumped))
    return dumped


def as_first_released(model: Any) -> Any:
    """A model with the defaults and the record that its steps had in the first release."""
    return model.with_leaves(_first_released)


def _first_released(leaf: Any) -> Any:
    if leaf.revision == 1:
        return leaf
    record = leaf.describe()
    if "python" not in record and revision_of(record.get("builtin", "")) != leaf.revision:
        return leaf  # its revision is not one of these corrections
    former = object.__new__(type(leaf))  # `copy` would load a user's file again
    vars(former).update(vars(leaf), revision=1)
    return former if "python" in record else former.with_defaults(FIRST_DEFAULTS)


def with_needed_revisions(record: Record, inputs: Iterable[str]) -> dict[str, Any]:
    """The record of a data set's model, with each step at the last correction that may change its results."""
    needed: dict[int, int] = {}
    for index, _, correction in _touching(record, inputs):
        needed[index] = max(correction.revision, needed.get(index, 1))
    return {**record, "steps": [_at_most(step, needed.get(index, 1)) for index, step in enumerate(record["steps"])]}


def _at_most(step: Record, revision: int) -> Record:
    if "step" in step:
        return {**step, "step": _at_most(step["step"], revision)}
    if not 1 < step.get("revision", 1) <= revision_of(step.get("builtin", "")):
        return step
    return {key: value for key, value in step.items() if key != "revision"} | revision_entry(revision)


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
