"""Feeds damaged tables, study files or formulas to their parsers. Each must be read or refused, quickly."""

import argparse
import faulthandler
import io
import random
import resource
import tempfile
import time
import traceback
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from datagen import Formula, InputError
from datagen.settings import parse
from datagen.tables import read_table
from datagen.variables.joint import Variables
from pipelines.study.keys import Study
from pipelines.study.yaml_file import YamlFile

from .timing import ROOT

HANG_S, MOST_MB = 20, 1000
PIECES = [
    *(bytes([sign]) for sign in b",;\t \n\r\"'#%-+.eE019()[]{}:*&<>=`!|\0\xff"),
    *(
        word.encode()
        for word in ("nan", "inf", "1e999", "-101", "**", "°C", "−", "Mean", "\n\n", "9" * 30, "null", "<<")
    ),
]
TABLES = [
    b's,C,C\nTime,"gas","steel"\n 0.0E+00, 2.0E+01, 2.0E+01\n 6.0E+02, 3.2E+02, 1.7E+02\n',
    b"Title\ncase;a [mm];b\nc1;1,5;3%\nc2;2,5;4%\nc3;3,5;8%\nc4;4,5;1%\n\nMean;3;4%\n",
    b"Node label   Top face\n---------------------\n       101      20.50\n       102   4.25-101\n",
    b"1 2 3\n4 5 6\n7 8 9\n1 1 1\n13 16 19\n",
]
FORMULAS = [b"max(a, 2) * exp(-b / 3) ** 2 - `M [kNm]`", b"where(a < b, sqrt(a), log10(b)) + pi * (a >= 1e-3)"]


def damaged(content: bytes, generator: random.Random) -> bytes:
    for _ in range(generator.randint(1, 6)):
        at, other = (generator.randrange(len(content) + 1) for _ in range(2))
        added = generator.choice([b"", generator.choice(PIECES), content[other : other + generator.randrange(30)]])
        content = content[:at] + added * generator.choice([1, 1, 1, 1, 200]) + content[at + generator.randrange(4) :]
    return content


def damaged_workbook(content: bytes, generator: random.Random) -> bytes:
    target = generator.choice(["sheet1.xml", "sheet1.xml", "styles.xml", "workbook.xml"])
    with zipfile.ZipFile(io.BytesIO(content)) as whole, zipfile.ZipFile(result := io.BytesIO(), "w") as copy:
        for name in whole.namelist():
            copy.writestr(name, damaged(whole.read(name), generator) if name.endswith(target) else whole.read(name))
    return result.getvalue()


def table(path: Path) -> None:
    found = read_table(path)
    for name in found.names:
        found.numbers(name, allow_missing=True)


def study(path: Path) -> None:
    found = parse(Study, YamlFile(path).data)
    Variables(found.variables, found.correlation or ())


def formula(path: Path) -> None:
    found = Formula(path.read_bytes().decode(errors="replace"))
    found(dict.fromkeys(found.inputs, np.ones(2)))


def fuzz(parser: str, seconds: float, seed: int) -> int:
    """Returns the number of places in the code that raised another error than InputError."""
    pd.DataFrame({"a": [1.5, 2], "b": ["x", "y"]}).to_excel(workbook := io.BytesIO())
    studies = [path.read_bytes() for path in sorted(ROOT.glob("configs/*.yaml"))]
    read, samples = {"table": (table, TABLES), "study": (study, studies), "formula": (formula, FORMULAS)}[parser]
    generator, end, count, faults = random.Random(seed), time.process_time() + seconds, 0, set()
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        while time.process_time() < end:
            is_workbook, count = parser == "table" and count % 20 == 0, count + 1
            content = (
                damaged_workbook(workbook.getvalue(), generator)
                if is_workbook
                else damaged(generator.choice(samples), generator)
            )
            (path := Path(scratch, "input")).write_bytes(content)
            faulthandler.dump_traceback_later(HANG_S, exit=True)
            try:
                read(path)
            except InputError:
                continue
            except Exception as error:
                frames = [
                    each for each in traceback.extract_tb(error.__traceback__) if "site-packages" not in each.filename
                ]
                if (place := f"{Path(frames[-1].filename).name}:{frames[-1].lineno}") not in faults:
                    faults.add(place)
                    print(f"{error!r:.150} at {place} for {content!r:.300}", flush=True)
    faulthandler.cancel_dump_traceback_later()
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{parser}: {count:,} inputs, {len(faults)} faults, {peak_mb:.0f} MB")
    return len(faults) + (peak_mb > MOST_MB)


if __name__ == "__main__":
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("parsers", nargs="*", default=["table", "study", "formula"])
    arguments.add_argument("--seconds", type=float, default=600, help="of processor time, for each")
    arguments.add_argument("--seed", type=int, default=0)
    given = arguments.parse_args()
    raise SystemExit(any([fuzz(name, given.seconds, given.seed) for name in given.parsers]))  # noqa: C419
