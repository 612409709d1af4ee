//! A failure of HTTP/2 as a gRPC status, by the two tables of gRPC's specification.

use std::{error::Error, sync::Arc};

use h2::Reason;
use http::{HeaderMap, StatusCode, header, response::Parts};
use tonic::{Code, Status, metadata::MetadataMap};

/// With a source, so that the layer logs the cause and does not show it.
pub(super) fn unavailable(cause: Arc<dyn Error + Send + Sync>) -> Status {
    let mut status = Status::unavailable("The upstream failed");
    status.set_source(cause);
    status
}

pub(super) fn of_error(error: h2::Error) -> Status {
    let code = match error.reason().filter(|_| error.is_reset()) {
        None | Some(Reason::REFUSED_STREAM) => return unavailable(Arc::new(error)),
        Some(Reason::CANCEL) => Code::Cancelled,
        Some(Reason::ENHANCE_YOUR_CALM) => Code::ResourceExhausted,
        Some(Reason::INADEQUATE_SECURITY) => Code::PermissionDenied,
        Some(_) => Code::Internal,
    };
    let mut status = Status::new(code, "The upstream reset the call");
    status.set_source(Arc::new(error));
    status
}

/// Whether the upstream certainly never processed the request (RFC 9113, 8.7). h2 gives a GOAWAY
/// as the error only of the streams after the last one that it names.
pub(super) fn is_unprocessed(error: &h2::Error) -> bool {
    error.is_remote() && (error.is_go_away() || error.reason() == Some(Reason::REFUSED_STREAM))
}

/// `None` for an answer of gRPC's own.
pub(super) fn of_plain_answer(answer: &Parts) -> Option<Status> {
    let media = answer.headers.get(header::CONTENT_TYPE);
    let is_grpc = answer.status == StatusCode::OK
        && media.is_some_and(|it| it.as_bytes().starts_with(b"application/grpc"));
    if is_grpc || answer.headers.contains_key("grpc-status") {
        return None;
    }
    let code = match answer.status.as_u16() {
        400 => Code::Internal,
        401 => Code::Unauthenticated,
        403 => Code::PermissionDenied,
        404 => Code::Unimplemented,
        429 | 502..=504 => Code::Unavailable,
        _ => Code::Unknown,
    };
    let is_advice =
        |(name, _): &(_, _)| [header::WWW_AUTHENTICATE, header::RETRY_AFTER].contains(name);
    let advice: HeaderMap = answer
        .headers
        .iter()
        .map(|(name, value)| (name.clone(), value.clone()))
        .filter(is_advice)
        .collect();
    let message = format!("The upstream answered HTTP {}, and not gRPC", answer.status.as_u16());
    Some(Status::with_metadata(code, message, MetadataMap::from_headers(advice)))
}
