"""The design fire load of EN 1991-1-2 Annex E. The factors are as fsetools has them, not read from the standard."""

import numpy as np

from ...models.declaration import Method
from ...models.protocol import Columns, Evaluation, Flag
from ..idle import without
from ..meanings import pure
from ..spec import Builtin, Input, Option, positive, refuse

_AREAS_M2, _BY_AREA = (25, 250, 2500, 5000, 10_000), np.array([1.1, 1.5, 1.9, 2.0, 2.13])
_BY_HAZARD = {"normal": 1, "low": 0.78, "raised": 1.22, "high": 1.44, "very_high": 1.66}
_MEASURES: dict[str, tuple[str, dict[str, float]]] = {
    "water_supplies": ("independent ones, for the sprinklers", {"none": 1, "one": 0.87, "two": 0.7}),
    "detection": ("automatic", {"none": 1, "heat": 0.87, "smoke": 0.73}),
    "alarm": ("automatic, to the brigade", {"none": 1, "automatic": 0.87}),
    "brigade": ("which comes", {"none": 1, "public": 0.78, "works": 0.61}),
    "access": ("safe routes for it", {"safe": 1, "none": 1.5}),
    "devices": ("for fighting fire", {"present": 1, "none": 1.5}),
    "smoke_exhaust": ("in the stairs", {"present": 1, "none": 1.5}),
}
_SPRINKLERED = 0.61
_UNREAD = {"water_supplies": (without("sprinklers"),)}
_METHOD = Method(
    "Design fire load",
    "EN 1991-1-2 Annex E, with its factors second-hand from fsetools",
    ("design_fire_load_mj_m2 = characteristic_fire_load_mj_m2 × combustion_factor × δq1 × δq2 × δn",),
    "δq1 is that of the next larger area, without interpolation, or else the last. δn is the product of the factors "
    "for all measures, of which water_supplies counts only with sprinklers.",
    (
        ("factor", "input", "value", "δ"),
        *(("δq1", "floor_area_m2", f"up to {area:,}", float(at)) for area, at in zip(_AREAS_M2, _BY_AREA, strict=True)),
        *(("δq2", "hazard", hazard, factor) for hazard, factor in _BY_HAZARD.items()),
        ("δn", "sprinklers", "0", 1),
        ("δn", "sprinklers", "1", _SPRINKLERED),
        *(("δn", name, choice, factor) for name, (_, own) in _MEASURES.items() for choice, factor in own.items()),
    ),
)


def _design_fire_load(columns: Columns, hazard: str, **measures: str) -> Evaluation:
    area_m2, sprinklers = columns["floor_area_m2"], columns["sprinklers"]
    refuse(~np.isin(sprinklers, (0, 1)), "sprinklers must be 0 or 1", {"sprinklers": sprinklers})
    supplies = _MEASURES["water_supplies"][1][measures.pop("water_supplies")]
    others = np.prod([_MEASURES[name][1][choice] for name, choice in measures.items()])
    factors = {
        "area_factor": _BY_AREA[np.searchsorted(_AREAS_M2[:-1], area_m2)],
        "hazard_factor": np.full(len(area_m2), _BY_HAZARD[hazard]),
        "measures_factor": np.where(sprinklers, _SPRINKLERED * supplies, 1) * others,
    }
    burning = columns["characteristic_fire_load_mj_m2"] * columns["combustion_factor"]
    large = Flag(
        f"floor_area_m2 is above {_AREAS_M2[-1]:,}, the scope of EN 1991-1-2 Annex E",
        kind="outside_scope",
        subject="EN 1991-1-2 Annex E",
    )
    outputs = {"design_fire_load_mj_m2": burning * np.prod(list(factors.values()), axis=0), **factors}
    return Evaluation(outputs, {large: area_m2 > _AREAS_M2[-1]})


DESIGN_FIRE_LOAD = Builtin(
    "design_fire_load",
    "Design fire load by EN 1991-1-2 Annex E, with its factors second-hand from fsetools",
    _design_fire_load,
    (
        Input("characteristic_fire_load_mj_m2", "q_f,k, per floor area", low=0),
        positive("floor_area_m2", "of the compartment"),
        Input("combustion_factor", "m", 0.8, 0, 1, unit="-"),
        Input("sprinklers", "1 if it has them, else 0", 0, 0, 1, unit="-"),
    ),
    {
        "design_fire_load_mj_m2": "q_f,d = q_f,k m δ_q1 δ_q2 δ_n",
        "area_factor": pure("δ_q1, of the next larger area in the table"),
        "hazard_factor": pure("δ_q2"),
        "measures_factor": pure("δ_n, the product of the measures' factors"),
    },
    (
        Option("hazard", "of ignition; offices, homes and hotels are normal", tuple(_BY_HAZARD)),
        *(
            Option(name, meaning, tuple(factors), unread=_UNREAD.get(name, ()))
            for name, (meaning, factors) in _MEASURES.items()
        ),
    ),
    methods=(_METHOD,),
)
