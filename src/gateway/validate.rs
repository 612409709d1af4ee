//! Validate-only calls, which end where the handler would start.
//!
//! Such a call goes inward as any other, so that every layer and interceptor has its say. When tonic
//! then asks for the message, the body runs the rules and ends the call. The message never leaves the
//! gateway, so nothing further in can act on it.

use http::{HeaderValue, Response, StatusCode, Uri, header};
use tonic::body::Body;

use super::layer::Gateway;

impl Gateway {
    /// What follows the prefix in a path that starts with it.
    pub(super) fn below_validate_prefix<'a>(&self, path: &'a str) -> Option<&'a str> {
        path.strip_prefix(self.validate_prefix.as_ref()?).filter(|rest| rest.starts_with('/'))
    }

    /// The URL of the call that a validate-only one stands for.
    pub(super) fn without_validate_prefix(&self, uri: Uri) -> Uri {
        let below = uri.path_and_query().and_then(|it| self.below_validate_prefix(it.as_str()));
        below.and_then(|rest| rest.parse().ok()).unwrap_or(uri)
    }
}

pub(super) fn answer() -> Response<Body> {
    let mut response = Response::new(Body::empty());
    *response.status_mut() = StatusCode::NO_CONTENT;
    response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}
