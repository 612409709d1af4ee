//! A failure of HTTP/2 as a gRPC status, by the two tables of gRPC's specification.

use std::{error::Error, sync::Arc};

use h2::Reason;
use http::{HeaderMap, StatusCode, header, response::Parts};
use tonic::{Code, Status, metadata::MetadataMap};
use tonic_issues::http as codes;

use super::pool::MAX_CONNECTIONS;

/// For a call that no upstream has. With a source, so that the layer logs the cause and does not show it.
pub(super) fn unavailable(cause: Arc<dyn Error + Send + Sync>) -> Status {
    let mut status = Status::unavailable("The upstream failed");
    status.set_source(cause);
    status
}

/// What the log says of a status.
pub(crate) fn cause(status: &Status) -> String {
    status.source().map_or(status.message().to_owned(), crate::causes)
}

pub(super) fn full() -> Status {
    let issue = codes::SERVICE_UNAVAILABLE.detail("Every connection to the upstream is full");
    issue.meta("limit", "upstream_connections").meta("max", MAX_CONNECTIONS).into()
}

pub(super) fn headers_too_large() -> Status {
    codes::REQUEST_HEADER_FIELDS_TOO_LARGE
        .detail("The headers are too large for the upstream")
        .into()
}

/// For a call that the upstream may have. gRPC would have UNAVAILABLE for a broken connection, and
/// clients would then make the call again.
pub(super) fn of_error(error: h2::Error) -> Status {
    let code = match error.reason().filter(|_| error.is_reset()) {
        None | Some(Reason::REFUSED_STREAM) => {
            let issue = codes::BAD_GATEWAY.grpc(Code::Internal);
            let detail = "The upstream was lost during the call, which may have had its effect";
            return issue.detail(detail).into();
        }
        Some(Reason::CANCEL) => Code::Cancelled,
        Some(Reason::ENHANCE_YOUR_CALM) => Code::ResourceExhausted,
        Some(Reason::INADEQUATE_SECURITY) => Code::PermissionDenied,
        Some(_) => Code::Internal,
    };
    let mut status = Status::new(code, "The upstream reset the call");
    status.set_source(Arc::new(error));
    status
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
        431 => return Some(headers_too_large()),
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
