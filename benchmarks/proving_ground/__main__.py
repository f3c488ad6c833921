"""Counts held, loud and silently wrong answers of each method named, or of all.

The methods were developed on seeds below 1000. Figures for the manual come from the default seeds.
"""

import argparse
import time

import numpy as np
from joblib import Parallel, delayed

from .trials import LIMIT_STATES_OF_A_POSTERIOR, METHODS, Verdict


def summary(verdicts: list[Verdict]) -> str:
    held = [verdict for verdict in verdicts if verdict.held]
    missed = [verdict for verdict in verdicts if not verdict.held]
    return (
        f"{len(held)} of {len(verdicts)} held ({100 * len(held) / len(verdicts):.1f} %), and "
        f"{sum(bool(each.warnings) for each in held)} of those are loud. Of the others, "
        f"{sum(bool(each.warnings) for each in missed)} are loud and {sum(each.silently_wrong for each in missed)} "
        f"silently wrong. Medians: half-width {100 * np.median([each.half_width for each in verdicts]):.1f} %, "
        f"{np.median([each.runs for each in verdicts]):,.0f} runs. "
        f"{sum(each.calls_surrogate_poor for each in verdicts)} call their surrogate poor."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(METHODS))
    parser.add_argument("--first", type=int, default=50_000)
    parser.add_argument("--count", type=int, default=300)
    arguments = parser.parse_args()
    for name in arguments.methods:
        count = -(-arguments.count // LIMIT_STATES_OF_A_POSTERIOR) if name == "posterior" else arguments.count
        start, seeds = time.perf_counter(), range(arguments.first, arguments.first + count)
        verdicts = [each for found in Parallel(-1)(map(delayed(METHODS[name]), seeds)) for each in found]
        print(f"{name}, {time.perf_counter() - start:.0f} s: {summary(verdicts)}")
        for verdict in verdicts:
            if verdict.warnings or not verdict.held:
                print(
                    f"  {'held' if verdict.held else 'WRONG' if verdict.silently_wrong else 'missed'} {verdict}",
                    flush=True,
                )
