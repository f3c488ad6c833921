"""What a column's name and unit already say of its meaning, and the meanings that several models share."""

from dataclasses import replace

from ..models.declaration import Meaning
from ..units import unit_of

_UNITS_OF_QUANTITY = {
    "number": ("-", "%"),
    "temperature": ("°C",),
    "time": ("min", "s"),
    "length": ("mm", "m"),
    "area": ("mm²", "m²"),
    "second moment of area": ("mm⁴",),
    "section factor": ("1/m",),
    "angle": ("rad",),
    "speed": ("m/s", "mm/min"),
    "force": ("kN",),
    "line load": ("kN/m",),
    "moment": ("kNm",),
    "stress": ("MPa", "N/mm²"),
    "spring stiffness": ("kN/mm", "kNm/rad"),
    "density": ("kg/m³",),
    "conductivity": ("W/mK",),
    "specific heat": ("J/kgK",),
    "heat transfer coefficient": ("W/m²K",),
    "heat flux": ("kW/m²", "MW/m²"),
    "heat of combustion": ("MJ/kg",),
    "fire load": ("MJ/m²",),
    "opening factor": ("m^½",),
    "thermal inertia": ("J/m²s^½K",),
}
_QUANTITIES = {unit: quantity for quantity, units in _UNITS_OF_QUANTITY.items() for unit in units}


def completed(name: str, meaning: Meaning) -> Meaning:
    """With the unit that the name states, and the quantity that this measures, where it gives none itself."""
    unit = meaning.unit or unit_of(name)
    return replace(meaning, unit=unit, quantity=meaning.quantity or _QUANTITIES.get(unit, ""))


def pure(text: str, quantity: str = "number") -> Meaning:
    """Of an output that has no unit."""
    return Meaning(quantity, "-", text)


def temperatures(at_a_time: str, highest: str) -> dict[str, Meaning]:
    """The two outputs of a thermal model, from the words for each."""
    return {
        "temperature_c": Meaning(text=at_a_time, state="at a time", peak="max_temperature_c"),
        "max_temperature_c": Meaning(text=highest, state="peak"),
    }
