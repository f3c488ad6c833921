"""A study from an input workbook of SFEPRAPY, which has a row for each input and a column for each compartment."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from datagen.errors import InputError
from datagen.files import safe_name
from datagen.settings import parse
from datagen.tables import TableOptions, write_table
from datagen.tables.records import text_records
from datagen.tables.workbooks.records import workbook_records
from datagen.variables.variable import Variable

_NAMES = {
    "room_depth": "length_m",
    "room_breadth": "width_m",
    "room_height": "height_m",
    "room_wall_thermal_inertia": "thermal_inertia",
    "window_width": "window_width_m",
    "window_height": "window_height_m",
    "window_open_fraction": "broken_share",
    "window_open_fraction_permanent": "always_open_share",
    "fire_load_density": "fire_load_mj_m2",
    "fire_combustion_efficiency": "combustion_efficiency",
    "fire_hrr_density": "heat_release_mw_m2",
    "fire_spread_speed": "spread_speed_m_s",
    "fire_nft_limit": "near_field_kelvin",
    "fire_mode": "fire",
    "fire_tlim": "growth_time_hours",
    "fire_t_alpha": "growth_constant_s",
    "fire_gamma_fi_q": "heat_release_factor",
    "beam_position_horizontal": "position_m",
    "beam_position_vertical": "member_height_m",
    "beam_cross_section_area": "steel_area_m2",
    "beam_rho": "steel_density_kg_m3",
    "protection_protected_perimeter": "protected_length_m",
    "protection_k": "insulation_conductivity_w_mk",
    "protection_rho": "insulation_density_kg_m3",
    "protection_c": "insulation_specific_heat_j_kgk",
    "solver_temperature_goal": "critical_kelvin",
    "phi_teq": "model_factor",
    "timber_exposed_area": "timber_area_m2",
    "timber_charring_rate": "char_rate_mm_min",
    "timber_hc": "timber_heat_mj_kg",
    "timber_density": "timber_density_kg_m3",
    "timber_depth": "max_char_depth_mm",
    "p1": "ignition_rate_per_m2",
    "p2": "p_occupants_fail",
    "p3": "p_brigade_fails",
    "p4": "p_sprinklers_fail",
    "general_room_floor_area": "floor_area_m2",
}
_RATES = ("ignition_rate_per_m2", "p_occupants_fail", "p_brigade_fails", "p_sprinklers_fail", "floor_area_m2")
# Formulas keep any distribution exact. The steel's density enters Eq. 4.27 only beside its section factor.
_FORMULAS = {
    "section_factor_per_m": "protected_length_m / steel_area_m2 * 7850 / steel_density_kg_m3",
    "critical_temperature_c": "critical_kelvin - 273.15",
    "near_field_c": "near_field_kelvin - 273.15",
    "open_share": "always_open_share + (1 - always_open_share) * broken_share",
    "growth_time_min": "60 * growth_time_hours",
}
_NEEDED = ("length_m", "width_m", "fire_load_mj_m2", "protected_length_m", "steel_area_m2", "critical_kelvin")
_WHERE_BLANK = {
    "steel_density_kg_m3": 7850.0,
    "always_open_share": 0.0,
    "broken_share": 1.0,
    "near_field_kelvin": 1473.15,
    "growth_time_hours": 1 / 3,
}
_FIRES = {0: "parametric", 1: "travelling", 2: "din", 3: "auto", 4: "auto_din"}
_DISTRIBUTIONS = {"gumbel_r": "gumbel", "norm": "normal", "lognorm": "lognormal", "lognorm_mod": "lognormal"}
_KEYS = {"mean": "mean", "sd": "sd", "lbound": "low", "ubound": "high"}
_NUMERICS = re.compile(r"n_simulations|fire_time_(step|duration)|(timber_)?solver_(tol|max_iter|ilim|thickness_.bound)")
_LONGEST_GROWTH_H, _NO_CHAR_LIMIT_MM, _MOST_DISTRIBUTIONS = 5, 1e6, 12
_LEAST_USUAL_K = 673
_MISSING = "NOT CARRIED OVER"

Case = dict[str, Any]


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_mapping(self, tag: str, mapping: Any, flow_style: bool | None = None) -> yaml.MappingNode:
        """A distribution on one line, and all else a key a line."""
        return super().represent_mapping(tag, mapping, "dist" in mapping)


def import_workbook(path: Path, folder: Path) -> tuple[Path, list[str]]:
    """Write the study and its table of compartments. Returns the study's path, and what differs from the workbook."""
    notes: list[str] = []
    cases = {name: _case(cells, notes) for name, cells in _read(path, notes).items()}
    if any("max_char_depth_mm" in own for own in cases.values()):
        cases = {name: {"max_char_depth_mm": _NO_CHAR_LIMIT_MM} | own for name, own in cases.items()}
    stem = safe_name(path.stem)
    study_path, table_path = folder / f"{stem}.yaml", folder / f"{stem}-compartments.csv"
    for target in (target for target in (study_path, table_path) if target.exists()):
        raise InputError(f"{target} exists. Move it away first.")
    study, table = _study(stem, table_path.name, cases, notes)
    notes = list(dict.fromkeys(" ".join(note.split()) for note in notes))
    write_table(table, table_path)
    text = yaml.dump(study, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=1000)
    remarks = "".join(
        f"# {line}\n" for note in notes for line in textwrap.wrap("".join(filter(str.isprintable, note)), 116)
    )
    study_path.write_text(remarks + text, encoding="utf-8")
    return study_path, notes


def _read(path: Path, notes: list[str]) -> dict[str, dict[str, str]]:
    """The filled cells of each case, by the input's name."""
    try:
        with path.open("rb") as file:
            is_workbook = file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None
    options = TableOptions()
    records = list(workbook_records(path, options, notes) if is_workbook else text_records(path, options, notes)[0])
    rows: dict[str, list[str]] = {}
    for line, (name, *cells) in records:
        if rows.setdefault(name.strip(), cells) != cells and name.strip():
            raise InputError(f"{path}, line {line}: {name} is given twice. Remove one.")
    if not any(name.partition(":")[0] in _NAMES for name in rows):
        raise InputError(f"{path}: this is no input of SFEPRAPY, whose first column has names such as room_depth.")
    first = records[0][1]
    titles = rows.pop("case_name", None) or (first[1:] if first[0].strip().partition(":")[0] not in _NAMES else [])
    rows.pop("", None)
    cases: dict[str, dict[str, str]] = {}
    for place in range(max(map(len, rows.values()))):
        filled = {name: own[place].strip() for name, own in rows.items() if own[place:] and own[place].strip()}
        title = "".join(titles[place : place + 1]).strip() or f"case {place + 1}"
        if any(name.partition(":")[0] in _NAMES for name in filled):
            cases[f"{title} ({place + 1})" if title in cases else title] = filled
    if not cases:
        raise InputError(f"{path}: it has no case. Each is a column beside the names.")
    return cases


def _case(cells: Mapping[str, str], notes: list[str]) -> Case:
    inputs: dict[str, dict[str, str]] = {}
    for row, cell in cells.items():
        name, _, key = row.partition(":")
        inputs.setdefault(name, {})[key] = cell
    case: Case = dict(_WHERE_BLANK)
    if numerics := list(filter(_NUMERICS.fullmatch, inputs)):
        notes.append(f"Not carried over, as firesurrogate sets its own: {', '.join(numerics)}.")
    for name, keys in inputs.items():
        if _NUMERICS.fullmatch(name):
            continue
        if name == "timber_charred_depth":
            case["char_rate_mm_min"] = _MISSING
            notes.append(f"Not carried over: {name}. Add its fuel to the fire load, and set char_rate_mm_min to 0.")
        elif name not in _NAMES:
            notes.append(f"Not carried over: {name}, which has no counterpart.")
        elif case.get(_NAMES[name]) != _MISSING:
            try:
                case[_NAMES[name]] = _converted(name, _value(keys), notes)
            except (InputError, KeyError, ValueError) as error:
                reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
                case[_NAMES[name]] = _MISSING
                notes.append(f"Not carried over: {name} ({reason}). The study runs once {_NAMES[name]} is filled in.")
    if isinstance(height_m := case.get("height_m"), float):
        case.setdefault("member_height_m", height_m)
    for name, own in _NAMES.items():
        if own in _NEEDED and own not in case:
            case[own] = _MISSING
            notes.append(f"The workbook lacks {name}. The study runs once {own} is filled in.")
    return case


def _value(keys: Mapping[str, str]) -> Any:
    if "dist" not in keys:
        return _number(keys[""])
    kind = keys["dist"].rstrip("_")
    if kind == "discrete":
        values, weights = ([_number(each) for each in keys[key].split(",")] for key in ("values", "weights"))
        found: dict[str, Any] = {"dist": "discrete", "values": values, "probabilities": weights}
    elif kind in ("constant", "uniform"):
        low, high = (_number(keys["value" if "value" in keys else key]) for key in ("lbound", "ubound"))
        if kind == "constant" or low == high:
            return (low + high) / 2
        found = {"dist": "uniform", "low": min(low, high), "high": max(low, high)}
    elif kind in _DISTRIBUTIONS:
        found = {"dist": _DISTRIBUTIONS[kind]} | {own: _number(keys[key]) for key, own in _KEYS.items() if key in keys}
        found |= {"subtracted_from": 1.0} if kind == "lognorm_mod" else {}
    else:
        raise InputError(f"there is no distribution like {keys['dist']}")
    parse(Variable, found)
    return found


def _number(text: str) -> float:
    if not re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?\s*", text):
        raise InputError(f"{text[:40]!r} is no plain number")
    return float(text)


def _converted(name: str, value: Any, notes: list[str]) -> Any:
    if name == "fire_mode":
        if isinstance(value, dict) or value not in _FIRES:
            raise InputError("only the modes 0 to 4 have a counterpart")
        return _FIRES[value]
    if name in ("solver_temperature_goal", "fire_nft_limit") and isinstance(value, float) and value < _LEAST_USUAL_K:
        notes.append(f"{name} of {value:g} is taken as kelvin, as SFEPRAPY does: {value - 273.15:g} °C. Check it.")
    if name == "fire_tlim" and isinstance(value, float) and value > _LONGEST_GROWTH_H:
        notes.append(f"fire_tlim of {value:g} is taken as seconds.")
        return value / 3600
    if name == "fire_tlim":
        notes.append("fire_tlim is taken as hours, as documented. SFEPRAPY reads it as seconds, so results may differ.")
    return value


def _study(
    name: str, table_file: str, cases: Mapping[str, Case], notes: list[str]
) -> tuple[dict[str, Any], pd.DataFrame]:
    """What all cases share goes under `variables`, and the rest into the table."""
    has_rates = all(isinstance(own.get(term), float) for own in cases.values() for term in _RATES[:4])
    has_rates = has_rates and all(own[term] > 0 for own in cases.values() for term in _RATES[:4])
    if not has_rates:
        notes.append("No `risk` analysis was written, as that needs p1 to p4, above 0, in every case.")
    cases = {
        case: {key: value for key, value in own.items() if has_rates or key not in _RATES}
        for case, own in cases.items()
    }
    first = next(iter(cases.values()))
    shared = {key: value for key, value in first.items() if all(own.get(key) == value for own in cases.values())}
    rows = [{"compartment": case, **dict(_cells(own, shared))} for case, own in cases.items()]
    step = {
        "builtin": "time_equivalence",
        "with": _FORMULAS | ({"fire": shared.pop("fire")} if "fire" in shared else {}),
    }
    analyses: dict[str, Any] = {}
    if has_rates:
        shared["sprinklers"] = 1  # so that p4 counts, whatever it is
        analyses["building"] = {"kind": "risk", "compartments": table_file, "target_fractile": 0.8}
        notes.append(
            "`building` takes the cases as the compartments of one building. Its target is an example: set it."
        )
    for case in cases if len(cases) <= _MOST_DISTRIBUTIONS or not has_rates else ():
        analyses[f"{case} alone" if case in analyses else case] = {
            "kind": "distribution",
            "of": "equivalent_time_min",
            "quantiles": [0.5, 0.8, 0.9, 0.95, 0.99],
            "compartments": table_file,
            "compartment": case,
        }
    study = {"name": name, "variables": dict(sorted(shared.items())), "model": [step], "analyses": analyses}
    return study, pd.DataFrame(rows)


def _cells(case: Case, shared: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in case.items():
        if name not in shared and isinstance(value, dict):
            for key, own in value.items():
                yield f"{name}.{key}", " ".join(map(repr, own)) if isinstance(own, list) else own
        elif name not in shared:
            yield name, value
