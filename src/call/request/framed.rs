//! Reads a body of length-prefixed frames, as gRPC and Connect's streams have.

use bytes::Bytes;

use super::{decoder::Decoded, room::Room};
use crate::{
    api::UNCOUNTED_BYTES,
    call::context::Call,
    model::Envelope,
    wire::frames::{Deframer, HEADER, Header},
};

/// What can be wrong with such a body. Each protocol has its own words and codes for these.
#[derive(Debug, Clone, Copy)]
pub(crate) enum FrameFault {
    UnknownFlag,
    CutShort,
    /// In a method that takes one message.
    NoMessage,
    SecondMessage,
}

pub(crate) struct Framed {
    frames: Deframer,
    describe: fn(FrameFault) -> Envelope,
    has_begun_one: bool,
    has_ended: bool,
    /// How many bytes are still to come of a frame that is passed on as it arrives.
    to_pass: usize,
}

impl Framed {
    pub fn new(describe: fn(FrameFault) -> Envelope) -> Self {
        let frames = Deframer::default();
        Self { frames, describe, has_begun_one: false, has_ended: false, to_pass: 0 }
    }

    pub fn push(&mut self, chunk: Bytes) {
        self.frames.push(chunk);
    }

    pub fn end(&mut self) {
        self.has_ended = true;
    }

    pub fn is_mid_message(&self) -> bool {
        self.to_pass > 0 || !self.frames.is_empty()
    }

    /// The next frame once it is whole, as `make` turns it into a plain gRPC frame. `is_transcoded`
    /// says that even a frame which is not compressed may change its size on the way.
    pub fn next_whole(
        &mut self,
        call: &Call,
        room: &mut Room,
        is_transcoded: bool,
        make: impl FnOnce(Header, &Bytes) -> Result<Bytes, Envelope>,
    ) -> Result<Decoded, Envelope> {
        let Some(header) = self.checked_header(call, room)? else {
            return self.needs_input(call);
        };
        let Some(frame) = self.frames.gather(header) else {
            let keeps_its_size = header.flag == 0 && !is_transcoded;
            let in_the_end = keeps_its_size.then(|| header.frame_len());
            if !room.hold(call, self.frames.buffered(), in_the_end) {
                return Ok(Decoded::NeedsRoom);
            }
            return self.needs_input(call);
        };
        let made = make(header, &frame)?;
        if !room.hold(call, made.len(), Some(made.len())) {
            // It may be a thousand times the size of the frame, so it is made again after the wait.
            drop(made);
            self.frames.put_back(frame);
            return Ok(Decoded::NeedsRoom);
        }
        self.has_begun_one = true;
        Ok(Decoded::one(made))
    }

    /// All the small plain frames that have arrived whole, in one piece. It is for a stream.
    pub fn next_small_ones(&mut self, room: &Room) -> Option<Decoded> {
        if self.to_pass > 0 {
            return None;
        }
        let max_len = room.max_message_size().min(UNCOUNTED_BYTES - HEADER);
        let (bytes, count) = self.frames.plain_frames(max_len)?;
        Some(Decoded::Frames { bytes, count })
    }

    /// What has arrived of a large plain frame, which is not to be gathered. `None` if the next frame
    /// is no such one.
    pub fn next_part(&mut self, call: &Call, room: &Room) -> Result<Option<Decoded>, Envelope> {
        if self.to_pass == 0 {
            let Some(header) = self.checked_header(call, room)? else {
                return Ok(None);
            };
            let is_small = header.frame_len() <= UNCOUNTED_BYTES;
            if header.flag != 0 || is_small || self.frames.has_whole(header) {
                return Ok(None);
            }
            self.to_pass = header.frame_len();
            self.has_begun_one = true;
        }
        let bytes = self.frames.take_bytes(self.to_pass);
        if bytes.is_empty() {
            return self.needs_input(call).map(Some);
        }
        self.to_pass -= bytes.len();
        Ok(Some(Decoded::Part { bytes, is_last: self.to_pass == 0 }))
    }

    fn checked_header(&mut self, call: &Call, room: &Room) -> Result<Option<Header>, Envelope> {
        let Some(header) = self.frames.header() else {
            return Ok(None);
        };
        room.check_size(header.message_len)?;
        if self.has_begun_one && call.takes_one_message() {
            return Err((self.describe)(FrameFault::SecondMessage));
        }
        if header.flag > 1 {
            return Err((self.describe)(FrameFault::UnknownFlag));
        }
        Ok(Some(header))
    }

    /// For when the bytes at hand are used up.
    fn needs_input(&self, call: &Call) -> Result<Decoded, Envelope> {
        if !self.has_ended {
            Ok(Decoded::NeedsInput)
        } else if self.is_mid_message() {
            Err((self.describe)(FrameFault::CutShort))
        } else if !self.has_begun_one && call.takes_one_message() {
            Err((self.describe)(FrameFault::NoMessage))
        } else {
            Ok(Decoded::End)
        }
    }
}
