//! A gRPC response body, as messages and then an ending.

use std::task::{Context, Poll, ready};

use bytes::{Buf, Bytes};
use http::HeaderMap;
use tonic::body::Body;

use super::{Exchange, Failed};
use crate::{
    model::http as codes,
    server::{
        deadline::Deadline,
        frames::{Deframer, HEADER},
        response_body::{Piece, poll_response},
    },
};

pub(super) enum Event {
    Message(Bytes),
    /// The call succeeded, with these trailers.
    End(HeaderMap),
    Failed(Failed),
}

pub(super) struct Messages {
    /// `None` if the headers ended the call.
    body: Option<Body>,
    frames: Deframer,
    deadline: Deadline,
    has_data: bool,
}

impl Messages {
    pub fn new(body: Option<Body>, deadline: Deadline) -> Self {
        Self { body, frames: Deframer::default(), deadline, has_data: false }
    }

    pub fn poll_next(&mut self, exchange: &Exchange, cx: &mut Context<'_>) -> Poll<Event> {
        let Some(body) = &mut self.body else {
            return Poll::Ready(Event::End(HeaderMap::new()));
        };
        let failed = loop {
            if let Ok(Some(mut frame)) = self.frames.next(usize::MAX) {
                if frame.first() != Some(&0) {
                    break exchange.broken("The response is compressed, which was not asked for");
                }
                frame.advance(HEADER);
                self.has_data = true;
                return Poll::Ready(Event::Message(frame));
            }
            match ready!(poll_response(body, &mut self.deadline, cx)) {
                Err(status) => break exchange.fail(&status),
                // A stream that never waits has to be stopped as well.
                Ok(Piece::Data(_)) if self.has_data && self.deadline.has_passed() => {
                    break exchange.fail(&codes::GATEWAY_TIMEOUT.into());
                }
                Ok(Piece::Data(data)) => self.frames.push(data),
                Ok(Piece::Failure(mut trailers)) => {
                    break Box::new((
                        exchange.call.conclude_headers(&mut trailers, None),
                        trailers,
                    ));
                }
                Ok(Piece::Success(_)) if !self.frames.is_empty() => {
                    break exchange.broken("The response ends in the middle of a message");
                }
                Ok(Piece::Success(trailers)) => return Poll::Ready(Event::End(trailers)),
            }
        };
        Poll::Ready(Event::Failed(failed))
    }
}
