//! The schemas of the error formats, and an operation's error responses.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::{Object, reference};
use crate::{
    Format, Layer, Registry,
    registry::{Entry, escape},
    render,
};

// A hyphen keeps these apart from the name of any message.
const CODE: &str = "tonic-issues.Code";
const ENVELOPE: &str = "tonic-issues.Envelope";
const ISSUE: &str = "tonic-issues.Issue";
const LAYER: &str = "tonic-issues.Layer";
const SEGMENT: &str = "tonic-issues.Segment";
const PROBLEM: &str = "tonic-issues.Problem";
const FLAT: &str = "tonic-issues.FlatError";
const STATUS: &str = "tonic-issues.Status";
const GOOGLE: &str = "tonic-issues.GoogleError";

/// Those that every operation shares.
pub(super) fn schemas(format: Format, codes: &Registry) -> Object {
    let detail = json!({"type": "object", "required": ["@type"], "properties": {"@type": {"type": "string"}}, "additionalProperties": true});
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
    let named = [
        (CODE, code(codes.entries().map(|entry| entry.name.clone()))),
        (
            LAYER,
            json!({"type": "string", "enum": Layer::ALL, "description": "Who refused the call."}),
        ),
        (
            SEGMENT,
            json!({"description": "A key, or an index from 0.", "oneOf": [{"type": "string"}, {"type": "integer"}]}),
        ),
        (ISSUE, issue(CODE)),
        (ENVELOPE, envelope(ISSUE)),
        (PROBLEM, problem(ISSUE)),
        (FLAT, flat(json!({"type": "string"}))),
    ];
    named.into_iter().chain(in_use).map(|(name, schema)| (name.to_owned(), schema)).collect()
}

fn code(names: impl Iterator<Item = String>) -> Value {
    let description = "A stable name to branch on, unique within the layer.";
    json!({"type": "string", "description": description, "enum": names.collect::<BTreeSet<_>>()})
}

fn issue(code: &str) -> Value {
    let text = |description: &str| json!({"type": "string", "description": description});
    json!({
        "type": "object",
        "description": "One thing that is wrong with a call.",
        "required": ["code", "detail", "path", "pointer", "meta"],
        "properties": {
            "code": reference(code),
            "detail": text("Text for people. It may be reworded or translated."),
            "path": {"type": "array", "items": reference(SEGMENT), "description": "Where the fault is."},
            "pointer": text("The path as an RFC 6901 JSON pointer."),
            "meta": {"type": "object", "additionalProperties": true, "description": "Facts about the fault, such as a bound."},
        },
    })
}

fn envelope(issue: &str) -> Value {
    json!({
        "type": "object",
        "description": "Why a call failed.",
        "required": ["layer", "issues"],
        "properties": {
            "layer": reference(LAYER),
            "issues": {"type": "array", "minItems": 1, "items": reference(issue)},
            "omitted": {"type": "integer", "minimum": 1, "description": "How many further issues were left out."},
        },
    })
}

fn problem(issue: &str) -> Value {
    let mut schema = envelope(issue);
    schema["description"] = "RFC 9457 problem details, with the envelope's members.".into();
    schema["required"] = json!(["type", "title", "status", "detail", "layer", "issues"]);
    for (name, kind) in
        [("type", "string"), ("title", "string"), ("status", "integer"), ("detail", "string")]
    {
        schema["properties"][name] = json!({"type": kind});
    }
    schema
}

fn flat(code: Value) -> Value {
    let text = json!({"type": "string"});
    let detail = json!({"type": "object", "required": ["field", "message"], "properties": {"field": text, "message": text}});
    let error = json!({
        "type": "object",
        "required": ["code", "message"],
        "properties": {"code": code, "message": text, "details": {"type": "array", "items": detail}},
    });
    json!({
        "type": "object",
        "description": "Why a call failed, in the flat format.",
        "required": ["success", "error"],
        "properties": {"success": {"type": "boolean", "description": "Always false."}, "error": error},
    })
}

/// A failure with any code. With no format, the body is the user's own.
fn general(format: Option<Format>) -> Value {
    format.map_or(json!({}), |format| {
        reference(match format {
            Format::Envelope => ENVELOPE,
            Format::Flat => FLAT,
            Format::Problem => PROBLEM,
            Format::Status => STATUS,
            Format::Google => GOOGLE,
        })
    })
}

/// What the last line of a stream that failed has under `error`.
pub(super) fn in_stream(format: Option<Format>) -> Value {
    match format {
        Some(Format::Flat | Format::Google) => {
            json!({"type": "object", "additionalProperties": true})
        }
        Some(Format::Problem) => reference(ENVELOPE),
        other => general(other),
    }
}

/// A response for each status that these codes have, and a default for codes that nobody declared.
/// All but that share one schema, so that a client has one type for the operation's failures. It is
/// added to `schemas`.
pub(super) fn responses(
    format: Option<Format>,
    operation: &str,
    entries: &[&Entry],
    schemas: &mut Object,
) -> Object {
    let [failure, own_issue, own_code] =
        ["Failure", "Issue", "Code"].map(|it| format!("{operation}-{it}"));
    let own = match format {
        Some(Format::Flat) => {
            let names = entries.iter().map(|entry| render::flat::code(&entry.example()));
            schemas
                .extend([(failure.clone(), flat(reference(&own_code))), (own_code, code(names))]);
            reference(&failure)
        }
        Some(format @ (Format::Envelope | Format::Problem)) => {
            let whole = if format == Format::Problem { problem } else { envelope };
            let names = entries.iter().map(|entry| entry.name.clone());
            schemas.insert(failure.clone(), whole(&own_issue));
            schemas.extend([(own_issue, issue(&own_code)), (own_code, code(names))]);
            reference(&failure)
        }
        _ => general(format),
    };

    let response = |description: &str, schema: &Value| {
        let mut content = json!({"application/problem+json": {"schema": reference(PROBLEM)}});
        let media = if format == Some(Format::Problem) {
            "application/problem+json"
        } else {
            "application/json"
        };
        content[media]["schema"] = schema.clone();
        json!({"description": description, "content": content})
    };
    let mut by_status = BTreeMap::<_, String>::new();
    for entry in entries {
        let status = entry.example().to_response(format.unwrap_or_default()).status().as_u16();
        let line = format!("- `{}` ({}): {}\n", entry.name, entry.layer, escape(&entry.meaning));
        by_status.entry(status).or_default().push_str(&line);
    }
    let declared = by_status
        .iter()
        .map(|(status, codes)| (status.to_string(), response(codes.trim_end(), &own)));
    declared.chain([("default".into(), response("Any other failure.", &general(format)))]).collect()
}
