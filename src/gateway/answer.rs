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
        BoxError, Call, Finished, FinishedHead, Next, Replies, ResponseReader, Source,
        deadline::Deadline,
        guarded,
        headers::find,
        inflate, pipeline,
        response::{self, Head},
    },
    model::Envelope,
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
    reader: Option<ResponseReader>,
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
        let reader = body.map(|body| ResponseReader::new(body, deadline, Some(replies)));
        Ok((Self { reader }, parts.headers))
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
        let Some(reader) = &mut self.reader else {
            return Poll::Ready(Event::End(HeaderMap::new()));
        };
        Poll::Ready(match ready!(reader.poll_next(call, cx)) {
            Next::Data(mut frame) => {
                frame.advance(HEADER);
                Event::Message(frame)
            }
            Next::Success(trailers) => Event::End(trailers),
            Next::Failure(Source::Trailers(trailers, causes)) => {
                Event::Failed(match call.handoff().take_finished(&trailers) {
                    Some(finished) => Failure::new(finished, *trailers),
                    None => fail(call, Source::Trailers(trailers, causes)),
                })
            }
            Next::Failure(source) => Event::Failed(fail(call, source)),
        })
    }
}
