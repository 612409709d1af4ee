//! A status in response headers or trailers.

use std::{error::Error, time::Duration};

use base64::Engine;
use http::{HeaderMap, HeaderName, HeaderValue, header};
use tonic::{Code, Status, metadata::MetadataMap};

use crate::status::fields::{BASE64, plain_spaces};

pub(crate) const STATUS: HeaderName = HeaderName::from_static("grpc-status");
pub(crate) const MESSAGE: HeaderName = HeaderName::from_static("grpc-message");
pub(crate) const DETAILS: HeaderName = HeaderName::from_static("grpc-status-details-bin");
pub(crate) const GRPC: HeaderValue = HeaderValue::from_static("application/grpc");

/// A field's first value.
#[inline(always)]
pub(crate) fn find(fields: &HeaderMap, name: HeaderName) -> Option<&HeaderValue> {
    all(fields, name).next()
}

/// A field's values. Most blocks are short and lack the field, so this compares names and hashes none.
#[inline(always)]
pub(crate) fn all(fields: &HeaderMap, name: HeaderName) -> impl Iterator<Item = &HeaderValue> {
    let mut rest = fields.keys().any(|key| *key == name).then(|| fields.iter());
    std::iter::from_fn(move || Some(rest.as_mut()?.find(|(key, _)| **key == name)?.1))
}

/// The size that a request announces, or 0 if it announces none.
pub(crate) fn content_length(fields: &HeaderMap) -> usize {
    let length = find(fields, header::CONTENT_LENGTH).and_then(|length| length.to_str().ok());
    let length = length.and_then(|length| length.parse::<u64>().ok()).unwrap_or(0);
    usize::try_from(length).unwrap_or(usize::MAX)
}

/// How a block of headers or trailers ends the call.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    None,
    Success,
    Failure,
}

pub(crate) fn ending(fields: &HeaderMap) -> Ending {
    match find(fields, STATUS).map(HeaderValue::as_bytes) {
        None => Ending::None,
        Some(b"0") => Ending::Success,
        Some(_) => Ending::Failure,
    }
}

/// Whether the content type is gRPC's or gRPC-Web's.
pub(crate) fn is_grpc(fields: &HeaderMap) -> bool {
    let start = find(fields, header::CONTENT_TYPE).and_then(|value| value.as_bytes().get(..16));
    start.is_some_and(|start| start.eq_ignore_ascii_case(b"application/grpc"))
}

/// Reads a failure. Unlike `Status::from_header_map`, it does not panic on damaged details.
///
/// `original` has a source, which the headers lack. It is used if they still say the same.
pub(super) fn into_status(mut fields: HeaderMap, original: Option<Status>) -> Status {
    let code =
        fields.remove(STATUS).map_or(Code::Unknown, |code| Code::from_bytes(code.as_bytes()));
    let message = fields.remove(MESSAGE).map(|message| {
        percent_encoding::percent_decode(message.as_bytes()).decode_utf8_lossy().into_owned()
    });
    let details = fields.remove(DETAILS).and_then(|details| BASE64.decode(details).ok());
    let (message, details) = (message.unwrap_or_default(), details.unwrap_or_default());

    let says_the_same =
        |status: &Status| status.source().is_some() && gist(status) == (code, &message, &details);
    let mut status = original
        .filter(says_the_same)
        .unwrap_or_else(|| Status::with_details(code, message, details.into()));
    *status.metadata_mut() = MetadataMap::from_headers(fields);
    status
}

/// What a status says, without its metadata.
fn gist(status: &Status) -> (Code, &str, &[u8]) {
    (status.code(), status.message(), status.details())
}

pub(crate) fn write(status: &Status, fields: &mut HeaderMap) {
    // This fails only for a message that is not percent-encoded, and tonic encodes it.
    let _ = status.add_header(fields);
    if plain_spaces(status.message()) > 0
        && let Some(message) = fields.get_mut(MESSAGE)
        && let Some(plain) =
            message.to_str().ok().and_then(|it| it.replace("%20", " ").parse().ok())
    {
        *message = plain;
    }
}

/// Moves out the headers that describe the response, and so are no part of a status.
pub(crate) fn take_transport(fields: &mut HeaderMap) -> HeaderMap {
    let names = [header::CONTENT_TYPE, header::DATE];
    fields.remove(header::CONTENT_LENGTH);
    fields.remove(header::CONTENT_ENCODING);
    names.into_iter().filter_map(|name| Some((name.clone(), fields.remove(name)?))).collect()
}

pub(super) fn take_retry_after(fields: &mut HeaderMap) -> Option<Duration> {
    let seconds = fields.get(header::RETRY_AFTER)?.to_str().ok()?.parse().ok()?;
    fields.remove(header::RETRY_AFTER);
    Some(Duration::from_secs(seconds))
}

/// Whether a header concerns one connection only (RFC 9110, 7.6.1).
pub(crate) fn is_hop_by_hop(name: &HeaderName) -> bool {
    matches!(
        name.as_str(),
        "connection"
            | "keep-alive"
            | "proxy-authenticate"
            | "proxy-authorization"
            | "proxy-connection"
            | "te"
            | "trailer"
            | "transfer-encoding"
            | "upgrade"
            | "http2-settings"
    )
}

/// Removes the hop-by-hop headers, and those that `Connection` says are.
pub(crate) fn remove_hop_by_hop(fields: &mut HeaderMap) {
    if !fields.keys().any(is_hop_by_hop) {
        return;
    }
    let lines = fields.get_all(header::CONNECTION).iter().filter_map(|line| line.to_str().ok());
    let listed = lines.flat_map(|line| line.split(',')).filter_map(|name| name.trim().parse().ok());
    let doomed: Vec<HeaderName> =
        fields.keys().filter(|name| is_hop_by_hop(name)).cloned().chain(listed).collect();
    for name in doomed {
        fields.remove(name);
    }
}
