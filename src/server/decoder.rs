//! Decodes a gRPC request: it inflates what is compressed, and runs the rules.
//!
//! It does no more than a method needs. Small messages that arrive together go on together. A large one
//! goes on as it arrives, unless it has rules, is compressed, names a URL or counts against a budget.

use bytes::Bytes;
use http::HeaderValue;

use super::passive;
use crate::{
    call::{
        Call, inflate,
        request::{Decoded, Decoder, FrameFault, Framed, Room},
    },
    model::Envelope,
    wire::frames::{self, HEADER, Header},
};

pub(super) struct GrpcDecoder {
    framed: Framed,
    encoding: Option<HeaderValue>,
    has_rules: bool,
    has_url_in_message: bool,
    /// The fault of a message that arrived with good ones, which go on first.
    next_fault: Option<Envelope>,
}

impl GrpcDecoder {
    pub fn new(call: &Call, encoding: Option<HeaderValue>) -> Self {
        Self {
            framed: Framed::new(describe),
            encoding,
            has_rules: has_rules(call),
            has_url_in_message: call.has_url_in_message(),
            next_fault: None,
        }
    }

    fn next(&mut self, call: &Call, room: &mut Room) -> Result<Decoded, Envelope> {
        // A `not_found` names the message that the handler has just read, so then they go one by one.
        if !call.takes_one_message()
            && !self.has_url_in_message
            && let Some(frames) = self.framed.next_small_ones(room)
        {
            return Ok(frames);
        }
        let must_gather = self.has_rules || self.has_url_in_message || room.has_budget(call);
        if !must_gather && let Some(part) = self.framed.next_part(call, room)? {
            return Ok(part);
        }
        let (encoding, limit) = (self.encoding.as_ref(), room.max_message_size());
        // A message goes on inflated, so that nobody inflates it twice.
        let make_plain = |header: Header, frame: &Bytes| match header.flag {
            0 => Ok(frame.clone()),
            _ => inflate::frame(encoding, &frame[HEADER..], limit),
        };
        self.framed.next_whole(call, room, false, make_plain)
    }

    /// Gives the frames up to the first that breaks a rule.
    fn judge(&mut self, call: &Call, bytes: Bytes) -> Result<Decoded, Envelope> {
        let (mut good_len, mut count) = (0, 0);
        for message in frames::messages(&bytes) {
            match check(call, message) {
                Ok(()) => {}
                Err(fault) if count == 0 => return Err(fault),
                Err(fault) => {
                    self.next_fault = Some(fault);
                    return Ok(Decoded::Frames { bytes: bytes.slice(..good_len), count });
                }
            }
            good_len += HEADER + message.len();
            count += 1;
        }
        Ok(Decoded::Frames { bytes, count })
    }
}

impl Decoder for GrpcDecoder {
    fn decode(&mut self, call: &Call, room: &mut Room) -> Result<Decoded, Envelope> {
        if let Some(fault) = self.next_fault.take() {
            return Err(fault);
        }
        match self.next(call, room)? {
            Decoded::Frames { bytes, .. } if self.has_rules || call.is_passive() => {
                self.judge(call, bytes)
            }
            other => Ok(other),
        }
    }

    fn push(&mut self, chunk: Bytes) {
        self.framed.push(chunk);
    }

    fn end(&mut self) {
        self.framed.end();
    }

    fn is_mid_message(&self) -> bool {
        self.framed.is_mid_message()
    }
}

fn has_rules(call: &Call) -> bool {
    call.input().is_some_and(|input| call.api().rules().has_rules(input))
}

fn check(call: &Call, message: &[u8]) -> Result<(), Envelope> {
    if call.is_passive() && !passive::enforces_rules(call) {
        passive::advise_on(call, message);
        return Ok(());
    }
    let Some(method) = call.method() else {
        return Ok(());
    };
    call.api().rules().check(call.api().schema(), method, message, Default::default())
}

fn describe(fault: FrameFault) -> Envelope {
    inflate::broken(match fault {
        FrameFault::UnknownFlag => "The body is not made of gRPC frames",
        FrameFault::CutShort => "The body ends in the middle of a message",
        FrameFault::NoMessage => "The body has no message",
        FrameFault::SecondMessage => "The method takes one message, and a second was sent",
    })
}
