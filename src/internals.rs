//! Ways in for this repository's conformance runner, fuzzers and benchmarks. No part of the API.

use crate::{
    Api, Envelope, Path,
    protojson::{Input, Reader, Style, Writer},
    schema::{Message, findings::Findings, template::Template},
    status::field_path,
};

fn message<'a>(api: &'a Api, name: &str) -> Result<&'a Message, Envelope> {
    let unknown = || crate::http::NOT_FOUND.detail(format!("No message is named {name}")).into();
    api.0.schema.message_named(name).ok_or_else(unknown)
}

/// Reads ProtoJSON.
pub fn json_to_wire(
    api: &Api,
    name: &str,
    json: &str,
    ignore_unknown: bool,
) -> Result<Vec<u8>, Envelope> {
    let (schema, message) = (&api.0.schema, message(api, name)?);
    let input = Input { bytes: Vec::with_capacity(64 + json.len() / 2), ..Input::default() };
    let mut reader = Reader::new(schema, ignore_unknown, input);
    let read = reader.document(message, &[], json, false);
    read.map_err(|syntax| crate::http::BAD_REQUEST.detail(syntax.why).meta("offset", syntax.at))?;
    let input = reader.finish();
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
    let writer = Writer::new(&api.0.schema, Style { print_defaults, enums_as_numbers }, &mut json);
    let message = message(api, name).map_err(|error| error.to_string())?;
    writer.document(message, &[], wire).map_err(|error| error.to_string())?;
    Ok(json)
}

/// Whether the bytes decode as the message.
pub fn inspect(api: &Api, name: &str, wire: &[u8]) -> Result<(), Envelope> {
    api.0.schema.inspect(message(api, name)?, wire).map(drop)
}

/// Whether the fast path alone accepts a request to the method at this path.
pub fn passes_screen(api: &Api, method: &str, wire: &[u8]) -> bool {
    let schema = &api.0.schema;
    let both = api.0.rules.as_ref().zip(schema.method_at(method));
    both.is_none_or(|(rules, method)| {
        rules.passes_screen(schema, schema.message(method.input), wire)
    })
}

/// Checks a request to the method at this path against its rules.
pub fn check(api: &Api, method: &str, wire: &[u8]) -> Result<(), Envelope> {
    let schema = &api.0.schema;
    let both = api.0.rules.as_ref().zip(schema.method_at(method));
    both.map_or(Ok(()), |(rules, method)| rules.check(schema, method, wire, Findings::default()))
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
