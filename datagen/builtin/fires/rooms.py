"""The fires of a compartment that is given by its dimensions, and the choice among them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...errors import ModelError, among
from ...models.protocol import Columns, Evaluation, Flag
from ...physics.din_fire import DinFire
from ...physics.fires import MAX_TIME_MIN, EitherFire, NaturalFire, ParametricFire
from ...physics.room import Room
from ...physics.travelling_fire import TravellingFire
from ..meanings import pure
from ..spec import Builtin, Input, given, refuse
from . import methods
from .room_inputs import (
    DIN_INPUTS,
    FIRE_LOAD,
    HEIGHT,
    MEMBER_HEIGHT,
    NEAR_FIELD,
    OPEN,
    PARAMETRIC,
    PLAN,
    POSITION,
    POSITION_SHARE,
    ROOM,
    ROOM_DEFAULTS,
    SPEED,
    SPREAD,
    WINDOWS,
)

_LEAST_OPENING = 0.02
Flags = dict[Flag, np.ndarray]


def natural_fire(choice: str, columns: Columns) -> tuple[NaturalFire, Flags]:
    """The chosen fire with each row's parameters, and flags for rows outside its scope."""
    _need(columns, [FIRE_LOAD], choice)
    if choice == "parametric" and "opening_factor" in columns:
        return _parametric(given(PARAMETRIC, columns))
    if choice == "parametric" and "window_width_m" not in columns:
        raise ModelError(
            "a parametric fire needs the column 'opening_factor', or a value for it, or else the room: "
            "length_m, width_m, height_m, window_width_m and window_height_m."
        )
    columns = _completed(columns)
    if choice in _KINDS:
        return _KINDS[choice](columns)
    travels = is_travelling(choice, columns)
    if travels.all() or not travels.any():
        fire, flags = _KINDS["travelling" if travels.any() else _WHOLE_ROOM[choice]](columns)
    else:
        fire, flags = _either(travels, _KINDS[_WHOLE_ROOM[choice]], columns)
    room = room_of(columns)
    is_severe = (room.opening_factor <= 0.01) | (_load_mj_m2(columns) * room.floor_ratio > 1000)
    reason = "the whole room burns with too little air or too much fuel for its curve, so a travelling fire stands in"
    return fire, flags | {
        Flag(reason, kind="stand_in_fire", subject="travelling fire"): travels
        & is_severe
        & _covers_the_floor(columns, room)
    }


def is_travelling(choice: object, columns: Columns) -> np.ndarray:
    """SFEPRAPY's rule: a fire travels unless it covers the floor before any of that burns out, and a curve holds."""
    if choice not in _WHOLE_ROOM:
        return np.full(len(next(iter(columns.values()))), choice == "travelling")
    columns = _completed(columns)
    _need(columns, [*PLAN, HEIGHT, *WINDOWS, SPEED], str(choice))
    room, load = room_of(columns), _load_mj_m2(columns)
    if choice == "auto":
        holds = (room.opening_factor > 0.01) & (room.opening_factor <= 0.2) & _within(load * room.floor_ratio, 50, 1000)
    else:
        holds = _within(room.open_area_m2 / room.floor_area_m2, 0.125, 0.5) & _within(load, 100, 1300)
    return ~(holds & _covers_the_floor(columns, room))


def is_starved(choice: object, columns: Columns) -> np.ndarray:
    """Whether a row has a parametric fire with less air than Annex A allows."""
    if choice not in ("parametric", "auto"):
        return np.zeros(len(next(iter(columns.values()))), bool)
    is_given = choice == "parametric" and "opening_factor" in columns
    opening = columns["opening_factor"] if is_given else room_of(_completed(columns)).opening_factor
    return (opening < _LEAST_OPENING) & ~is_travelling(choice, columns)


def room_of(columns: Columns) -> Room:
    sides, height = (columns["length_m"], columns["width_m"]), columns["height_m"]
    windows = columns["open_share"] * columns["window_width_m"], np.minimum(columns["window_height_m"], height)
    return Room(np.maximum(*sides), np.minimum(*sides), height, *windows)


def _completed(columns: Columns) -> Columns:
    for item in ROOM:
        if item.name in columns:
            refuse(~item.allows(columns[item.name]), f"{item.name} must be {item.limits}", given([item], columns))
    rows = len(columns[FIRE_LOAD.name])
    return {name: np.full(rows, value, float) for name, value in ROOM_DEFAULTS.items() if name not in columns} | columns


def _need(columns: Columns, inputs: Sequence[Input], fire: str) -> None:
    if missing := [item.name for item in inputs if item.name not in columns]:
        also = f" (also missing: {', '.join(missing[1:])})" if missing[1:] else ""
        raise ModelError(
            f"{'an' if fire[0] == 'a' else 'a'} {fire} fire needs the column {missing[0]!r}, or a value for it{also}."
        )


def _load_mj_m2(columns: Columns) -> np.ndarray:
    return columns["fire_load_mj_m2"] * columns["combustion_efficiency"]


def _covers_the_floor(columns: Columns, room: Room) -> np.ndarray:
    return room.length_m / columns["spread_speed_m_s"] < _load_mj_m2(columns) / columns["heat_release_mw_m2"]


def _within(values: np.ndarray, low: float, high: float) -> np.ndarray:
    return (values >= low) & (values <= high)


def _scope(source: str, *limits: tuple[str, np.ndarray, float, float]) -> Flags:
    return {
        Flag(
            f"{name} is outside {low:g} to {high:g}, the scope of {source}", kind="outside_scope", subject=source
        ): ~_within(values, low, high)
        for name, values, low, high in limits
    }


def _ventilated_room(columns: Columns, fire: str) -> tuple[Room, Flags]:
    _need(columns, [*PLAN, HEIGHT, *WINDOWS], fire)
    room = room_of(columns)
    refuse(room.ventilation == 0, f"a {fire} fire needs an opening", given([*WINDOWS, OPEN], columns))
    reason = "window_height_m is above height_m, and was taken as that"
    return room, {
        Flag(reason, kind="implausible_fire", subject="window_height_m"): columns["window_height_m"] > room.height_m
    }


def _parametric(columns: Columns) -> tuple[NaturalFire, Flags]:
    fire = ParametricFire.of_compartment(**columns)
    flags = _scope(
        "EN 1991-1-2 Annex A",
        ("opening_factor", columns["opening_factor"], _LEAST_OPENING, 0.2),
        ("thermal_inertia", columns["thermal_inertia"], 100, 2200),
        ("the fire load per total area", columns["fire_load_mj_m2"] * columns["floor_ratio"], 50, 1000),
    )
    no_heat = (fire.heating_gamma == 0) & (columns["fire_load_mj_m2"] > 0)
    return fire, flags | {
        Flag(
            "the factor k of EN 1991-1-2 Eq. A.10 is not positive, so the gas stays cold",
            kind="implausible_fire",
            subject="EN 1991-1-2 Annex A",
        ): no_heat
    }


def _parametric_of_room(columns: Columns) -> tuple[NaturalFire, Flags]:
    room, flags = _ventilated_room(columns, "parametric")
    own = {"opening_factor": room.opening_factor, "floor_ratio": room.floor_ratio}
    fire, of_curve = _parametric(given(PARAMETRIC, columns) | own | {"fire_load_mj_m2": _load_mj_m2(columns)})
    size = ("the floor area", room.floor_area_m2, 0, 500), ("height_m", room.height_m, 0, 4)
    return fire, flags | of_curve | _scope("EN 1991-1-2 Annex A", *size)


def _din(columns: Columns) -> tuple[NaturalFire, Flags]:
    (room, flags), load = _ventilated_room(columns, "din"), _load_mj_m2(columns)
    fire = DinFire.of_room(room, load, columns["thermal_inertia"], *(columns[item.name] for item in DIN_INPUTS))
    flags |= _scope(
        "DIN EN 1991-1-2/NA Annex AA",
        ("the fire load that burns", load, 100, 1300),
        ("the floor area", room.floor_area_m2, 0, 400),
        ("height_m", room.height_m, 0, 5),
        ("the open area over the floor area", room.open_area_m2 / room.floor_area_m2, 0.125, 0.5),
    )
    return fire, flags | {
        Flag(
            "the DIN formulas give a fire that never heats or never cools",
            kind="implausible_fire",
            subject="DIN EN 1991-1-2/NA Annex AA",
        ): fire.is_mended
    }


def _travelling(columns: Columns) -> tuple[NaturalFire, Flags]:
    place = POSITION if "position_share" not in columns else POSITION_SHARE
    height = MEMBER_HEIGHT if "member_height_m" in columns else HEIGHT
    _need(columns, [*PLAN, height, SPEED, place], "travelling")
    length, width = (side(columns["length_m"], columns["width_m"]) for side in (np.maximum, np.minimum))
    position = columns["position_m"] if "position_m" in columns else columns["position_share"] * length
    refuse(position > length, "position_m must lie within the room", given([*PLAN, POSITION], columns))
    release, speed, near_field = (columns[item.name] for item in (*SPREAD, NEAR_FIELD))
    fire = TravellingFire(
        length, width, _load_mj_m2(columns), release, speed, near_field, position, columns[height.name]
    )
    above = Flag(
        "member_height_m is above height_m, so the gas is too cold", kind="implausible_fire", subject="member_height_m"
    )
    slow = Flag(
        f"the travelling fire lasts for over {MAX_TIME_MIN // 60} hours; check spread_speed_m_s",
        kind="implausible_fire",
        subject="spread_speed_m_s",
    )
    flags = {above: fire.member_height_m > columns.get("height_m", np.inf), slow: fire.burnout_min() > MAX_TIME_MIN}
    return fire, flags


Kind = Callable[[Columns], tuple[NaturalFire, Flags]]
_KINDS: dict[str, Kind] = {"parametric": _parametric_of_room, "din": _din, "travelling": _travelling}
_WHOLE_ROOM = {"auto": "parametric", "auto_din": "din"}


def _either(travels: np.ndarray, whole_room: Kind, columns: Columns) -> tuple[NaturalFire, Flags]:
    fires, flags = [], Flags()
    for kind, rows in ((_travelling, np.flatnonzero(travels)), (whole_room, np.flatnonzero(~travels))):
        with among(rows):
            fire, own = kind({name: values[rows] for name, values in columns.items()})
        fires.append(fire)
        for flag, mask in own.items():
            flags.setdefault(flag, np.zeros(len(travels), bool))[rows] = mask
    return EitherFire(travels, *fires), flags


def _compartment(columns: Columns) -> Evaluation:
    room, flags = _ventilated_room(columns, "compartment's")
    return Evaluation({name: getattr(room, name) for name in COMPARTMENT_MODEL.output_meanings}, flags)


COMPARTMENT_MODEL = Builtin(
    "compartment",
    "Areas and opening factor of a rectangular compartment",
    _compartment,
    [replace(item, only_for="") for item in (*PLAN, HEIGHT, *WINDOWS, OPEN)],
    {
        "opening_factor": "A_v √h_eq / A_t",
        "floor_ratio": pure("floor area over total area"),
        "floor_area_m2": "A_f",
        "total_area_m2": "A_t, with the openings",
        "open_area_m2": "A_v",
    },
    methods=(methods.ROOM,),
)
