"""What the models share that follow a loaded member to its failure: for how long, and what they then report."""

import numpy as np

from ...models.declaration import Meaning
from ...models.protocol import Columns, Flag
from ...physics.fires import MAX_TIME_MIN, Fire, NaturalFire, TabulatedFire
from ...physics.members.frame import FrameResponse
from ..meanings import pure
from ..spec import Input, refuse

_FOLLOWED_MIN = 360
_COOLING_MIN_PER_MM2 = 0.01

MAX_TIME = Input(
    "max_time_min", "how long to follow it", None, 0, MAX_TIME_MIN, otherwise="360, or until it has cooled"
)
RESISTANCE_OUTPUTS: dict[str, str | Meaning] = {
    "resistance_time_min": "when it fails, or max_time_min",
    "survived": pure("1 if it still stands at max_time_min, else 0"),
}


def followed_min(fire: Fire, columns: Columns, size_mm: np.ndarray) -> np.ndarray:
    """max_time_min, or else what suits the fire. A section's time to cool grows with the square of its size."""
    if isinstance(fire, TabulatedFire):
        end_min = columns.get("max_time_min", np.full_like(size_mm, fire.times_min[-1]))
        rule = f"max_time_min must end with the fire table, by {fire.times_min[-1]:g}"
        refuse(end_min > fire.times_min[-1], rule, {"max_time_min": end_min})
        return end_min
    end_min = np.full_like(size_mm, _FOLLOWED_MIN)
    if isinstance(fire, NaturalFire):
        end_min = fire.burnout_min() + np.maximum(_COOLING_MIN_PER_MM2 * size_mm**2, end_min)
    return columns.get("max_time_min", np.minimum(end_min, MAX_TIME_MIN))


def resistance_outputs(found: FrameResponse) -> Columns:
    return {"resistance_time_min": found.reached, "survived": ~found.failed}


def resistance_flags(outputs: Columns, member: str, load: str) -> dict[Flag, np.ndarray]:
    survived = outputs["survived"] > 0
    return {
        Flag(
            f"the {member} survived, so resistance_time_min is only how long it was followed",
            kind="survived",
            subject=member,
        ): survived,
        Flag(f"the {member} cannot carry {load} even before the fire", kind="fails_cold", subject=member): (
            outputs["resistance_time_min"] == 0
        )
        & ~survived,
    }
