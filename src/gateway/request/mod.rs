//! The body of the gRPC request, made from the REST request as it is read.
//!
//! Nothing is parsed until tonic asks for it, which is after every interceptor. So a caller who
//! fails auth learns nothing of the schema, and costs no parsing.

mod bind;
mod decode;
mod form;
mod media;
mod split;
pub(super) mod url;

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

pub(super) use bind::json_message;
use bytes::Bytes;
use http::{Method, header, request::Parts};
use http_body::Frame;
use tonic::{Status, body::Body};

use self::{
    bind::{Binder, Payload},
    decode::Decoder,
    form::Form,
    media::{Media, Syntax},
    split::Splitter,
};
use super::{
    layer::{Gateway, Streams},
    validate,
};
use crate::{
    call::{Call, Intake, Linger, body_error, headers, refusal},
    model::Envelope,
    protojson::{Position, not_json},
    wire::frames::{self, HEADER},
};

/// A stream that arrives faster than it is read gives other tasks a turn this often.
const MESSAGES_PER_TURN: u64 = 128;
const KEPT_BYTES: usize = 32 << 10;

pub(super) struct RestBody {
    source: Linger,
    call: Arc<Call>,
    binder: Binder,
    decoder: Decoder,
    /// For a client stream of JSON values.
    splitter: Option<Splitter>,
    /// The decoded bytes that are no part of a message yet.
    buffer: Vec<u8>,
    intake: Intake,
    /// The bytes received since the last message, before decoding.
    received: usize,
    count: u64,
    has_yielded: bool,
    state: State,
}

enum State {
    Reading,
    /// The source has ended, and the buffer holds the rest.
    Drained,
    Refused(Envelope),
    Over,
}

impl RestBody {
    pub fn new(
        gateway: Arc<Gateway>,
        call: Arc<Call>,
        route: usize,
        request: &Parts,
        body: Body,
    ) -> Self {
        let (forms, takes_arrays) = (gateway.forms, gateway.streams != Streams::Lines);
        let binder = Binder::new(gateway, route, request.method == Method::PATCH);
        let limit = call.limits().max_message_size;
        let announced = headers::find(&request.headers, header::CONTENT_LENGTH)
            .and_then(|length| length.to_str().ok()?.parse::<u64>().ok());
        let state = match announced {
            _ if !binder.reads_body(&request.method) => State::Drained,
            Some(size) if size > limit as u64 && !binder.is_stream() => {
                State::Refused(frames::too_large(limit).into())
            }
            _ => State::Reading,
        };
        Self {
            source: Linger::new(body, request),
            decoder: Decoder::new(
                Media::of(&request.headers, forms && binder.takes_objects() && !binder.is_stream()),
                binder.is_raw(),
                binder.is_stream(),
            ),
            splitter: (binder.is_stream() && !binder.is_raw()).then(|| {
                Splitter::new(
                    call.api().schema().options.max_depth,
                    takes_arrays && binder.takes_objects(),
                )
            }),
            call,
            binder,
            buffer: Vec::new(),
            intake: Intake::default(),
            received: 0,
            count: 0,
            has_yielded: false,
            state,
        }
    }

    /// Fails the call when its body is first read.
    pub fn refuse_with(&mut self, fault: Envelope) {
        self.state = State::Refused(fault);
    }

    fn check_size(&self, size: usize) -> Result<(), Envelope> {
        let limit = self.call.limits().max_message_size;
        if size > limit { Err(frames::too_large(limit).into()) } else { Ok(()) }
    }

    fn poll_message(&mut self, cx: &mut Context<'_>) -> Poll<Result<Option<Bytes>, Envelope>> {
        loop {
            match std::mem::replace(&mut self.state, State::Over) {
                State::Over => return Poll::Ready(Ok(None)),
                State::Refused(fault) => return Poll::Ready(Err(fault)),
                State::Drained => return Poll::Ready(self.next_at_end()),
                State::Reading => self.state = State::Reading,
            }
            if self.binder.is_stream()
                && let Some(message) = self.next_in_stream(false)?
            {
                self.received = 0;
                self.intake.note_message(&self.call);
                return Poll::Ready(Ok(Some(message)));
            }
            self.check_size(self.buffer.len())?;
            // One large message must not leave its room taken for the rest of the stream.
            if self.buffer.len() < self.buffer.capacity() / 4 {
                self.buffer.shrink_to(KEPT_BYTES);
            }
            let held = self.buffer.len() + self.decoder.buffered();
            ready!(self.intake.poll_room(&self.call, held, cx))?;
            if self.decoder.advance(&mut self.buffer)? {
                continue;
            }
            self.check_size(self.received)?;
            let Poll::Ready(next) = self.source.poll_data(cx) else {
                let is_mid_message = self.splitter.as_ref().is_some_and(Splitter::is_mid_value);
                return self.intake.poll_overdue(&self.call, is_mid_message, cx).map(Err);
            };
            match next {
                Some(Ok(chunk)) => {
                    self.received += chunk.len();
                    self.decoder.push(chunk);
                }
                Some(Err(error)) => return Poll::Ready(Err(body_error::envelope(&error))),
                None if self.decoder.release() => {}
                None => {
                    self.decoder.finish(&mut self.buffer)?;
                    self.state = State::Drained;
                }
            }
        }
    }

    /// The next message of a client stream, if the buffer holds a whole one.
    fn next_in_stream(&mut self, is_last: bool) -> Result<Option<Bytes>, Envelope> {
        if let Some(splitter) = &mut self.splitter {
            let next = splitter.next(&mut self.buffer, is_last);
            let Some((range, position)) = next.map_err(|(why, at)| not_json(why, at))? else {
                return Ok(None);
            };
            self.check_size(range.len())?;
            return self
                .binder
                .bind(&self.call, Payload::Json(&self.buffer[range], position))
                .map(Some);
        }
        // An empty upload is one message too, which has the content type and the URL's values.
        if self.buffer.is_empty() && !(is_last && self.count == 0) {
            return Ok(None);
        }
        // Half the limit leaves room for the content type and the URL's values.
        let size = self.buffer.len().min(self.call.limits().max_message_size.div_ceil(2));
        let message = self.binder.bind(
            &self.call,
            Payload::Raw(&self.buffer[..size], self.decoder.media.content_type()),
        );
        self.buffer.drain(..size);
        message.map(Some)
    }

    fn next_at_end(&mut self) -> Result<Option<Bytes>, Envelope> {
        if self.binder.is_stream() {
            let message = self.next_in_stream(true)?;
            match message {
                Some(_) => self.state = State::Drained,
                // An empty stream can still have a bad URL.
                None if self.count == 0 => self.binder.check_url(&self.call)?,
                None => {}
            }
            return Ok(message);
        }
        self.check_size(self.buffer.len())?;
        let (buffer, _room) = (std::mem::take(&mut self.buffer), std::mem::take(&mut self.intake));
        let media = &self.decoder.media;
        let payload = match self.binder.is_raw() {
            true => Payload::Raw(&buffer, media.content_type()),
            false if buffer.iter().all(|byte| b" \t\r\n".contains(byte)) => Payload::None,
            false => match media.syntax(&buffer)? {
                Syntax::Json => Payload::Json(&buffer, Position::START),
                Syntax::Urlencoded => {
                    Payload::Form(Form::urlencoded(self.call.api().schema(), &buffer)?)
                }
                Syntax::Multipart(boundary) => {
                    Payload::Form(Form::multipart(buffer.into(), &boundary)?)
                }
            },
        };
        self.binder.bind(&self.call, payload).map(Some)
    }
}

impl http_body::Body for RestBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let this = self.get_mut();
        if (this.count + 1).is_multiple_of(MESSAGES_PER_TURN)
            && !std::mem::replace(&mut this.has_yielded, true)
        {
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        Poll::Ready(match ready!(this.poll_message(cx)) {
            Ok(Some(_)) if this.call.protocol().is_validate_only => {
                this.call.handoff().validate();
                Some(Err(validate::passed()))
            }
            Ok(message) => message.map(|frame| {
                (this.count, this.has_yielded) = (this.count + 1, false);
                // Where there is a layer, that keeps the message.
                if !this.call.has_layer() {
                    this.call.latest_message().set(frame.slice(HEADER..));
                }
                Ok(Frame::data(frame))
            }),
            Err(fault) => {
                (this.state, this.buffer, this.intake) =
                    (State::Over, Vec::new(), Default::default());
                Some(Err(refusal::refuse(&this.call, fault, this.count)))
            }
        })
    }

    fn is_end_stream(&self) -> bool {
        matches!(self.state, State::Over)
    }
}
