"""The config's JSON Schema, for editors."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from tsident.estimators.estimator import NAMES, options_of
from tsident.estimators.registry import METHODS
from tsident.families import FAMILIES
from tsident.families.spec import spec_type
from tsident.study.config.schema import Config, Fitting
from tsident.validation import Section


class _AsTyped(GenerateJsonSchema):
    """Also allows the short forms that are expanded before validation, such as a lone item for a list."""

    def function_before_schema(self, schema: Any) -> dict[str, Any]:
        full = super().function_before_schema(schema)
        if full.get("type") == "array":
            return {"anyOf": [full, full["items"], {"type": "null"}]}
        if "$ref" in full or any("$ref" in branch for branch in full.get("anyOf", ())):
            return {"anyOf": [full, {"type": ["boolean", "string", "null"]}]}
        return full

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema() -> dict[str, Any]:
    specs: list[type[Section]] = [spec_type(family) for family in FAMILIES]
    sections: list[type[Section]] = [Config, *specs]
    references, shared = models_json_schema([(c, "validation") for c in sections], schema_generator=_AsTyped)
    definitions = shared["$defs"]
    schema = definitions.pop("Config")
    for spec in specs[1:]:  # Only the default family may go unnamed.
        definitions[spec.__name__].setdefault("required", []).append("family")
    definitions["Regressor"] |= {"type": ["object", "string"], "required": []}  # A column's name is enough.
    families = [references[spec, "validation"] for spec in specs]
    schema["properties"]["models"]["additionalProperties"] = {"anyOf": [*families, {"type": "null"}]}

    own = {"type": "string", "pattern": ":"}
    common = {"name": {"type": "string"}, "fit_mean": {"type": "boolean"}}
    fitting = Fitting.model_json_schema(schema_generator=_AsTyped)["properties"]
    forms: list[dict[str, Any]] = [{"enum": list(NAMES)}, own]
    forms.append({"type": "object", "required": ["method"], "properties": {"method": own, **common}})
    for method in METHODS:
        options = options_of(method.function).model_json_schema(schema_generator=_AsTyped)
        definitions |= options.pop("$defs", {})
        properties = {"method": {"const": method.name}, **common, **fitting, **options["properties"]}
        form = {"type": "object", "required": ["method"], "properties": properties, "additionalProperties": False}
        forms += [form] * (form not in forms)
    definitions["Estimator"] = {"anyOf": forms}
    one = {"$ref": "#/$defs/Estimator"}
    schema["properties"]["estimators"] = {"anyOf": [{"type": "array", "items": one, "minItems": 1}, one]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "$defs": definitions}
