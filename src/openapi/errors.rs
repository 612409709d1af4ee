//! The schemas of the error formats, and an operation's error responses.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::{Object, reference};
use crate::{
    Format, Layer,
    registry::{Entry, escape},
    render,
};

// A hyphen keeps these apart from the name of any message.
const ENVELOPE: &str = "tonic-issues.Envelope";
const ISSUE: &str = "tonic-issues.Issue";
const PROBLEM: &str = "tonic-issues.Problem";
const FLAT: &str = "tonic-issues.FlatError";
const STATUS: &str = "tonic-issues.Status";
const GOOGLE: &str = "tonic-issues.GoogleError";

pub(super) fn schemas(format: Format) -> Object {
    let text = |description: &str| json!({"type": "string", "description": description});
    let envelope = json!({
        "type": "object",
        "description": "Why a call failed.",
        "required": ["layer", "issues"],
        "properties": {
            "layer": {"type": "string", "enum": Layer::ALL, "description": "Who refused the call."},
            "issues": {"type": "array", "minItems": 1, "items": reference(ISSUE)},
            "omitted": {"type": "integer", "minimum": 1, "description": "How many further issues were left out."},
        },
    });
    let issue = json!({
        "type": "object",
        "description": "One thing that is wrong with a call.",
        "required": ["code", "detail", "path", "pointer", "meta"],
        "properties": {
            "code": text("A stable name to branch on, unique within the layer."),
            "detail": text("Text for people. It may be reworded or translated."),
            "path": {"type": "array", "items": {"type": ["string", "integer"]}, "description": "Where the fault is."},
            "pointer": text("The path as an RFC 6901 JSON pointer."),
            "meta": {"type": "object", "description": "Facts about the fault, such as a bound."},
        },
    });
    let problem = json!({
        "description": "RFC 9457 problem details, with the envelope's members.",
        "allOf": [reference(ENVELOPE)],
        "required": ["type", "title", "status", "detail"],
        "properties": {
            "type": {"type": "string"},
            "title": {"type": "string"},
            "status": {"type": "integer"},
            "detail": {"type": "string"},
        },
    });
    let strings = |names: [&str; 2]| {
        let properties: Object =
            names.iter().map(|name| (name.to_string(), json!({"type": "string"}))).collect();
        json!({"type": "object", "required": names, "properties": properties})
    };
    let mut error = strings(["code", "message"]);
    error["properties"]["details"] =
        json!({"type": "array", "items": strings(["field", "message"])});
    let flat = json!({
        "type": "object",
        "description": "Why a call failed, in the flat format.",
        "required": ["success", "error"],
        "properties": {"success": {"const": false}, "error": error},
    });
    let named = [(ENVELOPE, envelope), (ISSUE, issue), (PROBLEM, problem), (FLAT, flat)];
    let detail = json!({"type": "object", "required": ["@type"], "properties": {"@type": {"type": "string"}}});
    let mut status = json!({
        "type": "object",
        "description": "Why a call failed. The envelope is the last of the details.",
        "required": ["code", "message", "details"],
        "properties": {"code": {"type": "integer"}, "message": {"type": "string"}, "details": {"type": "array", "items": detail}},
    });
    let in_use = match format {
        Format::Status => Some((STATUS, status)),
        Format::Google => {
            status["properties"]["status"] = json!({"type": "string"});
            Some((
                GOOGLE,
                json!({"type": "object", "required": ["error"], "properties": {"error": status}}),
            ))
        }
        _ => None,
    };
    named.into_iter().chain(in_use).map(|(name, schema)| (name.to_owned(), schema)).collect()
}

/// The last line of a stream that failed.
pub(super) fn in_stream(format: Option<Format>) -> Value {
    match format {
        None => json!({"type": "object", "required": ["error"]}),
        Some(Format::Flat) => reference(FLAT),
        Some(Format::Google) => reference(GOOGLE),
        Some(format) => {
            let error = reference(if format == Format::Status { STATUS } else { ENVELOPE });
            json!({"type": "object", "required": ["error"], "properties": {"error": error}})
        }
    }
}

/// A response for each status that these codes have, and a default for codes that nobody declared.
pub(super) fn responses(format: Option<Format>, entries: &[&Entry]) -> Object {
    let mut by_status = BTreeMap::<_, Vec<_>>::new();
    for entry in entries {
        by_status
            .entry(entry.example().to_response(format.unwrap_or_default()).status().as_u16())
            .or_default()
            .push(*entry);
    }
    let line = |entry: &&Entry| {
        format!("- `{}` ({}): {}\n", entry.name, entry.layer, escape(&entry.meaning))
    };
    let declared = by_status.into_iter().map(|(status, entries)| {
        let description: String = entries.iter().map(line).collect();
        (
            status.to_string(),
            response(
                format,
                description.trim_end(),
                format
                    .filter(|it| !matches!(it, Format::Status | Format::Google))
                    .map(|format| narrowing(format, &entries)),
            ),
        )
    });
    declared.chain([("default".into(), response(format, "Any other failure.", None))]).collect()
}

fn response(format: Option<Format>, description: &str, narrowing: Option<Value>) -> Value {
    let mut content = json!({"application/problem+json": {"schema": reference(PROBLEM)}});
    let (content_type, schema) = match format {
        None => ("application/json", json!({})),
        Some(Format::Envelope) => ("application/json", reference(ENVELOPE)),
        Some(Format::Flat) => ("application/json", reference(FLAT)),
        Some(Format::Status) => ("application/json", reference(STATUS)),
        Some(Format::Google) => ("application/json", reference(GOOGLE)),
        Some(Format::Problem) => ("application/problem+json", reference(PROBLEM)),
    };
    content[content_type]["schema"] = match narrowing {
        Some(narrowing) => json!({"allOf": [schema, narrowing]}),
        None => schema,
    };
    json!({"description": description, "content": content})
}

/// A schema that allows these codes only.
fn narrowing(format: Format, entries: &[&Entry]) -> Value {
    if format == Format::Flat {
        let codes: BTreeSet<_> =
            entries.iter().map(|entry| render::flat::code(&entry.example())).collect();
        return json!({"properties": {"error": {"properties": {"code": {"enum": codes}}}}});
    }
    let layers = entries.chunk_by(|a, b| a.layer == b.layer).map(|same| {
        let codes: Vec<_> = same.iter().map(|entry| &entry.name).collect();
        let issues = json!({"items": {"properties": {"code": {"enum": codes}}}});
        json!({"properties": {"layer": {"const": same[0].layer}, "issues": issues}})
    });
    match <[Value; 1]>::try_from(layers.collect::<Vec<_>>()) {
        Ok([only]) => only,
        Err(several) => json!({"oneOf": several}),
    }
}
