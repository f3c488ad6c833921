"""The concrete slab as models."""

from ..model import Columns, Evaluation, Flag
from ..physics import slab
from ..physics.fires import AMBIENT_C, TabulatedFire
from .fires import COMPARTMENT, FIRE, TIME, fire_of_rows
from .heating import THERMAL
from .spec import Builtin, Input, given, positive, refuse


def _slab_temperature(columns: Columns, fire: str | TabulatedFire) -> Evaluation:
    thickness, depth, time = columns["thickness_mm"], columns["depth_mm"], columns["time_min"]
    refuse(depth > thickness, "depth_mm must not exceed thickness_mm", {"depth_mm": depth, "thickness_mm": thickness})
    curve, flags = fire_of_rows(fire, columns)
    properties = given(THERMAL, columns)
    final_c, max_c = slab.slab_temperatures(curve, thickness, depth, time, refinement=1, **properties)
    still_heating = (time > curve.peak_min()) & (final_c == max_c) & (max_c > AMBIENT_C + 0.01)
    flags |= {
        Flag("the slab is still heating up at time_min, so max_temperature_c is not the fire's peak"): still_heating,
        Flag("the concrete is above 1200 °C, where the properties of EN 1992-1-2 end"): max_c > 1200,
    }
    return Evaluation({"temperature_c": final_c, "max_temperature_c": max_c}, flags)


def _slab_moment(columns: Columns) -> Evaluation:
    fc, fy, area, width = (columns[name] for name in ("fc_mpa", "fy_mpa", "steel_area_mm2", "width_mm"))
    depth_mm = columns["thickness_mm"] - columns["cover_mm"] - columns["bar_diameter_mm"] / 2
    refuse(depth_mm < columns["bar_diameter_mm"] / 2, "cover and bar must fit inside thickness_mm", columns)
    too_deep = slab.compression_depth_mm(fc, fy, area, width) > depth_mm
    return Evaluation(
        {"moment_knm": slab.moment_knm(fc, fy, depth_mm, area, width)},
        {Flag("the compression zone reaches past the bars, so the moment formula does not hold"): too_deep},
    )


SLAB_TEMPERATURE = Builtin(
    "slab_temperature",
    "Temperature in a concrete slab heated on one face",
    _slab_temperature,
    (
        Input("thickness_mm", "slab thickness", low=10, high=2000),
        Input("depth_mm", "distance from the heated face", low=0),
        TIME,
        *THERMAL,
        *COMPARTMENT,
    ),
    {"temperature_c": "at depth_mm and time_min", "max_temperature_c": "the highest at depth_mm up to time_min"},
    (FIRE,),
)

SLAB_MOMENT = Builtin(
    "slab_moment",
    "Sagging moment capacity of a slab whose compression zone stays cold",
    _slab_moment,
    (
        positive("fc_mpa", "concrete strength at 20 °C"),
        Input("fy_mpa", "yield strength of the bars at their temperature", low=0),
        Input("cover_mm", "cover to the bars' surface", low=0),
        positive("thickness_mm", "slab thickness"),
        Input("steel_area_mm2", "area of the bars within width_mm", low=0),
        positive("bar_diameter_mm", "bar diameter"),
        positive("width_mm", "width of the strip", 1000),
    ),
    {"moment_knm": "capacity of the strip"},
)
