//! What an inner service's response says of the call, and the response for a call that failed.

use http::{HeaderMap, Response, StatusCode, header::CONTENT_TYPE, response::Parts};
use tonic::body::Body;

use super::{
    context::Call,
    handoff::FinishedHead,
    headers::{self, Ending},
    pipeline,
    protocol::InnerAnswer,
    source::Source,
};
use crate::{
    render::{self, Format, Setting},
    status::{pushback, trailer},
};

/// What a response is, by its status line and headers.
pub(crate) enum Head {
    /// Messages and trailers follow.
    Open,
    Success,
    Failure,
    NotGrpc,
}

impl Head {
    pub fn of(parts: &Parts) -> Self {
        match headers::ending(&parts.headers) {
            Ending::Success => Self::Success,
            Ending::Failure => Self::Failure,
            Ending::None if parts.status == StatusCode::OK && headers::is_grpc(&parts.headers) => {
                Self::Open
            }
            Ending::None => Self::NotGrpc,
        }
    }
}

/// Takes the failure out of a trailers-only response, and leaves what is no part of it.
pub(crate) fn take_failure(parts: &mut Parts) -> Source {
    let transport = headers::take_transport(&mut parts.headers);
    let fields = std::mem::replace(&mut parts.headers, transport);
    // The extension holds the status as it was before masking, so it must not go further out.
    Source::Headers(fields.into(), parts.extensions.remove())
}

/// The layer's answer to a call that failed: a trailers-only response, or JSON for an ordinary route.
pub(crate) fn failure(call: &Call, source: Source) -> Response<Body> {
    if call.protocol().inner_answer != InnerAnswer::Grpc {
        return http_failure(call, source);
    }
    let (mut parts, ()) = Response::new(()).into_parts();
    parts.headers.insert(CONTENT_TYPE, headers::GRPC);
    fail_in(call, source, None, parts)
}

/// Finishes the failure in a trailers-only response.
#[cold]
pub(crate) fn finish(call: &Call, mut parts: Parts) -> Response<Body> {
    let original = call.is_passive().then(|| parts.headers.clone());
    fail_in(call, take_failure(&mut parts), original, parts)
}

/// A trailers-only response that keeps these parts.
#[cold]
fn fail_in(
    call: &Call,
    source: Source,
    original: Option<HeaderMap>,
    mut parts: Parts,
) -> Response<Body> {
    let finished = pipeline::run(call, source);
    finished.write(original, &mut parts.headers);
    if finished.is_untouched {
        // tonic leaves the status here, and a layer further out may read it.
        parts.extensions.insert(finished.status.clone());
    }
    FinishedHead::mark(call.api(), finished, &mut parts);
    Response::from_parts(parts, Body::empty())
}

fn http_failure(call: &Call, source: Source) -> Response<Body> {
    let finished = pipeline::run(call, source);
    let mut response = finished.envelope.respond(Format::Envelope, Setting::NONE).map(Body::new);
    response.headers_mut().extend(finished.status.metadata().clone().into_headers());
    response.headers_mut().remove(pushback::NAME);
    response.headers_mut().remove(trailer::NAME);
    render::challenge(&mut response, &call.api().settings().www_authenticate);
    let (mut parts, body) = response.into_parts();
    FinishedHead::mark(call.api(), finished, &mut parts);
    Response::from_parts(parts, body)
}
