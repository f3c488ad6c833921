"""The JSON Schema of a study file, for editors. It follows from the classes that read one."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from analyses import KINDS
from datagen.builtin import BUILTINS
from datagen.settings import listed
from datagen.variables.variable import Variable
from surrogates.families import FAMILIES

from .keys import AnalysisScope, Study
from .sections import Section

Schema = dict[str, Any]


class _Generator(GenerateJsonSchema):
    def function_before_schema(self, schema: Any) -> Schema:
        found = super().function_before_schema(schema)
        return {"anyOf": [found, found["items"]]} if schema["function"]["function"] is listed else found

    def is_instance_schema(self, schema: Any) -> Schema:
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
    sections: list[Any] = [(each, "validation") for each in (Study, AnalysisScope, Variable, *KINDS.values())]
    parts = models_json_schema(sections, schema_generator=_Generator)[1]["$defs"]
    scope = parts.pop("AnalysisScope")["properties"]
    for name, kind in KINDS.items():
        own = parts[kind.__name__]["properties"]
        own |= {key: each for key, each in scope.items() if key != "derived" or key in own} | {"kind": {"const": name}}
    by_kind = [
        {"if": {"properties": {"kind": {"const": name}}}, "then": {"$ref": f"#/$defs/{kind.__name__}"}}
        for name, kind in KINDS.items()
    ]
    analysis = {"type": "object", "required": ["kind"], "properties": {"kind": {"enum": list(KINDS)}}, "allOf": by_kind}
    study = parts.pop("Study")
    study["properties"]["analyses"] = {"type": ["object", "null"], "additionalProperties": analysis}
    parts["SurrogateSpec"]["properties"]["family"] = {"enum": ["auto", *FAMILIES, None]}
    parts["Variable"]["properties"]["data"] = {"type": ["array", "string", "object"]}
    parts["StepSpec"]["properties"]["builtin"] = {"enum": [*BUILTINS, None]}
    parts["StepSpec"]["allOf"] = [_inputs_of(name) for name in BUILTINS]
    return {"$schema": GenerateJsonSchema.schema_dialect, **study, "$defs": parts}


def _inputs_of(builtin: str) -> Schema:
    model = BUILTINS[builtin]
    inputs: Schema = {item.name: {"description": item.meaning} for item in model.numbers}
    inputs |= {name: {"description": own.meaning, "examples": list(own.choices)} for name, own in model.options.items()}
    return {
        "if": {"required": ["builtin"], "properties": {"builtin": {"const": builtin}}},
        "then": {"properties": {"with": {"properties": inputs, "additionalProperties": False}}},
    }


def schema_text() -> str:
    return json.dumps(study_schema(), indent=1, ensure_ascii=False) + "\n"
