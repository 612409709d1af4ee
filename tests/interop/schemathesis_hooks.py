"""Teaches schemathesis NDJSON, and the other spellings that ProtoJSON has a server take."""

import json
import re

import schemathesis
from jsonschema import Draft202012Validator
from schemathesis.specs.openapi.checks import negative_data_rejection


@schemathesis.serializer("application/x-ndjson")
def one_line(context, value):
    return value if isinstance(value, bytes) else json.dumps(value).encode()


@schemathesis.deserializer("application/x-ndjson")
def first_line(context, response):
    """The document's schema is that of one line, and a stream may have none."""
    return json.loads((response.content.splitlines() or ["{}"])[0])


def canonical(value, schema, components):
    """Without nulls, and with each number and enum in the one form that the document gives it."""
    schema = components["schemas"].get(schema.get("$ref", "").rpartition("/")[2], schema)
    match value, schema.get("type"):
        case dict(), "object":
            own, other = schema.get("properties", {}), schema.get("additionalProperties") or {}
            kept = {key: it for key, it in value.items() if it is not None or key not in own}
            return {key: canonical(it, own.get(key, other), components) for key, it in kept.items()}
        case list(), "array":
            return [canonical(item, schema["items"], components) for item in value]
        case bool(), _:
            return value
        case int() | float() | str(), _ if re.fullmatch(r"-?[0-9]+(\.0+)?", str(value)):
            number = int(str(value).partition(".")[0])
            if "enum" in schema:
                return schema["enum"][0]
            if schema.get("format", "").endswith(("int32", "int64")):
                return str(number) if schema["type"] == "string" else number
    return value


@schemathesis.check
def refuses_all_but_lenient_spellings(context, response, case):
    try:
        return negative_data_rejection(context, response, case)
    except AssertionError:
        operation, components = (
            case.operation.definition.raw,
            case.operation.schema.raw_schema["components"],
        )
        content = operation.get("requestBody", {}).get("content", {})
        sent = (
            [(content[case.media_type]["schema"], case.body)] if case.media_type in content else []
        )
        for parameter in operation.get("parameters", []):
            given = (case.query if parameter["in"] == "query" else case.path_parameters) or {}
            if parameter["name"] in given:
                value, schema = given[parameter["name"]], parameter["schema"]
                is_one_item = schema.get("type") == "array" and not isinstance(value, list)
                sent.append((schema, [value] if is_one_item else value))
        respelled = [(schema, canonical(value, schema, components)) for schema, value in sent]
        if respelled == sent or not all(
            Draft202012Validator(schema | {"components": components}).is_valid(value)
            for schema, value in respelled
        ):
            raise
