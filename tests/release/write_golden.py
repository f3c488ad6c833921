"""Fills in the outputs of the golden rows of each built-in model, in tests/stored/golden:

PYTHONPATH=. python tests/release/write_golden.py

A new row needs only its `inputs`. Outputs that are there are renewed only for a model whose revision has been raised.
"""

import json
from pathlib import Path

from datagen.builtin import BUILTINS, builtin_model

GOLDEN = Path(__file__).parents[1] / "stored" / "golden" / "builtin_models.json"


def read_golden():
    return json.loads(GOLDEN.read_text(encoding="utf-8"))


def revision(name):
    return BUILTINS[name].describe().get("revision", 1)


def outputs_of(name, inputs):
    return {key: float(values[0]) for key, values in builtin_model(name, **inputs).evaluate({}, 1).outputs.items()}


def write_golden():
    parts = []
    for name, stored in read_golden().items():
        for row in stored["rows"]:
            if "outputs" not in row or revision(name) > stored["revision"]:
                row["outputs"] = {key: float(f"{value:.10g}") for key, value in outputs_of(name, row["inputs"]).items()}
        rows = ",\n".join(f"  {json.dumps(row)}" for row in stored["rows"])
        parts.append(f'"{name}": {{"revision": {revision(name)}, "rows": [\n{rows}\n]}}')
    GOLDEN.write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    write_golden()
