"""Large text tables are read a block at a time, and must come out as they do a row at a time."""

from pathlib import Path

import numpy as np
import pytest

import firesurrogate as fs
from datagen.tables import lines, read_table, reader

ODD_LINES = [
    "",
    " , , ",
    "case,a,b",
    '"r, 1",2,3',
    "  r2 ,  4.5,6 ",
    "r3,,7",
    "\ufeffr4,1,2",
    "r5,1,2,",
    "r6,1",
    "r7,1,2\r",
]


def outcome(path):
    try:
        table = read_table(path)
    except fs.InputError as error:
        return str(error)
    return [table.text(name).tolist() for name in table.names], table.lines.tolist(), table.notes


@pytest.mark.parametrize("seed", range(12))
def test_blocks_give_the_same_cells_lines_notes_and_refusals(seed, monkeypatch):
    generator, taken = np.random.default_rng(seed), []
    rows = [f"r{at},{a:.3f},{b:.1e}" for at, (a, b) in enumerate(generator.uniform(-9, 9, (16_000, 2)))]
    rows.insert(generator.integers(7000, 15_000), ODD_LINES[seed % len(ODD_LINES)])
    text = "\n".join(["case,a,b", *rows, *["", "checked on site"] * (seed % 2)]) + "\n" * (seed % 3)
    Path("t.csv").write_text(text, encoding="utf-8", newline="\r\n" if seed % 4 == 0 else "\n")
    monkeypatch.setattr(reader, "_CHUNK_CELLS", 3000)
    monkeypatch.setattr(reader, "CONTEXT_ROWS", 20)
    monkeypatch.setattr(lines, "BLOCK_CHARACTERS", 9000)
    plain = lines._plain_columns
    monkeypatch.setattr(lines, "_plain_columns", lambda *given: taken.append(plain(*given)) or taken[-1])
    in_blocks = outcome(Path("t.csv"))
    monkeypatch.setattr(lines, "_plain_columns", lambda *given: None)
    assert in_blocks == outcome(Path("t.csv"))
    assert any(each is not None for each in taken)
