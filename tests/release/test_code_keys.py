"""Stored data sets, searches and versions are found by keys that stand for the product's code."""

import pytest

from datagen.fingerprint import CodeKey, hash_files
from registry.registration import TRAINING_KEY


@pytest.mark.parametrize("key", [TRAINING_KEY], ids=["training"])
def test_someone_has_judged_whether_the_present_code_keeps_its_key(key):
    present = hash_files(key.files)
    assert present in key.unchanged_since, (
        f"The code has changed. In `unchanged_since`, put {present} in place of the first hash. If any result "
        "has changed, add to CORRECTIONS for the physics, and replace both hashes for the training."
    )


def test_an_edit_that_nobody_judged_gets_a_new_key(write):
    path = write("law.py", "factor = 1")
    key = CodeKey([path], {hash_files([path]): "released"})
    assert key.value() == "released"
    write("law.py", "factor = 2")
    assert key.value() == hash_files([path])
