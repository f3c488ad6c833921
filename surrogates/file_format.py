"""A surrogate on disk: a folder with surrogate.json and weights.safetensors. Loading one runs none of its content."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy

from .domain import Domain
from .errors import SurrogateError
from .families import FAMILIES
from .sampled_region import Support
from .surrogate import Surrogate

SURROGATE_FORMAT = 1
RECORD_FILE = "surrogate.json"
WEIGHTS_FILE = "weights.safetensors"
_SUPPORT = ("centre", "transform", "points")


def save_surrogate(surrogate: Surrogate, folder: Path) -> None:
    """Write the two files into `folder`."""
    support = surrogate.domain.support
    around = {f"support_{name}": np.ascontiguousarray(getattr(support, name)) for name in _SUPPORT} if support else {}
    weights = safetensors.numpy.save(surrogate.estimator.to_arrays() | around)
    record = {
        "format": SURROGATE_FORMAT,
        "family": surrogate.family,
        "params": surrogate.estimator.get_params(),
        "inputs": surrogate.inputs,
        "outputs": surrogate.outputs,
        "domain": surrogate.domain.to_json(),
        "units": dict(surrogate.units),
        "test": dict(surrogate.test),
        "source": dict(surrogate.source),
        "warnings": surrogate.warnings,
        "half_widths": dict(surrogate.half_widths),
    }
    record = json.loads(json.dumps(record, allow_nan=False, default=lambda number: number.item()))
    record["sha256"] = _checksum(record, weights)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / WEIGHTS_FILE).write_bytes(weights)
    (folder / RECORD_FILE).write_text(json.dumps(record, indent=1), encoding="utf-8")


def load_surrogate(folder: Path) -> Surrogate:
    """Read what `save_surrogate` wrote. A newer format, or files that do not match their checksum, raise."""
    try:
        record = json.loads((folder / RECORD_FILE).read_bytes())
        if record["format"] > SURROGATE_FORMAT or record["family"] not in FAMILIES:
            raise SurrogateError(
                f"{RECORD_FILE} holds a {record['family']} surrogate in format {record['format']}, which this "
                "release cannot read. Upgrade firesurrogate."
            )
        weights = (folder / WEIGHTS_FILE).read_bytes()
        if record.pop("sha256") != _checksum(record, weights):
            raise ValueError("they do not match their checksum")
        arrays = safetensors.numpy.load(weights)
        support = Support(*(arrays.pop(f"support_{name}") for name in _SUPPORT)) if "support_points" in arrays else None
        estimator = FAMILIES[record["family"]].from_arrays(record["params"], arrays)
        stored = record["domain"]
        ranges = {name: (stored["ranges"][name][0], stored["ranges"][name][1]) for name in record["inputs"]}
        domain = Domain(ranges, stored["levels"], stored["fixed"], support)
        # The compiled kernels check no shapes, so NumPy tries them first.
        estimator.check_params()
        if estimator.input_scale_.shape != estimator.input_mean_.shape:
            raise ValueError("the scales do not fit the inputs")
        middle = np.mean(list(ranges.values()), axis=1)[None]
        if estimator.predict(middle).shape != (1, len(record["outputs"])) or (
            support and support.far(middle).size != 1
        ):
            raise ValueError("the weights do not fit the outputs")
        estimator.name_inputs(record["inputs"])
        return Surrogate(
            estimator,
            domain,
            *(record[key] for key in ("outputs", "units", "test", "source", "warnings", "half_widths")),
        )
    except SurrogateError:
        raise
    except (OSError, ValueError, LookupError, TypeError, RecursionError, safetensors.SafetensorError) as error:
        raise SurrogateError(
            f"{RECORD_FILE} or {WEIGHTS_FILE} is damaged ({error}). Restore a backup, or use another version."
        ) from None


def _checksum(record: dict[str, Any], weights: bytes) -> str:
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode() + weights).hexdigest()
