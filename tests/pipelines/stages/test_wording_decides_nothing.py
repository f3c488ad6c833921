"""The same studies, with every warning's words replaced by others that once decided its level."""

import dataclasses
import hashlib
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from _firesurrogate_packages import PACKAGES
from datagen import Flag
from datagen.doubts.record import Doubt

MISLEADING = ["in reading {}", "{} had no effect, as so", "{}, and counts as that", "The surrogate is poor {}"]
QUICK = {"family": "polynomial", "trials": 1}
NORMAL = {"dist": "normal", "mean": 2, "sd": 0.3}
HEAT = {"builtin": "protected_steel_temperature", "with": {"section_factor_per_m": 120, "thermal_inertia": 900}}
STUDIES = {
    "surrogates": {
        "variables": {"insulation_mm": {"dist": "lognormal", "mean": 28, "cov": 0.15}, "x": NORMAL, "time_min": 60},
        "surrogates": {
            "heating": QUICK | {"of": [HEAT], "design": {"train": 30}},
            "table": QUICK | {"data": "runs.csv", "outputs": ["y"]},
            "solved": QUICK | {"of": [{"python": "solver.py:f"}], "design": {"train": 30}},
        },
        "analyses": {
            name: {"kind": "reliability", "limit_state": text, "model": [{"surrogate": surrogate}]}
            | {"require": {"max_pf": 0.2}, "max_samples": 5000, "verify": verify}
            for name, surrogate, text, verify in [
                ("heated", "heating", "560 - temperature_c", None),
                ("verified", "heating", "560 - temperature_c", 40),
                ("tabled", "table", "7 - y", None),
                ("solved", "solved", "7 - z", None),
            ]
        },
    },
    "direct": {
        "occupancy": "office",
        "variables": {"opening_factor": {"dist": "uniform", "low": 0.018, "high": 0.1}},
        "model": [{"builtin": "time_equivalence", "with": {"fire": "parametric", "section_factor_per_m": 126}}],
        "analyses": {
            "rating": {
                "kind": "distribution",
                "of": "equivalent_time_min",
                "variables": {"critical_temperature_c": 750},
                "samples": 300,
                "quantiles": [0.8, 0.99],
                "require": {"max_quantile": {0.8: 200, 0.99: 300}},
            }
        },
    },
}


def scrambled(text):
    """Text that is scrambled already stays, as a stored warning is made again when it is read."""
    digest = hashlib.sha256(text.encode()).hexdigest()
    return text if "¤" in text else MISLEADING[int(digest[0], 16) % len(MISLEADING)].format(f"¤{digest[:8]}")


def scramble(monkeypatch):
    check, new, fill = Flag.__post_init__, Doubt.__new__, Doubt.__init__

    def reworded(call):
        def with_other_words(first, *values, **named):
            values = (values[0], scrambled(values[1]), *values[2:]) if values else ()
            return call(first, *values, **named | ({"said": scrambled(named["said"])} if "said" in named else {}))

        return with_other_words

    monkeypatch.setattr(
        Flag, "__post_init__", lambda flag: (vars(flag).update(reason=scrambled(flag.reason)), check(flag))
    )
    monkeypatch.setattr(Doubt, "__new__", staticmethod(reworded(new)))
    monkeypatch.setattr(Doubt, "__init__", reworded(fill))
    for module in [each for name, each in sys.modules.items() if name.partition(".")[0] in PACKAGES]:
        for name, constant in list(vars(module).items()):
            if isinstance(constant, Doubt | Flag):
                monkeypatch.setattr(module, name, dataclasses.replace(constant))


def judged(cli, name, store):
    code = cli("run", "study.yaml", "--strict", "--store", store, "--workers", 1).code
    results = json.loads(Path("results", name, "results.json").read_bytes())
    warnings = [
        [each[key] for key in ("kind", "level", "could_move", "rows", "affects")] for each in results["ranked_warnings"]
    ]
    verdicts = [[each["verdict"] for each in own["requirements"]] for own in results["analyses"].values()]
    return (code, warnings, verdicts), results["warnings"]


@pytest.mark.parametrize(
    ("name", "fewest_kinds"), [pytest.param("surrogates", 7, marks=pytest.mark.slow), ("direct", 3)]
)
def test_scrambled_words_change_no_level_verdict_or_exit_code(
    store, no_figures, cli, write, monkeypatch, name, fewest_kinds
):
    write("study.yaml", json.dumps({"name": name} | STUDIES[name]))
    write("solver.py", "import numpy as np\n\ndef f(x):\n    return {'z': np.where(x > 3.4, np.nan, x * x)}")
    runs = pd.DataFrame({"x": np.linspace(1.5, 2.6, 40), "fixed": 1}).eval("y = x * x")
    write("runs.csv", f"Runs of May\n\n{runs.to_csv(index=False)}")
    shutil.copytree("mlruns", "other")
    plain, texts = judged(cli, name, "mlruns")
    assert len({kind for kind, *_ in plain[1]}) >= fewest_kinds
    scramble(monkeypatch)
    for _ in ("computed", "read from the store"):
        found, other_texts = judged(cli, name, "other")
        assert found == plain
        assert not {*texts} & {*other_texts}
