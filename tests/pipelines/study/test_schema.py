import json
import re
from pathlib import Path

import jsonschema
import pytest

from pipelines.study.schema import study_schema
from pipelines.study.yaml_file import YamlFile

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def validator():
    jsonschema.Draft202012Validator.check_schema(schema := study_schema())
    return jsonschema.Draft202012Validator(schema)


def test_every_shipped_and_documented_study_fits(validator):
    # That guide's studies need its package, and are checked with it.
    pages = [path.read_text(encoding="utf-8") for path in ROOT.glob("docs/**/*.md") if path.name != "own-model.md"]
    texts = [text for page in pages for text in re.findall(r"```yaml\n(name:.*?)```", page, re.DOTALL)]
    texts += [path.read_text(encoding="utf-8") for path in ROOT.glob("configs/*.yaml")]
    assert len(texts) > 20
    assert [error.message for text in texts for error in validator.iter_errors(YamlFile(Path(), text).data)] == []


@pytest.mark.parametrize(
    "text",
    [
        "varaibles: {}",
        "variables: {x: {dist: norml}}",
        "variables: {x: {dist: normal, sdev: 1}}",
        "model: [{builtin: slab_momnet}]",
        "model: {builtin: slab_moment, with: {cover: 3}}",
        "surrogates: {s: {family: forest}}",
        "analyses: {a: {kind: risk, limit_state: x}}",
        "analyses: {a: {kind: reliability}}",
        "analyses: {a: {kind: fragility, limit_state: x, grid: {t: {from: 1, until: 2}}}}",
    ],
)
def test_a_slip_does_not_fit(validator, text):
    assert not validator.is_valid(YamlFile(Path(), f"name: s\n{text}").data)


def test_the_command_writes_it(cli):
    assert "yaml-language-server: $schema=study.schema.json" in cli("schema").out
    assert json.loads(Path("study.schema.json").read_bytes()) == study_schema()
