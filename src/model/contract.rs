//! Codes of the `contract` layer: the request breaks its schema.
//!
//! The layer and the gateway raise these. A handler may too, for a check that no rule can state.

use super::{Code, Contract, Spec};

super::built_in! { Contract;
    FIELD_MISSING = Code::contract("field_missing"), "Required",
        "A required field or oneof is not set.",
        "Raised by the required rule. Meta: field, type.";
    FIELD_UNKNOWN = Code::contract("field_unknown"), "Unknown field",
        "The schema has no such field.",
        "Raised for a JSON key or a query parameter. Meta: field, allowed.";
    TYPE_INVALID = Code::contract("type_invalid"), "Invalid type",
        "A value is not of its field's type.",
        "Raised while JSON or a URL is read. Meta: field, expected, actual.";
    VALUE_INVALID = Code::contract("value_invalid"), "Invalid value",
        "A value has the right type and is not allowed.",
        "Raised by enums, in, const, formats, patterns, CEL, two arms of a oneof and a repeated key. Meta: field, expected, actual, rule.";
    VALUE_NULL = Code::contract("value_null"), "Cannot be null",
        "A list item or a map value is null.",
        "Raised while JSON is read. A null field is simply absent. Meta: field, type.";
    STRING_TOO_SHORT = Code::contract("string_too_short"), "Too short",
        "A string or bytes value is under its least length.",
        "Raised by length rules. Meta: field, min, actual.";
    STRING_TOO_LONG = Code::contract("string_too_long"), "Too long",
        "A string or bytes value is over its greatest length.",
        "Raised by length rules. Meta: field, max, actual.";
    NUMBER_TOO_SMALL = Code::contract("number_too_small"), "Too small",
        "A number, time or duration is under its lower bound.",
        "Raised by gt, gte and the type's own range. Meta: field, min, actual, exclusive.";
    NUMBER_TOO_LARGE = Code::contract("number_too_large"), "Too large",
        "A number, time or duration is over its upper bound.",
        "Raised by lt, lte and the type's own range. Meta: field, max, actual, exclusive.";
    ARRAY_TOO_SMALL = Code::contract("array_too_small"), "Too few items",
        "A list or a map has too few items.",
        "Raised by min_items and min_pairs. Meta: min, actual.";
    ARRAY_TOO_LARGE = Code::contract("array_too_large"), "Too many items",
        "A list or a map has too many items.",
        "Raised by max_items and max_pairs. Meta: max, actual.";
    DEPTH_EXCEEDED = Code::contract("depth_exceeded"), "Too deeply nested",
        "The request is nested too deeply.",
        "Raised by the nesting limit. Meta: depth, max.";
}
