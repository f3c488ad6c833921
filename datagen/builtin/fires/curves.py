"""The `fire` option that thermal models share, and the gas temperature as a model."""

import functools
from dataclasses import replace

import numpy as np

from ...doubts.record import Doubt
from ...drawings import Drawing
from ...models.declaration import Meaning
from ...models.protocol import Columns, Evaluation, Flag
from ...physics.fires import MAX_TIME_MIN, NOMINAL_FIRES, Fire, ParametricFire, TabulatedFire
from ..idle import Given, no_fire_face
from ..meanings import pure
from ..spec import Builtin, Input, Option, refuse
from . import methods
from .pictures import fire_chart, shown_until_min
from .room_inputs import PARAMETRIC, ROOM, ROOM_FIRES
from .rooms import natural_fire
from .table import read_fire_table

NATURAL_FIRES = ("parametric", *ROOM_FIRES)
NAMED_FIRES = (*NOMINAL_FIRES, *NATURAL_FIRES)


def _may_cool(choice: str | TabulatedFire) -> bool:
    return choice in NATURAL_FIRES if isinstance(choice, str) else bool((np.diff(choice.temperatures_c) < 0).any())


FIRE = Option(
    "fire",
    "a named curve, or a table of time_min and temperature_c",
    NAMED_FIRES,
    functools.partial(read_fire_table, names=NAMED_FIRES),
    (no_fire_face,),
    may_cool=_may_cool,
)
RATING_FIRE = Option("rating_fire", "the furnace's curve", tuple(NOMINAL_FIRES))
TIME = Input("time_min", "time since ignition", low=0, high=MAX_TIME_MIN)
COMPARTMENT = (*PARAMETRIC, *ROOM)


def _convection_w_m2k(options: Given) -> float | None:
    """EN 1991-1-2, 3.2 and 3.3.1.1."""
    fire = options.get("fire", options.get("rating_fire"))
    return 35 if fire in NATURAL_FIRES else {None: None, "hydrocarbon": 50}.get(fire, 25)


CONVECTION = Input(
    "convection_w_m2k",
    "convection on the fire side",
    low=0,
    high=1000,
    otherwise="25; 35 natural, 50 hydrocarbon",
    default_for=_convection_w_m2k,
    idle=(no_fire_face,),
)


def fire_of_rows(choice: str | TabulatedFire, columns: Columns) -> tuple[Fire, dict[Flag, np.ndarray]]:
    """The chosen fire with each row's parameters, and flags for rows outside its scope."""
    if isinstance(choice, str):
        return natural_fire(choice, columns) if choice in NATURAL_FIRES else (NOMINAL_FIRES[choice], {})
    if "time_min" in columns:
        end_min = choice.times_min[-1]
        refuse(columns["time_min"] > end_min, f"time_min must end with the fire table, by {end_min:g}", columns)
    return choice, {_flag_of(note): np.ones((), bool) for note in choice.notes}


def _flag_of(note: Doubt) -> Flag:
    """For a note of the table reader, whose subject is the file."""
    return Flag(f"in reading {note.subject}, {note.said.removesuffix('.')}", kind=note.kind, subject=note.subject)


def is_cooling(fire: Fire, time_min: np.ndarray) -> np.ndarray:
    return time_min > (fire.first_peak_min() if isinstance(fire, TabulatedFire) else fire.peak_min())


def with_fire(columns: Columns) -> Columns:
    """With the furnace as the `fire` of a model that has no other."""
    return {"fire": columns["rating_fire"], **columns} if "rating_fire" in columns else columns


def first_fire(columns: Columns) -> Fire:
    return fire_of_rows(columns["fire"][0], {name: values[:1] for name, values in columns.items()})[0]


def draw_fire(columns: Columns) -> list[Drawing]:
    """The drawings of any model that has the option `FIRE` or `RATING_FIRE`."""
    columns = with_fire(columns)
    return [fire_chart(GAS_TEMPERATURE, columns, shown_until_min(first_fire(columns), columns))]


def _gas_temperature(columns: Columns, fire: str | TabulatedFire) -> Evaluation:
    curve, flags = fire_of_rows(fire, columns)
    return Evaluation({"gas_temperature_c": curve.temperature_c(columns["time_min"][:, None])[:, 0]}, flags)


def _parametric_fire(columns: Columns) -> Evaluation:
    fire, flags = natural_fire("parametric", columns)
    assert isinstance(fire, ParametricFire)
    outputs = {
        "peak_temperature_c": fire.peak_c,
        "peak_time_min": fire.heating_min,
        "burnout_time_min": fire.burnout_min(),
        "ventilation_controlled": fire.heating_min > columns["growth_time_min"] + 1e-9,
    }
    return Evaluation(outputs, flags)


PARAMETRIC_FIRE = Builtin(
    "parametric_fire",
    "Peak, duration and kind of control of a fire by EN 1991-1-2 Annex A",
    _parametric_fire,
    [replace(item, only_for="", otherwise="") for item in PARAMETRIC],
    {
        "peak_temperature_c": Meaning("gas temperature", text="of the gas", state="peak"),
        "peak_time_min": "when the gas is hottest",
        "burnout_time_min": "when it is back at 20 °C",
        "ventilation_controlled": pure("1, or 0 if the fuel controls the fire"),
    },
    methods=(methods.PARAMETRIC,),
)

GAS_TEMPERATURE: Builtin = Builtin(
    "gas_temperature",
    "Gas temperature of a fire at a time",
    _gas_temperature,
    (TIME, *COMPARTMENT),
    {"gas_temperature_c": Meaning("gas temperature", text="at time_min", state="at a time")},
    (FIRE,),
    methods=methods.of_fire,
    drawings=draw_fire,
)
