"""The inputs of natural fires, and when each has no effect."""

import functools
from dataclasses import replace

from ...physics.fires import AMBIENT_C
from ..idle import Given, Rule, Verdict, no_fire_face, unless
from ..spec import Input, positive

ROOM_FIRES = ("travelling", "din", "auto", "auto_din")


def _no_natural_fire(given: Given) -> Verdict:
    chosen = given.get("fire", "auto")
    return f"fire is {chosen} and not that of a room", chosen not in ("parametric", *ROOM_FIRES, None)


def _load_is_final(given: Given) -> Verdict:
    is_final = given.get("fire") == "parametric" and "opening_factor" in given
    return "a parametric fire with an opening_factor takes fire_load_mj_m2 as it is", is_final


def _with_default(item: Input) -> Input:
    """The default counts only for a room's fires, so that the record of any other stays as it is."""
    return replace(item, default=None, otherwise=f"{item.default:g}", default_for=_Default(item.default))


class _Default:
    def __init__(self, value: float | None) -> None:
        self.value = value

    def __call__(self, options: Given) -> float | None:
        return self.value if options.get("fire") in ROOM_FIRES else None


_FOR_ROOMS, _FOR_TRAVEL = "a room's fire", "a travelling fire"
_IDLE = (_no_natural_fire, no_fire_face)
PLAN = (
    positive("length_m", "one side of the room's plan", high=1000, only_for=_FOR_ROOMS),
    positive("width_m", "the other side", high=1000, only_for=_FOR_ROOMS),
)
HEIGHT = positive("height_m", "of the room", high=100, only_for=_FOR_ROOMS)
WINDOWS = (
    Input("window_width_m", "of all windows together", low=0, high=5000, only_for=_FOR_ROOMS),
    Input("window_height_m", "their mean height, weighted by area", low=0, high=100, only_for=_FOR_ROOMS),
)
OPEN = Input("open_share", "of the windows' area, once glass has fallen out", 1, 0, 1, unit="-")
_EFFICIENCY = Input(
    "combustion_efficiency", "the share of the fire load that burns", 1, 0, 1, idle=(_load_is_final,), unit="-"
)
SPREAD = (
    positive("heat_release_mw_m2", "per burning area", 0.25, high=20, idle=_IDLE),
    positive("spread_speed_m_s", "of the fire's front", high=10, only_for=_FOR_TRAVEL, idle=_IDLE),
)
MEMBER = (
    Input(
        "near_field_c",
        "the highest gas temperature of a travelling fire",
        1200,
        AMBIENT_C,
        1800,
        idle=_IDLE,
        quantity="gas temperature",
    ),
    Input("position_m", "of the member along the longer side, from ignition", low=0, otherwise="position_share"),
    Input("position_share", "the same, over that side", None, 0, 1, only_for=_FOR_TRAVEL, unit="-"),
    positive("member_height_m", "above the fuel", high=100, otherwise="height_m", idle=_IDLE),
)
SPEED = SPREAD[1]
NEAR_FIELD, POSITION, POSITION_SHARE, MEMBER_HEIGHT = MEMBER
DIN_INPUTS = (
    Input("growth_constant_s", "t_α of a DIN fire: its time to 1 MW", 300, 10, 3600, idle=_IDLE),
    positive("heat_release_factor", "γ_fi,Q of a DIN fire", 1, high=5, idle=_IDLE, unit="-"),
)
_OWN = (*PLAN, HEIGHT, *WINDOWS, OPEN, _EFFICIENCY, *SPREAD, *MEMBER, *DIN_INPUTS)
ROOM_DEFAULTS = {item.name: item.default for item in _OWN if item.default is not None}

FIRE_LOAD = Input("fire_load_mj_m2", "fire load per floor area", low=0, only_for="a natural fire")
_ANNEX_A = (
    positive("opening_factor", "A_v √h_eq / A_t, for a parametric fire", otherwise="the room's"),
    positive("thermal_inertia", "√(ρ c λ) of the linings, for a parametric or DIN fire", 1450),
    positive("floor_ratio", "floor area over total area, beside an opening_factor", 0.3125, high=0.5, unit="-"),
    positive("growth_time_min", "t_lim, for a parametric fire: 25 slow, 20 medium, 15 fast", 20),
)


def _parametric_only(given: Given) -> Verdict:
    reason, is_other = unless("fire", "parametric")(given)
    return reason, is_other and given["fire"] not in ROOM_FIRES


def _room_gives_it(given: Given) -> Verdict:
    return "the room's dimensions give it", given.get("fire") in ROOM_FIRES or "opening_factor" not in given


_OF_A_ROOM = (*PLAN, HEIGHT, _EFFICIENCY, FIRE_LOAD)
_READ_BY = {
    "parametric": (*_OF_A_ROOM, *WINDOWS, OPEN, *_ANNEX_A),
    "din": (*_OF_A_ROOM, *WINDOWS, OPEN, _ANNEX_A[1], *DIN_INPUTS),
    "travelling": (*_OF_A_ROOM, *SPREAD, *MEMBER),
}
CURVES_OF = {"auto": ("parametric", "travelling"), "auto_din": ("din", "travelling")}


def _fire_leaves_it(item: Input, given: Given) -> Verdict:
    fire = given.get("fire")
    read = [each for curve in CURVES_OF.get(str(fire), (fire,)) for each in _READ_BY.get(str(curve), ())]
    if fire == "parametric" and "opening_factor" in given:
        read = [FIRE_LOAD, *_ANNEX_A]
    is_replaced = item == POSITION_SHARE and POSITION.name in given
    return "the fire does not read it", is_replaced or (fire is not None and item not in read)


def _unread(item: Input) -> tuple[Rule, ...]:
    return functools.partial(_fire_leaves_it, item), no_fire_face


ROOM = tuple(
    replace(item if item.default is None else _with_default(item), of_room=True, unread=_unread(item)) for item in _OWN
)
PARAMETRIC = tuple(
    replace(
        item, idle=(_parametric_only, no_fire_face, *[_room_gives_it] * (item in _ANNEX_A[::2])), unread=_unread(item)
    )
    for item in (FIRE_LOAD, *_ANNEX_A)
)
