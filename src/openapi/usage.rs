//! A message is read more freely than it is written, so a request has a schema of its own.

use std::collections::HashSet;

use serde_json::{Value, json};

use super::{Writer, ranges};
use crate::{
    rules::{
        declared::{Ignore, Rules},
        scalar::Scalar,
    },
    schema::{Enum, Integer, Kind, Message, Schema},
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Usage {
    Response,
    /// In a URL, where nothing is null and every value is text.
    Parameter,
    Request,
    /// The body of a PATCH, which has only the fields to change.
    Patch,
}

/// The ids of the messages that some response can hold.
pub(super) fn in_responses(schema: &Schema) -> HashSet<usize> {
    let (mut held, mut pending) =
        (HashSet::new(), Vec::from_iter(schema.methods.iter().map(|it| schema.message(it.output))));
    while let Some(message) = pending.pop() {
        if held.insert(message.id.0) {
            pending.extend(message.fields.iter().filter_map(|field| schema.child(field)));
        }
    }
    held
}

impl Writer<'_> {
    pub(super) fn used_as<T>(&mut self, usage: Usage, write: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.usage, usage);
        let written = write(self);
        self.usage = outer;
        written
    }

    pub(super) fn is_in_a_body(&self) -> bool {
        matches!(self.usage, Usage::Request | Usage::Patch)
    }

    /// A hyphen keeps the suffix apart from the name of any message.
    pub(super) fn component_name(&self, message: &Message) -> String {
        let suffix = match self.usage {
            Usage::Patch => "-Patch",
            Usage::Request | Usage::Parameter if self.in_responses.contains(&message.id.0) => {
                "-Input"
            }
            _ => "",
        };
        format!("{}{suffix}", message.descriptor.full_name())
    }

    /// Makes a value's schema say exactly what the server reads.
    pub(super) fn as_read(&self, mut schema: Value, kind: Kind, rules: &[&Rules]) -> Value {
        match kind {
            Kind::Integer(integer) => self.bound(&mut schema, integer, rules),
            Kind::Enum(id)
                if schema.get("$ref").is_some()
                    && schema.get("enum").is_none()
                    && schema.get("not").is_none() =>
            {
                schema = json!({"anyOf": [schema, self.other_spelling(self.schema.enumeration(id), rules)]});
            }
            _ => {}
        }
        let skips_zero = |rules: &&Rules| {
            matches!(rules.ignore, Ignore::IfZero | Ignore::IfEmpty) && !rules.standard.is_empty()
        };
        match kind {
            _ if !rules.iter().any(skips_zero) => schema,
            Kind::String => json!({"anyOf": [schema, {"const": ""}]}),
            Kind::Integer(_) | Kind::Float | Kind::Double => {
                json!({"anyOf": [schema, {"enum": [0, "0"]}]})
            }
            _ => schema,
        }
    }

    /// The type's own range counts too, and holds for a number that is sent as a string.
    fn bound(&self, schema: &mut Value, integer: Integer, rules: &[&Rules]) {
        let (mut min, mut max) = integer.range();
        for rules in rules.iter().filter(|rules| !rules.is_inverted()) {
            if let Some((Scalar::Integer(bound), is_exclusive)) = rules.lower() {
                min = min.max(bound + i128::from(is_exclusive));
            }
            if let Some((Scalar::Integer(bound), is_exclusive)) = rules.upper() {
                max = max.min(bound - i128::from(is_exclusive));
            }
        }
        for (keyword, other, bound) in
            [("minimum", "exclusiveMinimum", min), ("maximum", "exclusiveMaximum", max)]
        {
            if schema.get(other).is_none() {
                schema[keyword] = serde_json::Number::from_i128(bound).into();
            }
        }
        if self.is_in_a_body() && !integer.is_wide() {
            schema["type"] = json!(["integer", "string"]);
        }
        if schema["type"].is_array() {
            schema["pattern"] = ranges::pattern(min, max).into();
        }
    }

    /// An enum is read by name and by number, whichever way it is written.
    fn other_spelling(&self, table: &Enum, rules: &[&Rules]) -> Value {
        let values = || {
            table
                .descriptor
                .values()
                .filter(|value| !super::annotations::is_hidden(&value.options()))
        };
        let numbers =
            || values().map(|value| value.number()).collect::<std::collections::BTreeSet<_>>();
        match table.is_closed || rules.iter().any(|rules| rules.one("defined_only").is_some()) {
            _ if self.gateway.style.enums_as_numbers => {
                json!({"enum": values().map(|it| it.name().to_owned()).collect::<Vec<_>>()})
            }
            true => json!({"type": "integer", "enum": numbers()}),
            false => {
                json!({"type": "integer", "format": "int32", "minimum": i32::MIN, "maximum": i32::MAX})
            }
        }
    }
}

/// Null is read as no value.
pub(super) fn or_null(mut schema: Value) -> Value {
    let is_open =
        ["enum", "not", "allOf", "anyOf"].iter().all(|keyword| schema.get(keyword).is_none());
    let (is_choice, is_anything) = (schema.get("type").is_none(), schema == json!({}));
    match schema.get_mut(if is_choice { "anyOf" } else { "type" }) {
        Some(Value::Array(choices)) if is_choice => choices.push(json!({"type": "null"})),
        Some(Value::Array(types)) if is_open => types.push("null".into()),
        Some(one) if *one == "null" => {}
        Some(one) if is_open => *one = json!([one, "null"]),
        _ if is_anything => {}
        _ => schema = json!({"anyOf": [schema, {"type": "null"}]}),
    }
    schema
}
