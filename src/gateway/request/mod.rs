//! Decodes a REST request into gRPC frames, as it is read.
//!
//! Nothing is parsed until tonic asks for it, which is after every interceptor. So a caller who
//! fails auth learns nothing of the schema, and costs no parsing.

mod bind;
mod content;
mod form;
mod media;
mod scout;
mod split;
pub(super) mod url;

use std::{mem, sync::Arc};

pub(super) use bind::json_message;
use bytes::Bytes;
use http::{Method, request::Parts};

use self::{
    bind::{Binder, Payload},
    content::Content,
    form::Form,
    media::{Media, Syntax},
    scout::Scout,
    split::Splitter,
};
use super::layer::{Gateway, Streams};
use crate::{
    call::{
        Call, headers,
        request::{Decoded, Decoder, Room},
    },
    model::Envelope,
    protojson::{Position, not_json},
    wire::frames,
};

/// What a stream's buffer shrinks to after a large message.
const KEPT_BYTES: usize = 32 << 10;

pub(super) struct RestDecoder {
    binder: Binder,
    content: Content,
    /// For a client stream of JSON values.
    splitter: Option<Splitter>,
    /// For such a stream in gzip.
    scout: Option<Box<Scout>>,
    /// The decoded bytes that are no part of a message yet.
    buffer: Vec<u8>,
    /// The bytes received since the last message, before decoding.
    received: usize,
    /// The same after decoding. An array's spaces are dropped from the buffer, and are bounded by this.
    decoded: usize,
    /// How many messages have been given.
    count: u64,
    state: State,
}

enum State {
    Reading,
    /// The body has ended, and some of it has yet to be decoded into the buffer.
    Ended,
    /// The buffer holds all that is left.
    Drained,
    Refused(Envelope),
    Over,
}

impl RestDecoder {
    pub fn new(gateway: Arc<Gateway>, call: &Call, route: usize, request: &Parts) -> Self {
        let (forms, takes_arrays) = (gateway.forms, gateway.streams != Streams::Lines);
        let binder = Binder::new(gateway, route, request.method == Method::PATCH);
        let limit = call.limits().max_message_size;
        let state = if !binder.reads_body(&request.method) {
            State::Drained
        } else if !binder.is_stream() && headers::content_length(&request.headers) > limit {
            State::Refused(frames::too_large(limit).into())
        } else {
            State::Reading
        };

        let takes_forms = forms && binder.takes_objects() && !binder.is_stream();
        let content = Content::new(Media::of(&request.headers, takes_forms), binder.is_raw());
        let (mut splitter, mut scout) = (None, None);
        if binder.is_stream() && !binder.is_raw() {
            let max_depth = call.api().schema().options.max_depth;
            let new = Splitter::new(max_depth, takes_arrays && binder.takes_objects());
            if content.is_gzip() {
                scout = Some(Box::new(Scout::new(content.media.clone(), new.clone())));
            }
            splitter = Some(new);
        }
        Self {
            binder,
            content,
            splitter,
            scout,
            buffer: Vec::new(),
            received: 0,
            decoded: 0,
            count: 0,
            state,
        }
    }

    /// Fails the call when its body is first read.
    pub fn refuse_with(&mut self, fault: Envelope) {
        self.state = State::Refused(fault);
    }

    /// Decodes the bytes at hand, until they give a message or are used up.
    fn read(&mut self, call: &Call, room: &mut Room) -> Result<Decoded, Envelope> {
        loop {
            if self.binder.is_stream()
                && let Some(frame) = self.next_in_stream(call, room, false)?
            {
                self.received = 0;
                self.decoded = 0;
                return Ok(self.give(frame));
            }
            room.check_size(self.buffer.len().max(self.decoded))?;
            // One large message must not leave its room taken for the rest of the stream.
            if self.buffer.len() < self.buffer.capacity() / 4 {
                self.buffer.shrink_to(KEPT_BYTES);
            }
            if !room.hold(call, self.buffer.len() + self.content.buffered(), None) {
                return Ok(Decoded::NeedsRoom);
            }
            let before = self.buffer.len();
            if self.may_inflate(room) && self.content.advance(&mut self.buffer)? {
                self.decoded += self.buffer.len() - before;
                continue;
            }
            room.check_size(self.received)?;
            if let State::Reading = self.state {
                return Ok(Decoded::NeedsInput);
            }
            self.content.finish(&mut self.buffer)?;
            self.state = State::Drained;
            return self.next_at_end(call, room);
        }
    }

    /// gzip stays as it came until it holds a whole message.
    fn may_inflate(&mut self, room: &Room) -> bool {
        if !self.content.is_gzip() || matches!(self.state, State::Ended) {
            return true;
        }
        match &mut self.scout {
            Some(scout) => scout.is_ahead_of(self.count, room.max_message_size()),
            // Any part of a raw upload is a message.
            None => self.binder.is_stream(),
        }
    }

    fn give(&mut self, frame: Bytes) -> Decoded {
        self.count += 1;
        Decoded::one(frame)
    }

    /// The next message of a client stream, if the buffer holds a whole one.
    fn next_in_stream(
        &mut self,
        call: &Call,
        room: &Room,
        is_last: bool,
    ) -> Result<Option<Bytes>, Envelope> {
        if let Some(splitter) = &mut self.splitter {
            let next = splitter.next(&mut self.buffer, is_last);
            let Some((range, position)) = next.map_err(|(why, at)| not_json(why, at))? else {
                return Ok(None);
            };
            room.check_size(range.len())?;
            return self.binder.bind(call, Payload::Json(&self.buffer[range], position)).map(Some);
        }
        // An empty upload is one message too, which has the content type and the URL's values.
        if self.buffer.is_empty() && !(is_last && self.count == 0) {
            return Ok(None);
        }
        // Half the limit leaves room for the content type and the URL's values.
        let size = self.buffer.len().min(room.max_message_size().div_ceil(2));
        let message = self
            .binder
            .bind(call, Payload::Raw(&self.buffer[..size], self.content.media.content_type()));
        self.buffer.drain(..size);
        message.map(Some)
    }

    fn next_at_end(&mut self, call: &Call, room: &mut Room) -> Result<Decoded, Envelope> {
        if self.binder.is_stream() {
            if let Some(frame) = self.next_in_stream(call, room, true)? {
                return Ok(self.give(frame));
            }
            // An empty stream can still have a bad URL.
            if self.count == 0 {
                self.binder.check_url(call)?;
            }
            return Ok(Decoded::End);
        }
        self.state = State::Over;
        let frame = self.only_message(call, room)?;
        // The only message of a call never waits for room, so it will not be asked for again.
        if !room.hold(call, frame.len(), Some(frame.len())) {
            return Ok(Decoded::NeedsRoom);
        }
        Ok(self.give(frame))
    }

    fn only_message(&mut self, call: &Call, room: &Room) -> Result<Bytes, Envelope> {
        room.check_size(self.buffer.len())?;
        let buffer = mem::take(&mut self.buffer);
        let media = &self.content.media;
        let payload = match self.binder.is_raw() {
            true => Payload::Raw(&buffer, media.content_type()),
            false if buffer.iter().all(|byte| b" \t\r\n".contains(byte)) => Payload::None,
            false => match media.syntax(&buffer)? {
                Syntax::Json => Payload::Json(&buffer, Position::START),
                Syntax::Urlencoded => {
                    Payload::Form(Form::urlencoded(call.api().schema(), &buffer)?)
                }
                Syntax::Multipart(boundary) => {
                    Payload::Form(Form::multipart(buffer.into(), &boundary)?)
                }
            },
        };
        self.binder.bind(call, payload)
    }
}

impl Decoder for RestDecoder {
    fn decode(&mut self, call: &Call, room: &mut Room) -> Result<Decoded, Envelope> {
        match &self.state {
            State::Reading | State::Ended => self.read(call, room),
            State::Drained => self.next_at_end(call, room),
            State::Refused(fault) => Err(fault.clone()),
            State::Over => Ok(Decoded::End),
        }
    }

    fn push(&mut self, chunk: Bytes) {
        self.received += chunk.len();
        if let Some(scout) = &mut self.scout {
            scout.push(chunk.clone());
        }
        self.content.push(chunk);
    }

    fn end(&mut self) {
        self.state = State::Ended;
    }

    fn is_mid_message(&self) -> bool {
        match &self.scout {
            Some(scout) => scout.is_mid_value(),
            None => self.splitter.as_ref().is_some_and(Splitter::is_mid_value),
        }
    }
}
