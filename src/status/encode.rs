//! An envelope as `tonic_issues.v1.Envelope`, and the status around it, written directly: every refused
//! call pays for this, and building prost's messages first would copy each string and walk it three times.

use prost::encoding::{self, WireType, encode_varint};
use serde_json::Value;

use super::kind::URL_PREFIX;
use crate::model::{Envelope, Issue, Layer, Origin, Segment, meta::Meta, pb};

/// Appends one record of a `google.rpc.Status`'s `details`, whose value is not empty.
pub(super) fn detail(out: &mut Vec<u8>, name: &str, value: impl FnOnce(&mut Vec<u8>)) {
    nested(out, 3, |out| {
        nested(out, 1, |out| {
            out.extend_from_slice(URL_PREFIX.as_bytes());
            out.extend_from_slice(name.as_bytes());
        });
        nested(out, 2, value);
    });
}

/// Appends the whole message, given its `issues` records.
pub(super) fn envelope(out: &mut Vec<u8>, envelope: &Envelope, issues: &[u8]) {
    let layer = match envelope.layer() {
        Layer::Http => pb::Layer::Http,
        Layer::Contract => pb::Layer::Contract,
        Layer::Domain => pb::Layer::Domain,
    };
    number(out, 1, layer as u32);
    out.extend_from_slice(issues);
    for (field, value) in
        [(3, envelope.status_number().map_or(0, u32::from)), (4, envelope.omitted())]
    {
        if value != 0 {
            number(out, field, value);
        }
    }
    if envelope.origin() != Origin::HERE {
        encoding::fixed32::encode(5, &envelope.origin().0, out);
    }
}

pub(super) fn issues<'a>(issues: impl IntoIterator<Item = &'a Issue>) -> Vec<u8> {
    let mut out = Vec::new();
    issues.into_iter().for_each(|each| issue(&mut out, each));
    out
}

/// Appends one record of `issues`.
pub(super) fn issue(out: &mut Vec<u8>, issue: &Issue) {
    nested(out, 2, |out| {
        text(out, 1, &issue.code);
        text(out, 2, &issue.detail);
        for segment in issue.path.segments() {
            nested(out, 3, |out| match segment {
                Segment::Key(key) => text(out, 1, key),
                Segment::Index(index) => number(out, 2, *index),
            });
        }
        if !issue.meta.is_empty() {
            nested(out, 4, |out| members(out, &issue.meta));
        }
        for (field, is_set) in [(5, issue.default_detail), (6, issue.url_path)] {
            if is_set {
                number(out, field, 1);
            }
        }
    });
}

/// The contents of a `google.protobuf.Struct`.
fn members(out: &mut Vec<u8>, meta: &Meta) {
    for (key, member) in meta {
        nested(out, 1, |out| {
            text(out, 1, key);
            nested(out, 2, |out| value(out, member));
        });
    }
}

/// Appends the contents of a `google.protobuf.Value`.
pub(super) fn value(out: &mut Vec<u8>, json: &Value) {
    match json {
        Value::Null => number(out, 1, 0),
        Value::Number(real) => encoding::double::encode(2, &real.as_f64().unwrap_or_default(), out),
        Value::String(string) => text(out, 3, string),
        Value::Bool(flag) => number(out, 4, u32::from(*flag)),
        Value::Object(map) => nested(out, 5, |out| members(out, map)),
        Value::Array(items) => nested(out, 6, |out| {
            items.iter().for_each(|item| nested(out, 1, |out| value(out, item)))
        }),
    }
}

pub(super) fn number(out: &mut Vec<u8>, field: u8, value: u32) {
    out.push(field << 3 | WireType::Varint as u8);
    encode_varint(value.into(), out);
}

#[inline(always)]
fn text(out: &mut Vec<u8>, field: u8, text: &str) {
    nested(out, field, |out| out.extend_from_slice(text.as_bytes()));
}

/// A string with no presence, as prost writes it.
pub(super) fn text_unless_empty(out: &mut Vec<u8>, field: u8, value: &str) {
    if !value.is_empty() {
        text(out, field, value);
    }
}

/// A length-delimited field whose number is under 16.
#[inline(always)]
pub(super) fn nested(out: &mut Vec<u8>, field: u8, write: impl FnOnce(&mut Vec<u8>)) {
    out.push(field << 3 | WireType::LengthDelimited as u8);
    out.push(0);
    let start = out.len();
    write(out);
    super::length::close(out, start);
}
