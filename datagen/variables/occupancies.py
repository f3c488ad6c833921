"""Variables and rates of fire for kinds of use.

All are second-hand: they are as SFEPRAPY and its notebooks have them, and their originals were not read. Its upper
limits on the fire load are left out, as they cut off the fires that decide a high β.
"""

from typing import Any, Literal, NamedTuple

from ..doubts.record import Doubt
from .variable import Variable

Occupancy = Literal["office", "residential", "retail"]
SECOND_HAND = Doubt(
    "second_hand_presets",
    "The presets of `occupancy` are second-hand, from SFEPRAPY. Check them against the standard that applies; "
    "`firesurrogate occupancies` lists them.",
)
_ROOMS, _STANDARD_CASE, _NOTEBOOKS = "SFEPRAPY, mcs2", "SFEPRAPY, standard case", "SFEPRAPY, notebooks of 2021"


class Preset(NamedTuple):
    meaning: str
    source: str
    office: Any
    residential: Any
    retail: Any


def _uniform(low: float, high: float) -> dict[str, Any]:
    return {"dist": "uniform", "low": low, "high": high}


def _in_all(meaning: str, keys: dict[str, Any]) -> Preset:
    return Preset(meaning, _STANDARD_CASE, keys, keys, keys)


PRESETS = {
    "fire_load_mj_m2": Preset(
        "per floor area", _ROOMS, *({"dist": "gumbel", "mean": mean, "cov": 0.3, "low": 0} for mean in (420, 780, 600))
    ),
    "heat_release_mw_m2": Preset(
        "per burning area", _ROOMS, _uniform(0.15, 0.65), _uniform(0.32, 0.57), _uniform(0.27, 1)
    ),
    "combustion_efficiency": _in_all("the share of the load that burns", _uniform(0.8, 1)),
    "spread_speed_m_s": _in_all("of the fire's front", _uniform(0.0035, 0.019)),
    "near_field_c": _in_all("the hottest gas", {"dist": "normal", "mean": 1050, "sd": 93, "low": 350, "high": 1200}),
    "position_share": _in_all("the member's place along the room", _uniform(0.6, 0.9)),
    "open_share": _in_all(
        "of the windows, once glass has fallen out",
        {"dist": "lognormal", "mean": 0.2, "sd": 0.2, "low": 0.0001, "high": 0.9999, "subtracted_from": 1},
    ),
    "ignition_rate_per_m2": Preset("fires a year, per m² of floor", _NOTEBOOKS, 3e-7, 6.5e-7, 4e-7),
    "p_occupants_fail": Preset("that the occupants do not put it out", _NOTEBOOKS, 0.2, 0.2, 0.2),
    "p_brigade_fails": Preset("that the brigade does not put it out in time", _NOTEBOOKS, 0.25, 0.0625, 0.25),
    "p_sprinklers_fail": Preset("that sprinklers, if there are any, fail", _NOTEBOOKS, 0.07, 0.09, 0.07),
}


def presets(occupancy: str | None) -> dict[str, Variable | float]:
    given = {name: getattr(preset, occupancy) for name, preset in PRESETS.items()} if occupancy else {}
    return {name: Variable(**each) if isinstance(each, dict) else float(each) for name, each in given.items()}
