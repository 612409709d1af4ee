//! The failures of ordinary HTTP routes, such as an axum handler's or an extractor's.

use http::{Response, header};
use http_body::Body as _;
use http_body_util::BodyExt;
use tonic::body::Body;

use super::{context::Call, source::Source};
use crate::model::Envelope;

const MAX_TEXT_BYTES: u64 = 8192;

/// Whether the answer is a failure with no form of its own: an envelope, nothing, or a line of
/// text. A page or a JSON document is the application's own, and is left as it is. When
/// passive, so is all but an envelope.
pub(crate) fn is_failure(call: &Call, response: &Response<Body>) -> bool {
    let (status, headers) = (response.status(), response.headers());
    let is_text = || {
        let media = headers.get(header::CONTENT_TYPE);
        media.is_none_or(|media| media.as_bytes().starts_with(b"text/plain"))
            && !headers.contains_key(header::CONTENT_ENCODING)
            && response.body().size_hint().upper().is_some_and(|size| size <= MAX_TEXT_BYTES)
    };
    (status.is_client_error() || status.is_server_error())
        && (response.extensions().get::<Envelope>().is_some() || (!call.is_passive() && is_text()))
}

pub(crate) async fn read(response: Response<Body>) -> Source {
    let (parts, body) = response.into_parts();
    let text = match parts.extensions.get::<Envelope>() {
        Some(_) => Default::default(),
        None => body.collect().await.unwrap_or_default().to_bytes(),
    };
    Source::Route(parts.into(), String::from_utf8_lossy(&text).trim().to_owned())
}
