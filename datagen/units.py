"""The unit that a column's name carries, and the ways to spell one."""

import re
import unicodedata

SECONDS_IN = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0}

# Endings that could mean something else, as in f_c, x_min or b_m, are spelt out in full or left out.
_ENDINGS = {
    "spring_kn_mm": "kN/mm",
    "_kn_mm": "",  # a stiffness or a moment
    "_n_mm2": "N/mm²",
    "_kn_per_m": "kN/m",
    "_mm2_per_m": "mm²/m",
    "_mm": "mm",
    "_mm2": "mm²",
    "_mm4": "mm⁴",
    "_mpa": "MPa",
    "_kn": "kN",
    "_kn_m": "kN/m",
    "spring_knm_rad": "kNm/rad",
    "_rad": "rad",
    "initial_c": "°C",
    "compression_zone_c": "°C",
    "_knm": "kNm",
    "_pct": "%",
    "_per_m": "1/m",
    "_kw_m2": "kW/m²",
    "_mj_m2": "MJ/m²",
    "_mw_m2": "MW/m²",
    "_mj_kg": "MJ/kg",
    "area_m2": "m²",
    "length_m": "m",
    "width_m": "m",
    "height_m": "m",
    "position_m": "m",
    "speed_m_s": "m/s",
    "rate_mm_min": "mm/min",
    "near_field_c": "°C",
    "growth_constant_s": "s",
    "_kg_m3": "kg/m³",
    "_w_m2k": "W/m²K",
    "_w_mk": "W/mK",
    "_j_kgk": "J/kgK",
    "temperature_c": "°C",
    "time_min": "min",
    "rating_min": "min",
    "opening_factor": "m^½",
    "thermal_inertia": "J/m²s^½K",
}
_SAME_UNITS = {
    "sec": "s",
    "seconds": "s",
    "hr": "h",
    "hours": "h",
    "celsius": "c",
    "kelvin": "k",
    "degf": "f",
    "fahrenheit": "f",
    "pct": "%",
    "degc": "c",
    "n/mm2": "mpa",
    "minutes": "min",
    "m05": "m1/2",
    "-": "",
}


def stem_of(name: str) -> str:
    """`fire_load` for `fire_load_mj_m2`."""
    unit = re.sub(r"\W", "", unicodedata.normalize("NFKC", unit_of(name))).lower()
    parts = name.split("_")
    ends = (at for at in range(1, len(parts)) if "".join(parts[at:]).lower() in (unit, unit.replace("1", "per", 1)))
    return "_".join(parts[: next(ends, len(parts))])


def unit_of(name: str) -> str:
    """The unit in `moment_knm` or `M [kNm]`, and "" if the name states none."""
    if bracketed := re.search(r"\[([^\[\]]+)\]\s*$", name):
        return bracketed[1]
    return next((unit for ending, unit in _ENDINGS.items() if name.lower().endswith(ending)), "")


def plain_unit(unit: str) -> str:
    plain = re.sub(r"[\s°^.·*()]", "", unicodedata.normalize("NFKC", unit).casefold()).replace("\u2044", "/")
    return _SAME_UNITS.get(plain, plain)
