"""Whether a study's thermal models read a room's dimensions.

In a study that describes no room, names such as length_m may mean anything. Its steps then leave them alone, so that
its results and the keys of its stored runs are those of a release without rooms.
"""

from collections.abc import Mapping
from typing import Any

from datagen.builtin.fires.room_inputs import ROOM, ROOM_FIRES
from datagen.builtin.spec import Builtin
from datagen.variables.variable import Variable

from .keys import Study


def describes_a_room(study: Study) -> bool:
    scopes, surrogates = [scope for scope, _ in study.analyses.values()], study.surrogates.values()
    if any(scope.occupancy for scope in (study, *scopes)) or any(scope.compartments or scope.rows for scope in scopes):
        return True
    if any(spec.compartments or spec.design.rows for spec in surrogates):
        return True
    named: list[Mapping[str, Any]] = [
        *(each.variables for each in (study, *scopes)),
        *(each.inputs for each in surrogates),
    ]
    fires = (own.values if isinstance(own := each.get("fire"), Variable) else own for each in named)
    if any(isinstance(own, list) and set(own) & set(ROOM_FIRES) for own in fires):
        return True
    chains = [
        *(each.model for each in (study, *scopes)),
        *(each.true_model for each in scopes),
        *(each.of for each in surrogates),
    ]
    steps = [step for chain in chains for step in chain or ()]
    names = {
        name
        for each in (*named, *(step.values for step in steps), *(step.formula or {} for step in steps))
        for name in each
    }
    objects = [step.model for step in steps if step.model is not None]
    names |= {name for model in objects for name in (*(model.outputs or ()), *dict(model.pinned))}
    names |= {name for _, analysis in study.analyses.values() for name in analysis.supplied()}
    may_give_it = any(step.python or step.command for step in steps) or any(each.outputs is None for each in objects)
    return "window_width_m" in names and "opening_factor" not in names and not may_give_it


def suited(model: Builtin, values: Mapping[str, Any], has_room: bool) -> Builtin:
    """The model for a step that sets these `values`."""
    if "fire" not in model.options or any(item.name in values for item in ROOM):
        return model
    fire = values.get("fire", model.options["fire"].default)
    is_own_choice = fire in ROOM_FIRES or model.options["fire"].default in ROOM_FIRES
    may_take_it = fire == "parametric" or "fire" not in values
    return model if is_own_choice or (has_room and may_take_it) else model.without_room()
