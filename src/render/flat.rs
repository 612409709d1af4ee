//! The `success`/`error` format.

use http::StatusCode;
use serde::Serialize;

use crate::model::{Envelope, Issue, Layer, Segment, built_in_code};

#[derive(Serialize)]
struct Document<'a> {
    success: bool,
    error: Error<'a>,
}

#[derive(Serialize)]
struct Error<'a> {
    code: String,
    message: &'a str,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    details: Vec<Detail<'a>>,
}

#[derive(Serialize)]
struct Detail<'a> {
    field: String,
    message: &'a str,
}

/// The first issue decides, as it does for the status.
fn is_validation(envelope: &Envelope) -> bool {
    match envelope.layer() {
        Layer::Http => false,
        Layer::Contract => true,
        Layer::Domain => built_in_code(Layer::Domain, envelope.first().code()).is_some(),
    }
}

pub(crate) fn code(envelope: &Envelope) -> String {
    match (envelope.layer(), envelope.first().code()) {
        _ if is_validation(envelope) => "VALIDATION_ERROR",
        (Layer::Http, "too_many_requests") => "RATE_LIMIT",
        (Layer::Http, "internal_server_error") => "INTERNAL_ERROR",
        (Layer::Http, "content_too_large") => "BAD_REQUEST",
        (_, name) => name,
    }
    .to_ascii_uppercase()
}

pub(super) fn status(envelope: &Envelope, own: StatusCode) -> StatusCode {
    match is_validation(envelope) || envelope.has(crate::model::http::CONTENT_TOO_LARGE) {
        true => StatusCode::BAD_REQUEST,
        false => own,
    }
}

pub(super) fn body(envelope: &Envelope, route_has_body: bool) -> String {
    let (message, details) = match (is_validation(envelope), route_has_body) {
        (false, _) => (envelope.first().detail(), Vec::new()),
        (true, true) => ("Invalid request body", envelope.iter().map(detail).collect()),
        (true, false) => ("Invalid query parameters", envelope.iter().map(detail).collect()),
    };
    super::json(&Document {
        success: false,
        error: Error { code: code(envelope), message, details },
    })
}

fn detail(issue: &Issue) -> Detail<'_> {
    let steps: Vec<_> = issue.path().segments().iter().map(Segment::to_string).collect();
    Detail { field: steps.join("."), message: issue.detail() }
}
