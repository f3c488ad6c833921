import copy
import dataclasses
import json
import re
from pathlib import Path

import pytest

from datagen import Flag, InputError
from datagen.doubts.kinds import KINDS
from datagen.doubts.record import Doubt
from datagen.doubts.released_texts import doubt_from_text

ROOT = Path(__file__).parents[3]
COAT = Flag("the coat is thick", kind="thick_coat", alternative=(("insulation_perimeter", "log_mean"),))


def test_a_record_survives_json_and_is_worded_from_its_parts():
    doubt = Doubt.of_flag(COAT, 1200, 4800).through("training data").through("surrogate", "heating/1")
    assert doubt == "heating/1: In its training data, 1,200 of 4,800 rows (25 %): the coat is thick."
    for again in (Doubt.from_record(json.loads(json.dumps(doubt.to_record()))), copy.deepcopy(doubt)):
        assert vars(again) == vars(doubt)
    with pytest.raises(dataclasses.FrozenInstanceError):
        doubt.kind = "model_remark"


def test_an_unknown_kind_is_refused_in_code_and_serious_in_a_store():
    for make in (lambda: Doubt("thick", "Thick."), lambda: Flag("thick", kind="thick")):
        with pytest.raises(InputError, match="thick_coat"):
            make()
    later = Doubt.from_record(Doubt("no_intervals", "None.").to_record() | {"kind": "of_a_later_release"})
    assert later.weight.level == "serious"


@pytest.mark.parametrize(
    ("text", "kind", "rows"),
    [
        ("In its training data, 3 of 1,000 rows (0.3 %): x had no effect, as fire is iso834.", "idle_input", 3),
        ("Its base cheap/2: 12 of 80 rows have no result and were left out.", "rows_without_result", 12),
        ("runs.csv: 1 title row(s) up to line 1 were passed over.", "table_note", None),
        ("At r = 3 (and likewise at 2 more): No failure was seen: Pf is below 1e-06.", "no_failure", None),
        ("Something that no release said.", "other", None),
    ],
)
def test_a_text_of_an_earlier_release_becomes_a_record_with_the_same_words(text, kind, rows):
    doubt = doubt_from_text(text)
    assert (doubt.kind, doubt.rows, str(doubt)) == (kind, rows, text)


def test_the_manual_lists_every_kind_with_its_meaning():
    page = (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"^\| `(\w+)` \| (.+?) \|", page.partition("## Kinds")[2], re.MULTILINE))
    assert listed == {name: kind.meaning for name, kind in KINDS.items()}
