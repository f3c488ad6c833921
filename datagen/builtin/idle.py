"""When the chosen options leave an input without effect. Each rule gives a reason, and the rows that it holds for.

A model also asks its rules before it runs, with one value for each input, and None for one that varies. A rule then
holds only if it would for any value.
"""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

Given = Mapping[str, Any]  # a model's options and its columns of numbers
Verdict = tuple[str, bool | np.ndarray]
Rule = Callable[[Given], Verdict]

FACE_NAMES = ("left", "right", "bottom", "top")
_CONSTANT_INSULATION = ("insulation_conductivity_w_mk", "insulation_density_kg_m3", "insulation_specific_heat_j_kgk")


def chosen(given: Given, option: str, choices: Iterable[str]) -> tuple[Any, ...]:
    """The option's value, or all of `choices` if it varies."""
    return tuple(choices) if given[option] is None else (given[option],)


def unless(option: str, *choices: str) -> Rule:
    """For an input that only these choices read. A model without the option always reads it."""
    return functools.partial(_other_choice, option, choices)


def _other_choice(option: str, choices: tuple[str, ...], given: Given) -> Verdict:
    value = given.get(option, choices[0])
    return f"{option} is {value} and not {' or '.join(choices)}", value not in (*choices, None)


def without(name: str) -> Rule:
    """For an input that is read only where another is not 0."""
    return functools.partial(_is_zero, name)


def _is_zero(name: str, given: Given) -> Verdict:
    return f"{name} is 0", given[name] == 0


def no_fire_face(given: Given) -> Verdict:
    return "no face is exposed to fire", all(given.get(face, "fire") not in ("fire", None) for face in FACE_NAMES)


def no_ambient_face(given: Given) -> Verdict:
    faces = [given[face] for face in (*FACE_NAMES, "beam_top") if face in given]
    return "no face is exposed to ambient air", bool(faces) and not {"ambient", None} & set(faces)


def no_concrete(given: Given) -> Verdict:
    material = given.get("material") or "concrete"
    names = [material] if isinstance(material, str) else [part["material"] for part in material.parts]
    return "no material is concrete", "concrete" not in names


def constant_insulation(given: Given) -> Verdict:
    return "the insulation's properties are constants", all(name in given for name in _CONSTANT_INSULATION)
