"""The JSON Schema of a study file, for editors. It follows from the classes that read one."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from analyses import KINDS
from datagen.builtin import BUILTINS
from datagen.settings import Settings, listed
from datagen.variables.variable import Variable
from surrogates.families import FAMILIES

from .keys import AnalysisScope, Study
from .sections import Section

Schema = dict[str, Any]
_NAMING_KEYS = ("builtin", "model")


class _Generator(GenerateJsonSchema):
    def function_before_schema(self, schema: Any) -> Schema:
        found = super().function_before_schema(schema)
        return {"anyOf": [found, found["items"]]} if schema["function"]["function"] is listed else found

    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> Schema:
        """For a key that only Python can give, such as a model."""
        return {}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def model_schema(self, schema: Any) -> Schema:
        found = super().model_schema(schema) | {"additionalProperties": False}
        if issubclass(schema["cls"], Section):  # in which a key may have nothing after it
            for key, own in found["properties"].items():
                if key not in found.get("required", ()):
                    found["properties"][key] = {"anyOf": [own, {"type": "null"}]}
        return found


def study_schema() -> Schema:
    kinds = dict(KINDS)
    sections: list[Any] = [(each, "validation") for each in (Study, AnalysisScope, Variable, *kinds.values())]
    references, whole = models_json_schema(sections, schema_generator=_Generator)
    parts = whole["$defs"]

    def name_of(section: type[Settings]) -> str:
        """It is longer than the class's where another package has a class of that name."""
        return str(references[section, "validation"]["$ref"].rpartition("/")[2])

    scope, by_kind = parts.pop(name_of(AnalysisScope))["properties"], []
    for name, kind in kinds.items():
        own = parts[name_of(kind)]["properties"]
        own |= {key: each for key, each in scope.items() if key != "derived" or key in own}
        own["kind"] = {"enum": [other for other in kinds if kinds[other] is kind]}
        by_kind.append({"if": {"properties": {"kind": {"const": name}}}, "then": references[kind, "validation"]})
    analysis = {"type": "object", "required": ["kind"], "properties": {"kind": {"enum": list(KINDS)}}, "allOf": by_kind}
    study = parts.pop(name_of(Study))
    study["properties"]["analyses"] = {"type": ["object", "null"], "additionalProperties": analysis}
    parts["SurrogateSpec"]["properties"]["family"] = {"enum": ["auto", *FAMILIES, None]}
    parts[name_of(Variable)]["properties"]["data"] = {"type": ["array", "string", "object"]}
    parts["StepSpec"]["properties"] |= {key: {"enum": [*BUILTINS, None]} for key in _NAMING_KEYS}
    parts["StepSpec"]["allOf"] = [_inputs_of(name) for name in BUILTINS]
    return {"$schema": GenerateJsonSchema.schema_dialect, **study, "$defs": parts}


def _inputs_of(builtin: str) -> Schema:
    model = BUILTINS[builtin]
    inputs: Schema = {item.name: {"description": item.meaning} for item in model.numbers}
    inputs |= {name: {"description": own.meaning, "examples": list(own.choices)} for name, own in model.options.items()}
    return {
        "if": {"anyOf": [{"required": [key], "properties": {key: {"const": builtin}}} for key in _NAMING_KEYS]},
        "then": {"properties": {"with": {"properties": inputs, "additionalProperties": False}}},
    }


def schema_text() -> str:
    return json.dumps(study_schema(), indent=1, ensure_ascii=False) + "\n"
