//! Ways in for this repository's conformance runner, fuzzers and benchmarks. No part of the API.

use crate::{
    Api, Envelope, Path,
    protojson::{Input, Style, Writer},
    routes::template::Template,
    rules::official,
    schema::{Message, findings::Findings},
    status::field_path,
};

fn message<'a>(api: &'a Api, name: &str) -> Result<&'a Message, Envelope> {
    let unknown = || crate::http::NOT_FOUND.detail(format!("No message is named {name}")).into();
    api.schema().message_named(name).ok_or_else(unknown)
}

/// Reads ProtoJSON.
pub fn json_to_wire(
    api: &Api,
    name: &str,
    json: &str,
    ignore_unknown: bool,
) -> Result<Vec<u8>, Envelope> {
    let (schema, message) = (api.schema(), message(api, name)?);
    let input = Input::of_json(schema, message, json.as_bytes(), ignore_unknown, 0)?;
    input.findings.into_result(schema, message).map(|()| input.bytes)
}

/// Writes ProtoJSON.
pub fn wire_to_json(
    api: &Api,
    name: &str,
    wire: &[u8],
    print_defaults: bool,
    enums_as_numbers: bool,
) -> Result<Vec<u8>, String> {
    let mut json = Vec::with_capacity(64 + wire.len() * 5 / 2);
    let writer = Writer::new(api.schema(), Style { print_defaults, enums_as_numbers }, &mut json);
    let message = message(api, name).map_err(|error| error.to_string())?;
    writer.document(message, &[], wire).map_err(|error| error.to_string())?;
    Ok(json)
}

/// Whether the bytes decode as the message.
pub fn inspect(api: &Api, name: &str, wire: &[u8]) -> Result<(), Envelope> {
    api.schema().inspect(message(api, name)?, wire)
}

/// Whether a CEL expression holds for a message. `None` if it does not compile or has no answer.
pub fn evaluate(api: &Api, name: &str, expression: &str, wire: &[u8]) -> Option<bool> {
    crate::rules::evaluate(api.schema(), message(api, name).ok()?, expression, wire)
}

/// Checks a request to the method at this path against its rules.
pub fn check(api: &Api, method: &str, wire: &[u8]) -> Result<(), Envelope> {
    let schema = api.schema();
    let method = schema.method_at(method).ok_or(crate::http::NOT_FOUND)?;
    api.rules().check(schema, method, wire, Findings::default())
}

/// The rules of any one message, with violations in the official libraries' form.
#[derive(Debug)]
pub struct Validator(Api, official::Validator);

impl Validator {
    /// The error is that of start-up.
    pub fn new(api: &Api, name: &str, legacy_rules: bool) -> Result<Self, String> {
        let message = message(api, name).map_err(|error| error.to_string())?;
        Ok(Self(api.clone(), official::Validator::new(api.schema(), message.id, legacy_rules)?))
    }

    /// Judges every item of a list in full, with no shortcut for those that are certainly valid.
    #[must_use]
    pub fn without_gates(self) -> Self {
        Self(self.0, self.1.without_gates())
    }

    /// An encoded `buf.validate.Violations`, or why a rule failed as it ran.
    pub fn validate(&self, wire: &[u8]) -> Result<Vec<u8>, String> {
        self.1.validate(self.0.schema(), wire)
    }
}

/// Parses a path template, and counts its parts.
pub fn parse_template(text: &str) -> Result<usize, String> {
    Template::parse(text).map(|template| template.parts.len())
}

/// Reads the field path of a `BadRequest`.
pub fn parse_field_path(text: &str) -> Path {
    field_path::parse(text)
}

/// Writes the field path of a `BadRequest`.
pub fn print_field_path(path: &Path) -> String {
    field_path::print(path)
}
