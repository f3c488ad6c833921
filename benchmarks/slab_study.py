"""The slab study from an empty store, then its true model on the same samples."""

import tempfile
import time
from pathlib import Path

import pipelines

STUDY = Path(__file__).parents[1] / "configs" / "slab-capacity.yaml"
SAMPLES = 2**17  # the true model would take many minutes for the study's own


def main() -> None:
    results = {}
    with tempfile.TemporaryDirectory() as scratch:
        study = Path(scratch, STUDY.name)
        study.write_text(
            STUDY.read_text(encoding="utf-8").replace("2097152", str(SAMPLES)).replace("verify: 2000", ""),
            encoding="utf-8",
        )
        for label in ("surrogates", "true model"):
            start = time.perf_counter()
            results[label] = pipelines.run(study, Path(scratch, "out"), scratch, direct=label == "true model")
            print(f"{label}: {time.perf_counter() - start:.0f} s")
    for name, surrogate in results["surrogates"]["surrogates"].items():
        print(name, surrogate["family"], surrogate["test"])
    for name in ("iso834", "parametric"):
        fast, true = (result["analyses"][name] for result in results.values())
        for key in ("mean", *fast["quantiles"]):
            ours, exact = ((item | item["quantiles"])[key]["value"] for item in (fast, true))
            print(
                f"{name} {key}: surrogates {ours:.4f}, true {exact:.4f}, difference {100 * (ours / exact - 1):+.3f} %"
            )


if __name__ == "__main__":
    main()
