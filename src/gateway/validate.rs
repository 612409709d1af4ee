//! Validate-only calls, which end where the handler would start.
//!
//! Such a call goes inward as any other, so that every layer and interceptor has its say. When tonic
//! then asks for the message, the body runs the rules and ends the call. The message never leaves the
//! gateway, so nothing further in can act on it.

use http::{HeaderValue, Response, StatusCode, Uri, header};
use tonic::{Status, body::Body};

use super::{layer::Gateway, service::Kind};
use crate::{call::Rest, model::http as codes, routes::router::Routing};

impl Gateway {
    /// What follows the prefix in a path that starts with it.
    pub(super) fn below_validate_prefix<'a>(&self, path: &'a str) -> Option<&'a str> {
        path.strip_prefix(self.validate_prefix.as_ref()?).filter(|rest| rest.starts_with('/'))
    }

    /// `None` for a URL that is not below the prefix. Any other never becomes a real call.
    pub(super) fn sort_validation(&self, method: &http::Method, uri: &Uri) -> Option<Kind> {
        let path = self.below_validate_prefix(uri.path())?;
        Some(match self.api.routes().find(method, path) {
            // The handler of a stream starts before its first message is read.
            Routing::Found(route, _) if self.method_of(route).client_streaming => {
                let detail = "Only a method that takes one message can be validated";
                Kind::Refused(Box::new(codes::NOT_FOUND.detail(detail).into()))
            }
            Routing::Found(route, path_len) => {
                Kind::Rest { route, rest: Rest { path_len, is_validate_only: true } }
            }
            Routing::Allows(allowed) => Kind::Unmatched { allowed, may_pass: false },
            Routing::Unknown => Kind::Unmatched { allowed: Vec::new(), may_pass: false },
        })
    }

    /// The URL of the call that a validate-only one stands for.
    pub(super) fn without_validate_prefix(&self, uri: Uri) -> Uri {
        let below = uri.path_and_query().and_then(|it| self.below_validate_prefix(it.as_str()));
        below.and_then(|rest| rest.parse().ok()).unwrap_or(uri)
    }
}

/// What the body ends the call with. tonic answers with it, so the layers between see a success.
pub(super) fn passed() -> Status {
    Status::ok("")
}

pub(super) fn answer() -> Response<Body> {
    let mut response = Response::new(Body::empty());
    *response.status_mut() = StatusCode::NO_CONTENT;
    response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}
