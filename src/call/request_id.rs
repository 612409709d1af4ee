//! The id by which a caller and the log can speak of one request.

use http::{HeaderMap, HeaderName};

use crate::model::text;

const MAX_CHARS: usize = 128;

/// The named header, or else the trace id of `traceparent`.
pub(super) fn of(headers: &HeaderMap, name: &HeaderName) -> Option<String> {
    let named = headers.get(name).filter(|value| !value.is_empty() && name != "traceparent");
    match named {
        Some(value) => {
            Some(text::cut(&String::from_utf8_lossy(value.as_bytes()), MAX_CHARS).to_owned())
        }
        None => trace_id(headers.get("traceparent")?.to_str().ok()?).map(str::to_owned),
    }
}

/// W3C Trace Context: `version-traceid-parentid-flags`, where version `ff` and an id of all zeros are invalid.
fn trace_id(traceparent: &str) -> Option<&str> {
    let mut parts = traceparent.split('-');
    let (version, id) = (parts.next()?, parts.next()?);
    let is_hex = |text: &str, len| {
        text.len() == len && text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
    };
    (is_hex(version, 2) && version != "ff" && is_hex(id, 32) && id.bytes().any(|byte| byte != b'0'))
        .then_some(id)
}
