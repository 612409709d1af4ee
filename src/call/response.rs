//! What an inner service's response says of the call, and the response for a call that failed.

use std::{
    pin::Pin,
    task::{Context, Poll},
};

use bytes::Bytes;
use http::{HeaderMap, Response, StatusCode, header::CONTENT_TYPE, response::Parts};
use http_body::Frame;
use tonic::{Status, body::Body};

use super::{
    context::Call,
    deadline::Deadline,
    headers::{self, Ending, Signature},
    inflate, panics, pipeline,
    protocol::Protocol,
    source::{Finished, Source},
    span,
};
use crate::{
    api::Api,
    model::{Envelope, cause::Cause, http as codes},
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

/// Marks the `Envelope` beside it in a response's extensions as what this API's pipeline made, with
/// this status, which was written so.
#[derive(Clone)]
struct FinishedBy(Api, Status, Signature);

/// Whether the failure in a response has been through the pipeline.
pub(crate) fn is_finished(call: &Call, parts: &Parts) -> bool {
    let mark = parts.extensions.get();
    mark.is_some_and(|FinishedBy(api, _, signature)| {
        api.is(call.api()) && *signature == Signature::of(&parts.headers)
    })
}

/// Takes the failure out of a response, if it has been through the pipeline.
pub(crate) fn take_finished(call: &Call, parts: &mut Parts) -> Option<Finished> {
    is_finished(call, parts).then_some(())?;
    let FinishedBy(_, status, _) = parts.extensions.remove()?;
    Some(Finished { envelope: parts.extensions.remove()?, status, is_untouched: false })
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
    if matches!(call.protocol(), Protocol::Route | Protocol::Unmatched) {
        return http_failure(call, source);
    }
    let (mut parts, ()) = Response::new(()).into_parts();
    parts.headers.insert(CONTENT_TYPE, headers::GRPC);
    fail_in(call, source, None, parts)
}

/// Finishes the failure in a trailers-only response.
#[cold]
pub(crate) fn finish(call: &Call, mut parts: Parts) -> Response<Body> {
    let is_echo = |own: &Status| {
        let written = parts.extensions.get::<Status>();
        written.is_some_and(|it| it.details() == own.details())
            && headers::are_of(&parts.headers, own)
    };
    match call.take_echoed(is_echo) {
        Some(rejection) => {
            parts.extensions.remove::<Status>();
            marked(call, pipeline::finish(call, rejection.failure, rejection.status), parts)
        }
        None => {
            let original = call.is_passive().then(|| parts.headers.clone());
            fail_in(call, take_failure(&mut parts), original, parts)
        }
    }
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
    marked(call, finished, parts)
}

fn marked(call: &Call, finished: Finished, mut parts: Parts) -> Response<Body> {
    parts.extensions.insert::<Envelope>(finished.envelope);
    parts.extensions.insert(FinishedBy(
        call.api().clone(),
        finished.status,
        Signature::of(&parts.headers),
    ));
    Response::from_parts(parts, Body::empty())
}

fn http_failure(call: &Call, source: Source) -> Response<Body> {
    let finished = pipeline::run(call, source);
    let mut response = finished.envelope.respond(Format::Envelope, Setting::NONE).map(Body::new);
    response.headers_mut().extend(finished.status.metadata().clone().into_headers());
    response.headers_mut().remove(pushback::NAME);
    response.headers_mut().remove(trailer::NAME);
    render::challenge(&mut response, &call.api().settings().www_authenticate);
    response.extensions_mut().insert(finished.envelope);
    let signature = Signature::of(response.headers());
    response.extensions_mut().insert(FinishedBy(call.api().clone(), finished.status, signature));
    response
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
                    Ending::Success if call.has_rejection() => Err(Source::Rejected),
                    Ending::Success => {
                        span::record_success(call.span());
                        call.note_success();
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
