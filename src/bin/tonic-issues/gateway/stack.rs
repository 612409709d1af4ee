//! The layers that a call goes through. A reload makes them anew, and calls under way keep theirs.

use http::{HeaderValue, Method, header, request::Parts};
use tonic_issues::{Api, GatewayLayer, IssuesLayer};
use tonic_web::GrpcWebLayer;
use tower::Layer;

use super::{
    browser::{self, Stack},
    forward::Forward,
};

pub(super) struct Stacks {
    usual: Stack,
    /// No browser speaks gRPC itself. CORS headers would only take room in a failure's trailers, which
    /// the budget has already filled.
    grpc: Stack,
    grpc_web: Stack,
    pub compress: bool,
}

impl Stacks {
    pub fn new(
        api: &Api,
        gateway: GatewayLayer,
        forward: Forward,
        browser: &browser::Flags,
    ) -> Self {
        let grpc = IssuesLayer::new(api).layer(forward);
        Self {
            compress: browser.compress,
            grpc: Stack::new(gateway.layer(grpc.clone())),
            usual: browser.wrap(Stack::new(gateway.layer(grpc.clone()))),
            grpc_web: browser.wrap(Stack::new(GrpcWebLayer::new().layer(grpc))),
        }
    }

    /// tonic-web would refuse all else that comes over HTTP/1, so it only gets its own. Tells whether
    /// that is so.
    pub fn choose(&self, request: &mut Parts) -> (Stack, bool) {
        match grpc_web_type(request).filter(|_| request.method == Method::POST) {
            Some(exact) => {
                request.headers.insert(header::CONTENT_TYPE, exact);
                (self.grpc_web.clone(), true)
            }
            None if is_grpc(request) => (self.grpc.clone(), false),
            None => (self.usual.clone(), false),
        }
    }
}

fn is_grpc(request: &Parts) -> bool {
    let content_type = request.headers.get(header::CONTENT_TYPE).map(HeaderValue::as_bytes);
    let suffix = content_type.and_then(|value| value.strip_prefix(b"application/grpc"));
    request.method == Method::POST && matches!(suffix, Some([] | [b'+' | b';', ..]))
}

/// The content type as tonic-web knows it: in lower case, and with no parameters.
fn grpc_web_type(request: &Parts) -> Option<HeaderValue> {
    const TYPES: [&str; 4] = [
        "application/grpc-web",
        "application/grpc-web+proto",
        "application/grpc-web-text",
        "application/grpc-web-text+proto",
    ];
    let given =
        request.headers.get(header::CONTENT_TYPE).filter(|it| it.len() >= TYPES[0].len())?;
    let given = given.to_str().ok()?.split(';').next()?.trim();
    TYPES.into_iter().find(|known| known.eq_ignore_ascii_case(given)).map(HeaderValue::from_static)
}
