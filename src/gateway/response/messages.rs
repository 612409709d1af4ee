//! A gRPC response body, as messages and then an ending.

use std::task::{Context, Poll, ready};

use bytes::{Buf, Bytes};
use http::{HeaderMap, HeaderValue};
use tonic::body::Body;

use super::{Exchange, Failed, Failure};
use crate::{
    api::Reservation,
    call::{
        Source,
        deadline::Deadline,
        headers::find,
        inflate,
        response::{self, Part, poll_body},
    },
    model::http as codes,
    wire::frames::{Deframer, HEADER},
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
    encoding: Option<HeaderValue>,
    frames: Deframer,
    reservation: Reservation,
    deadline: Deadline,
    has_data: bool,
}

impl Messages {
    pub fn new(body: Option<Body>, headers: &HeaderMap, deadline: Deadline) -> Self {
        let (encoding, frames, reservation) =
            (find(headers, inflate::ENCODING).cloned(), Default::default(), Default::default());
        Self { body, encoding, frames, reservation, deadline, has_data: false }
    }

    pub fn poll_next(&mut self, exchange: &Exchange, cx: &mut Context<'_>) -> Poll<Event> {
        let Some(body) = &mut self.body else {
            return Poll::Ready(Event::End(HeaderMap::new()));
        };
        let failed = loop {
            let api = exchange.call.api();
            if let Ok(Some(frame)) = self.frames.next(usize::MAX) {
                let frame = inflate::response_frame(
                    self.encoding.as_ref(),
                    frame,
                    api.settings().max_message_size,
                );
                match frame.and_then(|frame| self.reservation.attach(api.memory(), frame)) {
                    Ok(mut frame) => {
                        frame.advance(HEADER);
                        self.has_data = true;
                        return Poll::Ready(Event::Message(frame));
                    }
                    Err(fault) => break exchange.fail(fault.into()),
                }
            }
            if let Err(fault) = self.reservation.resize(api.memory(), self.frames.buffered()) {
                break exchange.fail(fault.into());
            }
            match ready!(poll_body(&exchange.call, body, &mut self.deadline, cx)) {
                Err(Source::Trailers(trailers, causes)) => {
                    match exchange.call.take_finished(&trailers) {
                        Some(finished) => break Failure::new(finished, *trailers),
                        None => break exchange.fail(Source::Trailers(trailers, causes)),
                    }
                }
                Err(source) => break exchange.fail(source),
                // A stream that never waits has to be stopped as well.
                Ok(Part::Data(_)) if self.has_data && self.deadline.has_passed() => {
                    break exchange.fail(codes::GATEWAY_TIMEOUT.into());
                }
                Ok(Part::Data(data)) => self.frames.push(data),
                Ok(Part::Success(_)) if !self.frames.is_empty() => {
                    break exchange.fail(response::cut_short());
                }
                Ok(Part::Success(trailers)) => return Poll::Ready(Event::End(trailers)),
            }
        };
        Poll::Ready(Event::Failed(failed))
    }
}
