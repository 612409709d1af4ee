//! The answer to a gRPC call that the gateway has made: metadata, messages, and then an ending.

use std::{
    future::poll_fn,
    pin::pin,
    task::{Context, Poll, ready},
};

use bytes::{Buf, Bytes};
use http::{HeaderMap, Response};
use tonic::{Status, body::Body};

use crate::{
    call::{
        BoxError, Call, Finished, FinishedHead, Replies, Source,
        deadline::Deadline,
        guarded,
        headers::find,
        inflate, pipeline,
        response::{self, Head, Part, poll_body},
    },
    model::{Envelope, http as codes},
    wire::frames::HEADER,
};

/// A finished failure.
pub(super) struct Failure {
    pub envelope: Envelope,
    pub status: Status,
    pub metadata: HeaderMap,
}

pub(super) type Failed = Box<Failure>;

impl Failure {
    pub fn new(Finished { envelope, status, .. }: Finished, metadata: HeaderMap) -> Failed {
        Box::new(Self { envelope, status, metadata })
    }
}

#[cold]
pub(super) fn fail(call: &Call, source: impl Into<Source>) -> Failed {
    let mut finished = pipeline::run(call, source.into());
    let metadata = std::mem::take(finished.status.metadata_mut()).into_headers();
    Failure::new(finished, metadata)
}

pub(super) fn broken(call: &Call, detail: &'static str) -> Failed {
    fail(call, inflate::bad_response(detail))
}

/// Waits for the inner service's response.
pub(super) async fn wait<B, E>(
    call: &Call,
    started: Result<impl Future<Output = Result<Response<B>, E>>, Source>,
    deadline: &mut Deadline,
) -> Result<Response<Body>, Failed>
where
    B: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
    E: Into<BoxError>,
{
    let mut future = pin!(started.map_err(|source| fail(call, source))?);
    let outcome = poll_fn(|cx| guarded::poll_call(future.as_mut(), deadline, cx)).await;
    outcome.map_err(|source| fail(call, source))
}

pub(super) enum Event {
    Message(Bytes),
    /// The call succeeded, with these trailers.
    End(HeaderMap),
    Failed(Failed),
}

pub(super) struct Messages {
    /// `None` if the headers ended the call.
    body: Option<Body>,
    replies: Replies,
    deadline: Deadline,
    has_data: bool,
}

impl Messages {
    /// The messages and the metadata of a response that has not failed already.
    pub fn open(
        call: &Call,
        response: Response<Body>,
        deadline: Deadline,
    ) -> Result<(Self, HeaderMap), Failed> {
        let (mut parts, body) = response.into_parts();
        let body = match Head::of(&parts) {
            Head::Open => Some(body),
            Head::Success if call.handoff().is_refused() => {
                return Err(fail(call, Source::Refused));
            }
            Head::Success => {
                call.observer().note_success();
                None
            }
            Head::Failure => Err(match FinishedHead::take(call.api(), &mut parts) {
                Some(finished) => Failure::new(finished, std::mem::take(&mut parts.headers)),
                None => fail(call, response::take_failure(&mut parts)),
            })?,
            Head::NotGrpc => return Err(fail(call, Source::Http(parts.into()))),
        };
        let replies = Replies::new(find(&parts.headers, inflate::ENCODING).cloned());
        Ok((Self { body, replies, deadline, has_data: false }, parts.headers))
    }

    /// The one message of a response whose first event this is, and its trailers.
    pub async fn only(&mut self, call: &Call, first: Event) -> Result<(Bytes, HeaderMap), Failed> {
        let message = match first {
            Event::Message(message) => message,
            Event::End(_) => return Err(broken(call, "The response has no message")),
            Event::Failed(failed) => return Err(failed),
        };
        match poll_fn(|cx| self.poll_next(call, cx)).await {
            Event::End(trailers) => Ok((message, trailers)),
            Event::Failed(failed) => Err(failed),
            Event::Message(_) => Err(broken(call, "The response has more than one message")),
        }
    }

    pub fn poll_next(&mut self, call: &Call, cx: &mut Context<'_>) -> Poll<Event> {
        let Some(body) = &mut self.body else {
            return Poll::Ready(Event::End(HeaderMap::new()));
        };
        let failed = loop {
            match ready!(self.replies.poll_next(call, &mut self.deadline, cx)) {
                Ok(Some(mut frame)) => {
                    frame.advance(HEADER);
                    self.has_data = true;
                    return Poll::Ready(Event::Message(frame));
                }
                Ok(None) => {}
                Err(fault) => break fail(call, fault),
            }
            match ready!(poll_body(call, body, &mut self.deadline, cx)) {
                Err(Source::Trailers(trailers, causes)) => {
                    match call.handoff().take_finished(&trailers) {
                        Some(finished) => break Failure::new(finished, *trailers),
                        None => break fail(call, Source::Trailers(trailers, causes)),
                    }
                }
                Err(source) => break fail(call, source),
                // A stream that never waits has to be stopped as well.
                Ok(Part::Data(_)) if self.has_data && self.deadline.has_passed() => {
                    break fail(call, codes::GATEWAY_TIMEOUT);
                }
                Ok(Part::Data(data)) => self.replies.frames.push(data),
                Ok(Part::Success(_)) if !self.replies.frames.is_empty() => {
                    break fail(call, response::cut_short());
                }
                Ok(Part::Success(trailers)) => return Poll::Ready(Event::End(trailers)),
            }
        };
        Poll::Ready(Event::Failed(failed))
    }
}
