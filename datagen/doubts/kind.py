"""What all warnings of one kind share."""

import math
from typing import Literal, NamedTuple

SERIOUS_REACH, MINOR_REACH = 0.1, 0.01
ADVICE = 0.05  # the reach of what a reader should know, although the answer allows for it

Topic = Literal["wiring", "physical model", "inputs", "surrogate", "estimate"]


class Kind(NamedTuple):
    """A stable name's meaning, and what holds for its warnings unless one of them was weighed or measured.

    Attributes
    ----------
    topic
        What is in doubt.
    meaning
        For the manual's list of kinds.
    reach
        The share by which it could move an answer at most.
    in_interval
        Whether the intervals allow for it, so that they can still decide a requirement.
    is_one_cause
        Whether its warnings are merged whatever their subjects, as they have one cure.
    outlasts_true_runs
        Whether a surrogate that has it stays in doubt when it is verified, as its true model has the same fault.
    """

    topic: Topic
    meaning: str
    reach: float = math.inf
    in_interval: bool = False
    is_one_cause: bool = False
    outlasts_true_runs: bool = False
