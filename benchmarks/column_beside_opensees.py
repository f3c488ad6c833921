"""A column that is heated on two faces, loaded first and followed through cooling, beside OpenSees."""

import numpy as np

from datagen import builtin_model
from datagen.physics.materials import concrete, steel
from datagen.physics.materials.stress_strain import steel_curve

from .timing import peer, seconds

COLUMN = {"width_mm": 300, "length_mm": 4000, "cover_mm": 30, "bars_per_side": 2, "bar_diameter_mm": 20}
COLUMN |= {"fc_mpa": 30, "fy_mpa": 500, "eccentricity_mm": 60}
FIRE = {"fire": "parametric", "fire_load_mj_m2": 900, "opening_factor": 0.04, "left": "insulated", "right": "insulated"}
LOADS_KN = (400, 550, 650, 750, 900, 1100)
SHOWN_MIN = np.array([0, 30, 60, 120, 240, 900.0])
TIMES_MIN = np.arange(901.0)

_LAYERS_MM = np.arange(18) * 150 / 18 + 150 / 36  # from a face
_LAYER_MM2, _BARS_MM, _BARS_MM2 = 300 * 150 / 18, 40.0, 200 * np.pi
_NINE_MM = np.array([0, 18, 40, 80, 150, 220, 260, 282, 300.0])
_PARABOLA_STRETCH = 1.15  # of the peak strain, which brings Concrete01's parabola close to the Eurocode's curve
_BAR_CORNERS = np.array([0, 0.04, 0.15, 0.4, 1])  # of the way from the proportional limit to yield


def _temperatures_c(y_mm: np.ndarray) -> np.ndarray:
    """Of shape (2, points, times): at each time, and the highest until then."""
    rows = {"time_min": np.tile(TIMES_MIN, len(y_mm)), "y_mm": np.repeat(y_mm, len(TIMES_MIN))}
    found = builtin_model("section_temperature", width_mm=300, x_mm=150, **FIRE).evaluate(rows)
    return np.reshape([*found.outputs.values()], (2, len(y_mm), -1))


def _pair(from_face_mm: float, area_mm2: float) -> list[tuple[float, float]]:
    return [(150 - from_face_mm, area_mm2), (from_face_mm - 150, area_mm2)]


def _concrete_layers() -> list[dict]:
    now_c, max_c = _temperatures_c(_LAYERS_MM)
    cooled, (peak, ultimate) = concrete.cooling_factor(now_c, max_c), concrete.limit_strains(max_c)
    strength = COLUMN["fc_mpa"] * concrete.eurocode_strength_factor(max_c) * cooled
    laws = {"fc": strength, "epsco": _PARABOLA_STRETCH * peak, "fcu": strength / 100}
    laws |= {"epscu": peak + cooled * (ultimate - peak), "epsInit": concrete.thermal_strain(now_c)}
    return [
        {"kind": "concrete", "fibres": _pair(y, _LAYER_MM2), "parameters": {name: -laws[name][at] for name in laws}}
        for at, y in enumerate(_LAYERS_MM)
    ]


def _bars() -> list[dict]:
    """Elastic-plastic parts side by side, which follow chords of the Eurocode's ellipse."""
    (now_c,), (max_c,) = _temperatures_c(np.array([_BARS_MM]))
    strength = COLUMN["fy_mpa"] * steel.eurocode_yield_factor(max_c)
    modulus, limit = 2e5 * steel.eurocode_modulus_factor(max_c), strength * steel.proportional_share(max_c)
    strains = limit / modulus + np.outer(_BAR_CORNERS, 0.02 - limit / modulus)
    stresses = np.vectorize(steel_curve)(strains, modulus, limit, strength)[0]
    slopes = np.diff(stresses, axis=0, prepend=0) / np.diff(strains, axis=0, prepend=0)
    moduli, initial = np.maximum(-np.diff(slopes, axis=0, append=0), 1), -steel.thermal_strain(now_c)
    return [
        {
            "kind": "steel",
            "fibres": _pair(_BARS_MM, _BARS_MM2),
            "parameters": {"E": e, "Fy": e * at, "epsInit": initial},
        }
        for e, at in zip(moduli, strains, strict=True)
    ]


def _words(end_min: float, deflections_mm: np.ndarray) -> str:
    shown = "; ".join(f"{each:.1f}" for each in deflections_mm[end_min >= SHOWN_MIN])
    return f"{'stands' if end_min >= TIMES_MIN[-1] else f'ends at {end_min:.0f} min'}, deflections {shown} mm"


if __name__ == "__main__":
    ours = builtin_model("concrete_column_resistance_time", **COLUMN, **FIRE, max_time_min=TIMES_MIN[-1])
    deflection = builtin_model("concrete_column_deflection", **COLUMN, **FIRE)
    fibres = {
        "concrete": [each for y in _LAYERS_MM for each in _pair(y, _LAYER_MM2)],
        "steel": _pair(_BARS_MM, _BARS_MM2),
    }
    peers = {
        "updated": {"materials": _concrete_layers() + _bars()},
        "thermal": {"fibres": fibres, "y_mm": _NINE_MM - 150, "temperatures_c": _temperatures_c(_NINE_MM)[0].T},
    }
    print(f"Deflections are at {SHOWN_MIN} min.")
    for load_kn in LOADS_KN:
        rows = {"load_kn": np.full(64, float(load_kn))}
        per_row = seconds(lambda rows=rows: ours.evaluate(rows)) / 64
        found = deflection.evaluate({"load_kn": load_kn, "time_min": SHOWN_MIN}).outputs["deflection_mm"]
        end_min = ours.evaluate(rows).outputs["resistance_time_min"][0]
        print(f"{load_kn} kN: {_words(end_min, found)}; {1e3 * per_row:.1f} ms a row")
        for name, given in peers.items():
            column = COLUMN | {"load_kn": load_kn}
            theirs = peer(f"columns.with_{name}_materials", column=column, times_min=TIMES_MIN, **given)
            found = np.interp(SHOWN_MIN, theirs["times_min"], theirs["deflection_mm"])
            print(f"  {name}: {_words(theirs['times_min'][-1], found)}; ratio {theirs['seconds'] / per_row:.0f}")
            if theirs["times_min"][-1] < TIMES_MIN[-1]:
                lasting = builtin_model("concrete_column_burnout_capacity", **COLUMN, **FIRE)
                same_kn = lasting.evaluate({"max_time_min": theirs["times_min"][-1]}).outputs["burnout_capacity_kn"][0]
                print(f"    ours ends then under {same_kn:.0f} kN")
