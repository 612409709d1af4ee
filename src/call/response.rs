//! What an inner service's response says of the call, and the response for a call that failed.

use std::{
    pin::Pin,
    task::{Context, Poll},
};

use bytes::Bytes;
use http::{HeaderMap, Response, StatusCode, header::CONTENT_TYPE, response::Parts};
use http_body::Frame;
use tonic::body::Body;

use super::{
    context::Call,
    deadline::Deadline,
    handoff::FinishedHead,
    headers::{self, Ending},
    inflate, panics, pipeline,
    protocol::InnerAnswer,
    source::Source,
};
use crate::{
    model::{cause::Cause, http as codes},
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

/// A frame of a gRPC response: data, or the trailers of a success.
pub(crate) enum Part {
    Data(Bytes),
    Success(HeaderMap),
}

/// Polls a gRPC response for a frame. Whatever else happens is the source of a failure.
#[inline]
pub(crate) fn poll_body(
    call: &Call,
    body: &mut Body,
    deadline: &mut Deadline,
    cx: &mut Context<'_>,
) -> Poll<Result<Part, Source>> {
    let mut poll = || panics::catch(|| http_body::Body::poll_frame(Pin::new(body), cx));
    let (polled, causes) = match call.method() {
        Some(method) if !method.server_streaming => (poll(), Vec::new()),
        _ => Cause::catch(poll),
    };
    Poll::Ready(match polled? {
        Poll::Ready(Some(Ok(frame))) => match frame.into_data().map_err(Frame::into_trailers) {
            Ok(data) => Ok(Part::Data(data)),
            Err(trailers) => {
                let trailers = trailers.unwrap_or_default();
                match headers::ending(&trailers) {
                    Ending::Success if call.handoff().is_refused() => Err(Source::Refused),
                    Ending::Success => {
                        call.observer().note_ok_status();
                        Ok(Part::Success(trailers))
                    }
                    Ending::Failure => Err(Source::Trailers(trailers.into(), causes)),
                    Ending::None => Err(Source::NoStatus(Some(trailers.into()))),
                }
            }
        },
        Poll::Ready(Some(Err(status))) => Err(Source::Error(status.into())),
        Poll::Ready(None) => Err(Source::NoStatus(None)),
        Poll::Pending if deadline.poll_passed(cx) => Err(codes::GATEWAY_TIMEOUT.into()),
        Poll::Pending => return Poll::Pending,
    })
}

pub(crate) fn cut_short() -> Source {
    inflate::bad_response("The response ends in the middle of a message").into()
}
