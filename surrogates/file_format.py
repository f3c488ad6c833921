"""A surrogate on disk: a folder with surrogate.json and weights.safetensors. Loading one runs none of its content.

Each format adds keys to the one before, which a reader takes as empty where they are missing.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy

from .blind_spots import CensoredRegion, CurveSteps
from .collapse import OutputBoundary
from .domain import Domain, NarrowerRange
from .errors import DamagedFile, SurrogateError
from .families import STORED_FAMILIES
from .families.base import Arrays, prefixed, under
from .output_limits import OutputLimits
from .prediction_intervals import ErrorScale
from .sampled_region import RunSpans, Sphere, Support
from .surrogate import Base, Surrogate, layout_of

SURROGATE_FORMAT = 3
RECORD_FILE = "surrogate.json"
WEIGHTS_FILE = "weights.safetensors"
_REGIONS = {"sphere": Sphere, "spans": RunSpans}
_NOT_THE_ESTIMATORS = ("support_", "base.", "error_scale.", "censored_region.", "boundary_")
_SUPPORT = ("centre", "transform", "points")


def save_surrogate(surrogate: Surrogate, folder: Path) -> None:
    """Write the two files into `folder`."""
    record, arrays = _taken_apart(surrogate)
    weights = safetensors.numpy.save({name: np.ascontiguousarray(values) for name, values in arrays.items()})
    record = json.loads(json.dumps(record, allow_nan=False, default=lambda number: number.item()))
    record["sha256"] = _checksum(record, weights)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / WEIGHTS_FILE).write_bytes(weights)
    (folder / RECORD_FILE).write_text(json.dumps(record, indent=1), encoding="utf-8")


def load_surrogate(folder: Path) -> Surrogate:
    """Read what `save_surrogate` wrote. A newer format, or files that do not match their checksum, raise."""
    suspect = RECORD_FILE
    try:
        record = json.loads((folder / RECORD_FILE).read_bytes())
        if record["format"] > SURROGATE_FORMAT:
            raise SurrogateError(
                f"{RECORD_FILE} holds a {record['family']} surrogate in format {record['format']}, which this "
                "release cannot read. Upgrade firesurrogate."
            )
        suspect = WEIGHTS_FILE
        arrays = safetensors.numpy.load(weights := (folder / WEIGHTS_FILE).read_bytes())
        suspect = f"{RECORD_FILE} or {WEIGHTS_FILE}"
        if record.pop("sha256") != _checksum(record, weights):
            raise ValueError("they do not match their checksum")
        return _put_together(record, arrays)
    except SurrogateError:
        raise
    except (OSError, ValueError, LookupError, TypeError, RecursionError, safetensors.SafetensorError) as error:
        if isinstance(error, OSError) and not isinstance(error, FileNotFoundError):
            raise SurrogateError(f"{suspect} cannot be read ({error.strerror}).") from None
        raise DamagedFile(f"{suspect} is damaged ({getattr(error, 'strerror', error)}).") from None


def _taken_apart(surrogate: Surrogate) -> tuple[dict[str, Any], Arrays]:
    domain, arrays = surrogate.domain, surrogate.estimator.to_arrays()
    record: dict[str, Any] = {
        "format": SURROGATE_FORMAT,
        "family": surrogate.family,
        "params": surrogate.estimator.settings(),
        "inputs": surrogate.inputs,
        "outputs": surrogate.outputs,
        "domain": domain.to_json() | {name: each._asdict() for name in _REGIONS if (each := getattr(domain, name))},
        "units": dict(surrogate.units),
        "test": dict(surrogate.test),
        "source": dict(surrogate.source),
        "warnings": surrogate.warnings,
        "warning_records": surrogate.warning_records,
        "meanings": dict(surrogate.meanings),
        "half_widths": dict(surrogate.half_widths),
        "limits": {name: limits._asdict() for name, limits in surrogate.limits.items()},
    }
    if domain.support:
        arrays |= {f"support_{name}": getattr(domain.support, name) for name in _SUPPORT}
    if scale := surrogate.error_scale:
        arrays |= prefixed("error_scale", {**scale.forests, "factors": scale.factors})
    if surrogate.censored_region:
        arrays |= prefixed("censored_region", surrogate.censored_region.forests)
    if surrogate.curve_steps:
        record["curve_steps"] = surrogate.curve_steps._asdict()
    for kind, boundary in surrogate.boundaries.items():
        record.setdefault("boundaries", {})[kind] = dict(boundary.record)
        arrays |= prefixed(f"boundary_{kind}", boundary.to_arrays())
    if base := surrogate.base:
        its_record, its_arrays = _taken_apart(base.surrogate)
        record["base"] = {"name": base.name, "outputs": base.outputs, "constants": base.constants, "record": its_record}
        arrays |= prefixed("base", its_arrays)
    return record, arrays


def _put_together(record: dict[str, Any], arrays: Arrays) -> Surrogate:
    if record["family"] not in STORED_FAMILIES:
        raise SurrogateError(
            f"it is of the family {record['family']!r}, which is not installed. Install the package that gives that "
            "family, or upgrade firesurrogate."
        )
    support = Support(*(arrays[f"support_{name}"] for name in _SUPPORT)) if "support_points" in arrays else None
    stored, base = record["domain"], None
    ranges = {name: (stored["ranges"][name][0], stored["ranges"][name][1]) for name in record["inputs"]}
    regions: dict[str, Any] = {name: kind(**stored[name]) for name, kind in _REGIONS.items() if name in stored}
    domain = Domain(
        ranges,
        stored["levels"],
        stored["fixed"],
        support,
        stored.get("kinds", {}),
        stored.get("along", {}),
        tuple(NarrowerRange(*each) for each in stored.get("narrower", ())),
        **regions,
    )
    if its := record.get("base"):
        base = Base(its["name"], _put_together(its["record"], under("base", arrays)), its["outputs"], its["constants"])
    if unheard_of := record["params"].keys() - {*STORED_FAMILIES[record["family"]]().get_params(), "curves", "base"}:
        raise ValueError(f"there is no hyperparameter {min(unheard_of)}")
    own = {name: each for name, each in arrays.items() if not name.startswith(_NOT_THE_ESTIMATORS)}
    estimator = layout_of(domain, base).estimator(record["family"], record["params"]).with_arrays(own)
    forests = under("error_scale", arrays)
    surrogate = Surrogate(
        estimator,
        domain,
        record["outputs"],
        record["units"],
        record["test"],
        record["source"],
        record["warnings"],
        record["half_widths"],
        ErrorScale(forests, forests.pop("factors")) if forests else None,
        {name: OutputLimits(**limits) for name, limits in record.get("limits", {}).items()},
        base,
        CensoredRegion(region) if (region := under("censored_region", arrays)) else None,
        CurveSteps(**record["curve_steps"]) if "curve_steps" in record else None,
        record.get("warning_records"),
        record.get("meanings", {}),
        {
            kind: OutputBoundary.from_arrays(under(f"boundary_{kind}", arrays), its)
            for kind, its in record.get("boundaries", {}).items()
        },
    )
    _try_out(surrogate)
    estimator.name_inputs([*domain.encoded_names, *(f"base's {name}" for name in (base.outputs if base else ()))])
    return surrogate


def _try_out(surrogate: Surrogate) -> None:
    """The compiled kernels check no shapes, so NumPy tries them first, on a row in the middle of the domain."""
    domain = surrogate.domain
    middle = {name: np.array([np.mean(ends)]) for name, ends in domain.ranges.items()}
    middle |= {name: np.array(kinds[:1], object) for name, kinds in domain.kinds.items()}
    predicted = surrogate.predict(middle)
    surrogate.with_collapses(surrogate.with_intervals(predicted, middle), middle)
    surrogate.violations(middle, predicted)
    surrogate.cautions(middle, predicted)
    if domain.support and domain.support.far(domain.encoded(middle)).size != 1:
        raise ValueError("the support does not fit the inputs")


def _checksum(record: dict[str, Any], weights: bytes) -> str:
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode() + weights).hexdigest()
